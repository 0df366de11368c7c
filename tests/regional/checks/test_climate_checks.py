"""Single reports, whole networks and backgrounds against the climate, and winds against heights."""

import numpy as np
import pandas as pd
import pytest

import regional
from grids import LatLonGrid
from grids.sphere import coriolis
from regional.checks.background_units import possible_background
from regional.checks.calm_aircraft import check_calm_aircraft
from regional.checks.climate_limits import check_climate
from regional.checks.network_units import doubt_network
from regional.climate import climate_mean
from regional.core.atmosphere import standard_height
from regional.core.notices import recording
from regional.core.state import State
from regional.observations.reports import label_reports
from regional.settings.loading import load_settings
from tests.small_cases import analyse, background, network

JANUARY, JULY = np.datetime64("2001-01-15T12:00", "ns"), np.datetime64("2001-07-15T12:00", "ns")
SETTINGS = load_settings()


def reasons(time, *rows, first=None):
    table = pd.DataFrame(rows).assign(station=lambda x: x.index.astype(str), time=time)
    table = table.assign(pressure=table.get("pressure", np.nan), elevation=table.get("elevation", 0.0))
    checked = check_climate(label_reports(table, time), first, None, SETTINGS)
    return [text for text in checked.filter(regex="^rejected_").to_numpy().ravel() if text]


def at(latitude, longitude, kind="sonde", **values):
    return {"latitude": latitude, "longitude": longitude, "kind": kind, **values}


@pytest.mark.parametrize(
    ("time", "report"),
    [
        (JANUARY, at(34, 140, pressure=250.0, u=120.0, v=10.0)),
        (JANUARY, at(52, -30, pressure=250.0, u=105.0, v=55.0)),
        (JULY, at(17, 138, pressure=700.0, height=1944.0, temperature=303.0, u=0.0, v=0.0)),  # Tip's eye
        (JULY, at(17, 138, pressure=925.0, u=-70.0, v=65.0)),
        (JULY, at(17, 138, "ship", sea_level_pressure=870.0, u=60.0, v=40.0)),
        (JULY, at(-78.5, 106.8, "land", elevation=3488.0, temperature=184.0)),  # Vostok's record
        (JULY, at(-78, 166, pressure=50.0, temperature=178.0, height=18300.0)),
        (JANUARY, at(63.5, 142.8, "land", elevation=740.0, temperature=205.5, sea_level_pressure=1070.0)),
        (JANUARY, at(80, -86, pressure=10.0, temperature=275.0)),  # a sudden warming
        (JULY, at(50.2, -121.6, "land", elevation=200.0, temperature=322.8)),  # Lytton's record
    ],
)
def test_real_extremes_pass_with_nothing_to_bear_them_out(time, report):
    assert reasons(time, report) == []


@pytest.mark.parametrize(
    "report",
    [
        at(5, 100, pressure=500.0, temperature=240.0),
        at(5, 100, pressure=500.0, height=6400.0),
        at(5, 100, pressure=700.0, u=130.0, v=0.0),
        at(5, 100, "ship", temperature=263.0),
        at(5, 100, "ship", sea_level_pressure=1065.0),
    ],
)
def test_an_impossible_value_goes_unless_a_neighbour_has_it_too(report):
    (reason,) = reasons(JULY, report)
    assert reason.startswith("climate check")
    assert reasons(JULY, report, report | {"longitude": 103}) == []


def test_the_background_bears_a_value_out():
    cold = State(LatLonGrid([0, 10], [90, 110]), np.array([500.0]), {"t": np.full((1, 2, 2), 242.0)})
    assert reasons(JULY, at(5, 100, pressure=500.0, temperature=240.0), first=cold) == []


def doubts(table, time=JANUARY):
    with recording(mute=True) as said:
        doubt_network(table.assign(time=time), time, SETTINGS.checks.network)
    return said


def westerlies(count=30, latitude=45):
    """Simulated sondes in a geostrophic west wind of 25 m/s."""
    table = network(count, "z u v", (500, 300), centre=(latitude, 10))
    northward = 111.2e3 * (table["latitude"] - latitude)
    table["height"] -= 25 * coriolis((latitude + table["latitude"]) / 2) * northward / 9.81
    return table.assign(kind="sonde", u=table["u"] + 25)


@pytest.mark.parametrize("latitude", [45, -45])
@pytest.mark.parametrize(
    ("factor", "words"),
    [(1, None), (1.944, "(knots)"), (3.6, "reading.units.wind=km/h"), (-1, "wind_to_direction")],
)
def test_winds_against_heights(latitude, factor, words):
    table = westerlies(latitude=latitude)
    said = doubts(table.assign(u=factor * table["u"], v=factor * table["v"]))
    assert [words in text for text in said] == [True] * bool(words)


def test_a_background_and_the_heights_give_one_notice_and_it_comes_last():
    table, first = westerlies(), background("z u v", (500, 300))
    first["u"] += 25
    with pytest.warns(regional.Notice) as caught:
        regional.analyse(
            table.assign(u=1.944 * table["u"]), first, levels=[500], settings={"checks.enabled": False}
        )
    said = [str(each.message) for each in caught]
    assert len(said) > 1
    assert ["knots" in text for text in said] == [False] * (len(said) - 1) + [True]


