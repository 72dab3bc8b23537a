"""Seeded random problems over every atom, against CVXPY's own optimum."""

import os

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse

import saddlesim

# A longer search: SADDLESIM_SEEDS=2000 pytest -k random
SEEDS = int(os.environ.get("SADDLESIM_SEEDS", "42"))


class Generator:
    """All variables lie in [−1, 1], and every problem is strictly feasible at 0."""

    def __init__(self, seed):
        self.random = np.random.default_rng(seed)
        self.seed = seed

    def pick(self, options):
        return options[self.random.integers(len(options))]

    def data(self, *shape, nonneg=False):
        value = self.random.uniform(0.2 if nonneg else -1, 1, shape)
        is_parameter = self.random.random() < 0.25
        return cp.Parameter(shape, value=value, nonneg=nonneg) if is_parameter else value

    def matrix(self, variables):
        """An affine expression with two axes."""
        x = self.pick(variables)
        x = x if x.ndim == 2 else cp.reshape(x, (x.size, 1), order="F")
        for _ in range(self.random.integers(1, 4)):
            x = self.step(x, self.pick(variables))
        return x[:3, :3]

    def step(self, x, other):
        (m, n), order = x.shape, self.pick("CF")
        repeated = cp.vec(other, order=order)[self.random.integers(other.size, size=x.size)]
        steps = [
            lambda: x.T,
            lambda: -x[::-1, self.random.integers(n) :],
            lambda: x[:, self.random.permutation(n)][::2],
            lambda: cp.reshape(x, (n, m), order=order),
            lambda: self.data(2, m) @ x,
            lambda: x @ self.data(n, 3),
            lambda: scipy.sparse.csc_array(np.eye(m) + np.eye(m, k=1)) @ x,
            lambda: cp.multiply(self.data(1, n), x) + self.data(m, 1),
            lambda: x / self.data(nonneg=True),
            lambda: x - cp.reshape(repeated, x.shape, order=order),
            lambda: x + repeated[0],
            lambda: cp.hstack([self.data(m, 1), x]),
            lambda: cp.vstack([repeated[:n], x]),
            lambda: cp.cumsum(x, axis=self.pick([0, 1])),
            lambda: cp.sum(x, axis=self.pick([0, 1]), keepdims=True),
            lambda: cp.diag(x[0]),
            lambda: cp.kron(self.random.uniform(-1, 1, (2, 1)), x),
            lambda: cp.trace(cp.outer(np.arange(1.0, n + 1), x[0])) + x,
            lambda: cp.diff(cp.vstack([x, x[:1] / 2])),
            lambda: cp.convolve(np.array([1, -0.5]), x[:, 0])[None, :],
        ]
        return self.pick(steps)()

    def affine(self, variables):
        """A matrix or a vector, scaled to lie in [−1, 1]."""
        x = self.matrix(variables)
        x = self.pick([x, x[0], x[:, -1], cp.vec(x, order="F")])
        at_zero = value_at(x, variables, 0)
        reach = np.abs(at_zero) + sum(
            np.abs(value_at(x, variables, 0, (variable, index)) - at_zero)
            for variable in variables
            for index in np.ndindex(variable.shape)
        )
        return x / max(1.0, reach.max())

    def smooth(self, variables, choice=None):
        x, axis = self.affine(variables), self.pick([None, 0])
        v = cp.vec(x, order="F")
        # CVXPY fails to solve a quad_form of a cumsum, so that one gets plain entries.
        entries = cp.hstack([cp.vec(variable, order="F") for variable in variables])
        root = self.random.normal(size=(4, 4)) * (self.random.random((4, 4)) < 0.4) + np.eye(4)
        atoms = [
            lambda: cp.sum_squares(x),
            lambda: cp.square(x),
            lambda: cp.quad_form(
                entries[self.random.permutation(entries.size)[:4]] - 0.2, root @ root.T
            ),
            lambda: cp.quad_over_lin(x, v[0] + 2),
            lambda: cp.exp(x),
            lambda: -cp.log(x + 1.5),
            lambda: -cp.log1p(x / 2),
            lambda: -cp.sqrt(x + 1.5),
            lambda: cp.inv_pos(x + 1.5),
            lambda: cp.power(x + 1.5, self.pick([-2, 1.5, 3])),
            lambda: cp.power(x, 4),
            lambda: cp.power(cp.abs(x), 3),
            lambda: cp.square(cp.pos(x)) + cp.square(cp.neg(x - 0.1)),
            lambda: cp.square(cp.norm(v)),
            lambda: cp.logistic(x),
            lambda: cp.log_sum_exp(x, axis=axis),
            lambda: cp.huber(x, 0.3),
            lambda: -cp.entr(x + 1.5),
            lambda: cp.kl_div(x + 1.5, 2 - v[0]),
            lambda: cp.rel_entr(x + 1.5, 2 + v[-1]),
            lambda: cp.exp(cp.square(x) / 2),
        ]
        return self.pick(atoms)() if choice is None else atoms[choice % len(atoms)]()

    def kinked(self, variables, choice=None):
        x, axis = self.affine(variables), self.pick([None, 0])
        atoms = [
            lambda: cp.abs(x),
            lambda: cp.norm1(x, axis=0),
            lambda: cp.norm_inf(x, axis=axis),
            lambda: cp.max(x, axis=axis),
            lambda: -cp.min(x, axis=axis),
            lambda: cp.maximum(x, 0.1 - 2 * x, 0.05),
            lambda: -cp.minimum(x, 0.2),
            lambda: cp.pos(x) + cp.scalene(x, 1, 2),
        ]
        return self.pick(atoms)() if choice is None else atoms[choice % len(atoms)]()

    def problem(self):
        shapes = {"a": [(2, 3)], "b": [(3,), ()], "c": [(2, 2)]}
        agents = {
            name: [cp.Variable(s, bounds=[-1, 1]) for s in own] for name, own in shapes.items()
        }
        everyone = [variable for own in agents.values() for variable in own]
        terms = [self.smooth(everyone, self.seed), self.kinked(agents["a"], self.seed)]
        terms += [self.smooth(own) for own in agents.values()] + [self.kinked(agents["b"])]
        cost = sum(self.data(nonneg=True) * cp.sum(term) for term in terms)
        cost += sum(cp.sum_squares(x - 2 * self.data(*x.shape)) for x in everyone)
        limited = [self.affine(everyone), self.affine(agents["b"]), self.smooth(everyone)]
        limited += [self.kinked(everyone), cp.norm(cp.vec(self.affine(everyone), order="F"))]
        constraints = [x <= value_at(x, everyone, 0) + self.data(nonneg=True) / 4 for x in limited]
        constraints.append(agents["a"][0][0, :2] == self.data() * agents["c"][0][:, 1])
        objective = self.pick([cp.Minimize(cost), cp.Maximize(-cost)])
        return cp.Problem(objective, constraints), agents


def value_at(expression, variables, value, raised=(None, None)):
    for variable in variables:
        point = np.full(variable.shape, float(value))
        if variable is raised[0]:
            point[raised[1]] = 1
        variable.value = point
    return np.asarray(expression.value)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("seed", range(SEEDS))
def test_a_random_problem_has_the_optimum_of_cvxpy(seed):
    problem, agents = Generator(seed).problem()
    optimum = saddlesim.check(saddlesim.from_cvxpy(problem, agents)).optimum
    solved = problem.solve(cp.CLARABEL, ignore_dpp=True, canon_backend="SCIPY")
    assert optimum.objective == pytest.approx(solved, rel=1e-6, abs=1e-6)
    saddlesim.assign_values(agents, optimum.x)
    assert problem.objective.value == pytest.approx(optimum.objective, rel=1e-10, abs=1e-10)
    assert max(np.max(constraint.violation()) for constraint in problem.constraints) < 1e-6
