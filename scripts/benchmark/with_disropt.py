"""The paper's problem on DISROPT's agents, under `mpirun -n 8`. Arguments: DELAYS_FILE TICKS.

DISROPT has no cloud and no delays, so the agents gather the states themselves once a cycle.
"""

import sys
import time

import numpy as np
from disropt.agents import Agent
from mpi4py import MPI
from paper_problem import (
    ALPHA,
    LOWER,
    NU,
    PAIRS,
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
    me = MPI.COMM_WORLD.Get_rank()
    links = {int(sum(pair)) - me: index for index, pair in enumerate(PAIRS) if me in pair}
    agent = Agent(in_neighbors=list(links), out_neighbors=list(links))
    x, mu = np.zeros(2), np.zeros(5)
    for length in cycle_lengths(delays, ticks):
        weight = pair_weights(mu)
        mu = dual_step(mu, np.array(MPI.COMM_WORLD.allgather(x)))
        for _ in range(length):
            held = agent.neighbors_exchange(x)
            gradient = 2 * (x - TARGETS[me])
            if me >= 6:
                gradient[1] = 1 if me == 6 else 4 * x[1] ** 3
            gradient += NU * x + sum(
                weight[pair] * (x - held[other]) for other, pair in links.items()
            )
            x = np.clip(x - ALPHA * gradient, LOWER, UPPER)
    return np.array(MPI.COMM_WORLD.allgather(x))


if __name__ == "__main__":
    MPI.COMM_WORLD.Barrier()
    began = time.perf_counter()
    state = run(read_delays(sys.argv[1]), int(sys.argv[2]))
    if MPI.COMM_WORLD.Get_rank() == 0:
        print_result(time.perf_counter() - began, state)
