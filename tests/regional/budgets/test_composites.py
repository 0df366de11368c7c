"""Means of a budget by hour, day, period and label, and their errors."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from balance.time_means import effective_count, variance_of_sum
from benchmarks.budget_real_arrays import diurnal_cycle
from regional import InputError, budget, composite
from tests.array_cases import simulated


@pytest.fixture(scope="module")
def series():
    return budget(simulated(days=3, step_hpa=100).reports)


def test_the_hourly_composite_holds_the_truth_of_a_daily_cycle():
    held, amplitude = diurnal_cycle(days=8, seeds=2, step_hpa=50)
    assert held > 0.88 and amplitude == pytest.approx(1, abs=0.25)


def test_each_grouping_gives_the_plain_means(series):
    wet = np.where(np.arange(24) < 10, "wet", None)
    for by, grouped in (
        ("hour", series["omega"].groupby("time.hour")),
        ("Day", series["omega"].resample(time="1D")),
        ("2d", series["omega"].resample(time="2D")),
        (np.arange(24) % 5, series["omega"].groupby(xr.DataArray(np.arange(24) % 5, dims="time", name="k"))),
    ):
        means = composite(series, by)
        assert means["omega"].values == pytest.approx(grouped.mean().values)
        assert means["count"].sum() == 24
        assert all(f"{name}_error" in means for name in means.data_vars if not name.endswith("_error"))
    spell = composite(
        series, {"wet": ("1974-09-01", "1974-09-02T06:00"), "never": ("1980-01-01", "1980-01-02")}
    )
    assert spell.equals(composite(series, wet))
    assert spell.equals(composite(series, pd.Series("wet", series.indexes["time"][9::-1])))


def test_local_hours_follow_the_longitude(series):
    local = composite(series, "hour", local_time=True)  # 23.5°W is 94 minutes behind
    assert local["hour"].values.tolist() == [1, 4, 7, 10, 13, 16, 19, 22]
    assert local["omega"].sel(hour=22).values == pytest.approx(composite(series, "hour")["omega"][0].values)


def test_errors_that_last_for_hours_average_out_more_slowly():
    sondes = simulated(days=6, step_hpa=100, missing=0, lateness_minutes=0, wind_error=0.01).reports
    time, station = (sondes[name].factorize()[0] for name in ("time", "station"))
    noise = np.random.default_rng(0).normal(size=(2, 48, 6))
    ratios = []
    for alike in (1, 4):  # launches in a row that share an error
        u, v = noise[:, time // alike, station]
        array = budget(sondes.assign(u=sondes["u"] + u, v=sondes["v"] + v)).sel(level=[500])
        ratios.append(composite(array, "day")["vorticity_error"].mean() / array["vorticity_error"].mean())
    assert ratios == pytest.approx([np.sqrt(1 / 8), np.sqrt(4 / 8)], rel=0.25)


def test_the_formulas_for_correlated_errors():
    seconds, std = np.array([0.0, 1, 3, 7]), np.array([1.0, 2, 0.5, 3])
    covariance = np.outer(std, std) * np.exp(-abs(seconds[:, None] - seconds) / 2)
    assert variance_of_sum(std, seconds, 2.0) == pytest.approx(covariance.sum())
    from scipy.signal import lfilter

    red = lfilter([1], [1, -0.6], np.random.default_rng(0).normal(size=(200, 400)), axis=0)
    assert effective_count(red, pooled=True)[0] == pytest.approx(red.var() / red.mean(axis=0).var(), rel=0.2)


@pytest.mark.parametrize(
    ("by", "cause"),
    [
        ("fortnight", "Give hour, day, all, a period"),
        ("0h", "longer than zero"),
        ([1, 2], "one label for each of the budget's 24 times"),
        ([None] * 24, "no time of the budget has a label"),
        ({"wet": ("2001-01-01", "2001-01-02")}, "no label .* holds any time"),
    ],
)
def test_what_is_no_grouping_is_refused(series, by, cause):
    with pytest.raises(InputError, match=cause):
        composite(series, by)


def test_a_part_of_a_budget_gives_that_part_of_its_composite(series):
    whole = composite(series, "hour")
    names = ["omega", "omega_error", "q1", "q1_error", "q1_column_error"]
    xr.testing.assert_allclose(composite(series.sel(level=500), "hour")[names], whole.sel(level=500)[names])
    xr.testing.assert_allclose(composite(series.transpose("level", ...), "hour"), whole)
    morning = composite(series.where(series["time"].dt.hour < 12), "hour")
    names = ["omega", "omega_error", "q1"]
    xr.testing.assert_allclose(morning[names], whole.sel(hour=slice(0, 11))[names])


@pytest.mark.parametrize(
    ("part", "cause"),
    [
        (lambda series: series["omega"], "with times and errors"),
        (lambda series: series.isel(time=[]), "with times and errors"),
        (lambda series: series.isel(time=[2, 1, 0]), "rising times"),
        (lambda series: series[["q1", "q1_error"]], "needs t_error"),
        (lambda series: series.reset_coords(drop=True), "longitude"),
    ],
)
def test_a_part_that_lacks_what_the_errors_need_is_refused(series, part, cause):
    with pytest.raises(InputError, match=cause):
        composite(part(series), "hour", local_time=True)
