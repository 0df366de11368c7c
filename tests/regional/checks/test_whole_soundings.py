"""A report never vouches for itself, and a sounding whose levels are wrong together is judged as a whole."""

import numpy as np
import pytest

from tests.small_cases import analyse, background, network, rejected, rows

LEVELS = (850, 700, 500, 400, 300, 250)
# No second pass, so that each check is seen on its own
SETTINGS = {f"{name}.enabled": False for name in ("tropopause", "sigma", "diagnostics", "balance")}
SETTINGS |= {"checks.second_pass_below": 0}


def analysed(preset, names, change):
    reports = network(30, names, LEVELS, reach=6).assign(kind="sonde")
    for column, errors in change.items():
        reports.loc[reports["station"] == "S2", column] += errors
    return analyse(reports, background(names, LEVELS, step=3.0, reach=3), preset, SETTINGS)


@pytest.mark.parametrize("preset", ["auto", "full"])
def test_a_slip_with_no_temperatures_to_expose_it(preset):
    analysis = analysed(preset, "z", {"height": [0, 0, -200, -200, -200, -200]})
    statuses = rows(analysis, station="S2").sort_values("pressure")["status"]
    assert statuses.tolist()[:4] == ["rejected"] * 4
    assert rejected(analysis) == {"S2"}


@pytest.mark.parametrize("preset", ["auto", "full"])
def test_winds_that_are_wrong_on_every_level_excuse_none_of_them(preset):
    analysis = analysed(preset, "z u v", {"u": 15.0})
    assert set(rows(analysis, station="S2", variable="u")["status"]) == {"rejected"}
    assert rejected(analysis) == {"S2"}


@pytest.mark.parametrize("preset", ["auto", "full"])
def test_the_doubtful_levels_of_a_warm_sonde_go_with_the_bad_ones(preset):
    analysis = analysed(preset, "t", {"temperature": np.array([3.0, 3.0, 6, 6, 6, 6])})
    warm = rows(analysis, station="S2")
    assert set(warm["status"]) == {"rejected"}
    assert warm["reason"].str.contains("whole sounding").any()


def test_heights_whose_innovation_fades_upward_are_not_one_fault():
    fading = np.array([-60, -50, -40, -25, -10, 0])
    assert not rejected(analysed("auto", "z", {"height": fading}))
    assert rejected(analysed("auto", "z", {"height": fading[::-1]})) == {"S2"}
