"""The paper's method in NumPy, with a warm-started OSQP for each agent's projection.

Arguments: DELAYS_FILE TICKS PROBLEM ALPHA TAU, where PROBLEM is `charging` or `platoon` of
tests/problems/families.
"""

import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import osqp
from paper_problem import EPSILON, NU, Floats, cycle_lengths, print_result, read_delays
from scipy import sparse

DATA = Path(__file__).resolve().parents[2] / "tests/problems/families/data"
# This is far looser than saddlesim's projection, which is exact to rounding.
TOLERANCE = 1e-6
# A warm start mostly needs far fewer iterations than the default of 25 between checks.
CHECK_EVERY = 2


class Projection:
    """Projects onto {rows · x = targets, lower ≤ x ≤ upper}, from the last solution as a start."""

    def __init__(self, rows: Floats, targets: Floats, lower: Floats, upper: Floats) -> None:
        identity = sparse.identity(len(lower), format="csc")
        self.solver = osqp.OSQP()
        self.solver.setup(
            identity,
            np.zeros(len(lower)),
            sparse.vstack([sparse.csc_matrix(rows), identity], format="csc"),
            np.concatenate([targets, lower]),
            np.concatenate([targets, upper]),
            eps_abs=TOLERANCE,
            eps_rel=TOLERANCE,
            check_termination=CHECK_EVERY,
            warm_starting=True,
            verbose=False,
        )

    def __call__(self, point: Floats) -> Floats:
        self.solver.update(q=-point)
        return np.asarray(self.solver.solve(raise_error=True).x)


@dataclass(frozen=True)
class Problem:
    """States have a row for each agent. The cost is Σ curvature · x²/2 + linear_cost · x."""

    projections: list[Projection]
    curvature: Floats
    linear_cost: Floats
    constraints: Callable[[Floats], Floats]
    constraint_gradient: Callable[[Floats], Floats]
    """The gradient of μᵀg(x) for the given μ. It does not depend on x, because g is affine."""


def charging() -> Problem:
    vehicles = np.loadtxt(DATA / "vehicles.csv", delimiter=",", skiprows=1)
    price = np.loadtxt(DATA / "slots.csv", delimiter=",", skiprows=1)[:, 0]
    projections = [
        Projection(np.ones((1, 24)) / 3, np.array([energy]), np.zeros(24), np.full(24, power))
        for power, energy in vehicles
    ]
    linear_cost = np.tile(price / 3, (len(vehicles), 1))
    return Problem(
        projections, np.zeros(24), linear_cost, lambda x: x.sum(axis=0) - 60, lambda mu: mu
    )


def platoon() -> Problem:
    steps, dt = 15, 0.5
    starts = zip([100, 82, 65, 45, 28], [22, 22, 22, 21, 23], strict=True)
    wishes = np.array([22.0, 25, 25, 27, 28])
    now, before, none = np.eye(steps), np.eye(steps, k=-1), np.zeros((steps, steps))
    dynamics = np.block([[now - before, -dt * before, none], [none, now - before, -dt * now]])
    lower, upper = np.repeat([0.0, 0, -4], steps), np.repeat([400.0, 35, 2], steps)
    projections = [
        Projection(dynamics, np.concatenate([now[0] * (p + dt * v), now[0] * v]), lower, upper)
        for p, v in starts
    ]
    linear_cost = np.outer(-2 * wishes, np.repeat([0, 1, 0], steps))
    differences = np.diff(np.eye(len(wishes)), axis=0)

    def constraint_gradient(mu: Floats) -> Floats:
        return np.pad(differences.T @ mu, ((0, 0), (0, 2 * steps)))

    curvature = np.repeat([0.0, 2, 1], steps)
    return Problem(
        projections,
        curvature,
        linear_cost,
        lambda x: 14 + differences @ x[:, :steps],
        constraint_gradient,
    )


def run(problem: Problem, x: Floats, lengths: list[int], alpha: float, tau: float) -> Floats:
    """Runs the paper's method. The multipliers never come near the dual radius here."""
    mu = np.zeros_like(problem.constraints(x))
    contraction = 1 - alpha * (problem.curvature + NU)
    for length in lengths:
        shift = alpha * (problem.linear_cost + problem.constraint_gradient(mu))
        mu = np.maximum(mu + tau * (problem.constraints(x) - EPSILON * mu), 0)
        for _ in range(length):
            x = contraction * x - shift
            for agent, project in enumerate(problem.projections):
                x[agent] = project(x[agent])
    return x


def main() -> None:
    delays, ticks, name, alpha, tau = sys.argv[1:]
    problem = {"charging": charging, "platoon": platoon}[name]()
    origin = np.zeros(len(problem.curvature))
    start = np.array([project(origin) for project in problem.projections])
    lengths = list(cycle_lengths(read_delays(delays), int(ticks)))
    began = time.perf_counter()
    state = run(problem, start, lengths, float(alpha), float(tau))
    print_result(time.perf_counter() - began, state)


if __name__ == "__main__":
    main()
