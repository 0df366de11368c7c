"""Terms that are added to B: a user's pattern or ensemble, and one written in `added_terms`."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import regional
from grids.sphere import unit_vectors
from regional.covariance.terms import CovarianceTerm, Loadings
from regional.fitting import prior
from tests.small_cases import (
    UNBALANCED,
    analyse,
    assert_same,
    background,
    every_preset,
    increment,
    network,
    on_axes,
    plane,
    report,
)

LEVELS = (700, 500)
ALOFT = UNBALANCED | {f"{name}.enabled": False for name in ("surface", "tropopause", "sigma", "diagnostics")}
FIRST = background("z u v t", LEVELS, step=0.5, reach=20)


def wave(latitude, longitude):
    """About 300 km long, where the stations are 250 km apart."""
    return np.sin(2 * np.pi * longitude / 3.8) * np.cos(2 * np.pi * latitude / 7.0)


def pattern(**amplitudes):
    shape = wave(FIRST["lat"], FIRST["lon"]) * xr.ones_like(FIRST["level"])
    return xr.Dataset({name: amplitude * shape for name, amplitude in amplitudes.items()})


def sondes_in_the_wave(**amplitudes):
    reports = network(40, "z u v t", LEVELS, noise=0.4)
    for name, column in {"z": "height", "t": "temperature", "v": "v"}.items():
        reports[column] += amplitudes.get(name, 0.0) * wave(reports["latitude"], reports["longitude"])
    return reports


def error(analysis, truth, name):
    return float(np.sqrt(np.square(increment(analysis, name) - truth[name].sel(level=500)).mean()))


@every_preset
def test_a_wave_that_is_too_short_for_the_sondes_is_drawn_from_its_pattern(preset):
    amplitudes = {"z": -40.0, "v": 8.0, "t": 3.0}
    reports, truth = sondes_in_the_wave(**amplitudes), pattern(**amplitudes)
    without = analyse(reports, FIRST, preset, ALOFT)
    given = analyse(reports, FIRST, preset, ALOFT, terms=[regional.Term(-0.1 * truth)])
    for name in amplitudes:
        assert error(given, truth, name) < 0.6 * error(without, truth, name), name


@pytest.mark.parametrize("preset", ["auto", "gate", "lfm", "ecmwf"])
def test_one_report_gives_the_closed_form(preset):
    shape = {"correlation": "gaussian", "length_km": 300, "large_share": 0}
    settings = ALOFT | {
        "statistics.z": shape | {"background_error": 10, "observation_error": 5},
        "statistics.coupling": 0.0,
        "points.square_k": [2.0] * 3,
        "points.every_second_point": False,
        "boxes.size_km": 20000,
        "boxes.finest_step": 0.01,
        "checks.enabled": False,
    }
    first, term = FIRST[["z"]].sel(level=[500]), regional.Term(pattern(z=12.0), length_km=900, weight=2.0)
    analysis = analyse([report("A", 45.0, 10.5, z=20.0)], first, preset, settings, terms=[term])
    latitude, longitude = np.meshgrid(FIRST["lat"], FIRST["lon"], indexing="ij")
    r2 = np.square(6371.2 * (unit_vectors(latitude, longitude) - unit_vectors(45.0, 10.5))).sum(axis=-1)
    there, here = 12 * wave(latitude, longitude), 12 * wave(45.0, 10.5)
    toward = 100 * np.exp(-0.5 * r2 / 300**2) + 2 * there * here * np.exp(-0.5 * r2 / 900**2)
    total, near = 100 + 2 * here**2 + 25, r2 < 800**2
    np.testing.assert_allclose(increment(analysis).values[near], (20 * toward / total)[near], atol=2e-3)
    stated = plane(analysis, "z_error").values
    np.testing.assert_allclose(stated[near], np.sqrt(100 + 2 * there**2 - toward**2 / total)[near], atol=2e-3)


@pytest.mark.parametrize("preset", ["auto", "gate", "full"])
def test_a_negligible_term_leaves_the_preset_as_it_was(preset):
    """So the plain path for added terms follows every rule of the fast ones."""
    reports = sondes_in_the_wave(z=20.0)
    fixed = {"background_error": 2.0, "observation_error": 1.0, "length_km": 200, "large_share": 0.3}
    fixed |= {"large_length_km": 800}
    # Errors that are left to the fit would be scaled again beside the term; and its last digit may differ.
    fitted = {"auto": ("z", "wind", "t"), "gate": ("t",), "full": ()}[preset]
    settings = ALOFT | {f"statistics.{name}": fixed for name in fitted}
    settings |= {"statistics.coupling": 0.6} if preset == "auto" else {}
    settings |= {"interpolation.shared_error_share": 0.3, "interpolation.shared_error_km": 200}
    flat = xr.ones_like(pattern(z=1.0, u=1.0, v=1.0, t=1.0))
    given = analyse(reports, FIRST, preset, settings, terms=[regional.Term(flat, weight=1e-12)])
    assert_same(given, analyse(reports, FIRST, preset, settings), 2e-3, ("z", "u", "t", "z_error", "t_error"))


@pytest.mark.parametrize("preset", ["auto", "full"])
def test_an_ensemble_counts_by_its_members_deviations_from_their_mean(preset):
    reports, truth = sondes_in_the_wave(z=30.0), pattern(z=30.0)
    members = xr.concat([FIRST[["z"]] + sign * truth for sign in (1, 0, -1)], "member")
    ensemble, single = (
        analyse(reports, FIRST, preset, ALOFT, terms=[regional.Term(x, weight=1.0)]) for x in (members, truth)
    )
    assert_same(ensemble, single, 2e-3)


@pytest.mark.parametrize("preset", ["auto", "gate", "full"])
def test_a_term_listed_in_one_file_reaches_every_scheme(preset, monkeypatch):
    def uniform_warmth(at):
        return Loadings(5.0 * (at.quantity == "t") / at.scale)

    reports = [report(name, 37.0, longitude, t=3.0) for name, longitude in (("A", 1.0), ("B", 2.0))]
    settings = ALOFT | {"interpolation.radius_km": 5000, "statistics.t.length_km": 100}
    without = analyse(reports, FIRST, preset, settings)
    term = CovarianceTerm("bias", uniform_warmth, 30000.0, quantities=frozenset({"t"}))
    monkeypatch.setattr(prior, "added_terms", lambda guess, settings: (term,))
    far = {"lat": 55, "lon": 20}
    assert abs(increment(without, "t").sel(far)) < 0.5
    assert 2.0 < increment(analyse(reports, FIRST, preset, settings), "t").sel(far) < 3.0


@pytest.mark.parametrize("lapse_rate", ["analysed", 0.0065])
def test_a_pattern_at_the_surface(lapse_rate):
    first = on_axes(FIRST["lat"], FIRST["lon"], "", orog=0.0).drop_vars("level")
    first["t2m"] = (285 + 0 * first["orog"]).assign_attrs(units="K")
    truth = pattern(t2m=3.0).isel(level=0, drop=True)
    stations = network(40, "t").drop(columns="pressure").assign(kind="land", elevation=0.0)
    stations["temperature"] = 285 + 3 * wave(stations["latitude"], stations["longitude"])
    errors = [
        np.square(analysis.fields["t2m"][0] - 285 - truth["t2m"]).mean()
        for terms in ([], [regional.Term(truth)])
        for analysis in [analyse(stations, first, settings={"surface.lapse_rate": lapse_rate}, terms=terms)]
    ]
    assert errors[1] < 0.3**2 * errors[0]


def test_the_layout_of_the_data_set_does_not_matter():
    reports, truth = sondes_in_the_wave(z=30.0), pattern(z=30.0)
    other = truth.rename(lat="latitude", lon="longitude", level="isobaricInhPa", z="Z")
    other = other.isel(latitude=slice(None, None, -1), isobaricInhPa=[1, 0]).transpose("longitude", ...)
    other = 1000 * other.expand_dims(time=pd.to_datetime(["2001-07-01"]))
    assert_same(
        *(analyse(reports, FIRST, "auto", ALOFT, terms=[regional.Term(x)]) for x in (truth, other)), 0.02
    )


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        (lambda: [regional.Term(pattern(z=1.0)["z"])], "must be an xarray Dataset, not DataArray"),
        (lambda: [regional.Term(pattern(z=1.0), length_km=-1)], "length_km must be a number above 0"),
        (lambda: [regional.Term(pattern(z=1.0), depth="deep")], "depth must be a number above 0"),
        (lambda: [pattern(z=1.0)], r"regional.Term\(fields\), not Dataset"),
        (lambda: [regional.Term(pattern(height=1.0))], "none of the variables z, u, v"),
        (lambda: [regional.Term(pattern(z=1.0).expand_dims(run=3))], 'the dimension "run"'),
        (lambda: [regional.Term(pattern(z=1.0) + np.inf)], "must hold finite numbers"),
        (lambda: [regional.Term(xr.Dataset({"z": ("k", [1.0, 2.0])}))], "no latitude and longitude"),
    ],
)
def test_a_bad_term_gets_one_clear_message(terms, message):
    with pytest.raises(regional.InputError, match=message):
        analyse([report("A", 45.0, 10.0, z=5.0)], FIRST, terms=terms())
