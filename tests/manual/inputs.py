"""Small simulated stand-ins for the files that the manual's examples name."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd

from grids import LatLonGrid
from regional.core.datasets import build_dataset
from regional.output.export import export_analyses
from tests import prepbufr_files, report_files, wrf_files
from tests.array_cases import plane_sondes
from tests.gridded import grib_message

LEVELS = np.array([850.0, 700, 500])
_STATIONS = 24


def _weather(latitude, longitude, pressure):
    height = 7400 * np.log(1013 / pressure) - 2 * latitude + 30 * np.sin(np.radians(8 * longitude))
    return {
        "z": height,
        "t": 288 - 0.0065 * height,
        "u": 8 + 0 * height,
        "v": 0 * height,
        "rh": 60 + 0 * height,
    }


@dataclass
class Scene:
    """When and where a page's examples take place. Reports come at `time` and 6 h later."""

    time: str = "2020-06-01T12:00"
    latitude: float = 40.0
    longitude: float = -95.0
    reach: float = 8.0  # degrees

    def supply(self, name):
        """Write the file or folder that an example names, if it is one of ours and not yet there."""
        if name in _WRITERS and not Path(name).exists():
            path = Path(name, "simulated") if name.endswith("/") else Path(name)
            path.parent.mkdir(parents=True, exist_ok=True)
            _WRITERS[name](self, path)

    def times(self, count=2, hours=6):
        return pd.date_range(self.time, periods=count, freq=f"{hours}h").to_numpy()

    def stations(self):
        north, east = np.random.default_rng(0).uniform(-self.reach, self.reach, (2, _STATIONS))
        places = {"latitude": self.latitude + north, "longitude": self.longitude + east, "elevation": 0.0}
        return pd.DataFrame({"station": [f"{72000 + k}" for k in range(_STATIONS)]} | places)

    def soundings(self, times=1):
        rows = self.stations().merge(pd.DataFrame({"time": self.times(times)}), "cross")
        rows = rows.merge(pd.DataFrame({"pressure": LEVELS}), "cross")
        values = _weather(rows["latitude"], rows["longitude"], rows["pressure"])
        dice, wave = np.random.default_rng(1), np.sin(rows["latitude"] / 3) + np.cos(rows["longitude"] / 3)
        names = {"z": "height", "t": "temperature", "u": "u", "v": "v", "rh": "relative_humidity"}
        for (name, column), size in zip(names.items(), (12, 1, 2, 2, 8), strict=True):
            rows[column] = values[name] + size * (wave + dice.normal(0, 0.4, len(rows)))
        return rows

    def surface(self):
        rows = self.stations().assign(station=lambda rows: "L" + rows["station"], time=self.time, kind="land")
        return rows.assign(temperature=288 + np.sin(rows["latitude"]), sea_level_pressure=1012.0)

    def grid(self):
        steps = np.linspace(-2, 2, 13) * self.reach
        return LatLonGrid(self.latitude + steps, self.longitude + steps)

    def aloft(self, times=1):
        grid = self.grid()
        fields = _weather(grid.lat, grid.lon, LEVELS[:, None, None] + np.zeros((times, 1, 1, 1)))
        return build_dataset(grid, fields, LEVELS, self.times(times))

    def ground(self, **values):
        grid = self.grid()
        fields = {name: np.full((1, *grid.shape), value) for name, value in values.items()}
        return build_dataset(grid, fields, times=self.times(1))

    def hemisphere(self, times):
        grid = LatLonGrid(np.arange(0.0, 91, 5), np.arange(0.0, 360, 10))
        drift = 0.2 * np.arange(times or 1)[:, None, None, None]
        waves = 60 * np.sin(np.radians(2 * grid.lat)) ** 2 * np.sin(np.radians(4 * grid.lon) - drift)
        height = 5200 + 650 * np.cos(np.radians(grid.lat)) ** 2 + waves
        return build_dataset(
            grid, {"z": height if times else height[0]}, [500], self.times(times, 12) if times else None
        )


def superstorm_stand_in(name):
    """In the place of the file that MetPy would download: soundings at 500 and 300 hPa, in knots."""
    rows = Scene("1993-03-14T00:00", longitude=-85.0, reach=12.0).soundings().query("pressure == 500")
    higher = rows.assign(pressure=300.0, height=rows["height"] + 3600, temperature=rows["temperature"] - 25)
    pd.concat([rows, higher]).to_csv(name, index=False)
    return name


def _table(rows):
    return lambda scene, path: rows(scene).to_csv(path, index=False)