def test_real_networks(real_data):
    said = analyse(real_data / "superstorm-1993", levels=[500], grid="latlon:25,55,-120,-65,5").fields.notices
    assert "knots" in said.splitlines()[-1]
    for name in ("namerica-2020/reports.csv", "nordic-2019/reports.csv", "faults/zagreb/zagreb.csv"):
        for time, table in regional.read_observations(real_data / name).groupby("time"):
            assert doubts(table, time.to_datetime64()) == []


def test_a_winter_in_fahrenheit():
    table = network(20, "t", (1000,), centre=(42, -90)).assign(kind="land", pressure=np.nan, elevation=200.0)
    celsius = 2 - 0.8 * (table["latitude"] - 42)
    assert doubts(table.assign(temperature=273.15 + celsius)) == []
    (said,) = doubts(table.assign(temperature=273.15 + 32 + 1.8 * celsius))
    assert "Fahrenheit" in said


@pytest.mark.parametrize(("factor", "words"), [(0.1, "decametres"), (9.81, "geopotential")])
def test_heights_in_another_unit(factor, words):
    table = network(8, "z", (850,)).assign(kind="sonde")
    (said,) = doubts(table.assign(height=factor * table["height"]))
    assert words in said


def test_winds_with_no_heights_in_km_per_hour():
    table = network(40, "u v", (250,), reach=20).assign(kind="aircraft")
    assert doubts(table.assign(u=table["u"] + 25)) == []
    (said,) = doubts(table.assign(u=3.6 * (table["u"] + 25)))
    assert "km/h" in said


def checked_background(name, values):
    grid = LatLonGrid(np.arange(40, 51), np.arange(5, 16))
    levels = np.array([850.0, 500.0])
    field = np.array(values, float)[..., None, None] + np.zeros(grid.shape)
    with recording(mute=True) as said:
        return possible_background(State(grid, levels, {name: field}), JULY, SETTINGS.checks.background)[
            name
        ], said


@pytest.mark.parametrize(
    ("name", "read", "true", "words"),
    [
        ("pmsl", 101_300, 1013, "Pa"),
        ("pmsl", 10.13, 1013, "hPa"),
        ("t2m", 18, 291.15, "Celsius"),
        ("t2m", 68, 293.15, "Fahrenheit"),
        ("t", [560.15, 533.15], [287, 260], "kelvin"),
        ("z", [150, 575], [1500, 5750], "decametres"),
        ("z", np.multiply([1500, 5750], 9.80665), [1500, 5750], "geopotential"),
    ],
)
def test_an_impossible_background_is_converted(name, read, true, words):
    field, (said,) = checked_background(name, read)
    np.testing.assert_allclose(field[..., 0, 0], true, rtol=1e-4)
    assert words in said


@pytest.mark.parametrize(
    ("name", "read"), [("pmsl", 500), ("z", [0, 0]), ("t", [900, 900]), ("u", [9999, 0])]
)
def test_or_else_refused(name, read):
    with pytest.raises(regional.InputError, match=rf"background's .*\({name}\)"):
        checked_background(name, read)


@pytest.mark.parametrize(
    ("factor", "left", "words"),
    [(1, 1, None), (1.944, 1.944, "If they are in kt (knots)"), (3.6, 1, "converted")],
)
def test_a_background_s_winds_against_its_heights(factor, left, words):
    grid = LatLonGrid(np.arange(38, 52.1, 0.5), np.arange(0, 30.1, 0.5))
    fall = 50 * coriolis((45 + grid.lat) / 2) * 111.2e3 * (grid.lat - 45) / 9.81
    fields = {"z": 9160 - fall, "u": 50 * factor + 0 * fall, "v": 0 * fall}
    first = State(grid, np.array([300.0]), {name: field[None] for name, field in fields.items()})
    with recording(mute=True) as said:
        np.testing.assert_allclose(
            possible_background(first, JULY, SETTINGS.checks.background)["u"], 50 * left
        )
    assert [words in text for text in said] == [True] * bool(words)


@pytest.mark.parametrize("latitude", [-85, 0, 85])
def test_a_possible_background_is_left_alone(latitude):
    grid, levels = LatLonGrid(latitude + np.arange(-3, 4), np.arange(7)), np.array([1000.0, 500, 100, 10, 1])
    fields = {"z": standard_height(levels)[:, None, None] + np.zeros(grid.shape)}
    fields["t2m"] = climate_mean("t2m", grid.lat, grid.lon, time=JULY) - 25
    first = State(grid, levels, fields)
    assert possible_background(first, JULY, SETTINGS.checks.background) is first


def test_an_aircrafts_exact_calm_in_the_westerlies_is_a_missing_wind():
    calm = {"pressure": 300.0, "u": 0.0, "v": 0.0}
    rows = [at(38, -75, "aircraft", **calm), at(38, -74, **calm), at(0, 100, "aircraft", **calm)]
    rows.append(at(38, -73, "aircraft", **calm | {"u": 1.0}))
    table = label_reports(pd.DataFrame(rows).assign(station=list("ABCD"), time=JANUARY), JANUARY)
    checked = check_calm_aircraft(table, None, None, SETTINGS)
    assert checked.loc[checked["rejected_wind"] != "", "station"].tolist() == ["A"]
    still = State(LatLonGrid(np.arange(30.0, 46), np.arange(-80.0, -64)), np.array([300.0]), {})
    still = still.with_fields(dict.fromkeys("uv", np.zeros((1, 16, 16))))
    assert "rejected_wind" not in check_calm_aircraft(table, still, None, SETTINGS)
