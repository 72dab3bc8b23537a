import collections
import itertools
import pickle

import numpy as np
import pytest

import saddlesim
from saddlesim import InputError, RunError, Scenario, Setting
from support import PAIR_MULTIPLIER, PAIR_OPTIMUM, PAPER, ROOT, example, pair

paper = example("paper_method")
FAULTS = {
    "network.uplink_loss": 0.2,
    "network.duplicate": 0.1,
    "network.skip": 0.1,
    "network.neighbor_delay": 3,
}


class Buyer(saddlesim.Agent):
    def __init__(self, problem, settings):
        self.problem, self.size = problem, settings["step"]
        self.x, self.prices = problem.start, settings.dual_start

    def receive(self, sender, payload):
        self.prices = payload

    def step(self):
        gradient = self.problem.gradient(self.x, {}, self.prices)
        self.x = self.problem.descend(self.x, gradient, self.size)

    def message(self, to):
        return self.problem.constraint_share(self.x)


class Market(saddlesim.Cloud):
    def __init__(self, problem, settings):
        self.problem, self.settings, self.mu = problem, settings, settings.dual_start
        self.shares = {}

    def receive(self, agent, payload):
        self.shares[agent] = payload

    def is_ready(self, tick):
        return tick in range(0, tick + 1, self.settings["period"])

    def update(self):
        excess = sum(self.shares.values())
        self.mu = self.problem.project(self.mu + self.settings["price_step"] * excess)
        return dict.fromkeys(range(self.problem.agents), self.mu)


class Prices(saddlesim.Method):
    name = "prices"
    cloud_timing = "free"
    settings = {"step": 0.2, "price_step": 0.2, "period": Setting(5, "count")}  # noqa: RUF012

    def __init__(self, agent=Buyer, cloud=Market):
        self.agent_class, self.cloud_class = agent, cloud

    def agent(self, problem, settings):
        return self.agent_class(problem, settings)

    def cloud(self, problem, settings):
        return self.cloud_class(problem, settings)


def prices(**classes):
    return pair().with_method(Prices(**classes))


@pytest.mark.parametrize(
    "file, changes", [(PAPER, {}), (PAPER, FAULTS), (ROOT / "configs/microgrid.toml", {})]
)
def test_the_papers_method_in_python_agrees_with_the_built_in_one(file, changes):
    scenario = Scenario.from_file(file).set(changes | {"stop.ticks": 600})
    built_in = saddlesim.run(scenario, engine="fast", history=True)
    own = saddlesim.run(scenario.with_method(paper.Paper()), history=True)
    assert own.messages == built_in.messages and own.dual_updates > 2
    np.testing.assert_allclose(own.x, built_in.x, rtol=0, atol=1e-10)
    np.testing.assert_allclose(own.history.x, built_in.history.x, rtol=0, atol=1e-10)
    np.testing.assert_allclose(own.history.mu, built_in.history.mu, rtol=0, atol=1e-10)
    plain = saddlesim.run(scenario.set("method.accelerator", False), engine="fast")
    assert own.fingerprint == plain.fingerprint


def test_a_free_cloud_finds_the_optimum_with_the_same_bits_in_both_engines():
    fast, threads = (saddlesim.run(prices(), engine=engine) for engine in ("fast", "threads"))
    np.testing.assert_allclose([*fast.x, *fast.mu], [*PAIR_OPTIMUM, PAIR_MULTIPLIER], atol=1e-4)
    assert fast.fingerprint == threads.fingerprint
    assert len(fast.message_log) > 0 and fast.fingerprint in fast.report()


def test_local_solves_give_their_closed_forms():
    found = {}

    class Solver(Buyer):
        def step(self):
            solve = self.problem.minimize
            found[self.problem.index] = [
                *solve(self.x, shared_cost=True, pull=(2, [1]), prices=[0.5]),
                *solve(self.x, penalty=(2, [0.25])),
            ]

    class Projector(Market):
        def update(self):
            found["cloud"] = np.concatenate(self.problem.minimize([0, 0], [0], pull=(4, [3, 2])))
            return self.mu

    saddlesim.run(prices(agent=Solver, cloud=Projector), ticks=30)
    # For a: 2(a − 3) + 2(a − 1) + 0.5 = 0, and 2(a − 3) + 2(a − 1.5 + 0.25) = 0.
    np.testing.assert_allclose(found[0], [1.875, 2.125])
    # (3, 2) projected onto a + b = 3, where the pull of 4 · 1 is the multiplier.
    np.testing.assert_allclose(found["cloud"], [2, 1, 4])


def test_agents_alone_talk_over_the_graph():
    class Peer(saddlesim.Agent):
        def __init__(self, problem):
            self.x, self.mu, self.index = problem.start, np.array([problem.index]), problem.index
            assert problem.neighbors == [1 - self.index] and not problem.equalities.any()

        def step(self):
            pass

        def message(self, to):
            return [1.5] if (self.index, to) == (0, 1) else None

        def receive(self, sender, payload):
            self.x = payload + sender

    class Gossip(saddlesim.Method):
        cloud_timing, neighbors = "none", "graph"

        def agent(self, problem, settings):
            return Peer(problem)

    scenario = pair().with_method(Gossip())
    outcome = saddlesim.run(scenario, ticks=20)
    assert (scenario.algorithm, outcome.x.tolist(), outcome.mu.tolist()) == (
        "Gossip",
        [0, 1.5],
        [0.5],
    )


