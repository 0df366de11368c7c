"""Reports in netCDF. The variables are laid out as the columns of a table, and understood like any other."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd

from regional.core.errors import InputError
from regional.core.notices import notify
from regional.core.observations import ASCENT_KINDS
from regional.reading.reports import finishing, kinds, netcdf_series, preamble, providers, table_rows
from regional.reading.reports.cells import Cells, one_text
from regional.reading.reports.column_accounts import account_of_unused, holds_only, quantities_held
from regional.reading.reports.column_names import KINDS, QUALITIES, QUANTITIES, Meaning
from regional.reading.reports.kind_evidence import AT_A_STATION
from regional.reading.reports.netcdf_values import Variable
from regional.reading.reports.netcdf_variables import MEASURED, NetcdfFile, Points, find, stored_variables
from regional.reading.reports.parsed import Account, NotReports, Parsed, Verdict, check_rows, with_values
from regional.reading.reports.table import Table
from regional.reading.reports.table_times import TIME_COLUMNS, has_date
from regional.reading.sources import DamagedFile, Source
from regional.settings.reading import ReadingSettings

_AT_GROUND = ("surface_pressure", "sea_level_pressure", "altimeter", "cloud_cover", "present_weather")


def holds_reports(source: Source, settings: ReadingSettings) -> bool:
    try:
        with _opened(source, settings) as file:
            return bool(find(file.variables, file.key, file.feature))
    except InputError:
        return False


def read(source: Source, settings: ReadingSettings) -> Parsed:
    with _opened(source, settings) as file:
        groups = find(file.variables, file.key, file.feature)
        if not groups:
            raise NotReports(f"{source.name}: {_why_no_reports(file)}")
        check_rows(sum(points.size for points in groups), source.name, settings.max_rows)
        parts = [_read_points(points, file, source.stem, len(groups) == 1, settings) for points in groups]
        parts.sort(key=lambda part: part.is_table)  # profiles first
        parsed = parts[0]
        used = {each.header: each for part in parts for each in part.accounts}
        parsed.origins = {name: origin for part in parts for name, origin in part.origins.items()}
        if len(parts) > 1:
            parsed.rows = with_values(pd.concat([part.rows for part in parts], ignore_index=True))
        held = quantities_held(parsed.rows)
        parsed.accounts = [
            used.get(name) or _account(each, groups, file, held) for name, each in file.variables.items()
        ]
    return parsed


def _why_no_reports(file: NetcdfFile) -> str:
    problem = "no soundings or series of stations were found in this netCDF file."
    as_grid = "If it is a grid, give it as the background, with -b."
    for variable in file.variables.values():
        if variable.meaning and variable.meaning.quantity in MEASURED and len(variable.dimensions) > 1:
            return (
                f'{problem} "{variable.name}" lies along ({", ".join(variable.dimensions)}). {as_grid} '
                "If one of these is neither levels, times nor stations, select one value along it first."
            )
    how = providers.remedy("NAME", "temperature [degC]")
    if file.key.provider.title:
        return (
            f"it is laid out as {file.key.provider.title}, but no temperature, wind, humidity or pressure "
            f"is among its known variables. If one is there, say so, as in {how}."
        )
    return f"{problem} {as_grid} If not, say what its variables are, as in {how}."


@contextmanager
def _opened(source: Source, settings: ReadingSettings) -> Iterator[NetcdfFile]:
    """With no bytes in `source`, the file of its name is opened."""
    import netCDF4

    try:
        with netCDF4.Dataset("sonde" if source.data else source.name, memory=source.data or None) as dataset:
            # Valid ranges would hide values that the checks should see, and are sometimes wrong.
            dataset.set_auto_maskandscale(False)
            dataset.set_auto_chartostring(False)
            attributes = {name: dataset.getncattr(name) for name in dataset.ncattrs()}
            stored = dict(stored_variables(dataset))
            # The file's attributes stand for the lines above a table's header.
            text = "".join(f"{name} = {str(value)[:200]}\n" for name, value in attributes.items())
            provider = providers.identify(settings, source.name, text, list(stored), in_netcdf=True)
            key = providers.Key(settings, provider)
            variables = {path: Variable(path, each, key) for path, each in stored.items()}
            feature = str(attributes.get("featureType", "")).lower()
            yield NetcdfFile(
                source.name, attributes, variables, key, preamble.read_facts(text, provider), feature
            )
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError, IndexError, TypeError, AttributeError) as error:
        raise DamagedFile(
            f"{source.name}: this netCDF file is damaged or cut short "
            f"({getattr(error, 'strerror', None) or error}). Fetch it again."
        ) from None


def _read_points(
    points: Points, file: NetcdfFile, stem: str, is_alone: bool, settings: ReadingSettings
) -> Parsed:
    provider = file.key.provider
    quantities = points.quantities
    names = netcdf_series.identifier(points, file)
    essential = table_rows.PLACING[: 2 if file.feature in ("point", "timeseries") else 3]
    parsed = table_rows.understand(_as_table(points, file, names), settings, essential=essential)
    rows = parsed.rows
    rows["report"] = points.series
    launch = None
    if variable := quantities.get("launch_time"):
        launch = points.at_points(variable, variable.times(f'{file.name}, variable "{variable.name}"'))
        parsed.accounts.append(Account(variable.name, Verdict.USED, "the time of the launch; by its name"))
    is_listed = netcdf_series.is_list(points, rows, file.feature)
    if names is None and not is_listed:
        rows["station"] = netcdf_series.names_from_attributes(points, file, stem)
    is_profile = not is_listed and netcdf_series.is_sounding(points, rows, provider.kind, settings)
    for name in preamble.PLACE[: 2 if is_profile and not provider.facts else 3]:
        if name not in rows:
            rows[name] = preamble.place_of(file.facts, name)
    if is_profile:
        if is_alone:
            finishing.fill_along_track(rows)
        rows["time"] = rows["time"].groupby(rows["report"]).transform("min")
    if launch is not None and (is_profile or is_listed or rows["time"].isna().all()):
        rows["time"] = pd.Series(launch).fillna(rows["time"])
    if "time" in quantities and len(rows) and rows["time"].isna().all():
        how = providers.remedy(quantities["time"].name, "time [seconds since 2024-05-01 11:00]")
        notify(f"{file.name}: its time has no origin, so the reports fit any time. Give one with {how}.")
    if is_profile:
        # A receiver's altitude is no geopotential height.
        if spare := [
            name for name in rows if name in _AT_GROUND or (name == "gps_altitude" and "pressure" in rows)
        ]:
            rows = rows.drop(columns=spare)
        if kinds.is_kind(rows, "").all():
            rows["kind"] = one_text(provider.kind or kinds.kind_of_ascent(rows), len(rows))
        parsed.understood.insert(0, ("soundings", f"{points.series.max(initial=-1) + 1:,}"))
        parsed.is_table = False
    elif provider.kind in ASCENT_KINDS and not points.has_levels:
        rows["kind"] = "land"  # the weather at the foot of a profiler
    elif not provider.kind and not is_listed:
        parsed.presumed_kind = AT_A_STATION
    parsed.format = provider.title or ("netCDF sondes" if is_profile else "netCDF stations")
    parsed.rows = with_values(rows if is_profile else rows.drop(columns="report"))
    if is_listed and provider.kind in ("aircraft", "satellite_wind") and names is None:
        parsed.rows["report"] = np.arange(len(parsed.rows))  # each is then named by its place
    return parsed


def _as_table(points: Points, file: NetcdfFile, names: Variable | None) -> Table:
    columns: dict[str, np.ndarray] = {}
    meanings: list[Meaning | None] = []
    quantities = {
        name: each
        for name, each in points.quantities.items()
        if name not in ("station", "launch_time", "elapsed")
    }
    time = quantities.get("time")
    is_dated = time is not None and (time.has_origin or not time.holds_numbers)
    for quantity, best in (({"station": names} if names else {}) | quantities).items():
        rivals = [best, *points.spares.get(quantity, [])] if QUANTITIES.get(quantity, (None,))[0] else []
        variable = next((each for each in rivals if len(rivals) > 1 and not each.is_empty), best)
        meaning = variable.meaning or Meaning("station", "", 0, evidence="its cf_role")
        if quantity in TIME_COLUMNS and quantity != "time" and is_dated:
            continue
        if quantity == "time" and variable.holds_numbers and is_dated:
            values = variable.times(f'{file.name}, variable "{variable.name}"')
        elif QUANTITIES.get(quantity, (None,))[0] and variable.holds_numbers:
            values = _sound_values(variable, file)
        else:
            values = variable.texts(points.index)
        choices = {"kind": KINDS, "quality": QUALITIES}.get(quantity)
        if variable.name not in columns and not (
            choices and not holds_only(pd.Series(values.ravel()), choices)
        ):
            columns[variable.name] = points.at_points(variable, values)
            meanings.append(meaning._replace(quantity=quantity))
    frame = pd.DataFrame(columns, copy=False)
    # A count with no origin, or an hour with no date, is no time.
    timing = {
        each.quantity: frame.iloc[:, at]
        for at, each in enumerate(meanings)
        if each and each.quantity in TIME_COLUMNS
    }
    if not is_dated and not has_date(timing, {}):
        kept = [at for at, each in enumerate(meanings) if each and each.quantity not in TIME_COLUMNS]
        frame = frame.iloc[:, kept]
        meanings = [meanings[at] for at in kept]
    cells = Cells(file.name, "point", ".", column_word="variable")
    return Table(cells, frame, list(frame), [""] * len(meanings), meanings, file.key, {})


def _sound_values(variable: Variable, file: NetcdfFile) -> np.ndarray:
    """Without those that the file's own flags call bad."""
    values = variable.numbers()
    failed = np.zeros(variable.shape, dtype=bool)
    for name in (f"qc_{variable.name}", *variable.text("ancillary_variables").split()):
        if name in file.variables:
            failed |= variable.failed(file.variables[name], file.attributes)
    if count := int((failed & ~np.isnan(values)).sum()):
        notify(f'{file.name}: dropped {count:,} values of "{variable.name}" that it flags as bad.')
    return np.where(failed, np.nan, values)


