"""The problems of tests/problems/families, written in CVXPY."""

import json

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import saddlesim
from support import ROOT

FAMILIES = ROOT / "tests/problems/families"


def data(name):
    return pd.read_csv(FAMILIES / "data" / f"{name}.csv")


def fleet():
    vehicles, ev = data("vehicles"), cp.Variable((50, 24), nonneg=True)
    limits = [ev <= vehicles[["max_kw"]].values, cp.sum(ev, axis=1) / 3 == vehicles.kwh.values]
    return ev, limits, {f"ev{i}": ev[i] for i in range(50)}


def charging():
    ev, limits, agents = fleet()
    cost = cp.sum(ev @ data("slots").price.values) / 3
    return cost, [*limits, cp.sum(ev, axis=0) <= 60], agents


def valley():
    ev, limits, agents = fleet()
    load = cp.sum(ev, axis=0)
    return cp.sum_squares(data("slots").base_kw.values + load), [*limits, load <= 90], agents


def sites(cost):
    w = [cp.Variable(10) for _ in range(8)]
    total = sum(cost(data(f"site{i + 1}").values, w[i]) for i in range(8))
    return total, [w[i] == w[i + 1] for i in range(7)], {f"w{i}": w[i] for i in range(8)}


def lasso():
    return sites(lambda D, w: cp.sum_squares(D[:, :10] @ w - D[:, 11]) + 10 * cp.norm1(w))


def logistic():
    def cost(D, w):
        margins = cp.multiply(D[:, 10], D[:, :10] @ w)
        return cp.sum(cp.logistic(-margins)) + 0.05 * cp.sum_squares(w)

    return sites(cost)


def microgrid():
    day, grid, diesel = (
        data("day"),
        cp.Variable(24, bounds=[0, 450]),
        cp.Variable(24, bounds=[0, 300]),
    )
    cost = day.price.values @ grid + cp.sum(cp.maximum(0.22 * diesel, 0.3 * diesel - 8))
    agents, limits, supply = {"grid": grid, "diesel": diesel}, [], grid + diesel
    for i, (power, capacity) in enumerate([(100, 400), (50, 200), (75, 250)]):
        battery = agents[f"battery{i}"] = cp.Variable(24)
        charge = capacity / 2 - cp.cumsum(battery)
        cost += 1e-4 * cp.sum_squares(battery) + 0.01 * cp.norm(battery, 1)
        limits += [cp.abs(battery) <= power, cp.sum(battery) == 0]
        limits += [charge >= 0.1 * capacity, charge <= 0.9 * capacity]
        supply += battery
    return cost, [*limits, supply == day.load_kw.values], agents


def platoon():
    p, v, u = (cp.Variable((15, 5), bounds=ends) for ends in ([0, 400], [0, 35], [-4, 2]))
    p0, v0, wish = np.array(
        [[[100, 82, 65, 45, 28]], [[22, 22, 22, 21, 23]], [[22, 25, 25, 27, 28]]]
    )
    limits = [
        cp.diff(cp.vstack([p0, p])) == 0.5 * cp.vstack([v0, v[:-1]]),
        cp.diff(cp.vstack([v0, v])) == 0.5 * u,
        p[:, :-1] - p[:, 1:] >= 14,
    ]
    agents = {f"car{i}": {"p": p[:, i], "v": v[:, i], "u": u[:, i]} for i in range(5)}
    return cp.sum_squares(v - wish) + 0.5 * cp.sum_squares(u), limits, agents


def rendezvous():
    p = cp.Variable((12, 2), bounds=[0, 500])
    limits = [cp.norm(p - p[[*range(1, 12), 0]], axis=1) <= 60]
    return cp.sum_squares(p - data("goals").values), limits, {f"p{i}": p[i] for i in range(12)}


@pytest.mark.parametrize(
    "build", [charging, lasso, logistic, microgrid, platoon, rendezvous, valley]
)
def test_a_family_has_the_optimum_of_cvxpy_and_the_structure_of_its_file(build):
    cost, constraints, agents = build()
    problem = cp.Problem(cp.Minimize(cost), constraints)
    text = saddlesim.from_cvxpy(problem, agents=agents).to_toml()
    found = saddlesim.check(saddlesim.Scenario.from_toml(text))
    file = FAMILIES / f"{build.__name__}.toml"
    stored = json.loads(file.with_suffix(".json").read_text())["objective"]
    solved = problem.solve(cp.CLARABEL, canon_backend="SCIPY")
    assert [found.optimum.objective] * 2 == pytest.approx([stored, solved], rel=1e-6)

    saddlesim.assign_values(agents, found.optimum.x)
    assert cost.value == pytest.approx(solved, rel=1e-6)
    assert max(np.max(constraint.violation()) for constraint in constraints) < 1e-5

    by_hand = saddlesim.check(saddlesim.Scenario.from_file(file))
    assert found.saddle.mu.size == by_hand.saddle.mu.size
    assert [*map(len, found.neighbors.values())] == [*map(len, by_hand.neighbors.values())]
    np.testing.assert_allclose(found.saddle.x, by_hand.saddle.x, atol=1e-5)
