"""Whatever is done to a file, the answer is a well-formed result or an InputError that names it."""

import io
import os
import random
import warnings
import zipfile
from contextlib import suppress
from datetime import datetime
from functools import partial

import pandas as pd
import pytest

from regional import InputError
from regional.core.notices import recording
from regional.reading.domains import read_grid
from regional.reading.reports import read_observations, read_stations
from regional.settings.loading import load_settings
from tests.provider_files import FILES
from tests.report_files import IGRA, WYOMING, bufr_sounding, bufr_surface, little_r

ROUNDS = int(os.environ.get("REGIONAL_FUZZ_ROUNDS", "40"))
SEEDS = {
    "csv": "station,time,lat,lon,elev,kind,pressure,temp [C],drct,sknt\n"
    + "A,2020-01-01T00:00Z,1.5,2,3,,850,4,10,5\nA,2020-01-01T00:05Z,1.5,2W,3,sonde,700,M,10,5\n" * 2,
    "semicolons": "Title\nid;date;hour;lat;lon;alt;mslp;q\n;;;deg;deg;m;hPa;g/kg\n"
    "007;13.02.2020;6;1,5;2;1.200;1013,2;3\n",
    "asos": "station\tvalid\ttmpf\tskyc1\tskyl1\twxcodes\nDSM\t2020-01-01 00:54\t32\tOVC\t200\t-SN\n",
    "wyoming csv": "time,longitude,latitude,pressure_hPa,geopotential height_m\n"
    "2020-01-01 00:00:00,1,2,850.0,1500\n",
    "igra": IGRA,
    "wyoming": WYOMING,
    "little_r": little_r([[50000, 5500, 250], [None, 9000]]) + little_r([[99000, 25, 280]], "FM-12 SYNOP"),
}
LEGEND = """\
extends = "gate"
levels = [850, 500]
[checks]
limit = 5.0
[statistics.z]
background_error = { 850 = 12, 500 = 15 }
[reading]
units = {wind = "kt"}
missing = {temperature = [-77, "mq"]}
[reading.providers.masts]
mark = '^LOGGER'
facts = ['mast (?P<station>\\w+) at (?P<latitude>\\S+) (?P<longitude>\\S+)']
rewrite = [['(;)x', '\\1']]
time_zone = "Europe/Vienna"
date_order = "dmy"
split = "/"
bad_flags = ["9"]
[reading.providers.masts.columns]
Stamp = "time"
T = "temperature [0.1 degC]"
Q = "temperature flag"
W = ["wind_direction", "wind_speed"]
"""
LOGGED = "LOGGER, mast North at 47.1 15.4\nStamp;T;Q;W\n01.05.2024 14:00;152;0;270/18\n"
NAMELIST = """\
&share max_dom = 2 /
&geogrid parent_id = 1, 1, parent_grid_ratio = 1, 3, i_parent_start = 1, 3, j_parent_start = 1, 3,
 e_we = 9, 7, e_sn = 8, 7, dx = 30000, dy = 30000, map_proj = 'lambert',
 ref_lat = 40, ref_lon = -95, truelat1 = 30, truelat2 = 60, stand_lon = -98 /
"""
PIECES = [
    *b'\n,;\t "#-.0 9\0\xff<',
    b"1e999",
    b"nan",
    b"inf",
    b"9" * 30,
    b"-9999",
    b"\n\n",
    b"\xc2\xb2",
    b"\xd9\xa3",
]


def mutated(data, dice):
    data = bytearray(data)
    for _ in range(dice.choice([1, 1, 2, 8])):
        at, span = dice.randrange(len(data) + 1), dice.choice([1, 1, 4, 60])
        piece = dice.choice(PIECES)
        piece = bytes([piece]) if isinstance(piece, int) else piece
        edits = [
            (len(piece), piece),
            (len(piece), piece),
            (0, piece),
            (span, b""),
            (0, data[at : at + span] * 2),
        ]
        length, new = dice.choice([*edits * 3, (len(data), b"")])
        data[at : at + length] = new
    return bytes(data)


