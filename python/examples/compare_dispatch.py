"""Translates a CVXPY problem, compares algorithms on it under three networks, and draws charts.

Usage: python compare_dispatch.py FOLDER
It needs CVXPY and pandas. The plants, the demand and the latency are made up.
"""

import sys

import cvxpy as cp
import numpy as np

import saddlesim

# Three plants meet six hours of demand, and each can change its output only so fast (MW, $).
demand = cp.Parameter(6, name="demand", value=[420, 480, 610, 700, 650, 530])
capacity, ramp = np.array([[500], [200], [300]]), np.array([[40], [120], [60]])
price, quadratic_price = np.array([10, 12.5, 9.7]), np.array([0.008, 0.01, 0.012])

output = cp.Variable((3, 6), nonneg=True)
problem = cp.Problem(
    cp.Minimize(cp.sum(price @ output + quadratic_price @ cp.square(output))),
    [
        output <= capacity,
        cp.abs(cp.diff(output, axis=1)) <= ramp,
        cp.sum(output, axis=0) == demand,
    ],
)

agents = {"coal": output[0], "gas": output[1], "hydro": output[2]}
scenario = saddlesim.from_cvxpy(problem, agents=agents)
print(f"CVXPY's optimum:     {problem.solve(canon_backend='SCIPY'):,.2f}")
print(f"saddlesim's optimum: {saddlesim.check(scenario).optimum.objective:,.2f}")

latency_ms = np.random.default_rng(1).lognormal(np.log(60), 0.7, size=200)
comparison = saddlesim.compare(
    scenario,
    ["paper", "anchored", "dual-decomposition", "admm"],
    regimes={
        "wired": {"network.round_trip": 4},
        "cellular": {"network.round_trip": saddlesim.trace(latency_ms, tick_ms=2)},
        "lossy": {"network.round_trip": 4, "network.uplink_loss": 0.2},
    },
    seeds=8,
    ticks=10_000,
    out=sys.argv[1] if len(sys.argv) > 1 else "runs/dispatch",
)
summary = comparison.summary.to_pandas()
print("\nThe median ticks until within 1% of the optimum:")
print(summary.pivot(index="algorithm", columns="regime", values="ticks_median"))
print(f"\nThe charts are in {comparison.report()}")
