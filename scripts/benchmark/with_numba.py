"""The paper's problem in plain loops that numba compiles. Arguments: DELAYS_FILE TICKS."""

import sys
import time

import numpy as np
from numba import njit
from numpy.typing import NDArray
from paper_problem import (
    ALPHA,
    EPSILON,
    LIMITS,
    LOWER,
    NU,
    PAIRS,
    TARGETS,
    TAU,
    UPPER,
    Floats,
    print_result,
    read_delays,
)


@njit()  # type: ignore[untyped-decorator, unused-ignore]
def run(delays: NDArray[np.int64], ticks: int) -> Floats:
    x, gradient = np.zeros((8, 2)), np.zeros((8, 2))
    mu, weight = np.zeros(5), np.full(8, 0.01)
    cycle = 0
    while ticks > 0:
        for j in range(5):
            a, b = PAIRS[j, 0], PAIRS[j, 1]
            g = (x[a, 0] - x[b, 0]) ** 2 + (x[a, 1] - x[b, 1]) ** 2 - LIMITS[j]
            weight[j] = 2 * mu[j]
            mu[j] = max(mu[j] + TAU * (g - EPSILON * mu[j]), 0.0)
        length = min(delays[cycle % len(delays)], ticks)
        for _ in range(length):
            for i in range(8):
                for k in range(2):
                    gradient[i, k] = 2 * (x[i, k] - TARGETS[i, k])
            gradient[6, 1], gradient[7, 1] = 1.0, 4 * x[7, 1] ** 3
            for j in range(8):
                for k in range(2):
                    pair_gradient = weight[j] * (x[PAIRS[j, 0], k] - x[PAIRS[j, 1], k])
                    gradient[PAIRS[j, 0], k] += pair_gradient
                    gradient[PAIRS[j, 1], k] -= pair_gradient
            for i in range(8):
                for k in range(2):
                    moved = x[i, k] - ALPHA * (gradient[i, k] + NU * x[i, k])
                    x[i, k] = min(max(moved, LOWER[k]), UPPER[k])
        ticks, cycle = ticks - length, cycle + 1
    return x


if __name__ == "__main__":
    schedule = np.array(read_delays(sys.argv[1]))
    run(schedule, 1)
    began = time.perf_counter()
    state = run(schedule, int(sys.argv[2]))
    print_result(time.perf_counter() - began, state)
