"""Times the paper's run in `fast` with robots and without. Fails if a target is missed.

Needs a release build, Linux and GNU time: python3 scripts/benchmark/robots.py
SADDLESIM_RELEASED may name a build from before robots, whose run without them is timed too.
"""

import os
import statistics
import sys

from processes import PAPER, SADDLESIM, Argument, measure

ROUNDS = 9
TARGET = 3
ROBOTS = ["--set", "robots.tick_ms=2", "--set", "robots.control_period_ms=33"]
NOISE = ["--set", "robots.position_noise=0.001", "--set", "robots.heading_noise=0.005"]
# Robots that have arrived take less time. With this dual step, the waypoints never come to rest.
MOVING_WAYPOINTS = ["--set", "method.tau=1"]
CASES = {
    "the paper's run": ["--ticks", "250000"],
    "20 million ticks, with waypoints that keep moving": ["--ticks", "2e7", *MOVING_WAYPOINTS],
}


def main() -> None:
    missed = False
    for case, flags in CASES.items():
        run: list[Argument] = ["run", PAPER, "--engine", "fast", "--json", *flags]
        commands = {
            "without robots": [SADDLESIM, *run],
            "with robots": [SADDLESIM, *run, *ROBOTS],
            "with robots and noise": [SADDLESIM, *run, *ROBOTS, *NOISE],
        }
        if earlier := os.environ.get("SADDLESIM_RELEASED"):
            commands["the earlier build"] = [earlier, *run]
        # The commands alternate, so that a change in the machine's speed affects all of them.
        rounds = [{name: measure(line) for name, line in commands.items()} for _ in range(ROUNDS)]
        if len({tuple(result.state()) for result in rounds[0].values()}) != 1:
            sys.exit(f"{case}: the runs end in different states")
        wall = {name: statistics.median(r[name].seconds for r in rounds) for name in commands}
        cpu = {name: statistics.median(r[name].core_seconds for r in rounds) for name in commands}
        print(case)
        for name in commands:
            ratios = [times[name] / times["without robots"] for times in (wall, cpu)]
            print(f"  {name:<22} {wall[name]:8.4f} s {ratios[0]:6.2f}   (CPU time {ratios[1]:.2f})")
        met = wall["with robots"] <= TARGET * wall["without robots"]
        print(f"  with robots at most {TARGET}: {'met' if met else 'MISSED'}", flush=True)
        missed = missed or not met
    sys.exit(int(missed))


if __name__ == "__main__":
    main()