def test_settings_are_set_swept_tuned_saved_and_pickled():
    scenario = pair().with_method(Prices(), price_step=0.1)
    fingerprint = saddlesim.run(scenario).fingerprint
    sweep = saddlesim.sweep(prices(), {"method.price_step": [0.2, 0.1]}, threads=2)
    assert (sweep.runs.fingerprint == fingerprint).tolist() == [False, True]
    copies = [
        Scenario.from_toml(scenario.to_toml(), method=Prices()),
        pickle.loads(pickle.dumps(scenario)),
    ]
    assert [saddlesim.run(copy).fingerprint for copy in copies] == [fingerprint] * 2
    tuned = saddlesim.tune(scenario, 0.05, max_ticks=300, budget=1000)
    assert abs(saddlesim.run(tuned).objective_gap) < 0.05


def test_a_sweep_varies_the_algorithm():
    methods = ["paper", Prices(), paper.Paper()]
    sweep = saddlesim.sweep(pair(), {"method.algorithm": methods})
    alone = [saddlesim.run(pair().with_method(method)).fingerprint for method in methods]
    assert sweep.runs.fingerprint.tolist() == alone
    assert sweep.runs["method.algorithm"].tolist() == ["paper", "prices", "Paper"]


def test_a_comparison_takes_a_method_beside_the_built_in_ones():
    found = saddlesim.compare(pair(), ["admm", Prices()], tuning="none", seeds=2, accuracy=0.05)
    assert found.algorithms == ["admm", "prices"] and found.runs.arrived[2:].all()
    again = saddlesim.run(found.scenario("prices"), ticks=found.runs.ticks_run[2])
    assert again.fingerprint == found.runs.fingerprint[2]
    with pytest.raises(Mine):
        saddlesim.compare(pair(), [Prices(**raising(Buyer, "step", Mine()))])


class Noisy(Buyer):
    def __init__(self, problem, settings):
        super().__init__(problem, settings)
        self.random = np.random.default_rng(problem.index)
        self.recent = {(0, "a"): collections.deque([np.float32(0)], maxlen=3)}

    def step(self):
        self.recent[0, "a"].append(self.random.normal(size=(1, 1)))
        self.size = 0.2 + 0.01 * np.sum(sum(self.recent[0, "a"]))
        super().step()


def test_a_checkpoint_holds_the_attributes(tmp_path):
    whole = saddlesim.run(prices(agent=Noisy))
    saddlesim.run(prices(agent=Noisy), out=tmp_path, callback=lambda cycle: cycle.cycle == 5)
    with pytest.raises(InputError, match="unknown algorithm `prices`"):
        saddlesim.resume(tmp_path)
    assert saddlesim.resume(tmp_path, method=Prices(Noisy)).fingerprint == whole.fingerprint
    assert saddlesim.replay(tmp_path, method=Prices(Noisy)).fingerprint == whole.fingerprint


class Quantizing(Buyer):
    """Rounds its messages at random to multiples of 1/8, without bias."""

    def __init__(self, problem, settings):
        super().__init__(problem, settings)
        self.context = problem.context

    def message(self, to):
        share = super().message(to)
        return np.floor(8 * share + self.context.uniform(len(share))) / 8


def test_a_random_quantizer_follows_the_seed_through_a_checkpoint(tmp_path):
    # With constant delays, the seed can change nothing but the rounding.
    constant = {"network": {"uplink": 2, "compute": 1, "downlink": 2}}
    exact, rounded = (
        prices(agent=agent).set("network", None).set(constant) for agent in (Buyer, Quantizing)
    )
    seeds = range(3)
    assert len({saddlesim.run(exact, seed=seed).fingerprint for seed in seeds}) == 1
    fingerprints = [saddlesim.run(rounded, seed=seed).fingerprint for seed in seeds]
    assert len(set(fingerprints)) == 3

    saddlesim.run(
        rounded, seed=2, engine="threads", out=tmp_path, callback=lambda cycle: cycle.cycle == 5
    )
    assert saddlesim.resume(tmp_path, method=Prices(Quantizing)).fingerprint == fingerprints[2]
    assert saddlesim.replay(tmp_path, method=Prices(Quantizing)).fingerprint == fingerprints[2]


def test_an_agent_knows_the_tick_the_fleet_and_its_cost():
    seen = []

    class Curious(Buyer):
        def step(self):
            problem = self.problem
            seen.append((problem.context.tick, problem.name, problem.agents, problem.cost([3.0])))

    text = """agents = [
        { name = "a", set = "box(-5, 5)", cost = "(a - 1)^2" },
        { name = "b", set = "box(-5, 5)", cost = "abs(b - 5)" },
    ]
    problem.constraints = ["a + b <= 1"]
    """
    saddlesim.run(Scenario.from_toml(text).with_method(Prices(Curious)), ticks=2, engine="fast")
    assert seen[:4] == [(0, "a", 2, 4.0), (0, "b", 2, 2.0), (1, "a", 2, 4.0), (1, "b", 2, 2.0)]


