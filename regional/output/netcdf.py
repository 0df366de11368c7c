"""An analysis as a CF netCDF file, with its feedback in the group "feedback"."""

import fnmatch
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pandas as pd
import xarray as xr

from grids.arrays import Array
from regional.core.notices import notify
from regional.output.files import PathLike, whole_file
from regional.settings.output import OutputSettings

FEEDBACK_GROUP = "feedback"
_PROBE_BYTES = 1 << 20
_EPOCH = np.datetime64("1970-01-01", "s")
_TIME = {"units": "seconds since 1970-01-01 00:00:00", "calendar": "proleptic_gregorian"}


def write_analysis(
    fields: xr.Dataset, feedback: pd.DataFrame | None, path: PathLike, settings: OutputSettings | None = None
) -> None:
    """With no `settings`, every field is written, and none is compressed."""
    if settings and settings.fields:
        fields = _narrowed(fields, settings.fields)
    with whole_file(path) as scratch, _with_the_reason(scratch):
        _write(fields, feedback, scratch, settings.compression if settings else 0)


def set_attribute(scratch: Path, name: str, text: str) -> None:
    """Of a file that has been written, but has not yet taken its name."""
    with _with_the_reason(scratch), netCDF4.Dataset(scratch, "a") as file:
        file.setncattr(name, text)


@contextmanager
def _with_the_reason(path: Path) -> Iterator[None]:
    """The library hides why the system refused a write, such as a full disk. One more write brings it out."""
    try:
        yield
    except (RuntimeError, OSError) as error:
        with open(path, "ab") as file:
            file.write(bytes(_PROBE_BYTES))
        raise OSError(f"{getattr(error, 'strerror', error)}; the disk may be full") from None


def _narrowed(fields: xr.Dataset, patterns: Sequence[str]) -> xr.Dataset:
    """Without the gridded fields that fit no pattern. If none fits, all stay, so that no work is lost."""
    gridded = [str(name) for name, field in fields.data_vars.items() if {"lat", "y"} & set(field.dims)]
    fitting = {pattern: fnmatch.filter(gridded, pattern.lower()) for pattern in patterns}
    kept = {name for names in fitting.values() for name in names}
    if idle := [pattern for pattern, names in fitting.items() if not names]:
        outcome = "" if kept else " All are written."
        notify(
            f"output.fields: no field is called {', '.join(idle)}. There are {', '.join(gridded)}.{outcome}"
        )
    return fields.drop_vars(set(gridded) - kept) if kept else fields


def _write(fields: xr.Dataset, feedback: pd.DataFrame | None, path: Path, compression: int) -> None:
    """netCDF4 is used directly: xarray's writer imports dask, which takes longer than a small analysis."""
    with netCDF4.Dataset(path, "w") as file:
        file.setncatts(fields.attrs)
        for dimension, length in fields.sizes.items():
            file.createDimension(str(dimension), length)
        auxiliary = [str(name) for name in fields.coords if name not in (*fields.dims, "crs")]
        for name, variable in fields.variables.items():
            values = variable.values
            attributes = dict(variable.attrs)
            if name in fields.data_vars:
                values = values.astype(np.float32, copy=False) if values.dtype.kind == "f" else values
                if shared := [other for other in auxiliary if set(fields[other].dims) <= set(variable.dims)]:
                    attributes["coordinates"] = " ".join(shared)
            _add(file, str(name), tuple(map(str, variable.dims)), values, attributes, compression)
        # A group of its own keeps the table, whose length differs from time to time, out of the
        # way of programs that join many files.
        if feedback is not None:
            _add_table(file.createGroup(FEEDBACK_GROUP), feedback, compression)


def _add_table(group: Any, table: pd.DataFrame, compression: int) -> None:
    group.createDimension("datum", len(table))
    for name, values in table.items():
        attributes = {"long_name": str(name).replace("_", " ")}
        if values.dtype.kind in "fM":
            _add(group, str(name), ("datum",), values.to_numpy(), attributes, compression)
            continue
        codes, words = pd.factorize(values)
        text = np.array([str(word).encode() for word in words.tolist()], dtype="S")[codes]
        group.createDimension(f"{name}_length", text.itemsize)
        characters = text.view("S1").reshape(len(table), text.itemsize)
        # Text is mostly padding, and is always compressed.
        attributes |= {"_Encoding": "utf-8"}
        _add(group, str(name), ("datum", f"{name}_length"), characters, attributes, compression or 1)


def _add(
    group: Any,
    name: str,
    dimensions: tuple[str, ...],
    values: Array,
    attributes: dict[str, Any],
    compression: int,
) -> None:
    if values.dtype.kind == "M":
        values = (values - _EPOCH) / np.timedelta64(1, "s")
        attributes = attributes | _TIME
    packing: dict[str, Any] = {}
    if values.size > 1000 and values.dtype.kind != "U":
        # The checksum makes any reader refuse damaged values.
        packing = {
            "compression": "zlib" if compression else None,
            "complevel": compression,
            "fletcher32": True,
        }
        if values.ndim > 2:
            packing["chunksizes"] = (*[1] * (values.ndim - 2), *values.shape[-2:])
    variable = group.createVariable(name, values.dtype, dimensions, fill_value=False, **packing)
    if packing:
        variable.set_var_chunk_cache(size=1)  # or each variable holds its last chunks until the file closes
    if values.size:
        variable[...] = values
    variable.setncatts(attributes)
