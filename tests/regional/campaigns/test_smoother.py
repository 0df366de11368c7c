"""A campaign as one process in space and time, on simulated weather whose truth is known."""

import json

import numpy as np
import pandas as pd
import pytest

import regional
from grids import LatLonGrid
from regional.core.atmosphere import thickness
from regional.core.datasets import build_dataset
from regional.core.state import State
from regional.settings.loading import load_settings
from regional.smoother.joined_levels import with_levels_joined
from tests.moving_weather import ALOFT, DEGREES_PER_HOUR, GRID, campaign, error, fields_at, sondes, weather
from tests.series_cases import at, files, redone, stamps

DEFAULTS = {"smoother__fit": False}


@pytest.fixture(scope="module")
def twelve_hourly(tmp_path_factory):
    folder = tmp_path_factory.mktemp("series")
    return folder, campaign(sondes([0, 12, 24], 60), folder, campaign__interval_hours=6)


def test_a_time_with_no_report_lies_between_its_neighbours(twelve_hourly):
    folder, summary = twelve_hourly
    assert summary["few_reports"].tolist() == [False, True, False, True, False]
    assert summary["used"].tolist()[1::2] == [0, 0] and set(summary["status"]) == {"done"}
    between, reported = fields_at(folder, 6), fields_at(folder, 12)
    # Persistence would be 53 m off, and the mean of the two maps 16 m.
    assert error(between, "z", 6) < 8 and error(between, "v", 6) < 2
    assert max(reported["z_error"].mean(), error(between, "z", 6)) < between["z_error"].mean() < 16


def test_a_front_that_passes_between_two_launches_is_one_front(twelve_hourly):
    fields = fields_at(twelve_hourly[0], 6)
    anomaly = (fields["t"] - fields["t_background"]).sel(lat=slice(43, 53)).mean("lat")
    slope = anomaly.differentiate("lon")
    assert float(slope.idxmax()) == pytest.approx(6 * DEGREES_PER_HOUR, abs=1.0)
    # The true front has 2.4 K a degree; two half fronts would have 1.2, with 0.5 between them.
    assert slope.max() > 1.7


def test_the_fit_finds_the_speed_of_the_weather_and_is_stored(twelve_hourly):
    stored = json.loads((twelve_hourly[0] / "smoother.json").read_text())["climate"]
    scales, mean_wind = stored["scales"], sondes([0])["u"].mean()
    assert scales["steering_factor"] * mean_wind + scales["east"] == pytest.approx(12.4, abs=4)
    assert scales["short_factor"] > 1.5  # this weather never changes its shape


def test_the_series_beats_each_time_alone_where_stations_are_few(tmp_path):
    reports = sondes(range(0, 30, 6), 12)
    campaign(reports, tmp_path, **DEFAULTS)
    alone = (
        regional.analyse(reports, grid=GRID, time=at(12), settings=ALOFT).fields.isel(time=0).sel(level=500)
    )
    for name in ("v", "t"):
        assert error(fields_at(tmp_path, 12), name, 12) < 0.95 * error(alone, name, 12), name


@pytest.mark.slow
def test_a_report_counts_at_its_own_time(tmp_path):
    late = sondes([2.75, 14.75])
    campaign(late, tmp_path / "own", **DEFAULTS)
    campaign(late.assign(time=late["time"].dt.floor("6h")), tmp_path / "rounded", **DEFAULTS)
    assert error(fields_at(tmp_path / "own", 12), "z", 12) < 0.5 * error(
        fields_at(tmp_path / "rounded", 12), "z", 12
    )


def test_the_past_only_knows_nothing_of_later_reports_even_in_its_fit(tmp_path):
    reports = sondes([0, 12, 24], 12).drop(columns=["height", "u", "v"])
    past = {"campaign__past_only": True, "smoother__fitting__refit_growth": 2}
    campaign(reports[reports["time"] < at(24)], tmp_path / "then", **past)
    campaign(reports, tmp_path / "now", **past)
    for hours in (0, 12):
        assert fields_at(tmp_path / "then", hours)["t"].equals(fields_at(tmp_path / "now", hours)["t"])
    assert list(json.loads((tmp_path / "now" / "smoother.json").read_text())) == [
        "climate until 2020-01-01T12:00Z"
    ]
    assert fields_at(tmp_path / "now", 12).attrs["other_times"] == "2020-01-01T00:00Z"


@pytest.mark.slow
def test_a_changed_report_redoes_only_the_times_that_it_reaches(tmp_path):
    reports = sondes(range(0, 48, 12), 6).drop(columns=["height", "u", "v"])
    near = {"smoother__side_times": 1, "smoother__fitting__sampled_times": 1}
    campaign(reports, tmp_path, **near)
    before, fit = stamps(tmp_path), (tmp_path / "smoother.json").read_text()
    assert set(campaign(reports[::-1], tmp_path, **near)["status"]) == {"kept"}
    reports.loc[reports["time"] == at(36), "temperature"] += 1.0
    campaign(reports, tmp_path, **near)
    assert redone(before, stamps(tmp_path)) == [2, 3]
    assert (tmp_path / "smoother.json").read_text() == fit
    assert set(campaign(reports, tmp_path, campaign__refit=True, **near)["status"]) == {"done"}


