"""What a report says of one analysis, apart from its maps."""

import json
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from regional.core.datasets import time_of
from regional.core.levels import at_pressures
from regional.core.variables import spelled_unit
from regional.evaluation.summary import summarise

_SHAPE = ("correlation", "length_km", "large_length_km", "large_share")
_ERRORS = ("background_error", "observation_error")


@dataclass(frozen=True)
class Facts:
    file: str
    time: str  # empty if the analysis has none
    attributes: dict[str, Any]
    counts: dict[str, int]  # of values, by status
    fit: list[dict[str, Any]]  # by level and variable
    shapes: list[dict[str, Any]]  # of each variable's correlations
    joint: dict[str, Any]  # the statistics that belong to no one variable
    rejected: pd.DataFrame

    @property
    def inputs(self) -> list[str]:
        return list(json.loads(self.attributes.get("inputs", "[]")))

    @property
    def notices(self) -> list[str]:
        return str(self.attributes.get("notices", "")).splitlines()


def facts_of(path: Path, fields: xr.Dataset, feedback: pd.DataFrame) -> Facts:
    statistics = tomllib.loads(fields.attrs.get("statistics", "")).get("statistics", {})
    summary = summarise(feedback, fields["level"].to_numpy() if "level" in fields.dims else ())
    by_variable = {
        name: statistics["all"] | statistics[name]
        for name in summary["variable"].unique()
        if name in statistics
    }
    fit = [
        row | {key: _at_level(by_variable.get(row["variable"], {}).get(key), row["level"]) for key in _ERRORS}
        for row in summary.to_dict("records")
    ]
    shapes = [
        {"variable": name} | {key: values.get(key) for key in _SHAPE} for name, values in by_variable.items()
    ]
    joint = {
        key: statistics[key]
        for key in ("coupling", "divergent_share")
        if isinstance(statistics.get(key), float)
    }
    counts = feedback["status"].value_counts().to_dict()
    return Facts(
        path.name, time_of(fields), dict(fields.attrs), counts, fit, shapes, joint, _rejected(feedback)
    )


def _at_level(profile: Any, level: str) -> Any:
    """A number, or the name of the formula that gives it."""
    if not isinstance(profile, dict):
        return profile
    table = {float(pressure): value for pressure, value in profile.items()}
    return float(at_pressures(table, np.array([max(table) if level == "-" else float(level)]))[0])


def _rejected(feedback: pd.DataFrame) -> pd.DataFrame:
    rows = feedback[feedback["status"] == "rejected"]
    units = {name: spelled_unit(name) for name in rows["variable"].unique()}
    return rows.assign(departure=rows["used_value"] - rows["background"], unit=rows["variable"].map(units))
