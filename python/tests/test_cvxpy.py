import tomllib

import cvxpy as cp
import numpy as np
import pytest

import saddlesim
from saddlesim import InputError, from_cvxpy
from support import command_json


def stated(scenario):
    return tomllib.loads(scenario.to_toml())


def assert_optimum(scenario, problem):
    solved = problem.solve(cp.CLARABEL, canon_backend="SCIPY")
    assert saddlesim.check(scenario).optimum.objective == pytest.approx(solved, rel=1e-6)


def test_costs_and_constraints_go_to_their_owners(tmp_path):
    a, b = cp.Variable(2, nonneg=True), cp.Variable(bounds=[-1, 2])
    both, weight = cp.hstack([a, b]), cp.Parameter(name="weight", nonneg=True, value=2)
    cost = weight * cp.sum_squares(both - 3) + cp.square(a[0] - b) + cp.abs(b)
    constraints = [a <= [4, np.inf], cp.sum(a) <= 5, cp.cumsum(both)[1:] <= 6, b**2 <= a[0]]
    problem = cp.Problem(cp.Minimize(cost), constraints)
    scenario = from_cvxpy(problem, agents={"a": a, "b": b}, stop={"ticks": 300}, seed=4)
    tables = stated(scenario)
    assert tables["agents"] == [
        {
            "name": "a",
            "set": "box(0, [4, inf], size = 2)",
            "cost": "weight*(a[1] - 3)^2 + weight*(a[2] - 3)^2",
            "constraints": ["a[1] + a[2] <= 5", "a[1] + a[2] <= 6"],
        },
        {"name": "b", "set": "box(-1, 2, size = 1)", "cost": "weight*(b - 3)^2 + abs(b)"},
    ]
    assert tables["problem"]["shared_cost"] == "(a[1] - b)^2"
    assert tables["problem"]["constraints"] == ["a[1] + a[2] + b <= 6", "b^2 <= a[1]"]
    (tmp_path / "saved.toml").write_text(scenario.to_toml())
    assert saddlesim.run(scenario).to_dict() == command_json("run", tmp_path / "saved.toml")


def test_parameters_can_be_changed_in_the_scenario():
    x, y = cp.Variable((2, 2), name="x"), cp.Variable(name="y")
    goal = cp.Parameter((2, 2), name="goal", value=[[1, 2], [3, 4]])
    top = cp.Parameter(name="x", value=1.5)
    z = cp.Variable(bounds=[0, top])
    problem = cp.Problem(
        cp.Maximize(z + y - y**2 - cp.sum_squares(x - goal)), [x[0, 1] + y <= top, x <= 2 * top]
    )
    scenario = from_cvxpy(problem, {"x": x, "rest": [y, z]})
    assert_optimum(scenario, problem)
    goal.value, top.value = np.array([[0, 5.0], [-1, 2]]), 0.5
    changed = scenario.set({"params.goal": goal.value, "params.x_1": 0.5})
    assert_optimum(changed, problem)
    outcome = saddlesim.run(saddlesim.tune(changed, 0.001), engine="fast")
    assert outcome.objective == pytest.approx(problem.value, rel=0.001)
    np.testing.assert_allclose(outcome.states["x"].reshape(2, 2, order="F"), x.value, atol=0.1)
    assert list(outcome.variables) == ["rest.y", "rest.var1"]


@pytest.mark.parametrize(
    "limits, multipliers",
    [
        (lambda a, t: [cp.norm(a - [1, 2]) <= 0.5], 0),
        (lambda a, t: [3 * cp.sum_squares(1 - 2 * a) <= cp.Parameter(value=2), a >= 0.4], 0),
        (lambda a, t: [cp.norm(a) <= cp.Parameter(value=2), cp.sum(a) <= 1], 0),
        (lambda a, t: [cp.norm(a) <= 1, cp.abs(a) <= 2, a[0] <= t], 1),
        (lambda a, t: [cp.norm(cp.multiply([1, 2], a)) <= 1, cp.norm_inf(a) <= 2], 1),
        (lambda a, t: [cp.norm1(a) <= 1, cp.NonNeg(a[1] - 0.7), cp.Zero(t - 2)], 0),
    ],
)
def test_a_private_norm_is_a_ball_where_that_is_exact(limits, multipliers):
    a, t = cp.Variable(2), cp.Variable()
    problem = cp.Problem(cp.Minimize(cp.sum_squares(a - [5, -3]) + t**2), limits(a, t))
    scenario = from_cvxpy(problem, {"one": [a, t]})
    assert_optimum(scenario, problem)
    assert saddlesim.check(scenario).saddle.mu.size == multipliers


