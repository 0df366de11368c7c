"""What each kind of report adds to the sondes of January 1989, at withheld sondes. Under 1 is a gain."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import regional
from benchmarks.cases import FOLDER, UPPER_AIR_ALONE
from benchmarks.measure import Result
from regional.core.robust import robust_std

TIMES = {"prepqm89010112.gz": "1989-01-01T12:00Z", "prepqm89010200.gz": "1989-01-02T00:00Z"}
# South, north, west and east
REGIONS = {
    "Australasia": (-48, -8, 110, 180),
    "East Asia": (10, 46, 115, 160),
    "North America": (12, 50, -110, -55),
    "Europe": (28, 66, -32, 16),
}
KINDS = ("pilot", "aircraft", "satellite_wind", "land", "ship")
LEVELS = [850, 700, 500, 400, 300, 250, 200]
GROUPS = 2
RESAMPLES = 400
SCORED = {"height": ["z"], "wind": ["u", "v"], "temperature": ["t"]}


def within(reports: pd.DataFrame, region: Sequence[float], margin: float = 0.0) -> pd.DataFrame:
    south, north, west, east = region
    inside = reports["latitude"].between(south - margin, north + margin)
    return reports[inside & ((reports["longitude"] - west + margin) % 360 <= east - west + 2 * margin)]


def residuals(
    reports: pd.DataFrame, region: Sequence[float], time: str, kinds: Sequence[str], **options: Any
) -> pd.DataFrame:
    """The magnitude of the residual at each sonde of the region, when its group is withheld."""
    reports = within(reports, region, margin=5)
    sondes = within(reports[(reports["kind"] == "sonde") & reports["pressure"].isin(LEVELS)], region)
    sondes = sondes.groupby(["station", "pressure"], as_index=False).first()
    names = sorted(set(sondes["station"]))
    tables = []
    for group in range(GROUPS):
        withheld = sondes[sondes["station"].isin(names[group::GROUPS])]
        given = reports["kind"].isin(["sonde", *kinds]) & ~reports["station"].isin(withheld["station"])
        grid = "latlon:{},{},{},{},2".format(*region)
        analysis = regional.analyse(reports[given], grid=grid, time=time, levels=LEVELS, **options)
        analysed = analysis.at(withheld[["latitude", "longitude", "pressure"]])
        reported = withheld.rename(columns={"height": "z", "temperature": "t"})
        magnitudes = {
            name: np.linalg.norm(analysed[parts].to_numpy() - reported[parts].to_numpy(), axis=1)
            for name, parts in SCORED.items()
        }
        tables.append(pd.DataFrame(magnitudes, pd.MultiIndex.from_frame(withheld[["station", "pressure"]])))
    return pd.concat(tables)


def ratios(with_kind: pd.DataFrame, without: pd.DataFrame) -> pd.DataFrame:
    """Of the RMS residuals, averaged over the levels: first as found, then for resampled stations.

    Old reports hold blunders, so a residual is capped.
    """
    cap = 4 * without.groupby("pressure").transform(robust_std).to_numpy()
    stations = without.index.get_level_values("station").nunique()
    draws = np.random.default_rng(0).multinomial(stations, np.full(stations, 1 / stations), RESAMPLES)
    counts = np.vstack([np.ones(stations), draws])
    squares = [np.minimum(each, cap) ** 2 for each in (with_kind, without)]
    table = {}
    for name in SCORED:
        added, alone = (counts @ each[name].unstack().fillna(0).to_numpy() + 1e-12 for each in squares)
        table[name] = np.sqrt(added / alone).mean(axis=1)
    return pd.DataFrame(table)


def described(table: pd.DataFrame) -> str:
    """Each of the `ratios` with its 95 % interval."""
    return ", ".join(
        f"{name} {x[0]:.3f} ({x[1:].quantile(0.025):.3f} to {x[1:].quantile(0.975):.3f})"
        for name, x in table.items()
    )


def run() -> Iterator[Result]:
    folder = FOLDER / "world-1989"
    if not folder.is_dir():
        print("  skipped: set REGIONAL_TEST_DATA to the folder of real cases")
        return
    cycles = {time: regional.read_observations(folder / name) for name, time in TIMES.items()}
    cases = {
        f"{name} {time}": partial(residuals, reports, region, time)
        for (time, reports), (name, region) in product(cycles.items(), REGIONS.items())
    }
    for preset in ("auto", "full"):
        options = {"config": preset, "settings": UPPER_AIR_ALONE}
        alone = {name: case([], **options) for name, case in cases.items()}
        for kind in KINDS:
            tables = {name: ratios(case([kind], **options), alone[name]) for name, case in cases.items()}
            tables["all cases"] = sum(tables.values()) / len(tables)
            for name, table in tables.items():
                work = f"{preset} with {kind}, {name}"
                yield Result(work, table["wind"][0], "of the wind's error", described(table))
