import pickle
import tomllib

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import saddlesim
from saddlesim import InputError, Scenario
from support import PAIR, ROOT, command, pair


def fingerprint(scenario):
    return saddlesim.run(scenario, engine="fast", ticks=500).fingerprint


def test_code_and_text_give_the_same_scenario():
    built = Scenario(**tomllib.loads(PAIR))
    assert built == pair() and hash(built) == hash(pair())
    assert built != pair().set("seed", 2)


@pytest.mark.parametrize(
    "kind", [np.array, np.asfortranarray, pd.DataFrame, scipy.sparse.csr_array]
)
def test_arrays_are_parameters_with_all_their_bits(kind):
    rng = np.random.default_rng(1)
    matrix, goal = rng.normal(size=(5, 3)), rng.normal(size=5)
    scenario = Scenario(
        params={"A": kind(matrix), "b": pd.Series(goal), "n": np.int32(3)},
        agents=[{"name": "w", "set": "free(n)", "cost": "sumsq(A * w - b)"}],
    )
    assert tomllib.loads(scenario.to_toml())["params"]["A"] == matrix.tolist()
    for factor in (1, 2):
        found = saddlesim.check(scenario.set("params.b", factor * goal)).optimum.x
        np.testing.assert_allclose(found, np.linalg.lstsq(matrix, factor * goal)[0], atol=1e-7)


def test_latency_samples_play_as_their_file_does(tmp_path):
    samples = np.random.default_rng(2).uniform(5, 80, 50)
    pd.DataFrame({"rtt_ms": samples}).to_csv(tmp_path / "log.csv", index=False)
    models = [
        f"trace('{tmp_path / 'log.csv'}', tick_ms = 2)",
        saddlesim.trace(samples, tick_ms=2),
        saddlesim.trace(pd.to_timedelta(samples, unit="ms"), tick_ms=2),
    ]
    [found] = {fingerprint(pair().set("network.round_trip", model)) for model in models}
    assert found != fingerprint(pair())
    with pytest.raises(InputError, match="index 1 is nan"):
        saddlesim.trace([3, np.nan], tick_ms=2)


def test_set_changes_removes_and_leaves_the_original():
    original = pair()
    changed = original.set({"agents.a.cost": "a^2", "seed": 2**64 - 1, "network.timeout": None})
    stated = tomllib.loads(changed.to_toml())
    assert (stated["agents"][0]["cost"], stated["seed"]) == ("a^2", str(2**64 - 1))
    assert stated["network"]["timeout"] != 10
    assert original == pair()


def test_text_stays_text():
    unit = 'é "a" \\ \U0001f600'
    scenario = Scenario(**tomllib.loads(PAIR), units={"cost": unit})
    assert tomllib.loads(scenario.to_toml())["units"]["cost"] == unit


def test_a_pickle_needs_no_data_file():
    scenario = Scenario.from_file(ROOT / "configs/lasso.toml")
    assert fingerprint(pickle.loads(pickle.dumps(scenario))) == fingerprint(scenario)


@pytest.mark.parametrize(
    "text", [PAIR.replace("(a - 3)", "(c - 3)"), PAIR.replace("<= 3", "<= -1"), None]
)
def test_errors_have_the_text_of_the_command(tmp_path, text):
    file = tmp_path / "bad.toml"
    if text:
        file.write_text(text)
    with pytest.raises(InputError) as raised:
        saddlesim.check(Scenario.from_file(file))
    finished = command("check", file)
    assert (finished.returncode, finished.stderr) == (2, f"error: {raised.value}\n")
    assert str(pickle.loads(pickle.dumps(raised.value))) == str(raised.value)


@pytest.mark.parametrize(
    "attempt, kind, words",
    [
        (lambda: pair().set("method.tua", 1), InputError, "did you mean `tau`"),
        (lambda: pair().set("method.tau", np.nan), InputError, "finite"),
        (lambda: pair().set("method.tau", 1j), InputError, "`method.tau` holds a complex"),
        (lambda: pair().set("method.tau"), TypeError, "a key and a value"),
        (lambda: saddlesim.run("paper.toml"), TypeError, "Scenario.from_file"),
        (lambda: saddlesim.run(pair(), engine="quick"), InputError, "unknown engine `quick`"),
        (lambda: saddlesim.run(pair(), messages="up"), InputError, "unknown kind"),
        (lambda: saddlesim.run(pair(), threads=0), InputError, "`threads` is 0"),
        (lambda: saddlesim.run(pair(), seed=-1), InputError, "`seed` is -1"),
        (lambda: saddlesim.sweep(pair(), seeds=2.5), InputError, "`seeds` is 2.5"),
    ],
)
def test_mistakes_are_named(attempt, kind, words):
    with pytest.raises(kind, match=words):
        attempt()


def test_the_repr_shows_what_a_scenario_holds():
    lines = repr(pair().with_method("admm", rho=2)).splitlines()
    assert lines[:3] == ["<saddlesim.Scenario", "  agents: a, b", "  constraints: a + b <= 3"]
    assert lines[3].startswith("  method: admm, rho = 2")
    assert "round_trip = uniform(2, 12)" in lines[4] and "uplink_loss = 0.1" in lines[4]
    assert lines[5:] == ["  stop: ticks = 600", "  seed: 1>"]
    assert "agents: car[1..4]" in repr(Scenario.from_file(ROOT / "configs/platoon.toml"))
    assert "constraints: a <= 1\n" in repr(pair().set("problem.constraints", "a <= 1"))
    agents = [{"name": f"a{i}", "set": "box(0, 1)", "cost": "0"} for i in range(500)]
    large = repr(Scenario(agents=agents))
    assert "(500 in all)" in large and len(large) < 600
