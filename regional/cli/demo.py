"""`regional demo`."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from regional.cli.terminal import print_table

if TYPE_CHECKING:
    import xarray as xr

    from regional.analysis import Analysis
    from regional.core.state import State
    from regional.simulation.blunders import Blunder

_FILES = (
    "simulated-reports.csv",
    "simulated-background.nc",
    "analysis.nc",
    "simulated-feedback.csv",
    "map.png",
)
_BUDGET_FILES = ("simulated-sondes.csv", "simulated-surface.csv", "budget.nc", "budget.png")
_GRID = "gate"
_MAP_LEVEL = 700
_MAP_FIELD = "rh"
_MAP_WINDS = "streamlines"
_SCORED = {"z": ("height", "m"), "wind": ("wind", "m/s"), "t": ("temperature", "K"), "rh": ("humidity", "%")}


def demo(
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write to.")] = Path(
        "regional-demo"
    ),
    seed: Annotated[int, typer.Option("--seed", metavar="N", min=0, help="Another number, another day.")] = 1,
    budget: Annotated[
        bool, typer.Option("--budget", help="Simulate a sounding array instead, and find its budgets.")
    ] = False,
) -> None:
    """Simulate a tropical day, analyse it, and draw a map. It needs no files."""
    (_array if budget else _day)(out, seed)


def _array(out: Path, seed: int) -> None:
    from regional.output.files import check_outputs

    paths = sondes_file, surface_file, budget_file, figure_file = [out / name for name in _BUDGET_FILES]
    check_outputs(paths)
    print("A simulated array of six stations under easterly waves. None of these data are real.", flush=True)

    import numpy as np

    from regional.budgets import run
    from regional.cli.budget import print_summary
    from regional.output.maps.plot import save
    from regional.output.maps.sections import budget_page
    from regional.output.netcdf import write_analysis
    from regional.output.tables import write_csv
    from regional.simulation.arrays import Campaign, simulate_array

    array = simulate_array(Campaign(), np.random.default_rng(seed))
    write_csv(array.reports.assign(source="simulated"), sondes_file)
    write_csv(array.surface, surface_file)
    budgets = run.budget(sondes_file, surface=surface_file).assign_attrs(title="Budgets of a simulated array")
    write_analysis(budgets, None, budget_file)
    save(budget_page(budgets, truth=array.truth), figure_file)

    print_summary(budgets)
    _print_array_errors(budgets, array.truth)
    print(f"\nWrote {', '.join(_BUDGET_FILES)} in {out}.\nTo repeat it, and to see more:")
    _print_commands(
        ("budget", sondes_file, "--surface", surface_file, "-o", budget_file),
        ("plot", budget_file, "--show", "balancing", "-o", out / "closure.png"),
        ("report", budget_file, "-o", out / "budget.html"),
        ("export", budget_file, "--format", "dephy", "-o", out / "forcing.nc"),
    )


def _print_array_errors(budgets: "xr.Dataset", truth: "xr.Dataset") -> None:
    from regional.output.budget_summary import SHOWN, rms

    rows = []
    for name in ("divergence", "omega", "q1", "q2"):
        before, after = (budgets[name + end] - truth[name] for end in ("_unconstrained", ""))
        rms_errors = (f"{rms(error.to_numpy()) * SHOWN[name].factor:.2g}" for error in (before, after))
        held = (abs(after) <= 1.96 * budgets[f"{name}_error"]).sum() / after.count()
        rows.append((f"{name}, {SHOWN[name].unit}", *rms_errors, f"{float(held):.0%}"))
    headers = "", "sondes alone", "constrained", "truth within the 95 % interval"
    print_table(headers, rows, "\nRMS error against the simulated truth:")


def _print_commands(*commands: tuple[object, ...]) -> None:
    for words in commands:
        print("  regional", shlex.join(map(str, words)))


def _day(out: Path, seed: int) -> None:
    from regional.output.files import check_outputs

    paths = reports_file, background_file, analysis_file, feedback_file, map_file = [out / f for f in _FILES]
    check_outputs(paths)
    print("A simulated day over the tropical Atlantic and Africa. None of these data are real.", flush=True)

    from regional import api
    from regional.core import progress
    from regional.output.maps.plot import draw, save
    from regional.output.netcdf import write_analysis
    from regional.output.tables import write_csv
    from regional.simulation.example import simulated_inputs

    with progress.task("Simulating"):
        inputs = simulated_inputs(seed)
        write_csv(inputs.reports, reports_file)
        write_analysis(inputs.background, None, background_file)
    analysis = api.analyse(reports_file, background_file, grid=_GRID)
    analysis.fields.attrs["title"] = "Analysis of simulated reports"
    analysis.write(analysis_file)
    write_csv(analysis.feedback, feedback_file)
    with progress.task("Drawing the map"):
        figure = draw(
            analysis.fields, analysis.feedback, field=_MAP_FIELD, level=_MAP_LEVEL, winds=_MAP_WINDS
        )
        save(figure, map_file)

    _print_errors(analysis, inputs.truth)
    _print_blunders(analysis, inputs.blunders)
    print(f"\nWrote {', '.join(_FILES)} in {out}.\nTo repeat it, and to see more:")
    drawing = "--level", _MAP_LEVEL, "--field", _MAP_FIELD, "--winds", _MAP_WINDS
    _print_commands(
        ("analyse", reports_file, "-b", background_file, "--grid", _GRID, "-o", analysis_file),
        ("plot", analysis_file, *drawing, "-o", map_file),
        ("report", analysis_file, "-o", out / "report.html"),
    )


def _print_errors(analysis: "Analysis", truth: "State") -> None:
    from regional.simulation.scoring import rms_error

    rows = []
    for quantity, (name, unit) in _SCORED.items():
        before, after = (rms_error(analysis.fields, truth, quantity, end) for end in ("_background", ""))
        rows.append((f"{name}, {unit}", f"{before:.2f}", f"{after:.2f}", f"{after / before - 1:+.0%}"))
    title = "\nRMS error against the simulated truth, over all points and levels:"
    print_table(("", "background", "analysis", "change"), rows, title)


def _print_blunders(analysis: "Analysis", blunders: "list[Blunder]") -> None:
    from regional.simulation.blunders import outcome_of, rows_of

    feedback = analysis.feedback
    rows = [
        (
            b.station,
            b.words + (f" at {b.pressure:g} hPa" if b.pressure else ""),
            outcome_of(b, feedback),
        )
        for b in blunders
    ]
    caught = sum(outcome != "missed" for _, _, outcome in rows)
    title = f"\nGross errors caught: {caught} of the {len(blunders)} planted."
    print_table(("station", "error", "outcome"), rows, title, words=3)
    sound = feedback[sum(rows_of(blunder, feedback) for blunder in blunders) == 0]
    print(f"Sound values rejected: {(sound['status'] == 'rejected').sum():,} of {len(sound):,}.")
