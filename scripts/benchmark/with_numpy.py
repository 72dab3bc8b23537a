"""The paper's problem in vectorized NumPy. Arguments: DELAYS_FILE TICKS."""

import sys
import time

import numpy as np
from paper_problem import (
    ALPHA,
    INCIDENCE,
    LOWER,
    NU,
    TARGETS,
    UPPER,
    Floats,
    cycle_lengths,
    dual_step,
    pair_weights,
    print_result,
    read_delays,
)


def run(delays: list[int], ticks: int) -> Floats:
    x, mu = np.zeros((8, 2)), np.zeros(5)
    for length in cycle_lengths(delays, ticks):
        coupling = INCIDENCE.T @ (pair_weights(mu)[:, None] * INCIDENCE) + NU * np.eye(8)
        mu = dual_step(mu, x)
        for _ in range(length):
            gradient = 2 * (x - TARGETS)
            gradient[6, 1], gradient[7, 1] = 1, 4 * x[7, 1] ** 3
            x = np.minimum(np.maximum(x - ALPHA * (gradient + coupling @ x), LOWER), UPPER)
    return x


if __name__ == "__main__":
    began = time.perf_counter()
    state = run(read_delays(sys.argv[1]), int(sys.argv[2]))
    print_result(time.perf_counter() - began, state)