def _fields(dataset):
    return lambda scene, path: dataset(scene).to_netcdf(path)


def _grib(scene, path):
    grib_message("regular_ll_pl_grib2")  # skips the page if ecCodes is absent
    scene.aloft().to_netcdf("for-grib.nc")
    export_analyses(["for-grib.nc"], "grib2", path)


def _t2m(scene, path):
    path.write_bytes(grib_message("regular_ll_sfc_grib1", 280.0, shortName="2t", **_when(scene.time)))


def _when(time):
    time = pd.Timestamp(time)
    return {"dataDate": int(f"{time:%Y%m%d}"), "dataTime": 100 * time.hour}


def _bufr(message):
    def write(_, path):
        grib_message("regular_ll_pl_grib2")
        path.write_bytes(b"".join(map(message, range(1, 13))))

    return write


def _igra_list(scene, path):
    line = "USM000{station} {latitude:8.4f} {longitude:9.4f} {elevation:6.1f}    {name:30} 1950 2030   1000\n"
    path.write_text(
        "".join(line.format(**row, name="SIMULATED") for row in scene.stations().to_dict("records"))
    )


def _dropsondes(_):
    rows = plane_sondes(hours=[0], late=8 * np.arange(6))
    return rows.assign(time=rows["time"] - rows["time"].min() + pd.Timestamp("2020-01-24T09:50"))


def _masts(scene):
    rows = scene.surface().assign(Luft=152, wind_speed=10, wind_direction=270)
    return rows.drop(columns="temperature")


def _aircraft(scene):
    rows = scene.soundings().query("pressure == 700")[["station", "time", "latitude", "longitude", "u", "v"]]
    return rows.assign(station="F" + rows["station"], kind="aircraft", pressure=620.0)


_WRITERS = {
    name: writer
    for names, writer in {
        "soundings.csv sondes.csv soundings/ sondes/": _table(Scene.soundings),
        "reports/": _table(lambda scene: scene.soundings(2)),
        "raob.csv": _table(lambda scene: scene.soundings().drop(columns=["latitude", "longitude"])),
        "surface.csv": _table(Scene.surface),
        "masts.csv": _table(_masts),
        "aircraft.csv": _table(_aircraft),
        "dropsondes/": _table(_dropsondes),
        "igra2-station-list.txt": _igra_list,
        "synop.bufr": _bufr(report_files.bufr_surface),
        "temp.bufr": _bufr(lambda k: report_files.bufr_sounding(k, latitude=10.0 * k - 60)),
        "background.nc forecast.nc levels.nc": _fields(Scene.aloft),
        "backgrounds/": _fields(lambda scene: scene.aloft(2)),
        "surface.nc": _fields(lambda scene: scene.ground(t2m=288.0, pmsl=1013.0, orog=0.0)),
        "terrain.nc": _fields(lambda _: Scene(latitude=0, longitude=0, reach=45).ground(orog=100.0, lsm=1.0)),
        "start.nc": _fields(lambda scene: scene.hemisphere(1)),
        "analyses.nc": _fields(lambda scene: scene.hemisphere(4)),
        "january.nc": _fields(lambda scene: scene.hemisphere(0)),
        "gfs.grib2 forecast.grib2 gfs.f006.grib2": _grib,
        "t2m.grib": _t2m,
        "met_em.d01.nc": lambda _, path: wrf_files.met_em(path),
    }.items()
    for name in names.split()
}


def _prepbufr(time):
    """Heights and temperatures of nine sondes over Europe, at 500 hPa."""
    reports = []
    for number in range(9):
        level = {"P": [(500, 2)], "Z": [(5650 - 15 * number, 2)], "T": [(-22.15, 2, 1)]}
        reports.append(
            prepbufr_files.report(f"S{number}", 120, [level], north=44 + number, east=3 * (number % 3))
        )
    date = (time.year % 100, time.month, time.day, time.hour, 0, (time.year - 1) // 100 + 1)
    return prepbufr_files.tables() + prepbufr_files.message("ADPUPA", reports, date)


class Served(dict):
    """The files of a `FileServer` for any time, as /YYYYMMDDHH/reports and /YYYYMMDDHH/background."""

    def __contains__(self, path):
        return path.endswith(("/reports", "/background"))

    def __missing__(self, path):
        time = datetime.strptime(path[1:11], "%Y%m%d%H")
        if path.endswith("/background"):
            level = {"shortName": "t", "level": 500}
            return grib_message("regular_ll_pl_grib2", lambda y, _: 250 + y / 100, **level, **_when(time))
        return _prepbufr(time)
