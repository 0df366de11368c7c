"""PREPBUFR: simulated files for each rule, and NCEP's own for the values that they are known to hold."""

import gzip
import random
import warnings

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from grids.compute import use_threads
from regional import InputError
from regional.core.notices import recording
from regional.reading.reports import describe_reports, read_observations
from regional.settings.loading import load_settings
from tests.prepbufr_files import message, network, report, tables
from tests.report_files import read_saying


@pytest.fixture
def read(tmp_path):
    def of_messages(*messages):
        (tmp_path / "prepbufr").write_bytes(tables() + b"".join(messages))
        return read_observations(tmp_path / "prepbufr")

    return of_messages


def at(pressure, mark=2, **values):
    return {"P": [(pressure, mark)]} | values


def test_mass_and_wind_make_one_ascent_that_drifts(read):
    drift = {"XDR": 359.5, "YDR": 50.25, "HRDR": 0.3}
    mass = [
        at(850, T=[(5.0, 2, 1)]),
        at(500, T=[(-20.1, 2, 1)], Z=[(5600, 2)], Q=[(700, 2)], TDO=-30, **drift),
    ]
    wind = [at(700.3, CAT=4, Z=[(3000, 2)], W=[(1, 2, 2)]), at(500, W=[(-20.5, 9.4, 2)], **drift)]
    where = {"east": 359.12345, "hours": -0.75}
    table = read(
        *(message("ADPUPA", [report("03005", t, v, **where)]) for t, v in ((120, mass), (220, wind)))
    )
    assert set(zip(table.station, table.kind, table.time, table.elevation, strict=True)) == {
        ("03005", "sonde", pd.Timestamp("2024-02-29 11:15"), 100)
    }
    assert list(table.pressure) == [850, 700.3, 500]
    assert list(table.longitude) == [-0.87655, -0.87655, -0.5]
    columns = ["latitude", "height", "temperature", "dewpoint", "specific_humidity", "u", "v"]
    assert list(table.loc[2, columns]) == [50.25, 5600, 253.05, 243.15, 0.0007, -20.5, 9.4]
    assert np.isnan(table.height[1])  # NCEP made the pressure from it


@pytest.mark.parametrize(
    ("events", "celsius"),
    [
        ([(20.0, 2, 1)], 20.0),
        ([(21.8, 2, 8), (20.0, 2, 1)], 20.0),
        ([(21.8, 1, 10), (21.8, 2, 8), (20.0, 2, 1)], 20.0),  # a later check copies the virtual value
        ([(21.8, 2, 8), (20.0, 1, 5), (-20.0, 2, 1)], 20.0),  # a corrected sign stays corrected
        ([(21.8, 8, 8), (20.0, 2, 1)], 20.0),  # the mark of a rejected humidity
        ([(21.8, 2, 8)], 20.0),  # 293.15 K × (1 + 0.608 × 0.010)
    ],
)
def test_temperatures_are_sensible(read, events, celsius):
    table = read(message("ADPUPA", [report("A", 120, [at(900, T=events, Q=[(10_000, 2)])])]))
    assert (table.temperature[0], table.quality[0]) == (approx(273.15 + celsius), "good")


@pytest.mark.parametrize(
    ("marks", "quality"),
    [
        *(([mark], "good") for mark in (0, 1, 2, 9, 10, 15, None)),
        *(([mark], "bad") for mark in (4, 5, 6, 7, 11, 12, 13, 14)),
        ([3], "doubtful"),
        ([8, 2], "doubtful"),
        ([9, 3], "doubtful"),
        ([8, 14], "bad"),
        ([1, 13], "good"),
    ],
)
def test_quality_marks(read, marks, quality):
    table = read(message("SATWND", [report("A", 245, [at(300, W=[(5, 6, mark) for mark in marks])])]))
    assert (table.u[0], table.quality[0]) == (5, quality)


def test_not_used_is_a_doubt_on_a_sondes_pressure_or_temperature(read):
    mass = [at(1005, 15, T=[(14, 2, 1)]), at(950, T=[(10, 2, 1)]), at(575, T=[(98, 15, 1)])]
    table = read(message("ADPUPA", [report("A", 120, mass, ground=9999)]))
    assert list(table.quality) == ["doubtful", "good", "doubtful"]
    assert table.elevation.isna().all()


def test_a_station_with_no_elevation_has_no_pressure_of_its_own(read):
    reports = [
        report(name, 187, [at(700, T=[(5, 2, 1)])], ground=ground)
        for name, ground in (("A", 3000), ("B", 9999))
    ]
    assert list(read(message("ADPSFC", reports)).surface_pressure) == approx([700, np.nan], nan_ok=True)