def test_an_exception_has_a_note_with_the_actor_and_the_tick():
    class Late(Buyer):
        def step(self):
            if (self.problem.index, self.problem.context.tick) == (1, 7):
                raise KeyError("late")

    with pytest.raises(KeyError) as raised:
        saddlesim.run(prices(agent=Late))
    assert raised.value.__notes__ == ["Raised by agent `b` at tick 7."]


def test_an_attribute_that_no_checkpoint_holds_is_named_at_the_resume(tmp_path):
    class Equipped(Buyer):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            self.tool = object()

    saddlesim.run(prices(agent=Equipped), out=tmp_path, callback=lambda cycle: cycle.cycle == 5)
    with pytest.raises(InputError, match="`tool` of Equipped"):
        saddlesim.resume(tmp_path, method=Prices(Equipped))
    Equipped.keep = ("x", "prices")
    resumed = saddlesim.resume(tmp_path, method=Prices(Equipped))
    assert resumed.fingerprint == saddlesim.run(prices()).fingerprint


class Mine(Exception):
    pass


def raising(base, name, exception, after=1):
    calls = itertools.count()

    def code(self, *arguments):
        if next(calls) >= after:
            raise exception
        return getattr(base, name)(self, *arguments)

    return {"agent" if base is Buyer else "cloud": type("Raising", (base,), {name: code})}


@pytest.mark.parametrize("engine", ["fast", "threads"])
@pytest.mark.parametrize(
    "base, name",
    [(Buyer, name) for name in ("__init__", "step", "message", "receive")]
    + [(Market, name) for name in ("receive", "is_ready", "update")],
)
def test_an_exception_comes_back_as_itself(capfd, engine, base, name):
    mine = Mine()
    with pytest.raises(Mine) as raised:
        saddlesim.run(prices(**raising(base, name, mine)), engine=engine)
    assert raised.value is mine and raised.traceback[-1].name == "code"
    assert capfd.readouterr().err == ""


def test_an_exception_ends_a_study_and_is_not_stored(tmp_path):
    with pytest.raises(Mine):
        saddlesim.tune(prices(**raising(Buyer, "step", Mine())))
    with pytest.raises(Mine):
        saddlesim.sweep(prices(**raising(Buyer, "step", Mine(), 2000)), seeds=3, out=tmp_path)
    assert saddlesim.sweep(prices(), seeds=3, out=tmp_path).cells[0].shares.failed == 0


def test_an_overflow_fails_only_its_run():
    class Bold(Buyer):
        def step(self):
            self.x = self.problem.descend(self.x, [1e300], self.size)

    with pytest.raises(RunError, match="agent `a` computed a non-finite value for .* at tick 0"):
        saddlesim.run(prices(agent=Bold).set("method.step", 1e300))
    sweep = saddlesim.sweep(prices(agent=Bold), {"method.step": [1, 1e300]})
    assert sweep.summary.failed.tolist() == [0, 1]


@pytest.mark.parametrize(
    "base, code, kind, words",
    [
        (Buyer, {"step": lambda self: setattr(self, "x", [1, 2])}, RunError, "2 entries"),
        (Buyer, {"step": lambda self: self.problem.gradient(0, {}, [])}, ValueError, "`mu` has 0"),
        (Buyer, {"step": lambda self: self.problem.context.below(-1)}, ValueError, "`count` is -1"),
        (Buyer, {"step": lambda self: self.problem.context.normal(-1)}, ValueError, "`size` is -1"),
        (Buyer, {"message": lambda self, to: np.eye(2)}, ValueError, "must be a vector"),
        (Market, {"update": lambda self: None}, TypeError, "`update` returns must be a vector"),
        (Market, {"update": lambda self: self.problem.entries(2)}, IndexError, "no agent 2"),
    ],
)
def test_a_broken_rule_is_named(base, code, kind, words):
    broken = {"agent" if base is Buyer else "cloud": type("Broken", (base,), code)}
    with pytest.raises(kind, match=words):
        saddlesim.run(prices(**broken))


def test_a_bad_declaration_is_named():
    with pytest.raises(TypeError, match=r"as in Prices\(\)"):
        pair().with_method(Prices)
    with pytest.raises(InputError, match="built-in"):
        pair().with_method(type("paper", (Prices,), {})())
    with pytest.raises(InputError, match="`cloud_timing` is one of"):
        pair().with_method(type("Odd", (Prices,), {"cloud_timing": "often"})())
    with pytest.raises(InputError, match="one-agent terms"):
        Scenario.from_file(PAPER).with_method(Prices())


def test_a_run_that_does_not_repeat_gives_no_history_of_another():
    counter = itertools.count()

    class Forgetful(Buyer):
        def step(self):
            self.x = np.array([1 / (1 + next(counter))])

    with pytest.raises(RunError, match="another course"):
        saddlesim.run(prices(agent=Forgetful)).history  # noqa: B018
