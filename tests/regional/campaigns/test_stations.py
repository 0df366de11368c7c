"""The watch on a campaign's stations."""

import numpy as np
import pandas as pd
import pytest

import regional
from regional.evaluation.station_residuals import station_residuals
from regional.evaluation.station_watch import watch_stations
from regional.settings.loading import load_settings
from tests.drawable import datum
from tests.moving_weather import campaign, sondes
from tests.series_cases import at, files

SETTINGS = load_settings().stations


def watched(fault=lambda hours: 0.0, times=60, seed=0, expected=0.8):
    """Thirty stations on the meridian whose residuals are noise, and S0's `fault` besides."""
    random, parts = np.random.default_rng(seed), []
    for hours in 12.0 * np.arange(times):
        std = np.append(expected, np.full(29, 0.8))
        residual = std * random.normal(size=30) + fault(hours) * (np.arange(30) == 0)
        columns = {
            "station": [f"S{k}" for k in range(30)],
            "time": at(hours),
            "latitude": 45.0,
            "longitude": 0.0,
        }
        columns |= {
            "kind": "sonde",
            "variable": "t",
            "pressure": 500.0,
            "pressure_bottom": np.nan,
            "status": "used",
            "reason": "",
        }
        columns |= {"value": 250 + residual, "analysis_without": 250.0, "analysis_without_error": std}
        feedback = pd.DataFrame(columns).assign(
            used_value=np.nan, analysis=np.nan, error=np.nan, background_error=np.nan
        )
        parts.append(feedback)
    table = watch_stations((station_residuals(part, SETTINGS) for part in parts), SETTINGS)
    return table[table["layer"] == "all"].set_index("station")


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (lambda hours: -2.0, "K too cold"),
        (lambda hours: 2.5 * (hours >= 240), "at 2020-01-11 00:00 UTC"),
        (lambda hours: 2.0 * (hours % 24 == 12), "too warm by day"),
        (lambda hours: 4.0 * np.sin(7.1 * hours), "scatters"),
        (lambda hours: 30.0 * (hours == 120), "ok"),  # one gross error is no lasting fault
        (lambda hours: 0.5, "ok"),  # real, but too small to matter
    ],
)
def test_each_kind_of_fault_is_told_in_words(fault, words):
    table = watched(fault, times=40)
    assert words in table["verdict"]["S0"]
    assert set(table["verdict"].drop("S0")) == {"ok"}


def test_a_bias_comes_with_an_error_that_holds_it():
    station = watched(lambda hours: 1.8, times=20).loc["S0"]
    assert station["count"] == 20 and abs(station["bias"] - 1.8) < 2.5 * station["bias_error"] < 0.8


def test_a_rejected_temperature_on_a_mountain_is_compared_where_it_was_moved_to():
    """Its 1,500 m over the terrain are 9.75 K of cold that is no fault of its own."""
    numbers = {"value": 300.25, "used_value": 310.0, "analysis": 290.0}
    row = datum("Peak", 47, 11, np.nan, "t2m", "rejected", kind="land", **numbers)
    assert list(station_residuals(pd.DataFrame([row]), SETTINGS)["residual"]) == [20.0]


def test_an_isolated_station_is_unknown_and_not_ok():
    assert watched(times=4, expected=5.0)["verdict"]["S0"] == "unknown"


def test_a_warm_station_is_named_and_corrected_and_its_neighbours_are_not(tmp_path):
    reports = sondes([0, 12, 24, 36], 30, levels=(700.0, 500.0), front=0.0)
    reports = reports.drop(columns=["height", "u", "v"]).replace({"station": {"S09": "=SUM(A1)"}})
    reports["temperature"] += 2.5 * (reports["station"] == "=SUM(A1)")
    with pytest.warns(regional.Notice, match=r"Doubted stations.*SUM\(A1\) \(t: 2.\d K too warm"):
        campaign(reports, tmp_path)
    table = pd.read_csv(tmp_path / "stations.csv")
    doubted = table[~table["verdict"].isin(["ok", "unknown"])]
    assert set(doubted["station"]) == {"'=SUM(A1)"} and set(doubted["variable"]) == {"t"}
    rows = regional.open_analysis(files(tmp_path)[1]).feedback.query(
        "station == '=SUM(A1)' and variable == 't'"
    )
    assert (rows["value"] - rows["used_value"]).to_numpy() == pytest.approx(2.5, abs=0.7)
    assert rows["reason"].str.contains("lasting bias").all()
