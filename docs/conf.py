"""The manual as a site. From the project's folder: sphinx-build -W -c docs . site

The pages are plain Markdown, which reads as well in the repository. What only a site needs is added here: the
navigation, from the README's table of the docs, and the reference, from the commands' help, the
docstrings and the settings.
"""

import inspect
import re
import shutil
from pathlib import Path

import typer
from pygments.lexers.special import TextLexer

import balance
import grids
import regional
from regional.cli import app as command_line
from regional.settings.loading import CONFIGS, presets
from regional.settings.tiers import everyday_settings

ROOT = Path(__file__).resolve().parents[1]

project = "regional-analysis"
release = regional.__version__
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/**.md"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 4
highlight_language = "text"
suppress_warnings = ["misc.highlighting_failure"]  # an excerpt need not be a whole program
smartquotes = False  # so that a quoted value can be copied
default_role = "literal"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_ivar = True
napoleon_custom_sections = ["Result"]
html_theme = "furo"
html_title = project
html_static_path = ["site.css"]
html_css_files = ["site.css"]
html_show_copyright = False
html_copy_source = False


def navigation(readme: str) -> str:
    """A section for each row of the README's table of the docs, and one for any page that it lacks."""
    unlisted = [page.relative_to(ROOT).as_posix() for page in sorted(ROOT.glob("docs/**/*.md"))]
    unlisted.append("CONTRIBUTING.md")
    sections = {}
    for caption, links in re.findall(r"^\| (.+?) \| (.*\]\(.*) \|$", readme.partition("## Docs")[2], re.M):
        linked = dict.fromkeys(re.findall(r"\]\(([^)#]+)", links))
        sections[caption] = [page for page in linked if page in unlisted]
        unlisted = [page for page in unlisted if page not in linked]
    sections["More"] = unlisted
    trees = [(caption, "\n".join(pages)) for caption, pages in sections.items() if pages]
    return "".join(
        _fenced("{toctree}", f":hidden:\n:caption: {caption}\n\n{pages}") for caption, pages in trees
    )


def commands_reference() -> str:
    parts = ["\n## The flags of each command\n"]
    for name, command in typer.main.get_command(command_line).commands.items():
        if not command.hidden:
            context = typer.Context(command, info_name=f"regional {name}", terminal_width=100)
            parts += [f"\n### regional {name}\n", _fenced("text", command.get_help(context))]
    return "".join(parts)


def python_reference() -> str:
    parts = []
    for package in (regional, grids, balance):
        parts.append(f"\n## The names of `{package.__name__}`\n")
        for name in sorted(set(package.__all__) - {"__version__"}, key=str.swapcase):
            path = f"{package.__name__}.{name}"
            is_class = inspect.isclass(getattr(package, name))
            directive = f".. autoclass:: {path}\n   :members:" if is_class else f".. autofunction:: {path}"
            parts.append(_fenced("{eval-rst}", directive))
    return "".join(parts)


def settings_reference() -> str:
    parts = ["\n## Everyday\n", _fenced("toml", everyday_settings()), "\n## All the defaults\n"]
    for file in sorted((CONFIGS / "defaults").glob("*.toml")):
        parts += [f"\n### {file.name}\n", _fenced("toml", file.read_text("utf-8"))]
    parts.append("\n## The presets' changes\n")
    for name, file in presets().items():
        parts += [f"\n### {name}\n", _fenced("toml", file.read_text("utf-8"))]
    return "".join(parts)


def _fenced(kind: str, text: str) -> str:
    return f"\n```{kind}\n{text}\n```\n"


def _complete_page(app, name: str, source: list[str]) -> None:
    text = source[0]

    def without_folder(link: re.Match) -> str:
        return link[1] if (ROOT / name).parent.joinpath(link[2]).is_dir() else link[0]

    text = re.sub(r"\[([^\]]+)\]\(([^):#]+)\)", without_folder, text)  # a site has files, but no folders
    if name == root_doc:
        text += navigation(text)
    elif name == "docs/reference":
        text += commands_reference()
    elif name == "docs/reference/python":
        text += python_reference()
    elif name == "docs/reference/settings":
        text += settings_reference()
    source[0] = text


def _keep_prose_whole(app, what, name, thing, options, lines: list[str]) -> None:
    """Under "Returns", each line that is not indented would be taken for a type."""
    if "Returns" in lines:
        at = lines.index("Returns")
        if not "".join(lines[at + 3 : at + 4]).startswith(" "):
            lines[at : at + 2] = ["Result", "------"]


def _add_index(app, error: Exception | None) -> None:
    if error is None and app.builder.name == "html":
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app) -> None:
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", _complete_page)
    app.connect("autodoc-process-docstring", _keep_prose_whole, priority=100)
    app.connect("build-finished", _add_index)