def test_a_gross_error_is_rejected_and_reaches_no_time(tmp_path):
    reports = sondes([0, 12], 30)
    wrong = (reports["station"] == "S07") & (reports["time"] == at(12))
    campaign(reports.assign(height=reports["height"] + 150 * wrong), tmp_path / "wrong", **DEFAULTS)
    campaign(reports.assign(height=reports["height"].mask(wrong)), tmp_path / "blank", **DEFAULTS)
    feedback = regional.open_analysis(files(tmp_path / "wrong")[1]).feedback
    assert feedback.query("status == 'rejected'")[["station", "variable"]].values.tolist() == [["S07", "z"]]
    for hours in (0, 12):
        one, other = (fields_at(tmp_path / name, hours)["z"] for name in ("wrong", "blank"))
        np.testing.assert_allclose(one, other, atol=0.05)


def test_times_with_a_background_are_smoothed_only_on_request(tmp_path):
    grid, hours = LatLonGrid(np.arange(36, 61), np.arange(-17, 28)), [0, 6, 12]
    # Its troughs lag by two hours.
    states = [weather(grid.lat, grid.lon, hour - 2) for hour in hours]
    names = {"z": "height", "u": "u", "v": "v", "t": "temperature"}
    fields = {name: np.array([[state[column]] for state in states]) for name, column in names.items()}
    background, reports = build_dataset(grid, fields, [500], at(hours)), sondes([0, 12])
    reports.loc[reports["station"] == "S03", "latitude"] = (
        62.0  # beyond the background, so with no innovation
    )
    campaign(reports, tmp_path / "alone", background, campaign__interval_hours=6)
    campaign(reports, tmp_path / "together", background, campaign__interval_hours=6, campaign__smoother=True)
    alone, together = (fields_at(tmp_path / name, 6) for name in ("alone", "together"))
    np.testing.assert_allclose(alone["z"], alone["z_background"], atol=0.01)
    assert error(together, "z", 6) < 0.6 * error(alone, "z", 6)


@pytest.mark.parametrize("start", ["previous", "none"])
def test_a_start_that_is_set_skips_empty_times_and_takes_no_later_one(tmp_path, start):
    summary = campaign(
        sondes([0, 12], 8), tmp_path, campaign__interval_hours=6, campaign__without_background=start
    )
    assert len(summary) == 2 and "other_times" not in fields_at(tmp_path, 0).attrs
    assert not (tmp_path / "smoother.json").exists()


def test_a_time_with_no_surface_report_lies_between_those_of_its_stations(tmp_path):
    stations = sondes([0, 12], 30)[["station", "time", "latitude", "longitude"]].assign(
        kind="land", elevation=0.0
    )
    pressure = 1000 + 12 * (stations["time"] == at(12)) + 0.3 * stations["longitude"]
    pressure += 9.0 * (stations["station"] == "S11")  # a wrong barometer
    settings = {"campaign.interval_hours": 3, "window_hours": 1}
    regional.campaign(
        stations.assign(sea_level_pressure=pressure), out=tmp_path, grid=GRID, settings=settings
    )
    middle = [
        regional.open_analysis(file).fields["pmsl"].sel(lat=48, lon=0).item() for file in files(tmp_path)
    ]
    assert middle == pytest.approx([1000, 1003, 1006, 1009, 1012], abs=0.4)
    verdicts = pd.read_csv(tmp_path / "stations.csv").set_index("station")["verdict"]
    assert "too high" in verdicts["S11"] and set(verdicts.drop("S11")) <= {"ok", "unknown"}


def test_joining_the_levels_keeps_a_hydrostatic_warming_and_damps_a_zigzag():
    grid, levels = LatLonGrid(np.arange(2.0), np.arange(2.0)), np.array([700.0, 600, 500, 400, 300])
    ones = np.ones((5, 2, 2))
    first = State(grid, levels, {"z": 0 * ones, "t": 0 * ones})
    z = thickness(2.0, 700, levels)[:, None, None] * ones
    zigzag = np.array([1, -1, 1, -1, 1])[:, None, None]  # which no thickness shows
    state = State(grid, levels, {"z": z, "t": 2 * ones + zigzag, "z_error": 10 * ones, "t_error": ones})
    settings = load_settings().smoother
    assert with_levels_joined(state, first, settings)["t"][2, 0, 0] == pytest.approx(2.7, abs=0.1)
    even = with_levels_joined(state.with_fields({"t": 2 * ones}), first, settings)
    np.testing.assert_allclose(even["z"], z, atol=1e-9)


def test_on_a_background_a_lone_time_is_what_analyse_makes(tmp_path):
    grid = LatLonGrid(np.arange(36, 61), np.arange(-17, 28))
    heights = weather(grid.lat, grid.lon, -2)["height"]
    background = build_dataset(grid, {"z": heights[None, None]}, [500], at([0]))
    reports = sondes([0], 12).drop(columns=["temperature", "u", "v"])
    campaign(reports, tmp_path, background, campaign__smoother=True)
    alone = regional.analyse(reports, background, grid=GRID, settings=ALOFT).fields["z"].squeeze()
    np.testing.assert_allclose(fields_at(tmp_path, 0)["z"], alone, atol=1e-3)
