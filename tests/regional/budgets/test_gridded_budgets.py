"""The budgets on a campaign's grid, against those of the array that it was analysed from."""

import numpy as np
import pytest
import xarray as xr

import regional
from regional.simulation.arrays import ring
from tests.array_cases import simulated
from tests.moving_weather import ALOFT


@pytest.mark.slow
def test_area_means_agree_with_the_arrays_budget_and_mass_is_balanced(tmp_path):
    sondes = simulated(
        days=0.75,
        interval_hours=6,
        step_hpa=150,
        missing=0,
        lateness_minutes=0,
        corners=ring(6, 300),
        longitude=-35,
    ).reports
    sondes = sondes[sondes["pressure"] <= 1000]
    path = tmp_path / "budgets.nc"
    regional.campaign(
        sondes,
        out=tmp_path / "out",
        budgets=path,
        grid="latlon:5.5,11.5,-38,-32,0.5",
        levels="1000:100:150",
        settings=ALOFT | {"smoother.fit": False},
    )
    gridded = xr.load_dataset(path)
    inside = np.hypot(gridded["lat"] - 8.5, gridded["lon"] + 35) <= 2.5
    means = gridded.where(inside).mean(["lat", "lon"]).sel(level=slice(900, 200))
    array = regional.budget(sondes)
    assert means["time"].values.tolist() == array["time"].values.tolist()
    for name in ("divergence", "omega", "q1", "q2"):
        apart = abs(means[name] - array[name]) / array[f"{name}_error"]
        assert (apart < 2).mean() > 0.9, name
        assert (
            0.8 < (means[name] * array[name]).sum() / (array[name].sel(level=means["level"]) ** 2).sum() < 1.2
        )
    assert abs(gridded["omega"].sel(level=100)).max() < 1e-6
    layer = gridded.sel(level=[550, 400])
    assert layer["omega"].diff("level").squeeze().values == pytest.approx(
        1.5e4 * layer["divergence"].mean("level").values, abs=1e-6
    )


def test_the_budgets_never_lie_among_the_analyses(tmp_path):
    with pytest.raises(regional.InputError, match="cannot lie among the analyses"):
        regional.campaign("no-such.csv", out=tmp_path, budgets=tmp_path / "budgets.nc")
    assert not list(tmp_path.iterdir())
