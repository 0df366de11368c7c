"""The recipes of the manual for WRF run as they are written."""

import shlex
from pathlib import Path

import numpy as np

from regional.output.export import export_analyses
from tests.command import regional
from tests.gridded import read_wps
from tests.manual.pages import blocks
from tests.wrf_files import TIME, east_and_north, met_em, places, stored, wrfbdy, wrfinput

PAGES = "tutorials/wrf.md", "wrf.md", "export.md"
NAME = "met_em.d01.2020-06-01_12:00:00.nc"
NAMELIST = """&geogrid e_we = 8, e_sn = 7, dx = 100000, dy = 100000, map_proj = 'lambert',
 ref_lat = 40, ref_lon = -95, truelat1 = 30, truelat2 = 60, stand_lon = -130 /"""


def test_each_recipe_brings_a_stronger_west_wind_to_the_model(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for folder in ("reports", "wps", "last"):
        Path(folder).mkdir()
    rows = "".join(f"A,2020-06-01T12:00Z,40,-95,{level},14,0\n" for level in (700, 500, 400))
    Path("reports/a.csv").write_text("station,time,latitude,longitude,pressure,u,v\n" + rows)
    Path("namelist.wps").write_text(NAMELIST)
    wrfinput(Path("last/wrfout_d01_2020-06-01_12:00:00"))
    wrfbdy(Path("wrfbdy_d01"), [TIME])
    export_analyses([met_em(Path("wps", NAME))], "grib2", "gfs.grib2")
    export_analyses(["gfs.grib2"], "wps", "wps/")
    lines = "".join(block for page in PAGES for block in blocks(page, "sh")).splitlines()
    for line in lines:
        code, _, said = regional(capsys, *shlex.split(line)[1:])
        assert code == 0, said
        if "--format met_em" in line:
            wind = east_and_north(stored(Path("run", NAME)), places()[2])[6, 4, 5]
        elif "--format wrfinput" in line:
            start = stored(Path("next/wrfinput_d01"))
            level = np.abs((start["P"] + start["PB"])[:, 4, 5] - 50000).argmin()
            wind = east_and_north({"UU": start["U"], "VV": start["V"]}, places()[2])[level, 4, 5]
        elif "--format wps" in line:
            ours, ungribs = (read_wps(f"{folder}/FILE:2020-06-01_12") for folder in ("analysis", "wps"))
            # real.exe stops if the start has levels that the later times lack.
            assert {level for _, level in ours} == {level for _, level in ungribs}, line
            u, v = (ours[name, 50000] for name in ("UU", "VV"))
            middle = tuple(size // 2 for size in u.values.shape)
            wind = (u.values + 1j * v.values)[middle] * np.exp(1j * places()[2][4, 5] * u.along_grid)
        else:
            continue
        assert 10.5 < wind.real < 14.5 and abs(wind.imag) < 0.5, line
    assert len(lines) == 15 and "FM-35 TEMP" in Path("run/OBS_DOMAIN101").read_text()
    assert Path("run/wrfsfdda_d01").is_file() and Path("next/wrfbdy_d01").is_file()
