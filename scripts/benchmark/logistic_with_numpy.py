"""The paper's method on flat/logistic in NumPy. One batched product serves all eight sites.

Arguments: DELAYS_FILE TICKS ALPHA TAU.
"""

import sys
import time
import tomllib
from pathlib import Path

import numpy as np
from paper_problem import EPSILON, NU, Floats, cycle_lengths, print_result, read_delays

SCENARIO = Path(__file__).resolve().parents[2] / "tests/problems/flat/logistic.toml"


def run(data: Floats, lengths: list[int], alpha: float, tau: float) -> Floats:
    transposed = np.ascontiguousarray(data.transpose(0, 2, 1))
    w, mu = np.zeros((8, 10, 1)), np.zeros((7, 10, 1))
    for length in lengths:
        constraint_gradient = np.diff(mu, axis=0, prepend=0, append=0)
        mu = mu + tau * (w[:-1] - w[1:] - EPSILON * mu)
        for _ in range(length):
            gradient = (
                (0.1 + NU) * w + constraint_gradient - transposed @ (1 / (1 + np.exp(data @ w)))
            )
            w = np.minimum(np.maximum(w - alpha * gradient, -100), 100)
    return w


def main() -> None:
    delays, ticks, alpha, tau = sys.argv[1:]
    data = np.array(list(tomllib.loads(SCENARIO.read_text())["params"].values()))
    lengths = list(cycle_lengths(read_delays(delays), int(ticks)))
    began = time.process_time()
    state = run(data, lengths, float(alpha), float(tau))
    print_result(time.process_time() - began, state)


if __name__ == "__main__":
    main()
