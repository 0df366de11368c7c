"""In `auto`, adjacent levels inform each other's heights and winds."""

import numpy as np

from tests.small_cases import UNBALANCED, analyse, background, increment, network, report

BARE = UNBALANCED | {f"{name}.enabled": False for name in ("tropopause", "sigma", "diagnostics")}
APART = BARE | {"order.adjacent.weight": 0}


def jet(latitude):
    return 3 * np.cos(np.radians(12 * (latitude - 45)))


def test_a_wind_reaches_the_next_level_weakly_and_a_distant_one_not_at_all():
    first = background(levels=(850, 300, 250))
    analysis = analyse([report("A", 45, 10, 300, u=6, v=0)], first, settings=BARE, levels=[850, 300, 250])
    at = {level: float(increment(analysis, "u", level).sel(lat=45, lon=10)) for level in (850, 300, 250)}
    assert 0.1 * at[300] < at[250] < 0.5 * at[300] and at[850] == 0


def test_a_deep_error_under_shallow_noise_is_found_better():
    levels = (400, 300, 250, 200)
    reports = network(30, levels=levels, noise=2.0).assign(kind="sonde")
    reports["u"] += jet(reports["latitude"])
    errors = []
    for settings in (BARE, APART):
        fields = analyse(reports, background(levels=levels, reach=4), settings=settings).fields
        error = np.hypot(fields["u"] - jet(fields["lat"]), fields["v"])
        errors.append(float((error**2).mean()))
    assert errors[0] < 0.95 * errors[1]
