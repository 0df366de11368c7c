"""A real storm passes the checks of a cold start."""

import numpy as np

from tests.small_cases import analyse, network, rejected, rows


def test_the_superstorm_keeps_its_jet_and_its_warm_core(real_data):
    settings = {"reading.units.wind": "kt", "balance.enabled": False, "diagnostics.enabled": False}
    analysis = analyse(real_data / "superstorm-1993", settings=settings, grid="latlon:25,55,-120,-65,5")
    assert "rejected" not in set(rows(analysis, variable="u")["status"])
    assert "rejected" not in set(rows(analysis, variable="t", pressure=500)["status"])


def test_a_small_cyclone_keeps_its_pressures_and_a_wrong_barometer_does_not():
    reports = network(60, "u", centre=(-20, 165), reach=9).assign(kind="land", elevation=5.0)
    squared_degrees = (reports["latitude"] + 20) ** 2 + (reports["longitude"] - 165) ** 2
    reports["sea_level_pressure"] = 1009 - 18 / (1 + squared_degrees / 4) + reports.pop("u") / 8
    reports.loc[reports["station"] == "S50", "sea_level_pressure"] -= 8
    reports = reports.drop(columns="pressure").assign(time=np.datetime64("1989-01-02"))
    assert rejected(analyse(reports, grid="latlon:-26,-14,159,171,2")) == {"S50"}
