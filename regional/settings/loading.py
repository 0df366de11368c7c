"""Settings from the defaults, a preset or file with what it extends, and single overrides."""

import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from regional.core.errors import InputError, unknown
from regional.core.text import read_text
from regional.settings.model import Settings
from regional.settings.retired import renamed, upgraded, without_retired

Tree = dict[str, Any]
Config = str | os.PathLike[str] | Settings

_PACKAGE = Path(__file__).resolve().parents[1]
# The wheel carries the presets inside the package; a checkout keeps them beside it.
CONFIGS = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"
LARGEST_FILE = 4_000_000
TUNED_MARK = "# Statistics fitted by `regional tune`"


def presets() -> dict[str, Path]:
    return {path.stem: path for path in sorted(CONFIGS.glob("*.toml"))}


def load_settings(config: Config = "auto", overrides: Mapping[str, Any] | None = None) -> Settings:
    """The settings of a preset or a TOML file, with `overrides` by dotted key."""
    if not isinstance(config, str | os.PathLike | Settings) or not isinstance(overrides or {}, Mapping):
        raise InputError(
            "config names a preset or a TOML file, and settings maps dotted keys to values, "
            'as in config="gate", settings={"balance.enabled": False}.'
        )
    if isinstance(config, Settings):
        if not overrides:
            return config
        tree = base = as_tree(config)
        source = "settings"
        changed = config.changed
    else:
        written, preset = _with_parents(os.fspath(config), Path(), ())
        tree = _merged(_defaults(), written)
        source = os.fspath(config)
        changed = ()
        base = {} if preset is None else _merged(_defaults(), preset)
    for key, value in (overrides or {}).items():
        tree = renamed(_overridden(tree, str(key).strip().lower().split("."), _plain(value)))
    try:
        settings = Settings.model_validate(without_retired(tree))
    except ValidationError as error:
        raise _explain(error, tree, source, [str(key).lower() for key in overrides or ()]) from None
    if tree != base:
        # A file that extends nothing, such as an analysis's settings, is measured from the nearest preset.
        bases = (
            [base]
            if base
            else [_merged(_defaults(), _with_parents(name, Path(), ())[0]) for name in presets()]
        )
        differences = min((_differences(settings, each) for each in bases), key=len)
        settings._changed = tuple(dict.fromkeys([*changed, *differences]))
    return settings


def with_statistics(settings: Settings, statistics: Tree) -> Settings:
    """The settings with some values of `[statistics]` replaced, unchecked."""
    before = settings.statistics
    changes = {
        key: getattr(before, key).model_copy(update=x) if isinstance(x, dict) else x
        for key, x in statistics.items()
    }
    return settings.model_copy(update={"statistics": before.model_copy(update=changes)})


def for_checks_alone(settings: Settings) -> Settings:
    """The settings without the stages on which no check of a reported value depends."""
    stages = ("initialisation", "model_start", "tropopause", "sigma", "diagnostics")
    idle = {name: getattr(settings, name).model_copy(update={"enabled": False}) for name in stages}
    return settings.model_copy(update=idle)


def as_tree(settings: Settings) -> Tree:
    """Every setting as plain TOML values. Loading them gives the same settings."""
    return settings.model_dump(mode="json", exclude_none=True)


def as_toml(settings: Settings) -> str:
    import tomli_w

    return tomli_w.dumps(as_tree(settings))


def flattened(settings: Mapping[str, Any]) -> Tree:
    """Settings in tables, or already dotted, as plain values by dotted key. A profile is one value."""
    return dict(_leaves(_plain(settings)))


