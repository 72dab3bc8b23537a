"""What the package of release 8fbb797 offered keeps working.

That release wrote the files in `released/` and the expected values here. Add to these tests at each
release. Never change one to make it pass.
"""

import inspect
import pickle
import shutil
from collections import deque
from operator import attrgetter
from pathlib import Path

import cvxpy as cp
import numpy as np

import saddlesim
from support import ROOT, pair

RELEASED = Path(__file__).with_name("released")
STORED = ROOT / "tests/format-1/8fbb797"
EVERY_FAULT = ROOT / "tests/released/scenarios/everything.toml"


def lines_of(name):
    lines = (RELEASED / name).read_text().splitlines()
    return [line for line in lines if not line.startswith("#")]


def test_every_public_name_is_there_and_takes_its_released_arguments():
    for line in lines_of("names.txt"):
        name, bracket, parameters = line.partition("(")
        item = attrgetter(name)(saddlesim)
        assert "." in name or name in saddlesim.__all__
        if bracket:
            # The line is the parameter list of a function, which Python itself parses best.
            released = inspect.signature(eval(f"lambda {parameters[:-1]}: None"))
            assert_accepts_the_same_calls(released, inspect.signature(item), name)


def assert_accepts_the_same_calls(released, now, name):
    by_position = list(now.parameters.values())
    matched = []
    for position, old in enumerate(released.parameters.values()):
        if old.kind in (old.KEYWORD_ONLY, old.POSITIONAL_OR_KEYWORD):
            new = now.parameters[old.name]
        else:
            new = by_position[-1 if old.kind is old.VAR_KEYWORD else position]
        assert new.kind in (old.kind, old.POSITIONAL_OR_KEYWORD), (name, old)
        assert old.kind is not old.POSITIONAL_OR_KEYWORD or by_position[position] is new, name
        assert old.default in (old.empty, new.default), (name, old)
        matched.append(new)
    added = [new for new in by_position if new not in matched]
    assert all(new.default is not new.empty for new in added), name


def test_the_classes_keep_their_bases_and_defaults():
    for error, bases in {
        saddlesim.Error: [Exception],
        saddlesim.InputError: [saddlesim.Error, ValueError],
        saddlesim.RunError: [saddlesim.Error, RuntimeError],
        saddlesim.TuningError: [saddlesim.RunError],
        saddlesim.History: [saddlesim.Table],
        saddlesim.Settings: [dict],
    }.items():
        assert all(issubclass(error, base) for base in bases)
    method = saddlesim.Method
    assert (method.cloud_timing, method.neighbors, method.target) == ("rounds", "none", "optimum")
    assert (method.separable, method.affine_constraints, method.settings) == (None, False, {})
    assert method.__abstractmethods__ == {"agent"}
    assert saddlesim.Agent.__abstractmethods__ == {"step", "receive"}
    assert saddlesim.Cloud.__abstractmethods__ == {"update", "receive"}
    assert saddlesim.CLOUD is None and isinstance(saddlesim.__version__, str)


def results():
    """One result of each kind, by the name that it has in `fields.txt`."""
    scenario, cycles = saddlesim.Scenario.from_file(STORED / "studies/pair.toml"), []
    outcome = saddlesim.run(scenario, callback=cycles.append)
    rovers = saddlesim.Scenario.from_file(STORED / "studies/rovers.toml")
    return {
        "run": outcome,
        "history": outcome.history,
        "message_log": outcome.message_log,
        "cycle": cycles[0],
        "robots": saddlesim.run(rovers).robots,
        "check": saddlesim.check(scenario),
        "tuning": saddlesim.tune(scenario, 0.05, max_ticks=5000, budget=20_000).tuning,
        "sweep": saddlesim.sweep(scenario, {"network.timeout": [5, 9]}, seeds=2, target=1),
        "compare": saddlesim.compare(scenario, ["admm"], seeds=2, tuning="none"),
        "boundary": saddlesim.boundary(scenario, "method.tau", 0.1, 10, seeds=1, points=3),
        "worst": saddlesim.worst(scenario, (20, 40), budget=10),
        "stability": saddlesim.stability(scenario, delays=(2, 4)),
    }


def fields_of(item, path):
    """A line for each attribute, column and first list entry within a result, with its type."""
    kind = type(item).__name__
    if isinstance(item, np.ndarray):
        kind = f"{item.dtype}[{item.ndim}]"
    elif isinstance(item, saddlesim.Record) and kind not in saddlesim.__all__:
        kind = "Record"
    yield path if item is None else f"{path} {kind}"
    if isinstance(item, saddlesim.Record | saddlesim.Table | saddlesim.Cycle):
        names = [*getattr(item, "columns", ()), *vars(item)]
        for name in names:
            if not name.startswith("_") and name != "columns":
                yield from fields_of(getattr(item, name), f"{path}.{name}")
    elif isinstance(item, list) and item and isinstance(item[0], saddlesim.Record):
        yield from fields_of(item[0], f"{path}[0]")