def test_a_rejected_value_does_not_cost_the_level_its_others(read, tmp_path):
    mass = [at(850, T=[(5, 2, 1)], Z=[(9999, 13)]), at(700, T=[(55, 14, 1)]), at(500, 14, T=[(-20, 2, 1)])]
    table = read(message("ADPUPA", [report("A", 120, mass), report("A", 220, [at(700, W=[(1, 2, 2)])])]))
    assert list(table.quality) == ["good", "good", "bad"]
    assert list(table.temperature) == approx([278.15, np.nan, 253.15], nan_ok=True)
    assert table.height.isna().all() and table.u[1] == 1
    assert dict(describe_reports(tmp_path / "prepbufr"))["dropped"].startswith("2 values")


def test_kinds_and_what_is_measured_in_each(read):
    level = at(250, T=[(-50, 2, 1)], Z=[(10363, 2)], W=[(30, 0, 2)])
    table = read(
        message("AIRCFT", [report("plane", 131, [level], ground=10363, hours=-2.983, origin=41)]),
        message("SATWND", [report("cloud", 245, [level | {"QIFN": 40}], origin=63)]),
        message("PROFLR", [report("radar", 223, [level | {"CAT": 4, "T": []}])]),
        message(
            "ADPUPA", [report("pibal", 221, [level | {"T": []}]), report("ship", 120, [level], origin=22)]
        ),
        message("ADPUPA", [report(name, 132, [level], TSB=n) for n, name in ((1, "recce"), (2, "drop"))]),
    ).set_index("station")
    assert table.kind.to_dict() == {
        "plane": "aircraft",
        "recce": "aircraft",
        "cloud": "satellite_wind",
        "radar": "pilot",
        "pibal": "pilot",
        "ship": "sonde",
        "drop": "sonde",
    }
    assert set(table.height.dropna().index) == {"radar", "ship", "drop"}
    assert set(table.index[table.pressure.isna()]) == {"radar"}
    assert set(table.index[table.elevation.isna()]) == {"plane", "recce", "cloud"}
    assert np.isnan(table.temperature["cloud"]) and table.quality["cloud"] == "doubtful"
    assert table.time["plane"] == pd.Timestamp("2024-02-29 09:01")
    assert list(table.index[table.platform == "ship"]) == ["ship"]


def test_an_old_aircraft_code_for_no_temperature(read):
    levels = [at(250, T=[(celsius, 2, 1)], W=[(30, 0, 2)]) for celsius in (-99, -60)]
    table = read(
        message("AIRCFT", [report(f"A{n}", 130, [each], origin=41) for n, each in enumerate(levels)])
    )
    assert list(table.temperature) == approx([np.nan, 213.15], nan_ok=True)


def test_only_measured_pressures_are_taken_at_the_ground(read):
    def station(name, kind, mark=2, ground=500, **values):
        return report(name, kind, [at(955, mark, T=[(10, 2, 1)], **values)], ground=ground, origin=511)

    land = [
        station("both", 181, PMO=1014.2, PMQ=2, TOCC=50, PRWE=161),
        station("guessed", 183, 3, PMO=1014.2, PMQ=2, Q=[(5000, 3)]),
        station("airport", 187, ALSE=101_320),
        station("misfit", 181, 15),
    ]
    table = read(message("ADPSFC", land), message("SFCSHP", [station("ship", 180, ground=0)]))
    nan = np.nan
    assert list(table.surface_pressure) == approx([955, nan, 955, nan, 955], nan_ok=True)
    assert list(table.sea_level_pressure) == approx([1014.2, 1014.2, nan, nan, 955], nan_ok=True)
    assert (table.altimeter[2], table.cloud_cover[0], table.present_weather[0]) == (1013.2, 4, 61)
    assert set(table.quality) == {"good"} and table.pressure.isna().all()


def test_ships_of_one_name_keep_their_own_winds(read):
    ships = [
        report("MASKSTID", kind, [at(1000, **values)], north=north, ground=0, origin=523)
        for north in (10, 20)
        for kind, values in ((280, {"W": [(north, 0, 2)]}), (180, {"T": [(north, 2, 1)]}))
    ]
    table = read(message("SFCSHP", ships))
    assert table.station.nunique() == len(table) == 2
    assert list(table.u) == approx(list(table.temperature - 273.15))


def test_compressed_messages_give_the_same(read):
    reports = [
        report(f"S{n}", 245, [at(300 + n, W=[(None if n == 3 else -n, 2, 2 + n % 2)])], north=n)
        for n in range(9)
    ]
    plain = read(message("SATWND", reports))
    assert len(plain) == 9
    pd.testing.assert_frame_equal(read(message("SATWND", reports, compressed=True)), plain)


@pytest.mark.parametrize(
    ("year", "century", "expected"), [(89, 20, 1989), (100, 20, 2000), (89, 0, 1989), (5, 0, 2005)]
)
def test_years(read, year, century, expected):
    wind = report("A", 245, [at(300, W=[(1, 1, 2)])])
    assert read(message("SATWND", [wind], (year, 1, 1, 0, 0, century))).time[0].year == expected


