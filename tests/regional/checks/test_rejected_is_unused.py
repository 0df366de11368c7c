"""The analysis with a rejected value equals the analysis with that value left blank."""

import numpy as np
import pytest

from tests.small_cases import analyse, assert_same, background, every_preset, network, plus, rejected, rows

REPORTED = (850, 700, 500, 400)
ANALYSED = [850, 780, 700, 600, 500, 400]
BARE = {f"{name}.enabled": False for name in ("tropopause", "sigma", "diagnostics")}
ERRORS = {"height": ("z", 450.0), "temperature": ("t", 18.0), "u": ("u", 55.0)}


def wrong_and_blank(reports, place, column, error):
    wrong, blank = reports.copy(), reports.copy()
    wrong.loc[place, column] += error
    blank.loc[place, column] = np.nan
    return wrong, blank


@every_preset
@pytest.mark.parametrize("column", ERRORS)
def test_aloft(preset, column):
    random = np.random.default_rng([len(column), *preset.encode()])
    reports = network(16, "z u v t", REPORTED, reach=6, noise=0.5).assign(kind="sonde")
    reports["dewpoint"] = reports["temperature"] - 8
    level = random.choice(REPORTED[:3])
    (place,) = reports.index[(reports["station"] == "S1") & (reports["pressure"] == level)]
    variable, error = ERRORS[column]
    first = background("z u v t rh", REPORTED, step=3.0, reach=3)
    wrong, blank = (
        analyse(table, first, preset, BARE, levels=ANALYSED)
        for table in wrong_and_blank(reports, place, column, random.choice([-1, 1]) * error)
    )
    statuses = rows(wrong, station="S1", pressure=level, variable=variable)["status"].tolist()
    assert statuses in (["rejected"], ["unused"])
    assert_same(wrong, blank, names=("z", "u", "v", "t", "rh"))


@pytest.mark.parametrize("preset", ["auto", "full"])
def test_the_first_guess_of_a_cold_start_is_free_of_it(preset):
    reports = network(16, "z u v", (500,), reach=6, noise=0.5)
    wrong, blank = (
        analyse(table, None, preset, BARE, grid="latlon:36,54,1,19,3")
        for table in wrong_and_blank(reports, 1, "u", 55.0)
    )
    assert rows(wrong, station="S1", variable="u")["status"].tolist() == ["rejected"]
    assert_same(wrong, blank)


def test_a_sample_between_the_levels_is_traced():
    reports = network(16, "t", (850, 700, 500), reach=6, noise=0.5)
    first = background("t", (850, 700, 500), step=3.0, reach=3)
    wrong, blank = (
        analyse(table, first, settings=BARE, levels=[830, 720, 520])
        for table in wrong_and_blank(reports, 4, "temperature", 18.0)
    )
    assert rows(wrong, status="rejected")[["station", "pressure"]].to_numpy().tolist() == [["S1", 700]]
    assert_same(wrong, blank, names=("t",))


def test_a_rejected_temperature_reduces_no_pressure_to_sea_level():
    reports = network(30, "t", (980,), reach=3, noise=0.5).drop(columns="pressure")
    noise = np.random.default_rng(0).normal(0, 0.3, 30)
    reports = reports.assign(kind="land", elevation=280.0, surface_pressure=980 + noise)
    settings = {"checks.second_pass_below": 0}
    wrong, blank = (
        analyse(table, settings=settings, grid="latlon:42,48,7,13,1")
        for table in wrong_and_blank(reports, 3, "temperature", 18.0)
    )
    assert rows(wrong, station="S3", variable="t2m")["status"].tolist() == ["rejected"]
    assert_same(wrong, blank, names=("t2m", "pmsl"))


@pytest.mark.parametrize("preset", ["auto", "full"])
def test_a_rejected_temperature_gives_no_height_to_its_station(preset):
    reports = network(30, "t", (960,), reach=3, noise=0.5).drop(columns="pressure")
    noise = np.random.default_rng(0).normal(0, 0.3, 30)
    reports = reports.assign(kind="land", elevation=550.0, surface_pressure=948 + noise)
    reports = plus(
        reports,
        *network(5, "z t", (1000, 850), reach=4).assign(station=list("AABBCCDDEE")).to_dict("records"),
    )
    wrong, blank = (
        analyse(table, None, preset, BARE, grid="latlon:42,48,7,13,1", levels=[1000, 850])
        for table in wrong_and_blank(reports, 3, "temperature", 18.0)
    )
    assert rows(wrong, station="S3", variable="t2m")["status"].tolist() == ["rejected"]
    assert rows(wrong, station="S3", variable="z")["status"].tolist() != ["unused"]
    assert_same(wrong, blank, names=("z", "t2m"))


def test_among_thousands_of_data():
    reports = network(1500, "t", (1000,), reach=10).drop(columns="pressure").assign(kind="land")
    first = background("t", (1000, 850), step=4.0, reach=3)
    wrong, blank = (
        analyse(table, first, settings=BARE | {"surface.lapse_rate": 0.0065})
        for table in wrong_and_blank(reports, 700, "temperature", 7.0)
    )
    assert rejected(wrong) == {"S700"}
    assert_same(wrong, blank, names=("t2m", "t2m_error"))
