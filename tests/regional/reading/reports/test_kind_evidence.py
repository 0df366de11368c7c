"""The kind of a report follows from what its rows do."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from regional import InputError
from regional.core.atmosphere import standard_pressure
from tests.report_files import advice_in, read_saying

NOON = pd.Timestamp("2024-06-01 12:00")
METRES_PER_DEGREE = 111_195


def track(climb, speed, rows=30, step=60, **columns):
    """A platform on the equator that starts at 300 m, and rises and moves east at steady rates in m/s."""
    seconds = step * np.arange(rows)
    altitude = 300.0 + climb * seconds
    place = {"lat": 0.0, "lon": 10 + speed * seconds / METRES_PER_DEGREE, "altitude": altitude}
    values = {"pressure": standard_pressure(altitude), "temp": 15 - 0.0065 * altitude, "u": 6.0, "v": 0.0}
    return pd.DataFrame({"time": NOON + pd.to_timedelta(seconds, "s")} | place | values | columns)


@pytest.fixture(params=["frame", "netcdf"])
def read(request, tmp_path):
    def read(frame, **settings):
        if request.param == "netcdf":
            frame.to_xarray().to_netcdf(tmp_path / "a.nc")
        return read_saying(frame if request.param == "frame" else tmp_path / "a.nc", **settings)

    return read


@pytest.mark.parametrize("named", [{}, {"station": "W1"}])
@pytest.mark.parametrize(("climb", "speed"), [(2, 6), (0.3, 0), (5, 45)])
def test_rows_that_climb_are_one_sounding(read, named, climb, speed):
    flight = track(climb, speed, **named)
    table = read(flight)[0]
    assert set(zip(table["kind"], table["time"], strict=True)) == {("sonde", NOON)}
    assert table["station"].nunique() == 1
    assert_allclose(table[["pressure", "height"]], flight[["pressure", "altitude"]])
    assert table["elevation"].isna().all()


@pytest.mark.parametrize("named", [{}, {"station": "N42"}])
@pytest.mark.parametrize("dropped", ["pressure", "altitude"])
@pytest.mark.parametrize(("climb", "speed"), [(0, 65), (5, 150)])
def test_what_outruns_the_wind_is_an_aircraft(read, named, dropped, climb, speed):
    flight = track(climb, speed, step=20, **named)
    table = read(flight.drop(columns=dropped))[0]
    assert set(table["kind"]) == {"aircraft"}
    assert_allclose(table["pressure"], flight["pressure"])
    assert list(table["time"]) == list(flight["time"])


def test_a_stations_series_stays_on_the_ground_despite_wild_values(read):
    series = track(0, 0, rows=300, station="A").drop(columns="altitude")
    series["pressure"] += np.sin(np.arange(300) / 50)
    series.loc[[40, 41], "pressure"] += [-30, -45]
    table = read(series)[0]
    assert set(table["kind"]) == {"land"}
    assert_allclose(table["surface_pressure"], series["pressure"])


def test_a_dense_network_in_the_hills_is_no_sounding(read):
    dice = np.random.default_rng(0)
    altitude = dice.uniform(300, 2500, 40)
    network = pd.DataFrame(
        {"lat": dice.uniform(47, 47.2, 40), "lon": dice.uniform(11, 11.2, 40), "temp": 5.0}
    )
    network = network.assign(altitude=altitude, pressure=standard_pressure(altitude))
    table = read(network.assign(time=NOON + pd.to_timedelta(np.arange(40) * 15, "s")))[0]
    assert set(table["kind"]) == {"land"}


def test_a_car_on_a_pass_is_named_and_the_advice_makes_it_a_sonde():
    drive = track(0.5, 12, station="CAR")
    table, said = read_saying(drive)
    assert set(table["kind"]) == {"land"}
    assert set(read_saying(drive, **advice_in(said))[0]["kind"]) == {"sonde"}


@pytest.mark.parametrize(("climb", "speed", "kind"), [(5, 6, "sonde"), (0, 200, "aircraft")])
def test_a_kind_that_the_rows_belie_is_refused_with_advice_that_works(climb, speed, kind):
    flight = track(climb, speed, station="A", obs_type="land")
    with pytest.raises(InputError, match=r"station A (climbs|moves)") as refusal:
        read_saying(flight)
    assert set(read_saying(flight, **advice_in(str(refusal.value)))[0]["kind"]) == {kind}


def test_single_reports_too_high_for_stations_are_refused_until_their_kind_is_given():
    reports = pd.DataFrame({"lat": [40, 50], "lon": 0, "altitude": [10363, 5574.4], "temp": [-50, -20]})
    with pytest.raises(InputError, match="too high for stations") as refusal:
        read_saying(reports)
    assert_allclose(
        read_saying(reports, **advice_in(str(refusal.value)))[0]["pressure"], [250, 500], atol=0.1
    )


def test_a_tail_number_shows_an_aircraft():
    reports = pd.DataFrame({"tail_number": ["N1", "N2"], "lat": [40, 50], "lon": 0, "alt": 1457.3, "temp": 5})
    assert_allclose(read_saying(reports)[0]["pressure"], 850, atol=0.1)


def test_a_lone_pressure_aloft_is_a_sondes_and_one_among_ships_is_not():
    ships = {"station": list("ABCD"), "lat": [1, 2, 3, 4], "lon": 0, "mslp": [1034, 1019, 1008, np.nan]}
    table = read_saying(pd.DataFrame(ships | {"pres": [1032.6, np.nan, np.nan, 512], "temp": 5}))[0]
    assert list(table["kind"]) == ["land", "land", "land", "sonde"]
    assert table["surface_pressure"][0] == 1032.6


LIDAR = pd.DataFrame({"station": "L0", "time": NOON, "lat": 51.5, "lon": 3.0, "u": [14.0, 22], "v": 0.0})


@pytest.mark.parametrize("header", ["height_agl", "Altitude (m AGL)", "height above ground"])
def test_a_height_above_the_ground_is_added_to_the_elevation(read, header):
    table = read(LIDAR.assign(elevation=20, **{header: [100, 2000]}))[0]
    assert list(table["kind"]) == ["pilot"] * 2 and list(table["height"]) == [120, 2020]


def test_with_no_elevation_it_is_refused_until_a_station_list_gives_one(tmp_path):
    with pytest.raises(InputError, match="--stations"):
        read_saying(LIDAR.assign(height_agl=[100, 2000]))
    (tmp_path / "sites.csv").write_text("station,lat,lon,elevation\nL0,51.5,3,20\n")
    assert list(read_saying(LIDAR.assign(height_agl=[100, 2000]), tmp_path / "sites.csv")[0]["height"]) == [
        120,
        2020,
    ]


def test_a_sensor_on_a_short_mast_gives_a_surface_report():
    table = read_saying(LIDAR.assign(station=["A", "B"], elevation=20, height_agl=[10, 100]))[0]
    assert list(table["kind"]) == ["land", "pilot"]
    assert_allclose(table["height"], [np.nan, 120])


@pytest.mark.parametrize("columns", [{"height": 2}, {"height": 1448, "psfc": 1009.4}])
def test_a_height_that_cannot_be_the_elevation_is_named(columns):
    reports = pd.DataFrame({"lat": [1, 2, 3], "lon": 0, "temp": 5} | columns)
    table, said = read_saying(reports)
    assert table["elevation"].isna().all()
    assert set(read_saying(reports, **advice_in(said))[0]["elevation"]) == {columns["height"]}


def test_dropsondes_that_bear_their_aircrafts_name_are_soundings():
    drops = track(0, 150, rows=6, step=480, station="HALO").drop(columns=["altitude", "pressure"])
    profiles = drops.merge(pd.DataFrame({"pressure": [900.0, 700, 500]}), "cross")
    assert set(read_saying(profiles)[0]["kind"]) == {"sonde"}


@pytest.mark.parametrize("more", [{"z": np.arange(1.0, 11)}, {"salinity": 35.0}])
def test_a_profile_of_the_sea_is_refused(more):
    cast = pd.DataFrame(
        {"station": "A", "lat": 1, "lon": 2, "pressure": np.arange(1.0, 11), "temp": 5} | more
    )
    with pytest.raises(InputError, match=r"depth|the sea") as refusal:
        read_saying(cast)
    assert len(read_saying(cast, **advice_in(str(refusal.value)))[0]) == 10


def test_a_drone_and_a_few_unnamed_levels_are_profiles():
    assert set(read_saying(track(1, 0, rows=12, step=10, station="UAS"))[0]["kind"]) == {"sonde"}
    assert set(read_saying(track(5, 10, rows=5).drop(columns="time"))[0]["kind"]) == {"sonde"}


@pytest.mark.parametrize("names", [{"altitude": "elevation"}, {"pressure": "station_pressure"}])
def test_a_ground_that_climbs_is_refused_and_the_advice_makes_it_a_level(names):
    flight = track(5, 5, station="A")[["station", "time", "lat", "lon", "temp", *names]].rename(columns=names)
    with pytest.raises(InputError, match="climbs as no station does") as refusal:
        read_saying(flight)
    settings = advice_in(str(refusal.value))
    assert settings.pop("kind") == "land"
    assert set(read_saying(flight, **settings)[0]["kind"]) == {"sonde"}
    assert set(read_saying(flight, kind="land")[0]["kind"]) == {"land"}


def test_a_flights_name_shows_an_aircraft_unless_it_climbs_like_a_sonde():
    reports = pd.DataFrame({"flight": ["A", "B"], "lat": [40, 50], "lon": 0, "alt": 1457.3, "temp": 5})
    assert set(read_saying(reports)[0]["kind"]) == {"aircraft"}
    assert set(read_saying(track(5, 5, flight="7"))[0]["kind"]) == {"sonde"}


def test_heights_that_start_under_the_ground_are_refused_until_explained(read):
    lidar = LIDAR.assign(elevation=500, height=[100, 2000])
    with pytest.raises(InputError, match="400 m under the elevation") as refusal:
        read(lidar)
    assert list(read(lidar, **advice_in(str(refusal.value)))[0]["height"]) == [600, 2500]
    assert list(read(lidar, columns={"height": "height"})[0]["height"]) == [100, 2000]


def test_one_stations_small_height_is_kept_and_questioned():
    report = pd.DataFrame({"lat": [1], "lon": 0, "temp": 5, "height": 6})
    table, said = read_saying(report)
    assert table["elevation"][0] == 6
    assert read_saying(report, **advice_in(said))[0]["elevation"].isna().all()


@pytest.mark.parametrize(("place", "elevation"), [((47.04, -113.99), np.nan), ((52.9, 4.78), 6.1)])
def test_the_terrain_tells_a_sensors_height_in_montana_from_an_elevation_in_holland(place, elevation):
    report = pd.DataFrame({"lat": [place[0]], "lon": place[1], "Height": 6.1, "temp": 13.3})
    assert_allclose(read_saying(report)[0]["elevation"], elevation)


@pytest.mark.parametrize("more", [{}, {"pressure": [930.0, 900, 875]}])
def test_single_reports_above_the_plains_are_no_stations(more):
    places = {"lat": [52.3, 53.1, 51.5], "lon": [4.8, 8.8, 0.1]}
    reports = pd.DataFrame({"id": ["A", "B", "C"], "altitude": [720, 990, 1220], "temp": 5} | places | more)
    with pytest.raises(InputError, match="above any ground") as refusal:
        read_saying(reports)
    table = read_saying(reports, **advice_in(str(refusal.value)))[0]
    assert set(table["kind"]) == {"aircraft"}
    assert_allclose(table["pressure"], [930, 900, 875], atol=0.5)


def test_stations_on_summits_are_stations():
    """The Zugspitze, the Brocken and Mount Washington."""
    places = {"lat": [47.42, 51.80, 44.27], "lon": [10.98, 10.62, -71.30], "altitude": [2964, 1134, 1917]}
    assert set(read_saying(pd.DataFrame(places | {"temp": 5}))[0]["kind"]) == {"land"}
