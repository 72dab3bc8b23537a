"""Every atom that `from_cvxpy` takes, with arguments of every type, against CVXPY's own optimum.

The problems pull their variables out of the atom's domain, so that a lost or an invented bound
changes the optimum. CI runs this file on the oldest CVXPY that the package allows too.
"""

import os
from fractions import Fraction

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse

import saddlesim
from saddlesim._cvxpy import atoms

pytestmark = pytest.mark.filterwarnings("ignore")

# A longer search: SADDLESIM_ATOM_SEEDS=100 pytest -k atoms
SEEDS = int(os.environ.get("SADDLESIM_ATOM_SEEDS", "4"))

INTEGER_TYPES = [int, bool, np.bool_, np.int8, np.uint8, np.int16, np.int32, np.int64, np.uint64]
FLOAT_TYPES = [float, np.float16, np.float32, np.float64, np.longdouble]
SCALAR_TYPES = [*INTEGER_TYPES, *FLOAT_TYPES, Fraction, np.array, cp.Constant]
EXPONENTS = [-3, -2, -1, -0.5, 0, 0.25, 0.5, 1, 1.5, 2, 2.5, 3, 4, 5, 6, 8]
# The first box lies within every domain. The second crosses 0, and the third is negative.
BOXES = {"inside": (0.5, 3), "across": (-2, 3), "outside": (-4, -1.5)}


def holds_exactly(kind, value):
    """Whether every number in `value` survives the conversion to this type."""
    if kind not in INTEGER_TYPES:
        return True
    return np.array_equal(np.asarray(value, dtype=float).astype(int).astype(kind), value)


def parameter(value):
    is_nonneg = bool(np.all(np.asarray(value) >= 0))
    return cp.Parameter(np.shape(value), value=value, nonneg=is_nonneg)


class Draws:
    """Draws values, and then a type for each. All values are exact in 16-bit floats."""

    def __init__(self, *seed):
        self.random = np.random.default_rng(seed)

    def pick(self, *options):
        return options[self.random.integers(len(options))]

    def literal(self, *values):
        value = self.pick(*values)
        return self.pick(*(kind for kind in SCALAR_TYPES if holds_exactly(kind, value)))(value)

    def number(self, *values):
        number = self.literal(*values)
        return parameter(number) if self.random.random() < 0.25 else number

    def axis(self, *axes):
        axis = self.pick(*axes)
        return axis if axis is None else self.pick(int, np.int64, np.int32)(axis)

    def array(self, shape, values=(-2, -1, 0, 0.5, 1, 3)):
        return self.typed(self.random.choice(values, shape))

    def typed(self, value):
        kinds = [kind for kind in INTEGER_TYPES + FLOAT_TYPES if holds_exactly(kind, value)]
        containers = [np.asarray, np.asfortranarray, cp.Constant, parameter]
        containers += {
            1: [list, np.ndarray.tolist, lambda array: tuple(array.tolist())],
            2: [np.matrix, scipy.sparse.csr_array, scipy.sparse.coo_matrix],
        }.get(value.ndim, [])
        return self.pick(*containers)(value.astype(self.pick(*kinds)))


def convex_power(base, exponent, **options):
    power = cp.power(base, exponent, **options)
    return power if power.is_convex() else -power


def smooth_function(draws, x):
    return draws.pick(cp.square, cp.exp, cp.logistic)(x / 4)


