import json
import pickle
import subprocess
import sys
import threading
import typing
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest

import saddlesim
from saddlesim import RunError, Scenario
from support import INSTALLED_COMMAND, PAIR_COST, PAPER, ROOT, command, command_json, pair

SHORT = ("--ticks", 2000, "--seed", 3)


def short_run(**options):
    return saddlesim.run(Scenario.from_file(PAPER), ticks=2000, seed=3, **options)


@pytest.mark.parametrize("engine", ["threads", "fast"])
def test_an_outcome_is_the_json_of_the_command(engine):
    outcome, printed = (
        short_run(engine=engine),
        command_json("run", PAPER, *SHORT, "--engine", engine),
    )
    assert outcome.to_dict() == printed
    assert outcome.x.dtype == float and outcome.x.tolist() == printed["x"]
    assert outcome.states["x2"].tolist() == printed["states"]["x2"]
    assert outcome.messages_by_kind.dual.sent == printed["messages_by_kind"]["dual"]["sent"]
    annotated = typing.get_type_hints(saddlesim.Outcome)
    assert all(hasattr(outcome, name) for name in [*annotated, *printed])


def test_the_released_fingerprint_holds():
    released = (ROOT / "tests/released-fingerprints.txt").read_text()
    outcome = saddlesim.run(Scenario.from_file(PAPER), engine="fast")
    assert f"configs/paper.toml 250000 {outcome.fingerprint} " in released


def test_check_is_the_json_of_the_command():
    found = saddlesim.check(Scenario.from_file(PAPER))
    assert found.to_dict() == command_json("check", PAPER)
    assert found.optimum.x.shape == (16,) and found.neighbors["x2"] == ["x1"]


def test_robots_have_the_fields_and_waypoints_of_the_command(tmp_path):
    file, own, other = ROOT / "configs/paper-robots.toml", tmp_path / "own", tmp_path / "other"
    outcome = saddlesim.run(Scenario.from_file(file), ticks=40, waypoints=own)
    assert outcome.to_dict() == command_json("run", file, "--ticks", 40, "--waypoints", other)
    assert outcome.robots.positions.shape == (16,) and own.read_text() == other.read_text() != ""


def test_null_is_nan_in_a_field_that_is_always_a_number():
    outcome = saddlesim.Outcome({"objective_gap": None, "ticks_needed": None})
    assert np.isnan(outcome.objective_gap) and outcome.ticks_needed is None


def test_no_multipliers_are_an_empty_array():
    outcome = saddlesim.run(pair().set("problem.constraints", []), history=True)
    assert outcome.mu.shape == (0,) and outcome.history.mu.shape == (len(outcome.history), 0)


def test_history_has_the_gap_the_violation_and_the_names_of_the_agents():
    cycles = []
    history = saddlesim.run(pair(), history=True, callback=cycles.append).history
    a, b = history.x.T
    cost = (a - 3) ** 2 + 2 * (b - 2) ** 2
    np.testing.assert_allclose(history.objective_gap, cost / PAIR_COST - 1, atol=1e-8)
    # Both sides of a + b <= 3 are 3 at the optimum.
    np.testing.assert_allclose(history.relative_violation, np.maximum(a + b - 3, 0) / 3, atol=1e-8)
    assert history.relative_violation.max() > 0.1
    assert [cycle.objective_gap for cycle in cycles] == history.objective_gap.tolist()
    assert history.agents == ["a", "b"] and history.to_pandas()["states.b"].tolist() == b.tolist()
    unknown = saddlesim.run(pair().set("problem.reference", False)).history
    assert np.isnan(unknown.objective_gap).all()


@pytest.mark.parametrize("recorded", [True, False])
def test_history_and_messages_are_those_of_the_files(tmp_path, recorded):
    trace, lossy = tmp_path / "trace.jsonl", "network.uplink_loss=0.2"
    command("run", PAPER, *SHORT, "--set", lossy, "--out", tmp_path, "--trace", trace, check=True)
    scenario = Scenario.from_file(PAPER).set("network.uplink_loss", 0.2)
    outcome = saddlesim.run(scenario, ticks=2000, seed=3, history=recorded, messages=recorded)

    stored = pd.read_csv(tmp_path / "history.csv")
    frame = outcome.history.to_pandas()
    shared = [name for name in stored if name in frame]
    assert len(shared) == 9
    pd.testing.assert_frame_equal(frame[shared], stored[shared], check_exact=True)
    assert 0 < frame.messages.iloc[-1] <= outcome.work.messages
    history, optimum = outcome.history, saddlesim.check(scenario).optimum.x
    np.testing.assert_allclose(np.linalg.norm(history.x - optimum, axis=1), history.optimum_error)
    np.testing.assert_array_equal(history.states["x2"][:, 1], frame["x[3]"])
    np.testing.assert_array_equal(frame["states.x2[1]"], frame["x[3]"])

    lines = [{"note": None} | json.loads(line) for line in trace.read_text().splitlines()]
    log = outcome.message_log
    assert len(log) == len(lines) == len(log.to_pandas()) and "drop" in log.event
    for name in log:
        column = [entry.tolist() for entry in log[name]] if name == "payload" else list(log[name])
        assert column == [line[name] for line in lines]


