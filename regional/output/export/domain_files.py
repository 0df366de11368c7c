"""The files of WPS and WRF that an export adds to, found by their content, domain and time."""

import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from grids import Grid
from regional.core.errors import InputError
from regional.output.export.snapshot import Snapshot
from regional.output.files import PathLike
from regional.reading.backgrounds.reader import read_fields
from regional.reading.backgrounds.records import spell_time
from regional.reading.backgrounds.sources import expand, gridded_format, plain_files
from regional.reading.backgrounds.stored import store_of_file
from regional.reading.backgrounds.wrf import wrf_stamp
from regional.reading.backgrounds.wrf_files import WrfFile, domain_number, is_boundary_file, is_met_em, is_wrf

Kind = Literal["met_em", "model"]  # the second is wrfinput or wrfout
_NAMES = {"met_em": ("met_em",), "model": ("wrfinput", "wrfout", "wrfbdy")}
_WANTED = {"met_em": "metgrid's met_em files", "model": "wrfinput or wrfout files"}


class DomainFile(NamedTuple):
    """One time of one domain."""

    given: Path
    path: Path  # the same, or its unpacked copy
    kind: Kind
    domain: int
    time: np.datetime64
    record: int  # the time's place in the file
    grid: Grid

    @property
    def met_em_name(self) -> str:
        """What real.exe looks for. A name with underscores, as `nocolons` makes it, is kept."""
        name = f"met_em.d{self.domain:02d}.{wrf_stamp(self.time)}.nc"
        plain = name.replace(":", "_")
        return plain if self.given.name.startswith(plain) else name

    def fields(self) -> Snapshot:
        """As a first guess is read: on pressure levels and mass points, with winds east and north."""
        return Snapshot.of(read_fields(self.path, self.time), self.time)


class BoundaryFile(NamedTuple):
    """A wrfbdy file."""

    given: Path
    path: Path


class DomainFiles(NamedTuple):
    states: list[DomainFile]  # by domain and time
    boundaries: list[BoundaryFile]

    @property
    def given(self) -> list[Path]:
        return [file.given for group in (self.states, self.boundaries) for file in group]


def find_files(
    backgrounds: Sequence[PathLike], kinds: Sequence[Kind], form: str, files: ExitStack
) -> DomainFiles:
    """Those of these `kinds` that are named, or lie in a named folder. `files` removes unpacked copies."""
    states: dict[tuple[int, np.datetime64], DomainFile] = {}
    boundaries: dict[Path, BoundaryFile] = {}
    for given in backgrounds:
        members = [item for path in _candidates(given, kinds) for item in _members(path, kinds, files)]
        if not members:
            wanted = ", or ".join(_WANTED[kind] for kind in kinds)
            raise InputError(f"{given}: --format {form} needs {wanted} as -b, and this is none.")
        for member in members:
            if isinstance(member, BoundaryFile):
                boundaries[member.given.resolve()] = member
                continue
            first = states.setdefault((member.domain, member.time), member)
            # A run's folder holds its start twice: as wrfinput, and as the first time of wrfout.
            repeats_start = first.given.name.startswith("wrfinput") and member.given.name.startswith("wrfout")
            if not first.given.samefile(member.given) and not repeats_start:
                raise InputError(
                    f"{first.given} and {member.given} are both domain {member.domain} at "
                    f"{spell_time(member.time)}. Give one of them."
                )
    return DomainFiles([states[key] for key in sorted(states)], list(boundaries.values()))


def _candidates(given: PathLike, kinds: Sequence[Kind]) -> list[Path]:
    paths = [path for path in expand([given]) if isinstance(path, Path)]
    if not Path(given).is_dir():
        return paths
    # A folder of WPS or WRF holds other files too, and perhaps earlier exports.
    paths = [path for path in paths if path.parent == Path(given)] or paths
    for kind in kinds:
        if named := [path for path in paths if path.name.startswith(_NAMES[kind])]:
            return named
    return paths


def _members(given: Path, kinds: Sequence[Kind], files: ExitStack) -> Iterator[DomainFile | BoundaryFile]:
    for path, _ in plain_files(given, files):
        if gridded_format(path) != "netCDF":
            continue
        with ExitStack() as opened:
            store = store_of_file(path, str(given), opened)
            kind: Kind = "met_em" if is_met_em(store) else "model"
            if kind not in kinds:
                continue
            if is_boundary_file(store):
                yield BoundaryFile(given, path)
            elif is_wrf(store):
                file = WrfFile(store)
                if kind == "met_em" and len(file.times) > 1:
                    raise InputError(
                        f"{given}: it has {len(file.times)} times, and real.exe takes one a file."
                    )
                named = re.search(r"\.d(\d\d)\.", given.name)
                domain = int(named[1]) if named else domain_number(store)
                for record, time in enumerate(file.times):
                    yield DomainFile(given, path, kind, domain, time, record, file.grid(record))
