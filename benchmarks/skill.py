"""RMS residual at withheld stations over the RMS innovation: every preset beside MetPy and gridpp.

`auto` and `full` are scored by `regional verify`, which gives intervals. The scoring of the others is
written here, and shares nothing with it but the readers and the bilinear sampler.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import groupby, product
from typing import Any

import gridpp
import numpy as np
import pandas as pd
import pyproj
from metpy.interpolate import interpolate_to_points, inverse_distance_to_points

import regional
from benchmarks.cases import UPPER_AIR_ALONE, RealCase, real_cases, verified
from benchmarks.measure import Result
from grids.sampling import Sampler
from regional.core.datasets import grid_of

LEVELS = [850, 700, 500, 400, 300, 250, 200]
COLUMNS = {"z": "height", "u": "u", "v": "v"}
GROUPS = 8
PUBLISHED = {
    "gate": ("gate", {}),
    "lfm": ("lfm", {}),
    "lfm with points.cross_factor=1": ("lfm", {"points.cross_factor": 1.0}),
    "ecmwf": ("ecmwf", {}),
}
# From the reports that are kept, and the withheld rows: z, u and v at those rows.
Method = Callable[[pd.DataFrame, pd.DataFrame], pd.DataFrame]


class Trial:
    def __init__(self, case: RealCase) -> None:
        time = np.datetime64(case.time.rstrip("Z"))
        reports = regional.read_observations(case.reports)
        self.case = case
        self.reports = reports[abs(reports["time"] - time) <= np.timedelta64(3, "h")]
        background = regional.read_background(case.background)
        self.background = background.sel(time=[time]) if "time" in background.dims else background
        rows = self.reports[self.reports["pressure"].isin(LEVELS)]
        self.rows = rows.groupby(["station", "pressure"], as_index=False).first()
        self.first_guess = sample(self.background, self.rows)

    def rms_residuals(self, method: Method) -> pd.DataFrame:
        """RMS by level, of height and of the wind vector."""
        names = sorted(set(self.rows["station"]))
        estimates = []
        for group in range(GROUPS):
            withheld = names[group::GROUPS]
            kept = self.reports[~self.reports["station"].isin(withheld)]
            estimates.append(method(kept, self.rows[self.rows["station"].isin(withheld)]))
        return self._rms(pd.concat(estimates))

    def score(self, method: Method) -> pd.Series:
        return (self.rms_residuals(method) / self._rms(self.first_guess)).mean()

    def _rms(self, estimate: pd.DataFrame) -> pd.DataFrame:
        square = {name: (self.rows[column] - estimate[name]) ** 2 for name, column in COLUMNS.items()}
        table = pd.DataFrame({"height": square["z"], "wind": square["u"] + square["v"]})
        return np.sqrt(table.groupby(self.rows["pressure"]).mean())

    def ours(
        self,
        config: str,
        settings: dict[str, Any],
        kept: pd.DataFrame,
        rows: pd.DataFrame,
        alone: bool = False,
    ) -> pd.DataFrame:
        options = {"grid": grid_of(self.background), "levels": [500] if alone else None}
        options["settings"] = UPPER_AIR_ALONE | settings
        background = None if alone else self.background
        analysis = regional.analyse(kept, background, config=config, time=self.case.time, **options)
        return sample(analysis.fields, rows[rows["pressure"].isin(analysis.fields["level"].values)])

    def level_by_level(
        self, estimate: Callable[..., Any], kept: pd.DataFrame, rows: pd.DataFrame
    ) -> pd.DataFrame:
        result = pd.DataFrame(np.nan, rows.index, list(COLUMNS))
        known = self.rows[self.rows["station"].isin(kept["station"])]
        for (pressure, wanted), (name, column) in product(rows.groupby("pressure"), COLUMNS.items()):
            data = known[(known["pressure"] == pressure) & known[column].notna()]
            result.loc[wanted.index, name] = estimate(name, data, wanted)
        return result

    def _on_plane(self, *tables: pd.DataFrame) -> list[Any]:
        """Metres on an equal-area map."""
        centre = self.rows[["latitude", "longitude"]].median()
        plane = pyproj.Proj(proj="laea", lat_0=centre["latitude"], lon_0=centre["longitude"])
        return [np.column_stack(plane(t["longitude"].values, t["latitude"].values)) for t in tables]

    def barnes(self, name: str, data: pd.DataFrame, wanted: pd.DataFrame) -> Any:
        """MetPy's defaults, with no background. A place out of its reach takes the mean of the data."""
        known, places = self._on_plane(data, wanted)
        values = data[COLUMNS[name]].to_numpy()
        estimate = interpolate_to_points(known, values, places, interp_type="barnes", minimum_neighbors=1)
        return np.where(np.isnan(estimate), values.mean(), estimate)

    def metpy(self, options: dict[str, Any], name: str, data: pd.DataFrame, wanted: pd.DataFrame) -> Any:
        """The background plus MetPy's analysis of the innovations. Out of its reach, the background."""
        innovation = (data[COLUMNS[name]] - self.first_guess[name][data.index]).dropna()
        known, places = self._on_plane(data.loc[innovation.index], wanted)
        increment = inverse_distance_to_points(
            known, innovation.to_numpy(), places, min_neighbors=1, **options
        )
        return self.first_guess[name][wanted.index].to_numpy() + np.nan_to_num(increment)

    def gridpp(
        self, length_km: float, ratio: float, name: str, data: pd.DataFrame, wanted: pd.DataFrame
    ) -> Any:
        known, places = (gridpp.Points(t["latitude"].values, t["longitude"].values) for t in (data, wanted))
        innovation = (data[COLUMNS[name]] - self.first_guess[name][data.index]).to_numpy()
        structure = gridpp.BarnesStructure(1000 * length_km)
        zero = np.zeros(len(data))
        increment = gridpp.optimal_interpolation(
            places, np.zeros(len(wanted)), known, innovation, zero + ratio, zero, structure, 50
        )
        return self.first_guess[name][wanted.index].to_numpy() + increment


