"""The settings, flags and code that the manual names exist."""

import pkgutil
import re

import typer

import regional
from regional.cli import app
from regional.settings.loading import as_tree, load_settings
from tests.manual.pages import PAGES

DEFAULTS = as_tree(load_settings())
# `table.key`, `table.key=value` or `[table.key]`, but no file's name
DOTTED = re.compile(r"`\[?([a-z_]+(?:\.\w+)+)(?<!\.toml)(?<!\.csv)(?<!\.json)(?<!\.nc)(?: ?=[^`]*|\])?`")


def is_setting(name):
    table = DEFAULTS
    for key in re.sub(r"^statistics\.(z|wind|t|rh)\.", "statistics.all.", name).split("."):
        if table == {}:  # its keys are the user's
            return True
        if not isinstance(table, dict) or key not in table:
            return False
        table = table[key]
    return True


def test_the_settings_exist():
    # settings.md names the keys of earlier releases too, and the other two name code.
    pages = PAGES.keys() - {"settings.md", "architecture.md", "reference/python.md"}
    names = {(page, name) for page in pages for name in DOTTED.findall(PAGES[page].read_text("utf-8"))}
    named = [(page, name) for page, name in names if name.partition(".")[0] in DEFAULTS]
    assert len(named) > 50
    assert [(page, name) for page, name in named if not is_setting(name)] == []


def test_the_flags_exist():
    commands = typer.main.get_command(app).commands.values()
    flags = {flag for command in commands for parameter in command.params for flag in parameter.opts}
    named = {
        flag for page in PAGES.values() for flag in re.findall(r"`(--?[a-z][\w-]*)", page.read_text("utf-8"))
    }
    assert len(named) > 30
    assert named - flags - {"--help"} == set()


def test_the_code_that_the_architecture_names_exists():
    folders = {module.name for module in pkgutil.iter_modules(regional.__path__)}
    names = DOTTED.findall(PAGES["architecture.md"].read_text("utf-8"))
    code = [name for name in names if name.partition(".")[0] in folders and not is_setting(name)]
    assert "solvers.scalar._weights" in code
    for name in code:
        pkgutil.resolve_name(f"regional.{name}")
