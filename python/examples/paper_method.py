"""The paper's method, written in Python. Copy it to start an algorithm of your own.

Usage: python paper_method.py SCENARIO
"""

import sys

import saddlesim
from saddlesim import AgentProblem, CloudProblem, Settings, Vector


class Paper(saddlesim.Method):
    neighbors = "coupled"
    target = "saddle"

    def agent(self, problem: AgentProblem, settings: Settings) -> saddlesim.Agent:
        return PaperAgent(problem, settings)

    def cloud(self, problem: CloudProblem, settings: Settings) -> saddlesim.Cloud:
        return PaperCloud(problem, settings)


class PaperAgent(saddlesim.Agent):
    """The agent sends its state to the cloud and its neighbors, as `message` does by default."""

    def __init__(self, problem: AgentProblem, settings: Settings) -> None:
        self.problem, self.settings = problem, settings
        self.x, self.mu = problem.start, settings.dual_start
        self.neighbors = problem.neighbor_starts

    def receive(self, sender: int | None, payload: Vector) -> None:
        if sender is saddlesim.CLOUD:
            self.mu = payload
        else:
            self.neighbors[sender] = payload

    def step(self) -> None:
        gradient = self.problem.gradient(self.x, self.neighbors, self.mu)
        gradient += self.settings["nu"] * self.x
        self.x = self.problem.descend(self.x, gradient, self.settings["alpha"])


class PaperCloud(saddlesim.Cloud):
    def __init__(self, problem: CloudProblem, settings: Settings) -> None:
        self.problem, self.settings = problem, settings
        self.x, self.mu = problem.start, settings.dual_start

    def receive(self, agent: int, payload: Vector) -> None:
        self.x[self.problem.entries(agent)] = payload

    def update(self) -> Vector:
        gradient = self.problem.constraints(self.x) - self.settings["epsilon"] * self.mu
        self.mu += self.settings["tau"] * gradient
        self.mu = self.problem.project(self.mu, self.settings.dual_radius)
        return self.mu


if __name__ == "__main__":
    scenario = saddlesim.Scenario.from_file(sys.argv[1]).set("stop.ticks", 5000)
    own, built_in = saddlesim.run(scenario.with_method(Paper())), saddlesim.run(scenario)
    print(own, f"differs from the built-in method by {abs(own.x - built_in.x).max():.1e}")