def test_files_that_are_joined_blocked_and_packed(tmp_path):
    days = [network(2, seed=day, date=(24, 3, day, 0, 0, 21)) for day in (1, 2)]
    blocked = b"".join(days).replace(b"7777BUFR", b"7777\0\0\x27\x10\0\0\x27\x10BUFR")  # Fortran's records
    (tmp_path / "both.gz").write_bytes(gzip.compress(blocked))
    table, said = read_saying(tmp_path / "both.gz")
    assert list(table.groupby("time").size()) == [2 * (37 + 20)] * 2 and not said


def test_more_levels_than_first_had_room(read):
    ascents = [report(name, 220, [at(p, W=[(p / 10, 0, 2)]) for p in range(900, 0, -100)]) for name in "ABC"]
    table = read(*(message("ADPUPA", [ascent]) for ascent in ascents))
    assert list(table.u) == approx(list(table.pressure / 10))
    assert list(table.station) == [name for name in "ABC" for _ in range(9)]


def test_batches_and_threads_do_not_matter(tmp_path, monkeypatch):
    (tmp_path / "file").write_bytes(network(25))
    decoded = []
    for size, threads in ((10**6, 1), (1, 2)):
        monkeypatch.setattr("regional.reading.reports.prepbufr._BATCH_BYTES", size)
        with use_threads(threads):
            table = read_observations(tmp_path / "file")
        decoded.append(table.sort_values(["station", "pressure"], ignore_index=True))
    pd.testing.assert_frame_equal(*decoded)


def test_damage_costs_one_message(tmp_path):
    messages = [message("SATWND", [report(name, 245, [at(300, W=[(1, 1, 2)])])] * 2) for name in "ABC"]
    broken = messages[1][:-12] + b"\xff" * 8 + b"7777"
    (tmp_path / "file").write_bytes(tables() + messages[0] + broken + messages[2] + messages[0][:60])
    table, said = read_saying(tmp_path / "file")
    assert set(table.station) == {"A", "C"} and "skipped 2 damaged PREPBUFR messages" in said


def test_what_is_not_read_is_named(read, tmp_path):
    wind = [report("A", 290, [at(1013, W=[(1, 1, 2)])])]
    with recording(mute=True) as said:
        assert len(read(message("ASCATW", wind), message("SATWND", wind))) == 1
    assert "ASCATW" in said[0]
    with pytest.raises(InputError, match="NCEP's BUFR dumps"):
        read(message("NC002001", wind))
    with pytest.raises(InputError, match="no reports"):
        read()


@pytest.mark.parametrize("part", ["tables", "reports", "compressed"])
def test_fuzz(tmp_path, part):
    head, dice, settings = tables(), random.Random(0), load_settings().reading
    winds = [report(f"S{n}", 245, [at(300 + n, W=[(n, 2, 2)])]) for n in range(5)]
    body = message("SATWND", winds, compressed=True) if part == "compressed" else network(1)[len(head) :]
    for _ in range(80):
        data = bytearray(head + body)
        for _ in range(dice.choice([1, 2, 8])):
            place = dice.randrange(len(head)) if part == "tables" else dice.randrange(len(head), len(data))
            data[place] = dice.choice([0, 255, dice.randrange(256), dice.randrange(48, 58)])
        (tmp_path / "fuzzed").write_bytes(data)
        with recording(mute=True), warnings.catch_warnings(action="error"):
            try:
                table = read_observations(tmp_path / "fuzzed", settings=settings)
            except InputError as error:
                assert "fuzzed" in str(error)
                continue
        assert table.time.notna().all() and not (table.latitude.abs() > 90).any()


def one_row(table, station, **where):
    chosen = table[(table.station == station) & (table[list(where)] == pd.Series(where)).all(axis=1)]
    assert len(chosen) == 1
    return chosen.iloc[0]


def test_real_land_stations(real_data):
    table = read_observations(real_data / "prepbufr" / "gdas_adpsfc_2020110112.prepbufr")
    row = one_row(table, "11916", time=pd.Timestamp("2020-11-01 11:00"))
    names = ["latitude", "longitude", "elevation", "surface_pressure", "temperature", "dewpoint"]
    assert list(row[names]) == [48.93, 19.57, 2008, 801.3, 278.45, 272.65]
    assert table.station.nunique() == 692


def test_real_sondes(real_data):
    table = read_observations(real_data / "prepbufr" / "gdas_adpupa_2020110112.prepbufr")
    row = one_row(table, "89002", pressure=500)
    expected = [4900, 237.25, -70.606, 351.859 - 360]
    assert list(row[["height", "temperature", "latitude", "longitude"]]) == approx(expected, abs=1e-3)
    assert table.station.nunique() == 95


def test_the_world_in_1989(real_data):
    table = read_observations(real_data / "world-1989" / "prepqm89010112.gz")
    row = one_row(table, "72353", pressure=500)
    assert list(row[["height", "temperature", "u", "v"]]) == [5694, 256.65, 20.1, 9.4]
    stations = table.groupby("kind").station.nunique()
    assert (stations["land"], stations["satellite_wind"], len(stations)) == (5395, 2923, 6)
