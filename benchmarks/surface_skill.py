"""RMS residuals at withheld surface stations, at their elevations, by a fixed and an analysed lapse rate."""

from collections.abc import Iterator

from benchmarks.cases import FOLDER, verified
from benchmarks.measure import Result

_NORDIC = FOLDER / "nordic-2019-surface"
# Reports, background, time and terrain.
CASES = {
    "europe-2018": (
        FOLDER / "europe-2018/synop.bufr",
        FOLDER / "europe-2018/t2m.grib",
        None,
        FOLDER / "terrain.nc",
    ),
    "outbreak-1974": (
        FOLDER / "outbreak-1974-surface/reports.csv",
        FOLDER / "outbreak-1974-surface/background.nc",
        None,
        None,
    ),
    "bob-1991": (
        FOLDER / "bob-1991/surface.csv",
        FOLDER / "bob-1991/background.nc",
        "1991-08-19T12:00Z",
        None,
    ),
    "nordic, 03 UTC": (_NORDIC / "reports.csv", _NORDIC / "background.nc", "2019-02-17T03:00Z", None),
    "nordic, 12 UTC": (_NORDIC / "reports.csv", _NORDIC / "background.nc", "2019-02-17T12:00Z", None),
}


def rms_residuals(case: str) -> Iterator[Result]:
    reports, background, time, terrain = CASES[case]
    results = verified(reports, background, time, ["auto", "full"], {}, terrain)
    results["6.5 K/km"] = verified(
        reports, background, time, ["auto"], {"surface.lapse_rate": 0.0065}, terrain
    )["auto"]
    if terrain:
        results["auto, with no terrain given"] = verified(reports, background, time, ["auto"], {})["auto"]
    for name, result in results.items():
        for row in result.levels.query("level == 0").itertuples():
            detail = (
                f"background {row.background:.2f}; robust {row.robust_analysis:.2f}; "
                f"real over stated error {row.robust_spread_ratio:.2f}"
            )
            yield Result(f"{case}, {name}, {row.variable}", row.analysis, "RMS", detail)


def run() -> Iterator[Result]:
    if not FOLDER.is_dir():
        print("  skipped: set REGIONAL_TEST_DATA to the folder of real cases")
        return
    for case in CASES:
        yield from rms_residuals(case)