def test_every_result_keeps_its_fields_and_their_types():
    found = {line for name, result in results().items() for line in fields_of(result, name)}
    # A field that was None in the release is listed without a type.
    found |= {line.split()[0] for line in found}
    assert [line for line in lines_of("fields.txt") if line not in found] == []


def test_a_data_frame_keeps_its_columns_for_vectors():
    outcome = saddlesim.run(pair(), history=True)
    frame = outcome.history.to_pandas()
    assert frame[["x[0]", "x[1]"]].values.tolist() == outcome.history.x.tolist()
    assert frame["mu[0]"].tolist() == outcome.history.mu[:, 0].tolist()


class NoisyAgent(saddlesim.Agent):
    """Its attributes are of every kind that a checkpoint can hold, and each affects its state."""

    def __init__(self, problem, settings):
        self.problem, self.settings = problem, settings
        self.x, self.mu = problem.start, settings.dual_start
        self.random = np.random.default_rng(problem.index)
        self.recent, self.heard, self.senders = deque(maxlen=3), {}, set()
        self.counts, self.last = [0, np.int32(0)], (None, "start", False)

    def receive(self, sender, payload):
        self.senders.add(sender)
        if sender is saddlesim.CLOUD:
            self.mu, self.last = payload, (float(payload[0]), "prices", True)
        else:
            self.heard[sender] = payload

    def step(self):
        self.counts = [self.counts[0] + 1, self.counts[1] + np.int32(len(self.senders))]
        self.recent.append(self.problem.gradient(self.x, {}, self.mu))
        gradient = sum(self.recent) + 0.01 * sum(payload[0] for payload in self.heard.values())
        gradient += self.random.integers(-2, 3, self.x.size) / (1 + sum(self.counts) + self.last[2])
        self.x = self.problem.descend(self.x, gradient, self.settings["step"])


class TimedCloud(saddlesim.Cloud):
    def __init__(self, problem, settings):
        self.problem, self.settings = problem, settings
        self.x, self.mu = problem.start, settings.dual_start

    def receive(self, agent, payload):
        self.x[self.problem.entries(agent)] = payload

    def is_ready(self, tick):
        return tick % self.settings["period"] == 0

    def update(self):
        self.mu = self.problem.project(self.mu + 0.1 * self.problem.constraints(self.x))
        return {agent: self.mu for agent in range(self.problem.agents)}


class Noisy(saddlesim.Method):
    cloud_timing, neighbors = "free", "graph"
    settings = {"step": 0.02, "period": saddlesim.Setting(6, "count")}  # noqa: RUF012
    agent, cloud = NoisyAgent, TimedCloud


def noisy_scenario():
    return saddlesim.Scenario.from_file(EVERY_FAULT, method=Noisy()).set("stop.ticks", 120)


def test_a_stored_run_of_a_python_method_replays_and_resumes(tmp_path):
    folder = shutil.copytree(STORED / "python-method", tmp_path / "run")
    assert saddlesim.replay(folder, method=Noisy()).fingerprint == "16175cbf087826f9"
    uninterrupted = "5d38467da4d9d52b"
    assert saddlesim.resume(folder, method=Noisy()).fingerprint == uninterrupted
    assert saddlesim.run(noisy_scenario()).fingerprint == uninterrupted


def cvxpy_scenario():
    x, y = cp.Variable((2, 2), name="x", bounds=[0.5, 4]), cp.Variable(2, name="y")
    limit = cp.Parameter(name="limit", value=5)
    cost = cp.sum_squares(x - 3) + cp.norm1(x[0]) + cp.sum(cp.inv_pos(x[1]) - cp.log(x[0]))
    cost += cp.sum_squares(y - x[1]) + y[0] ** 4 + (x[0, 0] - 1) ** 3 + cp.quad_over_lin(y, 2)
    constraints = [cp.sum(x) + cp.sum(y) <= limit, cp.norm(y) <= 2, cp.sum(x[1]) <= 3]
    problem = cp.Problem(cp.Minimize(cost), constraints)
    return saddlesim.from_cvxpy(problem, {"top": x[0], "rest": [x[1]], "y": y}, stop={"ticks": 300})


def test_a_cvxpy_problem_keeps_its_fingerprint():
    assert saddlesim.run(cvxpy_scenario()).fingerprint == "f209de914f2a397c"


def test_a_pickled_outcome_opens_with_its_scenario_and_history():
    outcome = pickle.loads((RELEASED / "outcome.pickle").read_bytes())
    again = saddlesim.run(outcome.scenario)
    assert again.fingerprint == outcome.fingerprint
    np.testing.assert_array_equal(outcome.history.states["b"], again.history.states["b"])
    assert len(outcome.history.to_pandas()) == outcome.dual_updates
