import numpy as np
import pytest
from metpy import calc
from metpy.units import units

from regional.simulation.blunders import outcome_of, plant_blunders
from regional.simulation.network import simulate_reports
from regional.simulation.tropics import LEVELS, simulate_day
from tests.drawable import GRIDS, analysis_on, datum
from tests.simulated_day import day_and_reports


@pytest.mark.parametrize("which", ["truth", "background"])
def test_thicknesses_agree_with_metpys_hypsometric_equation(which):
    state = getattr(day_and_reports()[0], which)
    for j, i in np.random.default_rng(0).integers(0, state.grid.shape, (6, 2)):
        z, t, rh = (state[name][:, j, i] for name in ("z", "t", "rh"))
        depth = calc.thickness_hydrostatic_from_relative_humidity(
            LEVELS * units.hPa, t * units.K, rh * units.percent
        )
        assert depth.m_as("m") == pytest.approx(z[-1] - z[0], rel=0.002)


def test_the_wind_is_nearly_geostrophic_outside_the_tropics():
    truth = day_and_reports()[0].truth
    grid, k = truth.grid, list(LEVELS).index(300)
    f = 2 * 7.292e-5 * np.sin(np.radians(grid.lat))
    north = grid.lat > 25
    geostrophic = -9.81 * np.gradient(truth["z"][k], 111.2e3, axis=0)[north] / f[north]
    assert np.std(geostrophic - truth["u"][k][north]) < 0.25 * np.std(truth["u"][k][north])


def test_it_has_an_easterly_jet_with_waves_and_a_moist_band():
    truth = day_and_reports()[0].truth
    k, latitude = list(LEVELS).index(700), truth.grid.y
    assert 12 <= latitude[truth["u"][k].mean(axis=1).argmin()] <= 18
    assert 6 <= latitude[truth["rh"][k].mean(axis=1).argmax()] <= 12
    across = truth["v"][k][latitude == 12][0]
    assert 20 < len(across) / np.abs(np.fft.rfft(across - across.mean())).argmax() < 35  # degrees


def test_the_network_is_like_gates():
    reports = day_and_reports()[1]
    expected = {"sonde": 95, "pilot": 26, "aircraft": 63, "satellite_wind": 280, "satellite_sounding": 60}
    assert reports.groupby("kind")["station"].nunique().to_dict() == expected | {"land": 532, "ship": 168}


def test_a_seed_fixes_the_day():
    random = np.random.default_rng(2)
    assert simulate_reports(simulate_day(random).truth, random).equals(day_and_reports()[1])


def test_each_blunder_changes_one_value_and_is_caught_only_if_that_is_rejected():
    reports = day_and_reports()[1]
    spoilt, blunders = plant_blunders(reports, np.random.default_rng(0))
    assert spoilt.compare(reports).count().sum() == 2 * len(blunders)
    first = blunders[0]
    for pressure, status in ((first.pressure, "rejected"), (first.pressure, "used"), (100.0, "rejected")):
        feedback = analysis_on(GRIDS["town"], [datum(first.station, 0, 0, pressure, status=status)]).feedback
        caught = outcome_of(first, feedback) != "missed"
        assert caught == ((pressure, status) == (first.pressure, "rejected"))
