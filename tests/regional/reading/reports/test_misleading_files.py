"""Habits of real files that could mislead a reader. The files here are simulated."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from regional import InputError
from tests.report_files import advice_in, read_saying

NAN = np.nan
NOON = pd.Timestamp("2024-06-01 12:00")


@pytest.fixture
def read_text(tmp_path):
    def read(text, **settings):
        (tmp_path / "a.txt").write_text(text)
        return read_saying(tmp_path / "a.txt", **settings)

    return read


@pytest.fixture
def read_netcdf(tmp_path):
    def read(variables, **settings):
        xr.Dataset(variables).to_netcdf(tmp_path / "a.nc")
        return read_saying(tmp_path / "a.nc", **settings)

    return read


def refusal_of(read, *arguments):
    with pytest.raises(InputError) as refusal:
        read(*arguments)
    return str(refusal.value)


def test_aircraft_whose_level_is_called_an_elevation():
    reports = pd.DataFrame({"lat": [50, 40], "lon": -30, "elevation": [10363, 11784], "temp": [220, 217]})
    table = read_saying(reports, **advice_in(refusal_of(read_saying, reports)))[0]
    assert set(table["kind"]) == {"aircraft"}
    assert_allclose(table["pressure"], [250, 200], atol=0.1)


def test_a_tracker_with_no_fix_yet_that_rises_and_falls_is_one_sounding():
    steps = np.arange(40)
    flight = pd.DataFrame(
        {"time": NOON + pd.to_timedelta(steps, "min"), "lat": 40.0, "lon": steps / 100 - 105}
    )
    flight = flight.assign(pressure=450 + 20 * np.abs(steps - 20.3), temp=0)
    flight.loc[:1, ["lat", "lon"]] = 0
    table = read_saying(flight)[0]
    assert list(table["latitude"].isna()[:3]) == [True, True, False]
    assert set(zip(table["station"], table["time"], strict=True)) == {("sonde", NOON)}


def test_a_buoy_may_be_at_the_origin():
    buoys = pd.DataFrame({"lat": [0, 0, 12], "lon": [0, -10, -38], "temp": 26})
    assert read_saying(buoys)[0]["latitude"].notna().all()


def test_unnamed_ships_with_a_bare_pressure_are_questioned():
    ships = pd.DataFrame({"lat": [10, 40, -60], "lon": 0, "P": [1008.5, 1018.4, 962.0], "temp": 5})
    assert "If they are surface reports" in read_saying(ships)[1]


@pytest.mark.parametrize("header", ["Read time (UTC+2)", "Logged_CEST"])
def test_a_zone_in_an_unknown_header(header):
    reports = pd.DataFrame({header: ["2024-06-01 14:00"], "lat": 50, "lon": 10, "temp": 5})
    assert read_saying(reports)[0]["time"][0] == NOON


def test_tenths_that_are_labelled_hectopascals():
    table, said = read_saying(pd.DataFrame({"lat": [50], "lon": 10, "mslp (hPa)": 10095}))
    assert table["sea_level_pressure"][0] == 1009.5
    assert "can only be 0.1 hPa" in said


def test_impossible_levels_are_named():
    levels = pd.DataFrame({"lat": 50, "lon": 10, "pressure (kPa)": [850, 700, 500], "temp": 0})
    assert "850 kPa, cannot be the pressure" in read_saying(levels)[1]


def test_an_empty_variable_gives_way_to_a_filled_one(read_netcdf):
    values = {"lat": [50, 60], "lon": [0, 9], "surface_pressure": [NAN, NAN], "stationPressure": [990, 980]}
    table, said = read_netcdf({name: ("Location", each) for name, each in values.items()})
    assert list(table["surface_pressure"]) == [990, 980]
    assert not said


def test_a_variable_along_another_dimension_is_named(read_netcdf):
    values = {"lat": ("site", [50, 60]), "lon": ("site", [0, 9]), "temp": ("site", [5, 6])}
    assert '"mslp" is not used' in read_netcdf(values | {"mslp": ("hour", [1000, 1001])})[1]


def test_winds_along_a_further_dimension_are_refused_by_its_name(read_netcdf):
    places = {"lat": ("cell", [50, 60]), "lon": ("cell", [0, 9])}
    winds = {"wind_speed": (("cell", "solution"), np.ones((2, 4)))}
    assert "along (cell, solution)" in refusal_of(read_netcdf, places | winds)


@pytest.mark.parametrize(
    "text",
    [
        "# Col. 1 : Date Time\n# Col. 2 : Wind direction (deg)\n2024-06-01T12:00Z 94 1.7 1.4 789 27 9 9\n",
        "# Sensors: air_temp,rh,pressure\n2024-06-01T12:00Z,-36.5,56,624\n",
    ],
)
def test_a_comment_that_lists_columns_is_no_header(read_text, text):
    assert "Add one if it has none" in refusal_of(read_text, text)


def test_oklahomas_data_files(read_text):
    text = "  101 ! Oklahoma\n  21 2019 03 22 00 00 00\n STID  STNM  TIME   TAIR   WSPD  WDIR    PRES\n"
    table = read_text(text + " ACME   110  1380   -996    7.0   270  969.31\n")[0]
    assert (table["station"][0], table["time"][0]) == ("ACME", pd.Timestamp("2019-03-22 23:00"))
    assert_allclose(table[["temperature", "u", "surface_pressure"]].iloc[0], [NAN, 7, 969.31])


def test_a_damaged_frame_of_a_dropsonde_loses_its_pressure_and_humidity(read_text):
    row = "AVAPS-D01 {} 123456789 240501 {} {} -5.0 60.0 270.0 8.0 -15.0 -25.0 10.0 99999.00\n"
    frames = [("S00", "120000.00", 400), ("S10", "120100.00", 2.36), ("S00", "120200.00", 625)]
    table = read_text("".join(row.format(*frame) for frame in frames))[0]
    assert_allclose(table[["pressure", "relative_humidity"]].iloc[1], [500, NAN])


def test_a_comment_may_stand_between_the_header_and_its_units(read_text):
    text = "lat,lon,wspd,wd\n# a remark\ndegrees_north,degrees_east,knots,10s deg\n50,10,36,27\n"
    assert_allclose(read_text(text)[0]["u"], 18.52)


def test_a_dense_climb_needs_no_name_and_no_times():
    steps = np.arange(2000)
    flight = pd.DataFrame({"lat": 47.0, "lon": 7 + steps / 2000, "height": 500 + 5 * steps, "temp": 0})
    assert set(read_saying(flight)[0]["kind"]) == {"sonde"}


def test_a_standard_levels_height_in_a_surface_report_is_no_elevation():
    reports = {"lat": [30, 31], "lon": 90, "elevation": [4500, NAN], "height": 5830, "qfe": [585, 570]}
    table = read_saying(pd.DataFrame(reports))[0]
    assert list(table["kind"]) == ["land", "land"]
    assert_allclose(table["elevation"], [4500, NAN])


@pytest.mark.parametrize("more", [{}, {"P": [1008.5, 1018.4, 1003.0]}])
def test_beside_a_sea_temperature_the_rows_at_sea_are_ships(more):
    reports = pd.DataFrame(
        {"lat": [40, 45, 48.1], "lon": [-30, -40, 11.6], "temp": 5, "SST": [9, 8, NAN]} | more
    )
    assert list(read_saying(reports)[0]["kind"]) == ["ship", "ship", "land"]


def test_three_minutes_of_a_station_whose_place_follows_its_name(read_text):
    text = "# Location: Aquila (42.38N deg; 13.31E deg)\ntime,temp,pressure\n"
    table = read_text(text + "".join(f"2025-06-30T09:0{n}Z,29,941.{n}\n" for n in range(3)))[0]
    assert set(zip(table["kind"], table["latitude"], strict=True)) == {("land", 42.38)}


def test_times_along_a_dimension_of_their_own(read_netcdf):
    values = {"lat": ("obs", [50, 60]), "lon": ("obs", [0, 9]), "temp": ("obs", [5, 6])}
    assert list(read_netcdf(values | {"time": [NOON, NOON]})[0]["time"]) == [NOON, NOON]
    assert '"time" is not used' in read_netcdf(values | {"time": [NOON] * 3})[1]


def test_an_empty_track_gives_way_to_the_site_and_humidity_over_ice_to_that_over_water(read_netcdf):
    def variable(values, standard_name, **more):
        return "time", values, {"standard_name": standard_name} | more

    variables = {
        "time": [NOON, NOON + pd.Timedelta(hours=1)],
        "latitude_GPS": variable([NAN, NAN], "latitude"),
        "latitude": 75.6,
        "longitude": -36.0,
        "relative_humidity": variable([102, 107], "relative_humidity"),
        "rh_w": variable([76, 79], "relative_humidity", long_name="Humidity with regard to water"),
    }
    assert_allclose(read_netcdf(variables)[0][["latitude", "relative_humidity"]].iloc[0], [75.6, 76])


def test_a_bare_u_beside_speed_and_direction_is_the_humidity():
    row = read_saying(pd.DataFrame({"lat": [50], "lon": 0, "U": 66, "WS": 5, "WD": 270}))[0].iloc[0]
    assert (row["relative_humidity"], row["u"]) == (66, 5)


def test_whole_numbers_beside_a_pressure_in_tenths_are_questioned():
    reports = pd.DataFrame({"lat": [50, 51], "lon": 0, "slp": [9944, 10003], "dpt": [-40, -50]})
    table = read_saying(reports, **advice_in(read_saying(reports)[1]))[0]
    assert_allclose(table["dewpoint"], [269.15, 268.15])


@pytest.mark.parametrize("written", ["15015.0", "15,015", "15.015", "15 015"])
def test_a_stations_number_loses_a_spreadsheets_format(read_text, written):
    assert read_text(f"station;lat;lon;temp\n{written};47;23;5\n")[0]["station"][0] == "15015"


@pytest.mark.parametrize(
    "text",
    [
        "FORMATTED DATE-TIME lat lon temp\n2024-06-13 12:00:00 50 10 5\n",
        ",lat,lon,temp\n6/13/2024 12:00,50,10,5\n",
        "lat\tlon\tdate\t\ttime\ttemp\n50\t10\t20240613\t1200\t5\n",
    ],
)
def test_times_under_awkward_headers(read_text, text):
    row = read_text(text)[0].iloc[0]
    assert (row["time"], row["temperature"]) == (pd.Timestamp("2024-06-13 12:00"), 278.15)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"a": 1, "latitude": 51.4, "longitude": 6.9, "temperature": 5}', "this is JSON"),
        ("elementId,value,timeOffset,level\nair_temperature,0.4,PT0H,2\n", "a row for each value"),
    ],
)
def test_what_only_looks_like_a_table_of_reports(read_text, text, cause):
    assert cause in refusal_of(read_text, text)


def test_a_days_pressures_on_a_mountain_are_a_stations():
    hours = np.arange(24)
    series = {"time": NOON + pd.to_timedelta(hours, "h"), "lat": 39, "lon": -108, "pressure": 692 + hours / 4}
    assert set(read_saying(pd.DataFrame(series | {"temp": -8}))[0]["kind"]) == {"land"}


def test_components_along_an_instruments_axes_are_questioned():
    winds = pd.DataFrame({"lat": [36], "lon": -97, "mean_u": 0.0, "mean_v": 4.0, "wspd": 4.0, "wdir": 270})
    table, said = read_saying(winds, **advice_in(read_saying(winds)[1]))
    assert_allclose(table[["u", "v"]].iloc[0], [4, 0])
    assert not said


def test_of_two_humidities_that_over_water_is_taken():
    humidities = {"RelativeHumidity(%)": 102, "RelativeHumidity_wrtWater(%)": 76}
    assert read_saying(pd.DataFrame({"lat": [75], "lon": -36} | humidities))[0]["relative_humidity"][0] == 76


def test_a_mountains_barometer_that_is_set_to_sea_level():
    series = {"time": NOON + pd.to_timedelta([0, 1, 2], "h"), "lat": 38, "lon": -108, "elevation": 3371}
    reports = pd.DataFrame(series | {"baro (hPa)": [1026, 1025, 1024], "cloud_cover": [0.25, 0.5, 0.75]})
    table = read_saying(reports, **advice_in(read_saying(reports)[1]))[0]
    assert_allclose(table[["sea_level_pressure", "cloud_cover"]].iloc[0], [1026, 2])