# Each analyses the same innovations. Barnes's weight is exp(−r² / length²), out to 1.5 or 4 lengths.
PEERS: dict[str, tuple[Callable[..., Any], list[tuple[Any, ...]]]] = {
    "gridpp": (Trial.gridpp, list(product((250, 500, 1000, 2000), (0.5, 1, 3)))),
    "MetPy's Barnes": (
        Trial.metpy,
        [
            ({"kind": "barnes", "gamma": 1.0, "kappa": (1000 * km) ** 2, "r": 1000 * km * reach},)
            for km, reach in product((300, 500, 800, 1200, 2000, 4000), (1.5, 4))
        ],
    ),
    "MetPy's Cressman": (
        Trial.metpy,
        [({"kind": "cressman", "r": 1000 * km},) for km in (500, 750, 1000, 1500, 2500, 5000)],
    ),
}


def sample(fields: Any, rows: pd.DataFrame) -> pd.DataFrame:
    sampler = Sampler(grid_of(fields), rows["latitude"], rows["longitude"])
    level = fields.indexes["level"].get_indexer(rows["pressure"])
    z, u, v = (fields[name].values.reshape(fields[name].shape[-3:]) for name in COLUMNS)
    return pd.DataFrame(
        dict(zip(COLUMNS, (sampler(z, level), *sampler.wind(u, v, level)), strict=True)), rows.index
    )


def others(trials: list[Trial]) -> Iterator[tuple[str, pd.Series]]:
    """Height and wind, as the mean over a case's times."""

    def mean(method: Callable[[Trial], Method]) -> pd.Series:
        return pd.DataFrame(trial.score(method(trial)) for trial in trials).mean()

    def best(estimate: Callable[..., Any], choices: list[tuple[Any, ...]]) -> pd.Series:
        def method(choice: tuple[Any, ...], trial: Trial) -> Method:
            return partial(trial.level_by_level, partial(estimate, trial, *choice))

        return pd.DataFrame(mean(partial(method, choice)) for choice in choices).min()

    for name, (estimate, choices) in PEERS.items():
        yield f"{name}, best of {len(choices)} settings with hindsight", best(estimate, choices)
    for name, choice in PUBLISHED.items():
        yield name, mean(lambda t, choice=choice: partial(t.ours, *choice))


def auto_and_full(cases: list[RealCase]) -> Iterator[Result]:
    """Means over a case's times. A gain is shown where the whole interval lies under 0."""
    results = [verified(case.reports, case.background, case.time, ["auto", "full"]) for case in cases]
    for preset in ("auto", "full"):
        table = pd.concat(each[preset].variables for each in results).groupby("variable", sort=False).mean()
        for name, row in table.iterrows():
            detail = f"Cressman {row.cressman:.3f}; real over stated error {row.robust_spread_ratio:.2f}"
            yield Result(f"{cases[0].name}, {preset}, {name}", row.score, "of the background's", detail)
    for case, each in zip(cases, results, strict=True):
        for row in each["full"].differences.itertuples():
            work = f"{case.name} {case.time}, {row.variable}"
            yield Result(work, row.difference, "full minus auto", f"{row.low:+.3f} to {row.high:+.3f}")


def with_no_background(trial: Trial) -> Iterator[Result]:
    theirs = trial.rms_residuals(partial(trial.level_by_level, trial.barnes)).loc[500]
    for preset in ("auto", "full"):
        for name, ours in trial.rms_residuals(partial(trial.ours, preset, {}, alone=True)).loc[500].items():
            work = f"{trial.case.name}, {preset} with no background, 500 hPa {name}"
            yield Result(work, ours / theirs[name], "of Barnes's", f"{ours:.1f} against {theirs[name]:.1f}")


def run() -> Iterator[Result]:
    for name, times in groupby(real_cases(), lambda case: case.name):
        cases = list(times)
        yield from auto_and_full(cases)
        if "aircraft" in name:  # the other methods here need reports on the levels
            continue
        trials = [Trial(case) for case in cases]
        if len(trials) == 1:
            yield from with_no_background(trials[0])
        for method, score in others(trials):
            yield Result(f"{name}, {method}", score["height"], "for height,", f"{score['wind']:.3f} for wind")
