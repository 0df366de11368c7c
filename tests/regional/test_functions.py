"""The Python functions give what their commands give, from tables and data sets as from files."""

import json
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr

import regional
from tests import series_cases as series
from tests import simulated_departures as simulated
from tests.command import regional as command

HEMISPHERE = {"config": "hemisphere", "grid": "background"}


@pytest.mark.slow
def test_a_campaign_in_memory_equals_the_command_on_files(tmp_path):
    table = series.reports([0, 6, 12])
    background = series.write_background(tmp_path / "b.nc", [0, 6, 12])
    reports = series.write_reports(tmp_path / "r.csv", table)
    options = "-b", background, "-c", "hemisphere", "--grid", "background"
    assert series.command("campaign", reports, *options, "-o", tmp_path / "files") == 0
    told = []
    inputs = table, xr.load_dataset(background)
    summary = regional.campaign(
        *inputs, out=tmp_path / "memory", on_time=lambda *x: told.append(x), **HEMISPHERE
    )
    written = pd.read_csv(tmp_path / "files" / "summary.csv")
    assert list(summary) == list(written) and list(summary["time"]) == list(series.at([0, 6, 12]))
    assert list(summary["z_after"]) == list(written["z_after"])
    assert told[-1] == (pd.Timestamp(series.at(12)), "done", 3, 3)
    for name in summary["file"]:
        ours, theirs = (xr.load_dataset(tmp_path / folder / name)["z"] for folder in ("memory", "files"))
        xr.testing.assert_allclose(ours, theirs)
    again = regional.campaign(*inputs, out=tmp_path / "memory", time=(series.at(6), None), **HEMISPHERE)
    assert list(again["status"]) == ["kept", "kept"]


def test_a_failed_time_is_a_row_and_a_notice(tmp_path):
    good = series.write_background(tmp_path / "good.nc", [0])
    small = series.write_background(tmp_path / "small.nc", [6], grid=series.GRID.cropped(slice(4), slice(4)))
    with pytest.warns(regional.Notice, match="1 of 2 times failed"):
        summary = regional.campaign(series.reports([0, 6]), [good, small], out=tmp_path / "out", **HEMISPHERE)
    assert list(summary["status"]) == ["done", "failed"] and "does not cover" in summary["problem"][1]


def test_a_cycle_takes_its_start_and_its_climatology_from_memory(tmp_path):
    start = xr.load_dataset(series.write_background(tmp_path / "b.nc", [0]))
    climate = xr.load_dataset(series.write_background(tmp_path / "c.nc", None))
    summary = regional.cycle(
        series.reports([0, 6]), start, climatology=climate, out=tmp_path / "out", **HEMISPHERE
    )
    assert list(summary["status"]) == ["done", "done"] and (summary["z_after"] < summary["z_before"]).all()


@pytest.mark.slow
def test_verify_has_the_commands_scores(tmp_path, capsys):
    table = simulated.reports(0, 30).query("pressure == 500")
    table.to_csv(tmp_path / "r.csv", index=False)
    printed = json.loads(
        command(capsys, "verify", tmp_path / "r.csv", "--json", "--set", "verify.groups=2")[1]
    )
    result = regional.verify(table, settings={"verify.groups": 2})
    for name in ("score", "robust_score", "cressman", "spread_ratio"):
        assert getattr(result, name) == pytest.approx(printed[name])
    assert repr(result).startswith(f"<Verification: z {printed['score']['z']:.3f}")


@pytest.mark.slow
def test_tuned_settings_in_memory_equal_the_written_file(tmp_path):
    inputs = simulated.reports(0, 60), simulated.background()
    tuned = regional.tune(*inputs, config="lfm", grid="background", settings={"checks": {"limit": 7}})
    tuned.write(tmp_path / "t.toml")
    from_file = regional.analyse(*inputs, config=tmp_path / "t.toml", grid="background")
    in_memory = regional.analyse(*inputs, config="lfm", settings=tuned.settings, grid="background")
    assert from_file.fields.attrs["settings"] == in_memory.fields.attrs["settings"]
    assert tuned.settings["checks.limit"] == 7


@pytest.mark.parametrize("background_hours", [None, [0, 6, 12, 18, 24], range(0, 24, 3)])
def test_tune_takes_every_sounding_of_a_three_hourly_array_once(tmp_path, background_hours):
    table = series.reports(range(0, 24, 3))
    places = ["latitude", "longitude"]
    table[places] = table.groupby("station")[places].transform("first")
    background = background_hours and series.write_background(tmp_path / "b.nc", list(background_hours))
    tuned = regional.tune(table, background, settings={"checks.enabled": False})
    assert tuned.table.loc["z", "data"] == len(table) == 96
    assert list(tuned.times) == list(series.at(range(0, 24, 3)))


