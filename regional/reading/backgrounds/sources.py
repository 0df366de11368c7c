"""From paths, folders, patterns and data sets to one catalogue. Formats are told by their content."""

import glob
import os
import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Literal

import xarray as xr

from regional.core.errors import InputError
from regional.reading import sources
from regional.reading.backgrounds import grib, netcdf, wps
from regional.reading.backgrounds.names import Legend
from regional.reading.backgrounds.records import Record
from regional.reading.backgrounds.stored import store_of_dataset, store_of_file, store_of_zarr

Source = str | os.PathLike[str] | xr.Dataset
Sources = Source | Sequence[Source]
Catalogue = tuple[list[Record], list[str]]

_HEAD = 4096  # a bulletin header may stand before the first GRIB message, and a user block before HDF5
_HDF5 = b"\x89HDF\r\n\x1a\n"


def gridded_format(path: str | os.PathLike[str]) -> Literal["netCDF", "GRIB", "WPS", "Zarr"] | None:
    """Of a file as it is stored; None for any other kind of file."""
    return "Zarr" if is_zarr(path) else _format(head_of(Path(path)))


def is_zarr(path: str | os.PathLike[str]) -> bool:
    return any(os.path.isfile(os.path.join(path, name)) for name in (".zgroup", "zarr.json"))


def _format(head: bytes) -> Literal["netCDF", "GRIB", "WPS"] | None:
    if head[:4] in (b"CDF\x01", b"CDF\x02", b"CDF\x05") or any(
        head.startswith(_HDF5, start) for start in (0, 512, 1024, 2048)
    ):
        return "netCDF"
    if wps.is_intermediate(head):
        return "WPS"
    is_grib = re.search(rb"GRIB...[\x01\x02]", head, re.DOTALL) and not sources.is_packed(head)
    return "GRIB" if is_grib else None


def head_of(path: Path, size: int = _HEAD) -> bytes:
    if not path.is_file():
        raise InputError(f"{path}: {'this is not a file' if path.exists() else 'no such file'}.")
    try:
        with path.open("rb") as file:
            return file.read(size)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None


def expand(given: Sources) -> list[Path | xr.Dataset]:
    """Files and data sets. Of a folder or a pattern, the gridded files are taken."""
    gathered: list[Path | xr.Dataset] = []
    single = isinstance(given, str | os.PathLike | xr.Dataset | xr.DataArray)
    for source in [given] if single or not hasattr(given, "__iter__") else given:
        if isinstance(source, xr.DataArray) and source.name is not None:
            gathered.append(source.to_dataset())
        elif isinstance(source, xr.Dataset):
            gathered.append(source)
        elif isinstance(source, str | os.PathLike):
            gathered += _files(source)
        else:
            raise InputError(
                f"a background must be a path or an xarray.Dataset, not {type(source).__name__}."
            )
    if not gathered:
        raise InputError("no background was given. Name a netCDF or GRIB file.")
    return gathered


def _files(source: str | os.PathLike[str]) -> list[Path]:
    named = os.path.expanduser(source)
    if is_zarr(named):
        return [Path(named)]
    inside = os.path.join(glob.escape(named), "*") if os.path.isdir(named) else named
    stores = [Path(path) for path in sorted(glob.glob(inside)) if is_zarr(path)]
    files = stores + [file for file in sources.expand(source) if set(stores).isdisjoint(file.parents)]
    if files != [Path(source).expanduser()]:
        files = [file for file in files if gridded_format(file) or _is_packed_grid(file)]
    if not files:
        raise InputError(f"{source}: there is no netCDF or GRIB file here.")
    return files


def _is_packed_grid(path: Path) -> bool:
    # A folder may hold packed reports too, and unpacking them all to find out would be slow.
    named = re.search(r"\.(nc4?|gr(i)?b[12]?)\.|^wrf(out|input)_", path.name, re.I)
    return bool(named) and sources.is_packed(head_of(path))


def label(inputs: Sequence[Path | xr.Dataset]) -> str:
    """The sources, for a message."""
    first = str(inputs[0]) if isinstance(inputs[0], Path) else "the data set"
    return first if len(inputs) == 1 else f"{first} (and {len(inputs) - 1} more)"


def catalogue(source: Path | xr.Dataset, files: ExitStack, legend: Legend = ()) -> Catalogue:
    """A source's known fields, and remarks on those that cannot be used. `files` closes what is opened."""
    if isinstance(source, xr.Dataset):
        return netcdf.catalogue(store_of_dataset(source, label([source])), legend)
    if is_zarr(source):
        return netcdf.catalogue(store_of_zarr(source, files), legend)
    if not head_of(source):
        raise InputError(f"{source}: the file is empty. Fetch it again.")
    members = plain_files(source, files)
    catalogues = [
        netcdf.catalogue(store_of_file(path, name, files), legend)
        if kind == "netCDF"
        else (grib if kind == "GRIB" else wps).catalogue(path, name)
        for path, name in members
        if (kind := gridded_format(path))
    ]
    if not catalogues:
        raise InputError(f"{source}: this is neither netCDF nor GRIB, nor Zarr or a WPS intermediate file.")
    return joined(catalogues)


def joined(catalogues: Sequence[Catalogue]) -> Catalogue:
    return [r for records, _ in catalogues for r in records], [
        r for _, remarks in catalogues for r in remarks
    ]


def plain_files(path: Path, files: ExitStack) -> Iterator[tuple[Path, str]]:
    """A file and its name; or, if it is packed, copies of its members, which `files` removes."""
    from regional.settings.loading import load_settings

    if not sources.is_packed(head_of(path)):
        yield path, str(path)
        return
    folder = Path(files.enter_context(tempfile.TemporaryDirectory()))
    for number, member in enumerate(sources.unpack(path, load_settings().reading)):
        (folder / str(number)).write_bytes(member.data)
        yield folder / str(number), member.name