def results(path, data, read, rounds=ROUNDS, pack=bytes):
    """What was read of each damaged copy that was not refused."""
    dice = random.Random(path.name)
    for _ in range(rounds):
        path.write_bytes(pack(mutated(data, dice)))
        with recording(mute=True), warnings.catch_warnings(action="error"):
            try:
                result = read(path)
            except InputError as error:
                assert path.name in str(error)
                continue
        yield result


def survives(path, data, readers, **more):
    settings = load_settings("auto").reading
    for read in readers:
        for table in results(path, data, partial(read, settings=settings), **more):
            assert not (table["latitude"].abs() > 90).any()
            assert not (table["longitude"].abs() > 180).any()
            assert table["station"].notna().all()


@pytest.mark.parametrize("form", SEEDS)
def test_text(tmp_path, form):
    readers = [read_observations, read_stations] if form == "semicolons" else [read_observations]
    survives(tmp_path / "fuzzed", SEEDS[form].encode(), readers)


@pytest.mark.parametrize("name", FILES)
def test_providers(tmp_path, name):
    survives(tmp_path / name, FILES[name][0].encode(), [read_observations], rounds=ROUNDS // 4)


def test_settings_with_a_legend(tmp_path):
    (tmp_path / "logged").write_text(LOGGED)
    (tmp_path / "sound.toml").write_text(LEGEND)
    sound = read_observations(tmp_path / "logged", settings=load_settings(tmp_path / "sound.toml").reading)
    assert sound["temperature"][0] == 288.35
    for settings in results(tmp_path / "fuzzed.toml", LEGEND.encode(), load_settings, 2 * ROUNDS):
        with recording(mute=True), suppress(InputError):
            assert len(read_observations(tmp_path / "logged", settings=settings.reading)) <= 1


@pytest.mark.parametrize("nest", ["", ":2"])
def test_a_namelist(tmp_path, nest):
    for grid in results(
        tmp_path / "namelist.wps", NAMELIST.encode(), lambda path: read_grid(f"{path}{nest}")
    ):
        assert (abs(grid.lat) <= 90).all()


@pytest.mark.parametrize("part", ["xl/worksheets/sheet1.xml", "xl/workbook.xml", "xl/styles.xml", "whole"])
def test_a_workbook(tmp_path, part):
    book, whole = pytest.importorskip("openpyxl").Workbook(), io.BytesIO()
    for row in (["id", "time", "lat", "lon", "temp"], *[["A", datetime(2024, 5, 1, 12), 1.5, 2, 15]] * 3):
        book.active.append(row)
    book.save(whole)
    with zipfile.ZipFile(whole) as archive:
        # The document's properties hold the time of day, which would make each run another.
        members = {name: archive.read(name) for name in archive.namelist() if "docProps" not in name}

    def packed(content):
        with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
            for name, data in members.items():
                archive.writestr(zipfile.ZipInfo(name), content if name == part else data)
        return stream.getvalue()

    data, pack = (packed(None), bytes) if part == "whole" else (members[part], packed)
    survives(tmp_path / "fuzzed.xlsx", data, [read_observations], rounds=ROUNDS // 2, pack=pack)


def test_parquet(tmp_path):
    pytest.importorskip("pyarrow")
    data = pd.read_csv(io.StringIO(SEEDS["csv"]), parse_dates=["time"]).to_parquet()
    survives(tmp_path / "fuzzed", data, [read_observations])


def test_bufr(tmp_path):
    pytest.importorskip("eccodes")
    survives(tmp_path / "fuzzed", bufr_sounding() + bufr_surface(), [read_observations])


@pytest.mark.parametrize("filler", ["a", " ", ",", '"', "<", "1", "\n", "lat,"])
def test_a_long_run_of_one_thing_is_refused(tmp_path, filler):
    (tmp_path / "run").write_text(filler * 300_000)
    with pytest.raises(InputError):
        read_observations(tmp_path / "run")