@pytest.mark.parametrize("threads", [-1, 1.5, "2"])
@pytest.mark.parametrize("name", ["analyse", "verify", "tune"])
def test_a_bad_count_of_threads_is_named(name, threads):
    with pytest.raises(regional.InputError, match="threads must be a whole number"):
        getattr(regional, name)(series.reports([0]), threads=threads)


def test_places_from_a_file_count_from_0_and_a_frame_keeps_its_index(tmp_path):
    analysis = regional.analyse(series.reports([0]))
    places = pd.DataFrame({"latitude": [45.0, 46.0], "longitude": 0.0}, index=["a", "b"])
    (tmp_path / "p.csv").write_text("# two places\n" + places.to_csv(index=False))
    assert list(analysis.at(tmp_path / "p.csv").index) == [0, 1]
    assert list(analysis.at(places).index) == ["a", "b"]


def test_the_reprs_are_short_and_keep_users_text_as_text():
    analysis = regional.analyse(series.reports([0]), grid="latlon:30,60,-20,20,2")
    assert repr(analysis) == "<Analysis 2020-01-01T00:00Z, 21 × 16 points, 500 hPa: 12 used, 0 rejected>"
    words = "<script>alert(1)</script> & co"
    analysis.fields.attrs |= {"notices": words, "first_guess": words}
    analysis.fields[words] = analysis.fields["z"]
    analysis.feedback.loc[0, "variable"] = words
    tags, texts = [], []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, _: tags.append(tag)
    parser.handle_data = texts.append
    parser.feed(analysis._repr_html_())
    assert "script" not in tags and "table" in tags and sum(words in text for text in texts) == 4


def test_the_example_is_the_same_each_time_and_says_that_it_is_simulated():
    reports, background = regional.example(seed=2)
    np.testing.assert_array_equal(reports["height"], regional.example(2)[0]["height"])
    assert set(reports["source"]) == {"simulated"} and "simulated" in background.attrs["title"]


def test_each_field_carries_its_projection_fresh_or_stored(tmp_path):
    fresh = regional.analyse(series.reports([0]), grid="stereo:45,0,20,20,150")
    fresh.write(tmp_path / "a.nc")
    for analysis in (fresh, regional.open_analysis(tmp_path / "a.nc")):
        height = analysis.fields["z"]
        mapping = height.coords[height.attrs["grid_mapping"]].attrs
        place = pyproj.Proj(pyproj.CRS.from_cf(mapping))(height["x"][3], height["y"][5], inverse=True)
        assert place == pytest.approx((float(height["lon"][5, 3]), float(height["lat"][5, 3])))
        np.testing.assert_allclose(regional.read_background(analysis.fields)["z"], height)
    assert xr.load_dataset(tmp_path / "a.nc")["z"].encoding["coordinates"] == "lat lon"


def test_verify_shows_the_gain_from_a_term():
    table = simulated.reports(0, 40).query("pressure == 500").drop(columns=["u", "v"])
    table["height"] += 60 * np.sin(table["longitude"])  # a wave that is too short for the stations
    background = simulated.background().sel(level=[500])
    background = background.interp(lon=np.arange(background["lon"][0], background["lon"][-1], 0.5))
    wave = background[["z"]].assign(z=lambda fields: 0 * fields["z"] + 60 * np.sin(fields["lon"]))
    wave["z"].attrs = background["z"].attrs
    inputs = {
        "observations": table,
        "background": background,
        "config": "full",
        "settings": {"verify.groups": 3},
    }
    with_term = regional.verify(**inputs, terms=[regional.Term(wave)])
    assert with_term.score["z"] < 0.7 * regional.verify(**inputs).score["z"]


def test_a_background_that_is_no_file_and_no_data_set_is_refused():
    with pytest.raises(regional.InputError, match=r"a background must be a path.*not int"):
        regional.analyse(series.reports([0]), 500)


@pytest.mark.filterwarnings("ignore::regional.Notice")
def test_the_time_gives_coded_reports_their_month_in_a_campaign_and_in_tuning(tmp_path):
    airports = {"EHAM": 18, "EHRD": 19, "EHEH": 20, "EHGG": 17}
    file = tmp_path / "metar.txt"
    file.write_text("".join(f"METAR {name} 011155Z 9999 {t}/12=\n" for name, t in airports.items()))
    grid = "latlon:51,54,4,7,1"
    assert list(regional.tune(file, time="2020-06-01T12:00Z", grid=grid).times.month) == [6]
    summary = regional.campaign(file, out=tmp_path / "out", time="2020-05-30..2020-06-02", grid=grid)
    assert list(summary["file"]) == ["analysis-20200601T1200Z.nc"]
