"""The folder of a series: a file for each time, which itself records what it was made from."""

import json
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from regional.analysis import Analysis
from regional.core.errors import InputError
from regional.core.notices import notify
from regional.core.state import State
from regional.first_guess.completing import state_of
from regional.output.files import check_outputs, whole_file
from regional.output.netcdf import set_attribute
from regional.reading.analyses import digest_of, read_analysis
from regional.reading.backgrounds import read_background
from regional.settings.output import OutputSettings

SUMMARY = "summary.csv"
STATIONS = "stations.csv"
SMOOTHER = "smoother.json"
_NAME = re.compile(r"analysis-(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)Z\.nc")
_SCRATCH = re.compile(rf"\.({_NAME.pattern}|{SUMMARY}|{STATIONS}|{SMOOTHER})\.\w+\.part")
_ATTRIBUTE = "series"
_ASIDE = ".old"


@dataclass(frozen=True)
class Record:
    """It is stored in the time's own file, so that the two can never disagree."""

    fingerprint: str
    summary: dict[str, Any]
    padding: list[str] = field(default_factory=list)  # variables that are there only to match other times
    digest: str = ""  # of the rest of the file, as it was written


@dataclass(frozen=True)
class Folder:
    path: Path

    def file(self, time: np.datetime64) -> Path:
        return self.path / f"analysis-{re.sub('[-:]', '', np.datetime_as_string(time, unit='m'))}Z.nc"

    def records(self, but: Iterable[np.datetime64]) -> dict[np.datetime64, Record]:
        """Of the files that a series wrote, by time."""
        records: dict[np.datetime64, Record] = {}
        for file in sorted(set(self.path.glob("analysis-*.nc")) - set(map(self.file, but))):
            if (name := _NAME.fullmatch(file.name)) and (record := _record(file)):
                records[np.datetime64("{}-{}-{}T{}:{}".format(*name.groups()), "ns")] = record
        return records

    def check(self, inputs: Iterable[Path]) -> None:
        """Refuse a folder that cannot be written, or in which a series would replace an input."""
        inputs = list(inputs)
        check_outputs([self.path / name for name in (SUMMARY, STATIONS, SMOOTHER)], inputs)
        for file in inputs:
            if _NAME.fullmatch(file.name) and file.parent == self.path.resolve():
                raise InputError(f"{file}: this is an input, and could be replaced. Choose another --out.")

    @contextmanager
    def held(self) -> Iterator[None]:
        """Refuse a folder in which another series is running. The system frees it when a process dies."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{self.path}: cannot be made: {error.strerror}.") from None
        with ExitStack() as stack:
            with suppress(ImportError, OSError):  # Windows and some network file systems have no such locks
                import fcntl

                handle = os.open(self.path, os.O_RDONLY)
                stack.callback(os.close, handle)
                try:
                    fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except BlockingIOError:
                    raise InputError(
                        f"{self.path}: another campaign or cycle is writing here. "
                        "Wait for it, or choose another --out."
                    ) from None
            self.sweep()
            yield

    def finished(self, time: np.datetime64, fingerprint: str) -> Record | None:
        """The record of a time that need not be made again. A file that was set aside may come back."""
        file = self.file(time)
        for candidate in (file, file.with_name(file.name + _ASIDE)):
            record = _record(candidate)
            if (
                record
                and record.fingerprint == fingerprint
                and record.digest == digest_of(candidate, _ATTRIBUTE)
            ):
                if candidate != file:
                    candidate.replace(file)
                return record
        return None

    def write(self, time: np.datetime64, analysis: Analysis, record: Record) -> None:
        with whole_file(self.file(time)) as scratch:
            analysis.write(scratch)
            record = replace(record, digest=digest_of(scratch, _ATTRIBUTE) or "")
            set_attribute(scratch, _ATTRIBUTE, json.dumps(asdict(record), ensure_ascii=False))

    def read(self, time: np.datetime64) -> State:
        """A finished time as a background. Going on from the file makes a resumed run like any other."""
        with xr.open_dataset(self.file(time), engine="netcdf4") as fields:
            return state_of(read_background(fields.drop_vars(_record_in(fields).padding)))

    def sweep(self) -> None:
        """Remove what a killed run or a lost worker was writing."""
        for file in self.path.glob(".*.part"):
            if _SCRATCH.fullmatch(file.name):
                file.unlink(missing_ok=True)

    def set_aside(self, times: Iterable[np.datetime64]) -> None:
        """Take files out of the series. They are renamed, since the user may still want them."""
        files = [file for file in map(self.file, times) if file.is_file()]
        for file in files:
            file.replace(file.with_name(file.name + _ASIDE))
        if files:
            which = files[0].name + (f" and {len(files) - 1} more" if files[1:] else "")
            notify(f'No longer part of the series, and renamed to end in "{_ASIDE}": {which}.')

    def even_out(self, times: Iterable[np.datetime64]) -> None:
        """Give all files the same variables, so that they open together. Those that a time lacks are NaN."""
        blanks: dict[str, xr.DataArray] = {}
        held: dict[np.datetime64, frozenset[str]] = {}
        kinds: dict[frozenset[str], frozenset[str]] = {}  # times share their sets of names
        for time in times:
            with xr.open_dataset(self.file(time), engine="netcdf4", decode_times=False) as fields:
                names = frozenset(map(str, fields.data_vars))
                held[time] = kinds.setdefault(names, names)
                for name in names - {*blanks, *_record_in(fields).padding}:
                    blanks[name] = _blank(fields[name])
        for time, names in held.items():
            if names != blanks.keys():
                fields, feedback = read_analysis(self.file(time))
                record = _record_in(fields)
                fields = fields.drop_vars(record.padding)
                padding = sorted(blanks.keys() - fields.data_vars.keys())
                fields = fields.assign({name: blanks[name] for name in padding})
                level = max(field.encoding.get("complevel", 0) for field in fields.data_vars.values())
                analysis = Analysis(fields, feedback, _output=OutputSettings(fields=(), compression=level))
                self.write(time, analysis, replace(record, padding=padding))


def _blank(like: xr.DataArray) -> xr.DataArray:
    coordinates = {name: like[name].variable for name in like.dims if name in like.coords and name != "time"}
    return xr.DataArray(np.broadcast_to(np.nan, like.shape), coordinates, like.dims, attrs=like.attrs)


def _record_in(fields: xr.Dataset) -> Record:
    return Record(**json.loads(fields.attrs[_ATTRIBUTE]))


def _record(file: Path) -> Record | None:
    """None for a file that is absent, damaged or not of a series."""
    if not file.is_file():
        return None
    try:
        with xr.open_dataset(file, engine="netcdf4", decode_cf=False) as fields:
            return _record_in(fields)
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, AttributeError):
        return None
