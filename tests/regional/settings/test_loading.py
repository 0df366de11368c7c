import re
from pathlib import Path

import numpy as np
import pytest

import regional
from regional.settings.loading import CONFIGS, as_toml, as_tree, load_settings, parse_assignment, presets


def written(folder, text, name="mine.toml", encoding="utf-8"):
    (folder / name).write_text(text, encoding=encoding)
    return folder / name


def test_the_released_presets_are_there():
    assert set(presets()) >= {"auto", "ecmwf", "gate", "hemisphere", "lfm"}


@pytest.mark.parametrize("preset", presets())
def test_the_recorded_settings_load_as_the_same(tmp_path, preset):
    settings = load_settings(preset)
    assert load_settings(written(tmp_path, as_toml(settings))) == settings


def test_a_file_extends_a_file_that_extends_a_preset(tmp_path):
    written(tmp_path, 'extends = "gate"\n[checks]\nlimit = 5', "base.toml")
    settings = load_settings(written(tmp_path, 'extends = "base.toml"\ndata.analyst_file = "edits.csv"'))
    assert (settings.checks.limit, settings.checks.wind_limit) == (5, 12)
    assert Path(settings.data.analyst_file) == tmp_path / "edits.csv"


def test_a_table_by_pressure_is_replaced_whole_but_a_dotted_key_changes_one_level():
    whole = load_settings("gate", {"gate_errors.cloud_wind": {700: np.float32(4)}})
    one = load_settings("gate", {"gate_errors.cloud_wind.850": 4})
    assert (whole.gate_errors.cloud_wind, one.gate_errors.cloud_wind) == ({700: 4}, {850: 4, 250: 8.6})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_as_people_save_it(tmp_path, encoding):
    text = '# 20° north\r\nExtends = "GATE"\r\n\r\n[Balance]\r\n  MODE = "Increment"  \r\n'
    assert load_settings(written(tmp_path, text, encoding=encoding)) == load_settings(
        "gate", {"balance.mode": "increment"}
    )


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("a.b=false", False),
        ("a.b = 1e7", 1e7),
        ("a.b=auto", "auto"),
        ("a.b=[1, 2]", [1, 2]),
        ("a.b=C:\\x=y", "C:\\x=y"),
    ],
)
def test_assignments(text, value):
    assert parse_assignment(text) == ("a.b", value)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"balance.enabeld": False}, 'Did you mean "balance.enabled"'),
        ({"balanse.enabled": False}, 'Did you mean "balance.enabled"'),
        ({"statistics.z.lenght_km": 1}, 'Did you mean "statistics.z.length_km"'),
        ({"balance": False}, "group of settings"),
        ({"interpolation.count": 0}, "interpolation.count = 0"),
        ({"balance.gamma": "large"}, "'auto'"),
        ({"statistics.z.length_km": float("nan")}, "statistics.z.length_km"),
    ],
)
def test_a_bad_setting_is_named(overrides, message):
    with pytest.raises(regional.InputError, match=message):
        load_settings("auto", overrides)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[checks\n", r"mine.toml.*line 1"),
        ('extends = "mine.toml"', "extends itself"),
        ('extends = "gat"', '"gate"'),
    ],
)
def test_a_bad_file_is_named(tmp_path, text, message):
    with pytest.raises(regional.InputError, match=message):
        load_settings(written(tmp_path, text))


def test_no_setting_is_dead():
    package = Path(regional.__file__).parent
    source = "".join(
        path.read_text("utf-8") for path in package.rglob("*.py") if path.parent.name != "settings"
    )
    words = set(re.findall(r"\w+", source))

    def names(tree, path=""):
        for key, value in tree.items():
            if path != ".smoother.terms":  # these names are labels: the code goes through them all
                yield key
            if key != "regions" and isinstance(value, dict) and not any(name[:1].isdigit() for name in value):
                yield from names(value, f"{path}.{key}")

    unread = {name for preset in presets() for name in names(as_tree(load_settings(preset)))} - words
    # These are read by a name that is put together: "typical_" and the statistic's own.
    assert unread <= {"typical_coupling", "typical_divergent_share"}, f"no code reads these keys of {CONFIGS}"


def test_no_break_spaces_are_spaces_and_a_bad_line_is_shown(tmp_path):
    assert load_settings(written(tmp_path, "window_hours\xa0=\xa02")).window_hours == 2
    with pytest.raises(regional.InputError, match=r"line 2.*'grid = “gate”'"):
        load_settings(written(tmp_path, "window_hours = 2\ngrid = “gate”\n"))


@pytest.mark.parametrize("arguments", [({"window_hours": 2},), (None,), ("auto", ["window_hours=2"])])
def test_arguments_of_the_wrong_kind_are_explained(arguments):
    with pytest.raises(regional.InputError, match="maps dotted keys"):
        load_settings(*arguments)


def test_a_wind_is_refused_among_the_corrected_variables():
    assert load_settings("auto", {"stations.corrected": ["t2m"]}).stations.corrected == ("t2m",)
    with pytest.raises(regional.InputError, match=r"stations\.corrected"):
        load_settings("auto", {"stations.corrected": ["u"]})