def test_what_cvxpy_implies_holds_here_too():
    x, s = cp.Variable(bounds=[-2, 2]), cp.Variable((2, 2), symmetric=True)
    cube = cp.Variable((2, 1, 2), nonpos=True)
    goal = cp.Parameter((2, 1, 2), value=[[[1, -2]], [[-3, 4]]])
    cost = x**3 + x + cp.sum_squares(s - np.array([[1, 2], [5, 4]])) + cp.sum_squares(cube - goal)
    problem = cp.Problem(cp.Minimize(cost))
    assert_optimum(from_cvxpy(problem, {"x": x, "top": s[0], "low": s[1], "cube": cube}), problem)


x, y = cp.Variable(2, name="x", bounds=[1, 2]), cp.Variable(2, name="y", bounds=[1, 2])
square = cp.vstack([x, y])


@pytest.mark.parametrize(
    "cost, constraints, words",
    [
        (-cp.geo_mean(x), [], "`geo_mean`"),
        (cp.lambda_max(square), [], "`lambda_max`"),
        (-cp.log_det(square), [], "`log_det`"),
        (cp.norm(square), [], "`sigma_max`"),
        (cp.sum_largest(x, 1), [], "`sum_largest`"),
        (cp.matrix_frac(x, cp.diag(y)), [], "`matrix_frac`"),
        (cp.norm(x, 3), [], "`pnorm` with p = 3"),
        (cp.norm(x), [], "`norm` is not smooth"),
        (cp.power(x[0], cp.Parameter(name="p")), [], "`p` has no value"),
        (cp.norm1(x - y), [], "`norm1` is not smooth"),
        (0, [cp.norm(x) <= y[0]], "`norm` is not smooth"),
        (0, [cp.abs(x[0] - y[0]) >= 0.5], "`abs` is not smooth"),
        (0, [cp.norm1(np.arange(22).reshape(11, 2) @ x) <= 900], "more than 1,024 pieces"),
        (0, [square >> 0], "`PSD`"),
        (0, [cp.SOC(x[0], y)], "`SOC`"),
        (0, [cp.hstack([x, 3]) <= 2], "can never hold"),
        (cp.Variable(name="z"), [], "no agent owns the variable `z`"),
        (cp.Parameter(name="p") * x[0], [], "`p` has no value"),
        (cp.abs(1j * x[0]), [], "complex"),
        (x[0] + np.inf, [], "not a finite number"),
    ],
)
def test_what_has_no_counterpart_is_refused_by_name(cost, constraints, words):
    with pytest.raises(InputError, match=words):
        from_cvxpy(cp.Problem(cp.Minimize(cost), constraints), {"x": x, "y": y})


@pytest.mark.parametrize(
    "agents, words",
    [
        ({"a": x[0]}, r"no agent owns `x\[1\]`"),
        ({"a": x, "b": x[1:]}, r"`x\[1\]` is given twice, to `a` and to `b`"),
        ({"a": 2 * x}, "variables and slices of them"),
        ({"a": x, "b": []}, "variables and slices of them"),
        ({"a 1": x}, "cannot be a name"),
        ({"a": x, "b": cp.Variable(integer=True)}, "no `integer` variables"),
        ({"a": x, "b": cp.Variable((2, 2), PSD=True)}, "no `PSD` variables"),
        ([x], "what each agent owns"),
    ],
)
def test_unclear_ownership_is_refused(agents, words):
    with pytest.raises(InputError, match=words):
        from_cvxpy(cp.Problem(cp.Minimize(cp.sum(x))), agents)
