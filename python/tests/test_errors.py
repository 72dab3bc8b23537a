"""An error names what the user wrote in Python, and not a line of generated TOML."""

import cvxpy as cp
import pytest

import saddlesim
from saddlesim import InputError, Scenario

flow = cp.Variable((2, 2), name="flow", bounds=[-1, 2])
level, free = cp.Variable(name="level", bounds=[0, 1]), cp.Variable(name="free")
AGENTS = {"a": flow[0], "b": [flow[1], level], "c": free}
# Its two rows come first among the cloud's, so their numbers differ from those in CVXPY's list.
HARMLESS = flow[0] + flow[1] <= 9


def message_of(attempt):
    with pytest.raises(InputError) as raised:
        attempt()
    assert "<scenario>" not in str(raised.value)
    return str(raised.value)


def scenario_of(cost=0, constraints=()):
    problem = cp.Problem(cp.Minimize(cost + free**2), [HARMLESS, *constraints])
    return saddlesim.from_cvxpy(problem, AGENTS)


@pytest.mark.parametrize(
    "cost, constraints, words",
    [
        (-cp.log(flow[0, 1]), [], ["at (flow[0, 1] = -1)", "the objective's terms in `flow`"]),
        (-(level**2), [], ["not convex: at (level = ", "the objective's terms in `level`"]),
        (cp.abs(flow[0, 1] - level), [], ["at `abs(flow[0, 1] - level)`"]),
        (cp.exp(free), [], ["--> the bounds of `free`"]),
        (0, [flow[0] + level <= [5, -5]], ["satisfies `problem.constraints[1]`;", "entry [1] of"]),
        (
            0,
            [flow[0, 0] + level <= 0, flow[0, 0] + level >= 1],
            ["`problem.constraints[1]` and `problem.constraints[2]` together", "+ level <= 0"],
        ),
        (0, [cp.sum(flow[0]) <= -5], ["private set is empty", "--> `problem.constraints[1]`"]),
        (0, [level >= 3], ["`level` must be at least 3 and at most 1", "attributes of `level`"]),
        (0, [flow[0, 0] ** 2 + level >= 1], ["`problem.constraints[1]` is not convex"]),
        (0, [cp.norm(flow[0]) <= level], ["`norm` is not smooth", "`problem.constraints[1]`"]),
    ],
)
def test_an_error_names_the_variable_or_constraint_of_cvxpy(cost, constraints, words):
    message = message_of(lambda: saddlesim.check(scenario_of(cost, constraints)))
    assert [word for word in words if word not in message] == [], message


@pytest.mark.parametrize("work", [saddlesim.run, saddlesim.tune, saddlesim.sweep])
def test_a_changed_scenario_names_them_in_runs_and_studies_too(work):
    limit = cp.Parameter(name="limit", value=1)
    scenario = scenario_of(constraints=[flow[0, 0] + level <= limit]).set("params.limit", -5)
    assert "satisfies `problem.constraints[1]`" in message_of(lambda: work(scenario))


def test_replaced_constraints_are_not_taken_for_those_of_cvxpy():
    scenario = scenario_of().set("problem.constraints", ["a[1] <= 9", "a[1] <= 8", "c^2 <= 1"])
    message = message_of(lambda: saddlesim.check(scenario))
    assert "constraint 3" in message and "the bounds of `free`" in message


@pytest.mark.parametrize(
    "changes, words",
    [
        ({"cost": "foo(a)"}, "--> agents[0]['cost']\n  | cost = \"foo(a)\"\n  |         ^^^\n"),
        ({"constraints": ["a <= 1", "a <= b"]}, "--> agents[0]['constraints'][1]"),
        ({"set": None}, "has no `set`\n --> agents[0]"),
        ({"set": None, "variables": {"u": "box(1, 0)"}}, "--> agents[0]['variables']['u']"),
    ],
)
def test_an_error_names_the_keyword_argument(changes, words):
    agent = {"name": "a", "set": "box(0, 1)", "cost": "0"} | changes
    assert words in message_of(lambda: Scenario(agents=[agent]))
