"""The settings that the manual shows for downloads and backgrounds."""

from datetime import datetime

from pytest import approx

from regional.reading.backgrounds import read_background
from regional.settings.loading import load_settings
from tests.gridded import plain_dataset
from tests.manual.pages import blocks


def settings_of(page, folder):
    (folder / "mine.toml").write_text(blocks(page, "toml")[0], "utf-8")
    return load_settings(folder / "mine.toml")


def test_the_coarser_background_differs_from_the_default_in_that_alone(tmp_path):
    ours, usual = (
        settings.download.background[0].format(run=datetime(2026, 1, 1))
        for settings in (settings_of("download.md", tmp_path), load_settings())
    )
    assert ours == usual.replace("0p25", "1p00")


def test_saying_what_variables_are(tmp_path):
    dataset = plain_dataset({"WIND_X": (10, {}), "TT": ([280, 250], {}), "t2m": (50, {}), "Z_OLD": (1, {})})
    background = read_background(dataset, settings=settings_of("backgrounds.md", tmp_path).reading)
    assert {name: float(background[name].max()) for name in background} == approx(
        {"t": 280, "t2m": 283.15, "u10": 5.14444}
    )
