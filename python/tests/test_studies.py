import io
import pickle

import numpy as np
import pandas as pd
import pytest

import saddlesim
from saddlesim import Scenario
from support import PAIR_COST, RESONANCE, command_json, pair

TICKS = ("--ticks", 1500)


@pytest.fixture
def resonance():
    return Scenario.from_file(RESONANCE).set("stop.ticks", 1500)


def assert_printed(result, printed):
    """A command adds fields about its files."""
    own = result.to_dict()
    assert own == {name: printed[name] for name in own}


def assert_stored(table, file):
    frame = pd.read_csv(io.StringIO(table.to_pandas().to_csv(index=False)))
    stored = (
        pd.read_csv(file)
        .dropna(axis=1, how="all")
        .drop(columns=["engine", "cell", "scenario"], errors="ignore")
    )
    pd.testing.assert_frame_equal(frame[stored.columns], stored, check_dtype=False)


def test_a_sweep_has_the_tables_of_the_command(tmp_path, resonance):
    vary = {"method.tau": np.array([0.01, 0.1, -1]), "network.round_trip": ["5", "poisson(20)"]}
    sweep = saddlesim.sweep(resonance, vary=vary, seeds=3)
    flags = ["--vary", "method.tau=0.01,0.1,-1.0", "--vary", "network.round_trip=5,poisson(20)"]
    assert_printed(
        sweep, command_json("sweep", RESONANCE, *TICKS, *flags, "--seeds", 3, "--out", tmp_path)
    )
    frame = sweep.to_pandas()
    assert len(frame) == 18 and frame["method.tau"].dtype == float
    assert frame[frame["method.tau"] < 0].failure.str.contains("tau").all()
    assert_stored(sweep.runs, tmp_path / "results.csv")
    assert_stored(sweep.summary, tmp_path / "summary.csv")
    assert_stored(sweep.curves, tmp_path / "curves.csv")
    assert pickle.loads(pickle.dumps(sweep)).to_pandas().equals(frame)


def test_a_comparison_has_the_tables_of_the_command(tmp_path, resonance):
    options = {"seeds": 6, "accuracy": 0.05, "budget": 5000}
    found = saddlesim.compare(
        resonance,
        ["paper", "admm"],
        vary={"network.round_trip": [5, "poisson(20)"]},
        regimes={"1": {}, "lossy": {"network.uplink_loss": 0.1}},
        settings={"method.solve_ticks": 2},
        **options,
    )
    flags = [word for name, value in options.items() for word in (f"--{name}", value)]
    flags += ["--algorithms", "paper,admm", "--vary", "network.round_trip=5,poisson(20)"]
    flags += ["--regime", "1:", "--regime", "lossy:network.uplink_loss=0.1"]
    flags += ["--set", "method.solve_ticks=2", "--out", tmp_path]
    assert_printed(found, command_json("compare", RESONANCE, *TICKS, *flags))
    assert_stored(found.runs, tmp_path / "results.csv")
    assert_stored(found.summary, tmp_path / "summary.csv")
    assert_stored(found.curves, tmp_path / "curves.csv")
    last = pickle.loads(pickle.dumps(found)).to_pandas().iloc[-1]
    again = saddlesim.run(found.scenario("admm", regime=3), seed=last.seed, ticks=last.ticks_run)
    assert again.fingerprint == last.fingerprint


def test_a_study_with_a_folder_has_a_report(tmp_path, resonance):
    sweep = saddlesim.sweep(resonance, {"network.round_trip": "1..3"}, out=tmp_path)
    assert sweep.runs["network.round_trip"].tolist() == [1, 2, 3]
    assert "<svg" in sweep.report().read_text() and "&lt;svg" in sweep._repr_html_()
    with pytest.raises(saddlesim.InputError, match="out=FOLDER"):
        saddlesim.sweep(resonance).report()


def test_tune_reaches_the_accuracy_or_raises_with_its_best():
    tuned = saddlesim.tune(pair(), accuracy=0.001)
    assert saddlesim.run(tuned, seed=5).objective == pytest.approx(PAIR_COST, rel=0.001)
    assert pickle.loads(pickle.dumps(tuned)).tuning.settings["tau"] == tuned.tuning.settings["tau"]
    with pytest.raises(saddlesim.TuningError) as raised:
        saddlesim.tune(pair(), accuracy=1e-6, max_ticks=20)
    best = pickle.loads(pickle.dumps(raised.value)).scenario
    assert str(raised.value) == best.tuning.message and saddlesim.run(best).ticks <= 20


def test_stability_is_that_of_the_command(resonance):
    found = saddlesim.stability(resonance, delays=(1, 30))
    assert_printed(found, command_json("stability", RESONANCE, *TICKS, "--delays", "1..30"))
    assert found.tau_limit.proven < found.tau_limit.refuted and found.certificate
    assert saddlesim.run(found.failing_scenario, engine="fast").verdict == "oscillating"


def test_boundary_is_that_of_the_command(resonance):
    found = saddlesim.boundary(resonance, "method.tau", 0.01, 0.5, seeds=2, points=4)
    flags = ["--vary", "method.tau=0.01..0.5", "--seeds", 2, "--points", 4]
    assert_printed(found, command_json("boundary", RESONANCE, *TICKS, *flags))
    probes = found.to_pandas()
    assert found.stable in probes[probes.stable].value.values


def test_worst_is_that_of_the_command(tmp_path, resonance):
    found = saddlesim.worst(resonance, (1, 40), budget=20, measure="dual_error")
    flags = ["--delays", "1..40", "--budget", 20, "--measure", "dual_error", "--out", tmp_path]
    assert_printed(found, command_json("worst", RESONANCE, *TICKS, *flags))
    assert saddlesim.run(found.scenario, engine="fast").dual_error == found.worst.harm
