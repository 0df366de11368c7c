"""One vocabulary for all containers, and an account of every column."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from regional import InputError
from regional.reading.reports import describe_reports
from regional.reading.reports.column_names import PLAIN_NAMES, QUANTITIES, interpret, is_not_needed
from tests.report_files import advice_in, read_saying

PLACES = {"station": ["A", "B"], "lat": [10.0, 20.0], "lon": [5.0, 9.0], "time": "2020-01-01 12:00"}


@pytest.fixture(params=["frame", "csv", "parquet", "netcdf"])
def saved(request, tmp_path):
    def saved(columns):
        frame, path = pd.DataFrame(PLACES | columns), tmp_path / "reports"
        if request.param == "csv":
            frame.to_csv(path, index=False)
        elif request.param == "parquet":
            pytest.importorskip("pyarrow")
            frame.to_parquet(path)
        elif request.param == "netcdf":
            frame.to_xarray().to_netcdf(path)
        return frame if request.param == "frame" else path

    return saved


def test_the_same_names_read_alike_in_every_container(saved):
    columns = {"AirTC_Avg": [10.0, 11], "altimeter": [29.92, 30], "PSL": [101300.0, 100900], "sknt": 36}
    table, said = read_saying(saved(columns | {"windDirection": 270, "station_height_above_msl": 500}))
    assert list(table["station"]) == ["A", "B"] and set(table["kind"]) == {"land"}
    expected = {"temperature": 283.15, "altimeter": 1013.2, "sea_level_pressure": 1013, "u": 18.52}
    assert_allclose(
        table.loc[0, [*expected, "elevation"]].astype(float), [*expected.values(), 500], atol=0.01
    )
    assert table["time"][0] == pd.Timestamp("2020-01-01 12:00")
    assert not said


def test_one_notice_names_the_numbers_that_were_not_understood(saved):
    reports = saved({"rh": 50, "Luft": [15.0, 16], "zeta": 3, "wind_gust": 9, "remark": "fine"})
    said = read_saying(reports)[1]
    assert "\n" not in said and '"Luft", "zeta" were not understood' in said
    assert "gust" not in said and "remark" not in said
    mended = advice_in(said.replace("QUANTITY [UNIT]", "temperature [degC]")) | {"columns.zeta": ""}
    table, said = read_saying(reports, **mended)
    assert table["temperature"][0] == 288.15 and not said


@pytest.mark.parametrize(
    ("header", "given", "name", "expected"),
    [
        ("temprature", 15.0, "temperature", 288.15),
        ("hut_air_temp (degF)", 50.0, "temperature", 283.15),
        ("mslp_reading", 1002.0, "sea_level_pressure", 1002),
        ("elev_of_mast_foot [ft]", 1000.0, "elevation", 304.8),
    ],
)
def test_a_guess_is_only_advice_and_the_advice_works(saved, header, given, name, expected):
    reports = saved({"rh": 50, header: given})
    table, said = read_saying(reports)
    assert name not in table or table[name].isna().all()
    assert_allclose(read_saying(reports, **advice_in(said))[0][name], expected)


@pytest.mark.parametrize(
    "header",
    [
        *("altimeterDD", "runtime", "update", "WHGT", "BP_Elevation", "air_speed", "temp_max", "temp (max)"),
        *("wind_speed_80m", "WindDir_SD1_WVT", "PTemp_C", "soil_temp", "times", "pa", "temp(3)"),
    ],
)
def test_a_fragment_is_no_name(header):
    assert interpret(header) is None


@pytest.mark.parametrize(
    ("header", "quantity", "unit"),
    [
        ("U [%]", "relative_humidity", "%"),
        ("U [m/s]", "u", "m/s"),
        ("level (m)", "height", "m"),
        ("Altitude (m AGL)", "height_above_ground", "m"),
        ("HEIGHT_AGL_FT", "height_above_ground", "FT"),
        ("height [ft above sea level]", "height", "ft"),
        ("WS_mph_S_WVT", "wind_speed", "mph"),
        ("Wind Speed (10m) (kt)", "wind_speed", "kt"),
        ("latitudes", "latitude", ""),
    ],
)
def test_words_and_units_settle_a_name(header, quantity, unit):
    assert interpret(header)[:2] == (quantity, unit)


def test_each_name_of_the_vocabulary_has_one_plain_meaning():
    plain = [
        name.partition(":")[0]
        for _, names in QUANTITIES.values()
        for name in names.split()
        if "?" not in name
    ]
    assert len(plain) == len(set(plain))
    assert all(interpret(name.upper()).quantity == quantity for name, quantity in PLAIN_NAMES.items())
    assert not is_not_needed("wind_speed_10_min_x")


def test_inspect_accounts_for_every_column(tmp_path):
    columns = {"tmpf": 50, "temp": np.nan, "mslp": 101300, "gust": 3, "zeta": 1, "note": "x", "spare": np.nan}
    pd.DataFrame(PLACES | columns).to_csv(tmp_path / "a.csv", index=False)
    lines = dict(describe_reports(tmp_path / "a.csv"))
    assert [lines[f'column "{header}"'] for header in columns] == [
        "temperature, in °F; 2 values; by its name, unit by the file",
        'not needed: the temperature is taken from "tmpf"',
        "sea_level_pressure, in Pa; 2 values; by its name, unit by its size or custom",
        "not needed: an extreme or a scatter",
        "not understood",
        "not understood: text",
        "not needed: it is empty",
    ]


def test_files_with_the_same_columns_share_a_notice(tmp_path):
    for name in "abc":
        pd.DataFrame(PLACES | {"temp": 5, "zeta": 1}).to_csv(tmp_path / name, index=False)
    assert read_saying(tmp_path)[1].count('zeta"') == 1


def test_a_variable_is_known_by_its_standard_name_or_long_name(tmp_path):
    variables = {
        "temp": ([20.0, 21], {"standard_name": "sea_water_temperature", "units": "degC"}),
        "x1": ([10.0, 11], {"long_name": "Air temperature", "units": "degC"}),
        "pressure": ([1013.0, 1014], {"long_name": "Pressure reduced to MSL", "units": "hPa"}),
        "x2": ([50.0, 60], {"standard_name": "relative_humidity", "units": "%"}),
    }
    dataset = pd.DataFrame(PLACES).to_xarray()
    xr.merge([dataset, {name: ("index", *each) for name, each in variables.items()}]).to_netcdf(
        tmp_path / "a"
    )
    table, said = read_saying(tmp_path / "a")
    assert list(table.loc[0, ["temperature", "sea_level_pressure", "relative_humidity"]]) == [
        283.15,
        1013,
        50,
    ]
    assert not said


@pytest.mark.parametrize("keys", [["time"], ["station", "time"]])
def test_a_partitioned_folder_is_the_same_as_one_file(tmp_path, keys):
    pytest.importorskip("pyarrow")
    times = pd.to_datetime(["2020-01-01 06:00", "2020-01-01 12:00"])
    frame = pd.DataFrame(PLACES | {"station": ["007", "B/1"], "time": times, "temp": [5.0, 6]})
    frame.to_parquet(tmp_path / "parts", partition_cols=keys)
    (tmp_path / "parts" / "_SUCCESS").touch()
    table, said = read_saying(tmp_path / "parts")
    pd.testing.assert_frame_equal(table, read_saying(frame)[0])
    assert not said


def test_a_pressure_in_another_unit_than_its_label():
    table, said = read_saying(pd.DataFrame(PLACES | {"qnh [hPa]": [102745.5, 99999]}).iloc[[0, 0, 1]])
    assert_allclose(table["altimeter"], [1027.455, 1027.455, 999.99])
    assert "can only be Pa" in said


def test_wmo_numbers_keep_their_block_and_a_day_may_be_of_the_year():
    columns = {"blockNumber": [3, 10], "stationNumber": 5, "year": 2020, "doy": 61, "hhmm": [30, 1200]}
    table = read_saying(pd.DataFrame(columns | {"lat": [1, 2], "lon": 2, "temp": 5}))[0]
    assert list(table["station"]) == ["03005", "10005"]
    assert list(table["time"].dt.strftime("%m-%d %H:%M")) == ["03-01 00:30", "03-01 12:00"]


def test_daily_means_are_named():
    days = {"date": ["2020-01-01", "2020-01-02"], "lat": 1, "lon": 2, "mean_temp": 5}
    assert "mean of whole days" in read_saying(pd.DataFrame(days))[1]


def test_the_advice_on_an_unknown_unit_and_on_parts_of_a_date():
    frame = pd.DataFrame({"lat": [1], "lon": 2, "year": 2020, "month": 1, "Tag": 2, "temp [Grad]": 50})
    with pytest.raises(InputError, match="not a whole date") as refusal:
        read_saying(frame)
    settings = advice_in(str(refusal.value).replace("columns.NAME", "columns.tag"))
    with pytest.raises(InputError, match="unknown unit") as refusal:
        read_saying(frame, **settings)
    row = read_saying(frame, **settings, **advice_in(str(refusal.value).replace("UNIT", "degF")))[0].iloc[0]
    assert (row["time"], row["temperature"]) == (pd.Timestamp("2020-01-02"), 283.15)


@pytest.mark.parametrize("code", [-99, -99.9, -999, 9999, 99999])
def test_codes_for_a_missing_elevation(saved, code):
    table = read_saying(saved({"elevation": [code, -28], "temp": 5}))[0]
    assert_allclose(table["elevation"], [np.nan, -28])


def test_a_column_may_hold_the_unit_of_another():
    winds = pd.DataFrame(PLACES | {"Speed": [36, 18], "Speed_Units(mph,kt)": "kt", "Direction": 270})
    table, said = read_saying(winds)
    assert list(table["u"]) == [18.52, 9.26] and not said
    with pytest.raises(InputError, match="mixes kt and mph"):
        read_saying(winds.assign(**{"Speed_Units(mph,kt)": ["kt", "mph"]}))


def test_a_wind_with_no_unit_beside_fahrenheit_is_doubted():
    frame = pd.DataFrame(PLACES | {"tmpf": 50, "wind_speed": 10, "wind_direction": 270})
    assert_allclose(read_saying(frame, **advice_in(read_saying(frame)[1]))[0]["u"], 4.4704)


def test_a_second_clock_in_utc_shows_that_the_first_is_local():
    frame = pd.DataFrame(PLACES | {"temp": 5, "time_hour": "2020-01-01T17:00:00Z"})
    table, said = read_saying(frame, **advice_in(read_saying(frame)[1]))
    assert table["time"][0].hour == 17 and not said


@pytest.mark.parametrize(
    ("line", "hour"),
    [
        ("Time zone: -5", 17),
        ("Timezone,Europe/Paris", 11),
        ("Time zone: UTC", 12),
        ("All times are local", 12),
    ],
)
def test_a_zone_above_the_header(tmp_path, line, hour):
    (tmp_path / "a.csv").write_text(f"# {line}\ntime,lat,lon,temp\n2020-01-01 12:00,1,2,3\n")
    table, said = read_saying(tmp_path / "a.csv")
    assert table["time"][0].hour == hour
    assert ("reading.time_zone" in said) == ("local" in line)


def test_dates_under_any_name_are_pointed_out_and_a_geodetic_datum_is_not():
    frame = pd.DataFrame({"Datum": "WGS84", "Tag": ["25.03.2020"], "lat": 1, "lon": 2, "temp": 5})
    assert read_saying(frame, **advice_in(read_saying(frame)[1]))[0]["time"][0] == pd.Timestamp("2020-03-25")


def test_half_a_wind_and_a_profile_with_no_levels_are_named(saved):
    assert "no wind is read" in read_saying(saved({"wind_speed": 5, "wind_direction": np.nan, "rh": 5}))[1]
    assert "neither a pressure nor a height" in read_saying(saved({"kind": "pilot", "u": 1, "v": 1}))[1]


def test_a_list_of_one_row_places_a_table_that_names_no_station(tmp_path):
    series = pd.DataFrame({"time": ["2020-01-01 06:00", "2020-01-01 12:00"], "temp [0.1 degC]": [-99, 15]})
    with pytest.raises(InputError, match="a list of one row"):
        read_saying(series)
    (tmp_path / "site.csv").write_text("station,lat,lon,elevation\nHut,47,11,2000\n")
    table = read_saying(series, tmp_path / "site.csv")[0]
    assert list(table.loc[0, ["station", "latitude", "temperature"]]) == ["Hut", 47, 263.25]


def test_short_names_of_other_things_are_not_taken():
    columns = {"temp": 5, "P": [0, 0], "Q": 300, "speed": 12, "course": 90, "wind_dir": 270}
    table, said = read_saying(pd.DataFrame(PLACES | columns))
    assert set(table["kind"]) == {"land"} and "specific_humidity" not in table and table["u"].isna().all()
    assert all(f'"{header}"' in said for header in ("P", "Q", "speed"))


def test_of_two_winds_the_one_at_ten_metres_is_taken():
    assert read_saying(pd.DataFrame(PLACES | {"ws_2m": 3, "ws_10m": 4, "wd": 270}))[0]["u"][0] == 4


def test_a_loggers_arrays_and_a_table_of_extremes(tmp_path):
    top = '"TOA5","Hut"\n"TIMESTAMP","RECORD","{}"\n"TS","RN","Fahrenheit"\n'
    top += '"","","Smp"\n"2024-05-01 12:00",0,50\n'
    (tmp_path / "a.dat").write_text(top.format("AirT(3)"))
    assert read_saying(tmp_path / "a.dat")[0]["temperature"][0] == 283.15
    (tmp_path / "a.dat").write_text(top.format("AirT_Max"))
    with pytest.raises(InputError, match=r"no column holds a value .* AirT_Max"):
        read_saying(tmp_path / "a.dat")


def test_two_lines_of_facts_are_not_taken_for_the_table(tmp_path):
    text = "Site,Latitude,Longitude,Time Zone\nHut,1,2,-5\ntime,temp,rh,u,v\n2020-01-01 12:00,3,50,1,1\n"
    (tmp_path / "a.csv").write_text(text)
    row = read_saying(tmp_path / "a.csv")[0].iloc[0]
    assert (row["station"], row["longitude"], row["time"].hour, row["temperature"]) == ("Hut", 2, 17, 276.15)