def parse_assignment(text: str) -> tuple[str, Any]:
    """KEY=VALUE, where the value is TOML or a bare word."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals or not key:
        raise InputError(f'--set "{text}": write it as KEY=VALUE, such as balance.enabled=false.')
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key, value


def commented_defaults() -> str:
    """All the defaults as one TOML text. The file with the keys that are in no table comes first."""
    paths = sorted(
        (CONFIGS / "defaults").glob("*.toml"), key=lambda path: (path.stem != "schemes", path.stem)
    )
    return "\n".join(path.read_text(encoding="utf-8") for path in paths)


@cache
def _defaults() -> Tree:
    return tomllib.loads(commented_defaults())


def _differences(settings: Settings, base: Tree) -> list[str]:
    before = dict(_leaves(as_tree(Settings.model_validate(without_retired(base)))))
    return [key for key, value in _leaves(as_tree(settings)) if before.get(key) != value]


def _with_parents(name: str, folder: Path, children: tuple[Path, ...]) -> tuple[Tree, Tree | None]:
    """What a preset or file sets, with all that it extends; and the part of that which no user chose."""
    path = presets().get(name.strip().lower(), folder / name)
    if not os.path.isfile(path):  # which, unlike a Path's, takes any name
        where = f"{children[-1]} extends " if children else ""
        if name.lower().endswith(".toml") or os.sep in name:
            raise InputError(f"{where}{folder / name}: no such settings file.")
        raise InputError(where + str(unknown("preset", name, presets())))
    if (path := path.resolve()) in children:
        raise InputError(f"{path.name}: it extends itself, directly or through other files.")
    tree, text = _read(path)
    parent = tree.pop("extends", None)
    inherited, preset = (
        ({}, None) if parent is None else _with_parents(str(parent), path.parent, (*children, path))
    )
    merged = _merged(inherited, upgraded(tree))
    if path in map(Path.resolve, presets().values()):
        return merged, merged
    if text.startswith(TUNED_MARK) and preset is not None:
        return merged, _merged(preset, {"statistics": tree.get("statistics", {})})
    return merged, preset


def _read(path: Path) -> tuple[Tree, str]:
    if path.stat().st_size > LARGEST_FILE:
        raise InputError(f"{path}: over {LARGEST_FILE // 10**6} MB, which is too large for a settings file.")
    text = read_text(path)
    try:
        tree = _plain(_parsed(text))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        place = re.search(r"at line (\d+)", str(error))
        line = ": " + repr(text.split("\n")[int(place[1]) - 1][:100]) if place else ""
        raise InputError(f"{path}: not valid TOML: {error}{line}.") from None
    return _anchored(tree, path.parent), text


def _parsed(text: str) -> Tree:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        return tomllib.loads(text.replace("\xa0", " "))  # lines copied from a web page have no-break spaces


def _plain(value: Any) -> Any:
    """Keys in lower case, and NumPy values and paths as TOML would give them."""
    if isinstance(value, Mapping):
        return {str(key).strip().lower(): _plain(inner) for key, inner in value.items()}
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value


def _anchored(tree: Tree, folder: Path) -> Tree:
    """A file named in a settings file is looked for beside it."""
    for key, value in tree.items():
        if isinstance(value, dict):
            _anchored(value, folder)
        elif isinstance(value, str) and value and key.endswith("_file"):
            tree[key] = str(folder / value)
    return tree


def _merged(base: Tree, changes: Tree) -> Tree:
    merged = dict(base)
    for key, value in changes.items():
        # A table by pressure is one value: mixing two of them would give a profile that nobody wrote.
        is_section = isinstance(value, dict) and not any(name[:1].isdigit() for name in value)
        merged[key] = _merged(base[key], value) if is_section and isinstance(base.get(key), dict) else value
    return merged


def _overridden(tree: Tree, path: list[str], value: Any) -> Tree:
    key, *rest = path
    if not rest:
        return _merged(tree, {key: value})
    inner = tree.get(key)
    return {**tree, key: _overridden(inner if isinstance(inner, dict) else {}, rest, value)}


def _leaves(tree: Tree, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in tree.items():
        if isinstance(value, dict) and value and not any(name[:1].isdigit() for name in value):
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _keys(tree: Tree, prefix: str = "") -> Iterator[str]:
    return (key for key, _ in _leaves(tree, prefix))


def _explain(error: ValidationError, tree: Tree, source: str, overridden: list[str]) -> InputError:
    problems = error.errors()
    first = next((p for p in problems if p["type"] == "extra_forbidden"), problems[0])
    path = []
    value = tree
    # The rest of pydantic's location names the members of a union.
    for part in first["loc"]:
        if isinstance(value, dict) and part in value:
            path.append(str(part))
            value = value[str(part)]
    key = ".".join(path)
    where = "" if any(key.startswith(name) or name.startswith(key) for name in overridden) else f"{source}: "
    if first["type"] == "extra_forbidden":
        key = next(_keys(value, f"{key}."), key) if isinstance(value, dict) else key
        known = {name for preset in presets() for name in _keys(_with_parents(preset, Path(), ())[0])}
        known |= set(_keys(_defaults()))
        shared = [
            name.removeprefix("statistics.all.") for name in known if name.startswith("statistics.all.")
        ]
        known |= {f"statistics.{name}.{rest}" for name in _defaults()["statistics"] for rest in shared}
        return InputError(where + str(unknown("setting", key, sorted(known))))
    if first["type"] == "model_type":
        return InputError(f"{where}{key} is a group of settings, not a value. Set one of its keys.")
    wanted = [p["msg"] for p in problems if p["loc"][: len(path)] == first["loc"][: len(path)]]
    wanted = [m.removeprefix("Value error, ").replace("Input should be ", "") for m in wanted]
    return InputError(
        f"{where}setting {key} = {value!r} is not valid. Needed: {'; or '.join(dict.fromkeys(wanted))}."
    )