# Each makes a convex expression of the draws and an affine 2 × 2 matrix.
DEFINED_EVERYWHERE = {
    "operators": lambda d, x: d.number(2, -1) * x - x / d.number(1, 4) + d.array((2, 2)),
    "multiply": lambda d, x: cp.multiply(d.array((2, 2)), x) + cp.multiply(x, d.array((1, 2))),
    "products": lambda d, x: d.array((2, 2)) @ x @ d.array((2, 2)) + x[0] @ d.array((2,)),
    "indices": lambda d, x: x[d.axis(0, -1)] + x[::-1, 1] + x[np.array([1, 1]), [0, 1]] + x[0, 0],
    "reshape": lambda d, x: cp.reshape(x.T, (d.axis(1, 4), -1), order=d.pick("C", "F")),
    "stacks": lambda d, x: cp.vstack([cp.hstack([x[0], d.number(1)]), cp.hstack([0, x[1]])]),
    "concatenate": lambda d, x: cp.concatenate([x, 2 * x], axis=d.axis(0, 1)),
    "diagonals": lambda d, x: cp.diag(cp.diag(x)) + cp.trace(x) + cp.sum(cp.upper_tri(x)),
    "conj": lambda d, x: cp.conj(x),
    "sum": lambda d, x: cp.sum(x, axis=d.axis(None, 0, 1, -1), keepdims=d.pick(True, False)),
    "cumsum": lambda d, x: cp.cumsum(x, axis=d.axis(0, 1, -1)) + cp.sum(cp.diff(x, d.axis(1))),
    "kron": lambda d, x: cp.kron(d.array((2, 1)), x),
    "convolve": lambda d, x: cp.convolve(d.array((3,)), x[0]),
    "exp": lambda d, x: cp.exp(x / d.number(2, 4)),
    "logistic": lambda d, x: cp.logistic(d.number(1, -2) * x),
    "log_sum_exp": lambda d, x: cp.log_sum_exp(x, axis=d.axis(None, 0, 1, -1)),
    "huber": lambda d, x: cp.huber(x, d.number(0.5, 1, 2)),
    "square": lambda d, x: x ** d.literal(2) + cp.square(x - d.number(1)),
    "sum_squares": lambda d, x: cp.sum_squares(x) + cp.quad_over_lin(x, d.number(1, 2)),
    "quad_form": lambda d, x: cp.quad_form(x[0], d.typed(np.array([[2.0, 1], [1, 1]]))),
    "psd_wrap": lambda d, x: cp.quad_form(x[1], cp.psd_wrap(np.array([[2, 1], [1, 1]]))),
    "squared norm": lambda d, x: cp.norm(x, d.literal(2), axis=d.axis(0, 1)) ** d.literal(2, 4),
    "power of abs": lambda d, x: cp.abs(x / 2) ** d.literal(2, 3, 4, 6),
    "power of pos": lambda d, x: cp.pos(x / 2) ** d.literal(2, 3, 4),
    "power of a curve": lambda d, x: (smooth_function(d, x) - d.number(0, 1, 2)) ** d.literal(3, 6),
    "power of a parameter": lambda d, x: x * parameter(d.literal(-2, 2)) ** d.literal(-1, 2, 3, 4),
    "function of a parameter": lambda d, x: x * d.pick(cp.xexp, cp.abs)(parameter(d.literal(-1))),
    "abs": lambda d, x: cp.abs(x - d.number(1, -1)),
    "scalene": lambda d, x: cp.scalene(x[0], d.literal(1), d.literal(0.5, 2)),
    "maximum": lambda d, x: cp.maximum(x, d.array((2, 2))) - cp.minimum(x, d.number(0, 1)),
    "max": lambda d, x: cp.max(x, axis=d.axis(None, 0, 1)) - cp.min(x[0]),
    "norm1": lambda d, x: cp.norm(x, d.literal(1), axis=d.axis(0, 1)),
    "norm_inf": lambda d, x: cp.norm(x[0], d.pick("inf", np.inf, np.float32("inf"))),
}
# CVXPY 1.6 does not have this atom.
if hasattr(cp, "broadcast_to"):
    DEFINED_EVERYWHERE["broadcast_to"] = lambda d, x: cp.broadcast_to(x[0], (3, 2))
WITH_A_DOMAIN = {
    "power": lambda d, x: convex_power(x, d.literal(*EXPONENTS)),
    "power of a sum": lambda d, x: convex_power((x[0] + x[1]) / 2, d.literal(*EXPONENTS)),
    "sqrt": lambda d, x: -cp.sqrt(x),
    "inv_pos": lambda d, x: cp.inv_pos(x),
    "log": lambda d, x: -cp.log(x),
    "log1p": lambda d, x: -cp.log1p(x),
    "entr": lambda d, x: -cp.entr(x),
    "xexp": lambda d, x: cp.xexp(cp.square(x) / d.literal(8, 16)),
    "quad_over_lin": lambda d, x: cp.quad_over_lin(x[0] / 8, x[1, 1]),
    "rel_entr": lambda d, x: cp.rel_entr(d.pick(x[0], d.array((2,), [1, 2])), x[1]),
    "kl_div": lambda d, x: cp.kl_div(x[0], d.pick(x[1], x[1, 0], d.number(1, 2))),
}
EXPRESSIONS = DEFINED_EVERYWHERE | WITH_A_DOMAIN


def random_problem(draws, name, box):
    """The expression stands in the cost or in a constraint, with weights of which some may be 0."""
    x = cp.Variable((2, 2), bounds=list(BOXES[box]))
    expression = EXPRESSIONS[name](draws, x)
    weights = draws.random.choice(draws.pick([0.5, 1], [0, 0, 1], [0]), expression.shape)
    if not weights.any() and name in DEFINED_EVERYWHERE:
        weights = weights + 1
    term = cp.sum(cp.multiply(draws.pick(np.asarray, parameter)(weights), expression))
    cost = 4 * cp.sum_squares(x - draws.random.choice([-3, -2, -1, 2], (2, 2)))
    if draws.random.random() < 0.7:
        return cp.Problem(cp.Minimize(cost + term), []), x
    slack = cp.Variable(bounds=[-1e3, 1e3])
    return cp.Problem(cp.Minimize(cost + slack), [term <= slack]), [x, slack]


def optimum_of_cvxpy(problem):
    problem.solve(cp.CLARABEL, ignore_dpp=True, canon_backend="SCIPY")
    if problem.status.endswith("inaccurate"):
        raise cp.SolverError(problem.status)
    # `problem.value` evaluates the objective again, which may be NaN at the edge of a domain.
    return problem.solution.opt_val


def solved_problem(draws, name, box):
    """Draws again if CVXPY itself fails, on a type or in its solver, with any kind of error."""
    for _ in range(100):
        try:
            problem, owned = random_problem(draws, name, box)
            return problem, owned, optimum_of_cvxpy(problem)
        except Exception as error:  # noqa: BLE001
            refusal = error
    raise refusal


