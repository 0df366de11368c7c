"""Skill on the real cases, against published figures of other programs."""

import json

import numpy as np
import pytest

import regional as api
from tests.command import regional

CASES = {"bob-1991": "1991-08-19T12:00Z", "tropics-2020": "2020-11-01T12:00Z"}
GRIDPP_WITH_HINDSIGHT = {"bob-1991": (0.840, 0.912), "tropics-2020": (0.729, 0.975)}


@pytest.fixture(scope="module")
def heights_and_winds(real_data, tmp_path_factory):
    """The cases without temperature and humidity, which play no part in these scores."""
    folder, arguments = tmp_path_factory.mktemp("cases"), {}
    for case, time in CASES.items():
        table = api.read_observations(real_data / case / "soundings.csv")
        table.drop(columns=["temperature", "dewpoint", "relative_humidity"], errors="ignore").to_csv(
            folder / f"{case}.csv", index=False
        )
        fields = api.read_background(real_data / case / "background.nc")
        fields.drop_vars(["t", "rh", "ps", "orog", "pmsl"], errors="ignore").to_netcdf(folder / f"{case}.nc")
        arguments[case] = folder / f"{case}.csv", "-b", folder / f"{case}.nc", "--time", time
    return arguments


def verified(capsys, *arguments):
    return json.loads(regional(capsys, "verify", *arguments, "--json")[1])


@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_auto_rivals_gridpp_with_hindsight_and_states_an_honest_error(heights_and_winds, capsys, case):
    result = verified(capsys, *heights_and_winds[case])
    for name, peer in zip(("z", "wind"), GRIDPP_WITH_HINDSIGHT[case], strict=True):
        assert result["score"][name] < peer
        assert 0.8 < result["spread_ratio"][name] < 1.25
    if case == "bob-1991":
        apart = verified(capsys, *heights_and_winds[case], "--set", "balance.enabled=false")["score"]
        assert all(result["score"][name] <= apart[name] for name in apart)


@pytest.mark.slow
def test_with_no_background_heights_beat_barnes_by_a_quarter(heights_and_winds, capsys):
    reports, _, _, *time = heights_and_winds["bob-1991"]
    height = verified(capsys, reports, *time, "--level", 500)["levels"][0]
    barnes = 2.30 * 14.85  # its score times the forecast's misfit
    assert height["variable"] == "z" and height["analysis"] < 0.75 * barnes


def test_imbalance_falls_from_interpolation_to_sasaki_to_nitta(heights_and_winds, capsys):
    options = "--level", 500, "--set", "balance.mode=total", "--set", "verify.groups=2"
    measures = verified(capsys, *heights_and_winds["bob-1991"], *options)["imbalance"]
    assert measures["interpolation"] > measures["analysis"] > measures["initialised"]
    assert measures["initialisation_change_m"] < 4


@pytest.mark.parametrize("preset", ["gate", "lfm"])
@pytest.mark.slow
def test_tuned_presets_beat_the_background(heights_and_winds, capsys, tmp_path, preset):
    inputs, tuned = (*heights_and_winds["bob-1991"], "--grid", "background"), tmp_path / "tuned.toml"
    regional(capsys, "tune", *inputs, "-c", preset, "-o", tuned)
    assert max(verified(capsys, *inputs, "-c", tuned)["score"].values()) < 1


@pytest.mark.slow
def test_planted_errors_lose_their_weight_and_the_hurricane_keeps_its(heights_and_winds):
    outcomes = []
    for reports, _, background, _, time in heights_and_winds.values():
        table = api.read_observations(reports)
        clean = api.analyse(table, background, time=time).feedback.query("status != 'unused'")
        if "1991" in time:
            eye = clean.query("station in ('ACY', 'WAL') and 500 <= pressure <= 850")
            assert (eye["status"] == "used").all()
        departure = (clean["value"] - clean["background"]).where(clean["status"] == "used")
        spread = departure.groupby([clean["variable"], clean["pressure"]]).std()
        table = table[table["pressure"].isin(clean["pressure"]) & table["time"].isin(clean["time"])]
        for seed in range(3):
            random, spoiled, planted = np.random.default_rng(seed), table.copy(), set()
            for name, column in (("z", "height"), ("u", "u")):
                for index, row in (
                    table.dropna(subset=column).sample(frac=0.02, random_state=random).iterrows()
                ):
                    size = random.choice([-1, 1]) * random.uniform(6, 10) * spread[name, row.pressure]
                    spoiled.loc[index, column] += size
                    planted.add((row.station, row.pressure, name))
            rows = api.analyse(spoiled, background, time=time).feedback.query(
                "status != 'unused' and variable != 'v'"
            )
            keys = zip(rows["station"], rows["pressure"], rows["variable"], strict=True)
            outcomes += [
                (key in planted, weight < 0.25) for key, weight in zip(keys, rows["weight"], strict=True)
            ]
    bad, low = np.array(outcomes).T
    assert low[bad].mean() >= 0.95 and low[~bad].mean() <= 0.015