def test_a_run_records_only_what_is_asked():
    outcome = short_run(history=5, messages="state", message_ticks=range(10, 12))
    assert outcome.history.cycle.tolist() == list(range(0, outcome.dual_updates, 5))
    assert set(outcome.message_log.kind) == {"state"} and set(outcome.message_log.tick) == {10, 11}
    assert len(saddlesim.run(pair(), ticks=0, messages=True, history=True).history) == 0


@pytest.mark.parametrize("engine", ["threads", "fast"])
def test_a_callback_sees_each_cycle_and_stops_a_run_that_can_go_on(tmp_path, engine):
    seen = []

    def callback(cycle):
        assert threading.current_thread() is threading.main_thread()
        seen.append(cycle)
        return cycle.x[0] != 0 and cycle.cycle == 6

    whole, stopped = short_run(), short_run(engine=engine, callback=callback, out=tmp_path)
    assert (stopped.stop_reason, stopped.ticks) == ("interrupted", whole.history.tick[6])
    np.testing.assert_array_equal([cycle.x for cycle in seen], whole.history.x[:7])
    assert stopped.history.objective.tolist() == [cycle.objective for cycle in seen]
    assert saddlesim.resume(tmp_path).fingerprint == whole.fingerprint
    assert short_run(callback=lambda cycle: 12).fingerprint == whole.fingerprint


def test_an_exception_in_a_callback_comes_back_as_itself(tmp_path):
    mine = LookupError("mine")

    def callback(cycle):
        raise mine

    with pytest.raises(LookupError) as raised:
        short_run(callback=callback, out=tmp_path)
    assert raised.value is mine and raised.traceback[-1].name == "callback"
    assert saddlesim.resume(tmp_path).fingerprint == short_run().fingerprint


def test_replay_confirms_a_folder_or_says_where_it_differs(tmp_path):
    outcome = short_run(out=tmp_path)
    assert command_json("replay", tmp_path)["confirmed"]
    replayed = saddlesim.replay(tmp_path)
    assert replayed.fingerprint == outcome.fingerprint
    assert len(replayed.history) == outcome.dual_updates
    with pytest.raises(saddlesim.InputError, match="already holds a run"):
        short_run(out=tmp_path)
    file = tmp_path / "scenario.toml"
    file.write_text(file.read_text().replace("nu = 0.1", "nu = 0.2"))
    with pytest.raises(RunError) as raised:
        saddlesim.replay(tmp_path)
    assert command("replay", tmp_path).stderr == f"error: {raised.value}\n"


def framed_page(markup):
    frames = []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: frames.append((tag, dict(attributes)))
    parser.feed(markup)
    [(tag, attributes)] = frames
    assert tag == "iframe"
    return attributes["srcdoc"]


def test_a_notebook_shows_the_report_of_this_very_run(tmp_path):
    stored = saddlesim.run(pair(), out=tmp_path)
    assert framed_page(stored._repr_html_()) == saddlesim.report(tmp_path).read_text()
    displaced = saddlesim.run(pair(), seed=2, out=tmp_path, overwrite=True)
    saddlesim.run(pair(), seed=3, out=tmp_path, overwrite=True)
    for outcome in (displaced, saddlesim.run(pair(), callback=lambda cycle: cycle.cycle == 9)):
        page = framed_page(outcome._repr_html_())
        assert outcome.fingerprint in page and "<svg" in page and "replay FOLDER" in page


def test_an_outcome_pickles():
    outcome = short_run(history=True)
    copy = pickle.loads(pickle.dumps(outcome))
    assert copy == outcome and copy.scenario == outcome.scenario
    np.testing.assert_array_equal(copy.history.states["x1"], outcome.history.states["x1"])
    assert len(copy.message_log) == len(outcome.message_log) > 0


def test_the_installed_command_has_the_output_and_status_of_the_binary():
    for arguments in (["run", str(PAPER), "--ticks", "50", "--json"], ["run", "none"], ["run"]):
        own = command(*arguments, program=INSTALLED_COMMAND)
        other = command(*arguments)
        assert (own.stdout, own.stderr) == (other.stdout, other.stderr)
        assert own.returncode == (0 if "--json" in arguments else 2)


def test_numpy_is_all_that_it_imports():
    code = "import sys, saddlesim; assert not {'cvxpy', 'pandas', 'scipy'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
