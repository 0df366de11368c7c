"""From a catalogue to fields on one grid and one set of pressure levels. Only what is used is decoded."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import xarray as xr

from grids import Grid, LatLonGrid
from grids.arrays import Array
from grids.boxes import Box
from grids.sampling import Sampler
from grids.sphere import turn
from regional.core.atmosphere import wind_components
from regional.core.datasets import build_dataset
from regional.core.errors import InputError
from regional.core.notices import notify
from regional.core.variables import VARIABLES
from regional.reading.backgrounds import model_levels
from regional.reading.backgrounds.humidity_fields import OVER_ICE, STAND_INS, derive_humidity, over_water
from regional.reading.backgrounds.records import (
    INVARIANT,
    MAX_VALUES,
    Levels,
    Record,
    Slabs,
    Unreadable,
    spell_time,
)
from regional.reading.backgrounds.wrf import without_nests

_WINDS = (("u", "v"), ("u10", "v10"))
_FEWEST_MODEL_LEVELS = 3  # forecasts on pressure levels carry a stray sigma level or two


class _Slab(NamedTuple):
    record: Record
    time: int  # positions in the record
    level: int


_Choice = dict[str, dict[float, _Slab]]  # keyed like Slabs


def valid_times(records: Iterable[Record]) -> Array:
    stamps = [r.times for r in records if r.times is not None and r.name not in INVARIANT]
    times = np.unique(np.concatenate([np.empty(0, "datetime64[ns]"), *stamps]))
    return times[~np.isnat(times)]


def usable(records: Sequence[Record]) -> list[Record]:
    """With winds as components; and without model levels, if they are too few or pressure levels serve."""
    records = _with_components(without_nests(records))
    pressures: dict[bool, set[float]] = defaultdict(set)
    names: dict[bool, set[str]] = defaultdict(set)
    for record in records:
        if record.levels is not None:
            pressures[record.on_model_levels].update(record.levels.pressure.tolist())
            names[record.on_model_levels].add("rh" if record.name in STAND_INS["rh"] else record.name)
    needed = len(pressures[True]) >= _FEWEST_MODEL_LEVELS and not names[True] <= names[False]
    return [record for record in records if needed or not record.on_model_levels]


def why_unusable(records: Sequence[Record]) -> str:
    """What is wrong with known fields of which `usable` leaves none."""
    native = [record for record in records if record.levels is not None and record.on_model_levels]
    if not native:
        return "a wind's speed and its direction are of use only together"
    count = len({level for record in native if record.levels for level in record.levels.pressure.tolist()})
    names = ", ".join(dict.fromkeys(record.name for record in native))
    return (
        f"it has {names} on only {count} sigma or hybrid level{'s' * (count > 1)}, "
        f"and {_FEWEST_MODEL_LEVELS} or more are needed to reach pressure levels"
    )


def _with_components(records: Sequence[Record]) -> list[Record]:
    """A speed and a direction, perhaps of two files, become u and v. Stored components come first."""

    def key(record: Record) -> tuple[object, ...]:
        axes = record.times, record.leads, record.levels and record.levels.pressure
        return record.name.endswith("10"), *(np.asarray(axis).tobytes() for axis in axes if axis is not None)

    def component(speed: Record, direction: Record, k: int, time: int) -> Array:
        return wind_components(direction.load(time), speed.load(time))[k]

    directions = {key(record): record for record in records if record.name.startswith("direction")}
    kept = [record for record in records if not record.name.startswith(("speed", "direction"))]
    for speed in (record for record in records if record.name.startswith("speed")):
        wind = _WINDS[speed.levels is None]
        direction = directions.get(key(speed))
        if direction and direction.layout().grid.same_as(speed.layout().grid):
            kept += [
                replace(speed, name=wind[k], load=partial(component, speed, direction, k), load_rows=None)
                for k in (0, 1)
            ]
        elif not any(record.name in wind for record in records):
            notify(f"{speed.source}: a wind speed has no direction of its levels and times, and is left out.")
    return kept


def main_grid(records: Sequence[Record]) -> Grid:
    """The grid of most upper-air fields, or with none of those, of most that change with time."""
    upper = [record for record in records if record.levels is not None]
    changing = [record for record in records if record.name not in INVARIANT]
    return Counter(record.layout for record in upper or changing or records).most_common(1)[0][0]().grid


def assemble(records: Sequence[Record], times: Array, to_water: bool, box: Box | None = None) -> xr.Dataset:
    """The fields at `times`; with no times, with no time dimension. A global grid is cut to `box`."""
    moments = list(times) or [None]
    choices = [(_choose(records, time, False), _choose(records, time, True)) for time in moments]
    slabs = [slab for pair in choices for choice in pair for s in choice.values() for slab in s.values()]
    used = list({id(slab.record): slab.record for slab in slabs}.values())
    loader = _Loader(main_grid(used), box)
    grid = loader.grid
    levels = _levels(used)
    names = {name: 0 not in choice[name] for pair in choices for choice in pair for name in choice}
    count = len(moments) * sum(len(levels) if upper else 1 for upper in names.values()) * np.prod(grid.shape)
    if count > MAX_VALUES:
        raise InputError(
            f"{used[0].source}: the fields come to {count:,} values, and the limit is {MAX_VALUES:,}. "
            "Read one time, or cut out your region."
        )
    for assumption in dict.fromkeys(record.assumption for record in used if record.assumption):
        notify(assumption)
    fields: dict[str, Array] = {}
    for n, (plain, model) in enumerate(choices):
        by_name = loader.load(plain)
        if to_water:
            _ice_to_water(by_name, plain)
        derive_humidity(by_name, {level: level for level in levels})
        if model:
            _add_model_levels(by_name, loader.load(model), model, levels, moments[n])
        while by_name:
            name, by_level = by_name.popitem()
            for level, values in by_level.items():
                if name not in fields:
                    shape = (len(moments), len(levels), *grid.shape) if level else (len(moments), *grid.shape)
                    fields[name] = np.full(shape, np.nan, values.dtype)
                fields[name][(n, levels.index(level)) if level else n] = values
    for name, error in loader.failures.items():
        if not fields:
            raise error
        notify(f"{error} Its {name} is left out.")
    order = [name for name in VARIABLES if name in fields] + sorted(set(fields) - set(VARIABLES))
    fields = {name: fields[name] if len(times) else fields[name][0] for name in order}
    dataset = build_dataset(grid, fields, levels, times if len(times) else None)
    if not to_water and "rh" in dataset and any(record.over_ice for record in used):
        dataset["rh"].attrs |= OVER_ICE
    return dataset


def _ice_to_water(slabs: Slabs, choice: _Choice) -> None:
    for level, slab in choice.get("rh", {}).items():
        if slab.record.over_ice and level in slabs.get("t", {}) and level in slabs.get("rh", {}):
            slabs["rh"][level] = np.asarray(over_water(slabs["rh"][level], slabs["t"][level]))


def _levels(records: Sequence[Record]) -> list[float]:
    stated = [r.levels.pressure for r in records if r.levels is not None and not r.on_model_levels]
    model = [r.levels.pressure for r in records if r.levels is not None and r.on_model_levels]
    if model:
        targets = np.array(model_levels.TARGET_LEVELS, dtype=float)
        stated.append(targets[model_levels.within_reach(Levels(np.concatenate(model)), targets)])
    return np.unique(np.concatenate([[], *stated]))[::-1].tolist()


def _choose(records: Sequence[Record], time: np.datetime64 | None, model: bool) -> _Choice:
    """For each field and level, the shortest forecast for `time`; of equals, the first given."""
    best: dict[tuple[str, float], tuple[float, _Slab]] = {}
    for record in records:
        if record.on_model_levels != model:
            continue
        number = 0
        lead = 1e9
        if record.times is not None:
            leads = np.where(record.times == time, record.leads, np.inf)
            if np.isfinite(leads.min()):
                number = int(leads.argmin())
                lead = leads.min()
            elif record.name not in INVARIANT:
                continue
        for k, level in enumerate([0.0] if record.levels is None else record.levels.pressure.tolist()):
            if (level > 0 or record.levels is None) and lead < best.get((record.name, level), (np.inf,))[0]:
                best[record.name, level] = lead, _Slab(record, number, k)
    choice: _Choice = defaultdict(dict)
    for (name, level), (_, slab) in best.items():
        preferred = next(([ours, *s[: s.index(name)]] for ours, s in STAND_INS.items() if name in s), [])
        if not any((other, level) in best for other in preferred):
            choice[name][level] = slab
    return dict(choice)


class _Loader:
    """Decodes slabs, brings them to one grid, and turns winds to east and north."""

    def __init__(self, whole: Grid, box: Box | None) -> None:
        self._whole = whole
        self._part = None
        grid = whole
        if box and isinstance(whole, LatLonGrid) and whole.circles_globe:
            grid, rows, columns = box.cut(whole)
            self._part = rows, columns
        self.grid = grid
        self.failures: dict[str, InputError] = {}  # by field
        self._sampler = cache(self._new_sampler)
        self._angle = cache(lambda source: -source.rotation_at(grid.lat, grid.lon))

    def load(self, choice: _Choice) -> Slabs:
        by_name: Slabs = {}
        for name, slabs in choice.items():
            decoded: dict[tuple[int, int], Array | None] = {}
            for level, (record, time, k) in slabs.items():
                if (id(record), time) not in decoded:
                    decoded[id(record), time] = self._decode(record, time)
                if (values := decoded[id(record), time]) is not None:
                    by_name.setdefault(name, {})[level] = values if record.levels is None else values[k]
        for pair in _WINDS:
            self._turn_winds(by_name, choice, *pair)
        return by_name

    def _decode(self, record: Record, time: int) -> Array | None:
        try:
            source, arrange = record.layout()
            sampler = self._sampler(source)
            if sampler is None and self._part:
                rows, columns = self._part
                if record.load_rows and arrange is np.asarray:
                    return record.load_rows(time, rows).take(columns, axis=-1)
                return arrange(record.load(time))[..., rows, :].take(columns, axis=-1)
            values = arrange(record.load(time))
        except Unreadable as error:
            self.failures[record.name] = error
            return None
        if sampler is None:
            return values
        if not sampler.inside.any():
            raise InputError(
                f"{record.source}: its grid lies wholly outside that of the other fields. "
                "Give files of one region."
            )
        return sampler(values).astype(values.dtype)

    def _new_sampler(self, source: Grid) -> Sampler | None:
        grid = self._whole
        if source.shape == grid.shape and source.mapping == grid.mapping:
            slack = 1e-3 * np.abs(np.diff(grid.x)).max(initial=0)
            if max(np.abs(source.x - grid.x).max(), np.abs(source.y - grid.y).max()) <= slack:
                return None
        return Sampler(source, self.grid.lat, self.grid.lon)

    def _turn_winds(self, slabs: Slabs, choice: _Choice, u: str, v: str) -> None:
        for level, (record, _, _) in (choice.get(v, {}) | choice.get(u, {})).items():
            if not record.along_grid or level not in slabs.get(u, {}) | slabs.get(v, {}):
                continue
            if isinstance(source := record.layout().grid, LatLonGrid):
                continue
            if level in slabs.get(u, {}) and level in slabs.get(v, {}):
                turned = turn(slabs[u][level], slabs[v][level], self._angle(source))
                slabs[u][level], slabs[v][level] = (part.astype(slabs[u][level].dtype) for part in turned)
            else:
                notify(f"{record.source}: a wind component along the grid has no partner, and is left out.")
                del slabs[u if level in slabs.get(u, {}) else v][level]


def _add_model_levels(
    by_name: Slabs, native: Slabs, choice: _Choice, targets: list[float], time: np.datetime64 | None
) -> None:
    """Fill the pressure levels that `by_name` lacks from the fields on model levels."""
    slabs = {level: slab for by_level in choice.values() for level, slab in by_level.items()}
    source = next(iter(slabs.values())).record.source
    if "ps" not in by_name:
        when = "" if time is None else f" for {spell_time(time)}"
        raise InputError(
            f"{source}: sigma or hybrid levels need the surface pressure, and there is none{when}. "
            "Add a file that has it."
        )
    surface = by_name["ps"][0]
    terrain = by_name.get("orog", {}).get(0)
    sigma = {level: slab.record.levels.sigma[slab.level] for level, slab in slabs.items()}  # type: ignore[union-attr,index]

    def levels_of(labels: Sequence[float]) -> Levels:
        return Levels(np.array(labels), np.array([sigma[label] for label in labels]))

    everywhere = model_levels.pressures(levels_of(list(sigma)), surface)
    derive_humidity(native, dict(zip(sigma, everywhere, strict=True)))
    groups: dict[tuple[float, ...], dict[str, Array]] = defaultdict(dict)
    for name, by_level in native.items():
        labels = tuple(sorted(by_level, reverse=True))
        if len(labels) >= _FEWEST_MODEL_LEVELS:
            groups[labels][name] = np.stack([by_level[label] for label in labels])
    for labels, fields in groups.items():
        converted = model_levels.to_pressure_levels(
            fields, levels_of(labels), surface, terrain, np.array(targets)
        )
        for name, values in converted.items():
            by_name[name] = dict(zip(targets, values, strict=True)) | by_name.get(name, {})
    if "z" not in by_name and "t" in by_name:
        notify(f"{source}: there is no terrain height, so the model levels give no heights.")
