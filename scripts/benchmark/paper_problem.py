"""The paper's problem and published step sizes, for the Python baselines."""

import json
from collections.abc import Iterator
from itertools import cycle
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

NU = EPSILON = 0.1
ALPHA = 0.9 * 2 / (26.9982 + NU + 8.743 * 4.2426)
TAU = 0.9 * 2 * NU / (13.5277**2 + 2 * EPSILON * NU)
TARGETS = np.array(
    [[0, 0], [-1, 1], [0.2, -0.6], [-1.4, 1.4], [-0.1, 0.5], [-0.7, 0.7], [0.5, 0], [-0.3, 0]]
)
# The five constrained pairs, then the three in the shared cost.
PAIRS = np.array([(0, 1), (0, 4), (6, 7), (0, 2), (3, 5), (0, 3), (0, 7), (3, 7)])
LIMITS = np.array([0.6, 1.2, 1.8, 0.4, 0.9])
LOWER = np.array([-1.5, -1.0])
UPPER = np.array([1.5, 1.5])
INCIDENCE = np.eye(8)[PAIRS[:, 0]] - np.eye(8)[PAIRS[:, 1]]


def read_delays(path: str) -> list[int]:
    """Reads the sequence of round trips that every implementation repeats."""
    return [int(delay) for delay in json.loads(Path(path).read_text())]


def cycle_lengths(delays: list[int], ticks: int) -> Iterator[int]:
    """The length of each cycle. The last one is cut short so that they add up to `ticks`."""
    for delay in cycle(delays):
        if ticks == 0:
            return
        yield min(delay, ticks)
        ticks -= min(delay, ticks)


def pair_weights(mu: Floats) -> Floats:
    """The weight w of each pair (i, j), which adds w·(xᵢ − xⱼ) to the gradient of agent i."""
    return np.concatenate([2 * mu, np.full(3, 0.01)])


def dual_step(mu: Floats, x: Floats) -> Floats:
    """μ ← [μ + τ(g(x) − εμ)]₊. The multipliers never come near the dual radius in this problem."""
    g = ((INCIDENCE[:5] @ x) ** 2).sum(axis=1) - LIMITS
    return np.asarray(np.maximum(mu + TAU * (g - EPSILON * mu), 0))


def print_result(seconds: float, x: Floats) -> None:
    """Prints the result in the JSON format of the Rust baselines."""
    print(json.dumps({"seconds": seconds, "x": x.ravel().tolist()}))
