"""Every example in the manual runs as it is written, page by page, on simulated files.

A new example needs nothing here, unless it names a file that `inputs.py` lacks. Then it fails.
"""

import glob
import re
import shlex
import shutil
from contextlib import ExitStack
from functools import partial
from itertools import pairwise
from pathlib import Path

import matplotlib
import pandas as pd
import pytest
import typer
import xarray as xr

from regional import read_observations
from regional.cli import app, options
from regional.output.maps import plot
from regional.reading.analyses import read_analysis
from regional.reading.budget_tables import read_surface
from regional.settings.loading import load_settings
from regional.simulation import arrays
from tests.command import regional
from tests.file_server import FileServer
from tests.manual.inputs import Scene, Served, superstorm_stand_in
from tests.manual.pages import PAGES, examples

SCENES = {
    "backgrounds.md": Scene("2024-06-03T12:00"),
}
# By test_recipes.py, which also looks into what they write
RUN_ELSEWHERE = {"tutorials/wrf.md", "wrf.md", "export.md"}
READ_AFTER = {"budget.md": "tutorials/budget.md"}  # whose files it goes on with
INSTALLING = re.compile(r"python3 -m venv .*pip install")  # `.ci/run` does that
# Smaller work, by the same path
SMALLER = {"--workers 8": "--workers 1", "regional experiment": "regional experiment --days 1.25"}
# An inline command runs if it is whole: it needs no input, or it names an output.
WHOLE = re.compile(r"regional (config|demo|download) | -o \S+$")
SCRIPT = re.compile(r"cat > (?P<file>\S+) <<END\n(?P<content>(?s:.*?))^END$|(?P<line>\S(?:.*\\\n)*.*)", re.M)


class Reader:
    """Someone who follows a page from the top, in an empty folder."""

    def __init__(self, scene, capsys, stack, demos):
        self.scene, self.capsys, self.stack, self.demos = scene, capsys, stack, demos
        self.printed, self.names = "", {}

    def follow(self, form, text):
        if form == "sh" or (form == "indented" and text.split()[0] == "regional"):
            for step in SCRIPT.finditer(text):
                if step["file"]:
                    Path(step["file"]).write_text(step["content"], "utf-8")
                elif not INSTALLING.match(step["line"]) and not step["line"].startswith("#"):
                    self.command(step["line"].replace("\\\n", ""))
        elif form == "inline":
            check_flags(text)
            if WHOLE.search(text):
                self.command(text)
        elif form == "python":
            Path("mine.py").write_text(text, "utf-8")
            for name in re.findall(r'"([^"\n]+)"', text):
                self.supply(name)
            exec(text, self.names)
        elif form == "toml" and text.startswith("[project]"):
            pass  # a package's own file, which test_plugin_readers.py installs
        elif form == "toml":
            Path("mine.toml").write_text(text, "utf-8")
            load_settings("mine.toml")
        elif form == "csv":
            self.table(text)
        else:  # a formula, or a file for the example after it
            assert form in ("indented", "text") and not re.search(r"regional[ .]|import |python|pip ", text)

    def table(self, text):
        name = "circles.csv" if text.startswith("name,") else "table.csv"
        Path(name).write_text(text, "utf-8")
        if "rain" in text:
            assert read_surface(name, load_settings().reading).notna().all(axis=None)
        elif name == "table.csv":
            assert read_observations(name)[["time", "latitude", "temperature"]].notna().all(axis=None)

    def command(self, line):
        for written, smaller in SMALLER.items():
            line = line.replace(written, smaller)
        program, *words = shlex.split(line, comments=True)
        assert program == "regional", line
        if words[0] == "demo":
            return self.demo(words)
        if words[0] == "download" or "--download" in words:
            words += self.addresses()
        for before, word in pairwise(words):
            if before not in ("-o", "--out", "--feedback"):
                self.supply(word)
        words = [self.scheduler() if word.startswith("tcp://") else word for word in words]
        self.printed += self.run([name for word in words for name in sorted(glob.glob(word)) or [word]])

    def supply(self, name):
        self.scene.supply(name)
        if name.startswith("regional-demo") and not Path("regional-demo").exists():
            self.demo(["demo"])

    def run(self, words):
        code, printed, said = regional(self.capsys, *words)
        assert code == 0, f"{shlex.join(words)}\n{said}"
        return printed

    def demo(self, words):
        """Each demo runs once for all pages."""
        at = words.index("--out") if "--out" in words else len(words)
        out, words = (*words, "--out", "regional-demo")[at + 1], (*words[:at], *words[at + 2 :])
        kept = self.demos / "".join(words)
        if not kept.exists():
            kept.with_suffix(".txt").write_text(self.run([*words, "--out", str(kept)]), "utf-8")
        shutil.copytree(kept, out, dirs_exist_ok=True)
        self.printed += kept.with_suffix(".txt").read_text("utf-8")

    def addresses(self):
        server = FileServer()
        self.stack.callback(server.stop)
        server.files = Served()
        files = {"reports": "reports", "metar": "reports", "background": "background"}
        files |= {f"{model}.addresses": "background" for model in ("gfs", "ecmwf", "hrrr")}
        return [
            f'--set=download.{key}=["{server.address}/{{time:%Y%m%d%H}}/{name}"]'
            for key, name in files.items()
        ]

    def scheduler(self):
        cluster = pytest.importorskip("distributed").LocalCluster(
            n_workers=1,
            threads_per_worker=1,
            processes=False,
            protocol="tcp",
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
        )
        return self.stack.enter_context(cluster).scheduler_address