def has_pole(*expressions):
    """An unused 1/x leaves the open set x > 0. Clarabel then stops short of the infimum at 0."""
    return any(
        has_pole(*each.args)
        or (atoms.name_of(each) == "Power" and each.args[0].variables() and each.p.value < 0)
        or (atoms.name_of(each) == "quad_over_lin" and each.args[1].variables())
        for each in expressions
    )


def assert_agrees(problem, owned, expected, *, may_refuse, tolerance=2e-5):
    try:
        scenario = saddlesim.from_cvxpy(problem, {"a": owned})
        found = saddlesim.check(scenario).optimum.objective
    except saddlesim.InputError:
        if may_refuse:
            return
        raise
    assert found == pytest.approx(expected, rel=tolerance, abs=tolerance), scenario.to_toml()


@pytest.mark.parametrize("seed", range(SEEDS))
@pytest.mark.parametrize("name", EXPRESSIONS)
def test_an_atom_has_the_optimum_of_cvxpy(name, seed):
    draws, has_domain = Draws(seed, *name.encode()), name in WITH_A_DOMAIN
    for box in BOXES if has_domain else ["across"]:
        # saddlesim refuses sets that leave a domain. It must never give another answer instead.
        may_refuse = has_domain and box != "inside"
        problem, owned, expected = solved_problem(draws, name, box)
        tolerance = (
            5e-3 if box == "across" and has_pole(problem.objective, *problem.constraints) else 2e-5
        )
        assert_agrees(problem, owned, expected, may_refuse=may_refuse, tolerance=tolerance)


def test_the_expressions_use_every_atom():
    def names_within(expression):
        return {atoms.name_of(expression)}.union(*map(names_within, expression.args))

    used = set()
    for name in EXPRESSIONS:
        problem, *_ = solved_problem(Draws(0), name, "inside")
        used = used.union(*map(names_within, [problem.objective, *problem.constraints]))
    taken = {*atoms.REARRANGEMENTS, *atoms.ENTRYWISE, *atoms.REDUCTIONS, *atoms.OTHERS}
    taken -= set() if hasattr(cp, "broadcast_to") else {"broadcast_to"}
    # A wrap only asserts a property, and CVXPY cannot give the other three to Clarabel.
    assert {name for name in taken - used if not name.endswith("_wrap")} == {"sin", "cos", "real"}


@pytest.mark.parametrize("exponent", EXPONENTS)
def test_a_power_has_the_domain_of_cvxpy_whatever_the_type_of_its_exponent(exponent):
    has_exact_powers = hasattr(cp.atoms.elementwise.power, "PowerApprox")
    variants = [{}, {"approx": False}] if has_exact_powers else [{}]
    # A whole exponent from 0 on is never refused, and a negative one must not pass on this box.
    is_polynomial = exponent >= 0 and exponent % 1 == 0
    x = cp.Variable(bounds=[-2, 2] if exponent >= 0 else [-2, -1])
    solved = 0
    for kind in (kind for kind in SCALAR_TYPES if holds_exactly(kind, exponent)):
        for options in variants:
            try:
                cost = (x + 3) ** 2 + convex_power(x, kind(exponent), **options)
                problem = cp.Problem(cp.Minimize(cost))
                expected = optimum_of_cvxpy(problem)
            except Exception:  # noqa: BLE001, S112 (CVXPY itself cannot take this type)
                continue
            assert_agrees(problem, x, expected, may_refuse=not is_polynomial)
            solved += 1
    assert solved >= 3


def optimum(cost, x):
    scenario = saddlesim.from_cvxpy(cp.Problem(cp.Minimize(cost)), {"a": x})
    return saddlesim.check(scenario).optimum.objective


def test_optima_that_are_known_in_closed_form():
    x, pair = cp.Variable(bounds=[-5, 5]), cp.Variable(2, bounds=[np.array([1, -5]), 5])
    # These are least at x = −1.5, at the edge x = 0 of the domain, and at x = 1.
    assert optimum((x + 3) ** 2 + x**2.0, x) == pytest.approx(4.5)
    assert optimum((x + 3) ** 2 + cp.xexp(x), x) == pytest.approx(9)
    assert optimum((x + 3) ** 2 + x * cp.Parameter(value=-2) ** 3, x) == pytest.approx(8)
    # The unused logarithm holds the second entry at 0, and the first is least at its bound 1.
    assert optimum(cp.sum_squares(pair + 3) - cp.log(pair)[0], pair) == pytest.approx(16 + 9)


def test_an_argument_beyond_its_pole_is_refused_on_any_private_set():
    x = cp.Variable(2, name="x", bounds=[-9, 9])
    problem = cp.Problem(cp.Minimize((x[0] + x[1] + 0.5) ** -2), [cp.sum(x) <= -1])
    with pytest.raises(saddlesim.InputError, match=r"x\[0\] \+ x\[1\] \+ 0.5` to be above 0"):
        saddlesim.from_cvxpy(problem, {"a": x})