def _account(variable: Variable, groups: list[Points], file: NetcdfFile, held: set[str]) -> Account:
    """For a variable that was not read."""
    meaning = variable.meaning
    name = variable.name
    if variable.text("sample_dimension") or variable.text("instance_dimension"):
        return Account(name, Verdict.USED, "ties the points to their reports")
    if variable.size <= 1:
        return Account(name, Verdict.NOT_NEEDED, "a single value")
    is_label = meaning and not QUANTITIES.get(meaning.quantity, (None,))[0] and not variable.has_origin
    if meaning and (is_label or meaning.quantity in (*held, *_AT_GROUND[3:])):
        return Account(name, Verdict.NOT_NEEDED, f"a spare {meaning.quantity}")
    if variable.dimensions == (name,) and not variable.unit:
        return Account(name, Verdict.NOT_NEEDED, "a counter")
    if not any(points.run in variable.dimensions for points in groups) and not meaning:
        return Account(name, Verdict.NOT_NEEDED, "it does not vary from point to point")
    if meaning and variable.is_empty:
        return Account(name, Verdict.NOT_NEEDED, "it is empty")
    if meaning:
        why = "it does not lie along the dimensions of the other values"
        notify(f'{file.name}: the variable "{name}" is not used, since {why}. Save it as a file of its own.')
        return Account(name, Verdict.SKIPPED, why)
    return account_of_unused(variable.names(), file.key, held, variable.holds_numbers)