def check_flags(text):
    """A part of a command has only flags and settings that exist. Words in capitals stand for any."""
    words = shlex.split(text)
    if words[0] == "regional" and not words[1].isupper():
        command = typer.main.get_command(app).commands[words[1]]
        known = {"--help", *(flag for parameter in command.params for flag in parameter.opts)}
        assert {word for word in words if re.match(r"--?[a-z]", word)} <= known, text
    pairs = pairwise(words)
    changes = [word for flag, word in pairs if flag == "--set" and not re.search(r"=\W*[A-Z]{3}", word)]
    options.settings_from("auto", changes)


@pytest.fixture(scope="session")
def demos(tmp_path_factory):
    return tmp_path_factory.mktemp("demos")


@pytest.mark.parametrize("page", [page for page in PAGES if page not in READ_AFTER.values()])
def test_the_examples_run(page, demos, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(plot, "_DOTS_PER_INCH", 30)
    monkeypatch.setattr(arrays, "Campaign", partial(arrays.Campaign, days=3, step_hpa=50))
    # test_budget.py draws them.
    monkeypatch.setattr("regional.output.report.budget_report.render", lambda *_: None)
    if page == "gallery.md":
        monkeypatch.setattr("metpy.cbook.get_test_data", lambda name, **_: superstorm_stand_in(name))
        monkeypatch.setitem(matplotlib.rcParams, "savefig.dpi", 30)
    with ExitStack() as stack:
        reader = Reader(SCENES.get(page, Scene()), capsys, stack, demos)
        earlier = examples(READ_AFTER[page]) if page in READ_AFTER else []
        # A table may be shown after the command that reads it.
        for form, text in earlier + sorted(examples(page), key=lambda example: example.form != "csv"):
            if not (form == "sh" and page in RUN_ELSEWHERE):
                reader.follow(form, text)
    if page in OUTCOMES:
        OUTCOMES[page](reader.printed)


def first_chart(printed):
    assert "the built-in climate" in printed and "estimated error" in printed
    assert Path("europe.png").is_file()


def overruling(_):
    reasons = " ".join(read_analysis("edited.nc")[1]["reason"])
    assert all(f"{action}ed by the analyst" in reasons for action in ("reject", "accept", "correct"))


def places(_):
    values = pd.read_csv("values.csv")
    assert values["t2m"].between(285, 315).all() and 265 < values["t"][1] < 285


def budget(printed):
    assert "Constraints used: mass, heat, water." in printed
    assert all(heading in printed for heading in ("median error", "known", "Means over time", "verdict"))
    assert 90 <= int(re.search(r"omega, Pa/s .* (\d+)%", printed)[1]) <= 98
    assert Path("budget.html").read_text("utf-8").count("data:image/png") == 5
    budgets = xr.load_dataset("budget.nc")
    units = {name: budgets[f"{name}_error"].attrs["units"] for name in ("omega", "q1", "q_advection", "z")}
    assert units == {"omega": "Pa s-1", "q1": "K day-1", "q_advection": "s-1", "z": "m"}


def settings(_):
    assert load_settings("mine.toml").statistics.z.background_error[500] == 15


def gallery(_):
    shown = re.findall(r"\(images/(.*?)\)", PAGES["gallery.md"].read_text("utf-8"))
    assert sorted(shown) == sorted(path.name for path in Path().glob("*.webp"))


OUTCOMES = {
    "tutorials/map.md": first_chart,
    "gallery.md": gallery,
    "overrule.md": overruling,
    "places.md": places,
    "budget.md": budget,
    "settings.md": settings,
}
