"""The kernels of the discretisation and of a step in time, each against independent truth."""

import numpy as np
import pytest
from scipy.interpolate import BSpline

import spins
from spins.pde.axis import Axis
from spins.pde.discretise.discretisation import Discretisation
from spins.pde.discretise.features import Features
from spins.pde.discretise.rows import Scheme
from spins.pde.evolution.radau import NODES as RADAU_NODES
from spins.pde.evolution.radau import ONE_CHECKPOINT, SHIFTS, State, Step
from spins.pde.problem import statement_of
from spins.splines import Mesh

LINE = {"x": (0, 1), "t": (0, 1)}
FIXED = ["u(0, t) = 0", "u(1, t) = 0"]


def discretise(equation, domain, conditions, intervals=5):
    statement = statement_of(spins.Problem(equation, domain, conditions))
    return Discretisation(Scheme(statement), Features(statement).first_meshes(intervals))


@pytest.mark.parametrize("order", [0, 1, 2])
def test_sampled_splines_are_scipys(order):
    knots = np.linspace(0, 1, 8) ** 2
    axis = Axis(Mesh(knots, np.array([1, 1, 1, 8, 1, 1, 1, 1])), 2)
    basis = axis.trial(2, 1)
    expected = BSpline(basis.t, np.eye(basis.size), basis.degree)(axis.points, order)
    assert basis.sample(axis.points, order).dense == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("equation", "domain", "conditions"),
    [
        ("u_t = (where(x < 0.4, 1, 3)*u*u_x)_x", LINE, [*FIXED, "u(x, 0) = 1"]),
        ("i*u_t = u_xx + abs(u)^2*u", LINE, [*FIXED, "u(x, 0) = 1"]),
        (
            ["u_t = u_xx*u_x(1, t)", "w_t = u(0, t)*w"],
            LINE,
            ["u_x(0, t) = w(t)^2", "u(1, t) = 0", "u(x, 0) = 1", "w(0) = 1"],
        ),
        (
            "u_tt = u_xx + x*u*u_yy + u_xyt",
            {"x": (0, 1), "y": (0, 2), "t": (0, 1)},
            ["u(0, y, t) = 0", "u_x(1, y, t) = 0", "u(x, 0, t) = 0", "u(x, 2, t)^2 = 1"]
            + ["u(x, y, 0) = 0", "u_t(x, y, 0) = 0"],
        ),
    ],
)
def test_the_jacobian_agrees_with_differences(equation, domain, conditions):
    discretisation = discretise(equation, domain, conditions)
    scheme, size = discretisation.scheme, discretisation.space.size
    dtype = scheme.statement.dtype
    reals = 2 * size if dtype is complex else size
    rng = np.random.default_rng(0)
    direction, *state = [rng.uniform(1, 2, reals).view(dtype) for _ in range(4)]
    shift, step = 3.0, 1e-6

    def moved(by):
        vectors = [each + by * shift**q * direction for q, each in enumerate(state)]
        return discretisation.residual(vectors, 0.5)

    expected = (moved(step) - moved(-step)) / (2 * step)
    jacobian = discretisation.jacobian(state, 0.5)
    pencil = jacobian.assemble(real=True)
    close = pytest.approx(expected, abs=1e-7 * np.abs(expected).max())
    assert jacobian.apply(direction, shift) == close
    assert (pencil.matrix(shift) @ direction.view(float)).view(dtype) == close
    product = pencil.matrix(shift) @ direction.view(float)
    solved = pencil.factor(shift, np.ones(reals))(product)
    assert solved == pytest.approx(direction.view(float), rel=1e-5)


def test_the_indicator_is_near_the_error_of_a_projection():
    space = discretise("u_t = u_xx", LINE, [*FIXED, "u(x, 0) = 0"], intervals=40).space
    (x,) = space.grid
    vector = space.project([np.sin(60 * x)])
    error = np.abs(space.on_grid(vector, [x])[0] - np.sin(60 * x)).max()
    assert 0.3 < space.errors(vector, np.ones(1))[0].max() / error < 30


def test_a_step_has_order_nine_at_its_end_and_estimates_its_error_inside():
    conditions = ["u_x(0, t) = 0", "u_x(1, t) = 0", "u(x, 0) = 1"]
    discretisation = discretise("u_t = u_xx - u", LINE, conditions)
    ones = np.ones(discretisation.space.size)
    still = np.zeros((len(ones), len(RADAU_NODES)))
    start = State(discretisation.space, 0.0, ones, 0 * ones, 0 * ones, still, 1.0)
    at_end = []
    for h in (0.8, 0.4):
        step = Step(discretisation, start, 0.0, h, RADAU_NODES * h)
        linearisation = step.linearise(still)
        linearisation.factor([shift / h for shift in SHIFTS], np.ones(1))
        increments = step.solve(still, linearisation, lambda value: np.ones(1), np.zeros(1), True)
        estimate = step.error(increments, linearisation, ONE_CHECKPOINT)
        errors = np.abs(1 + increments[0] - np.exp(-RADAU_NODES * h))
        assert 0.5 < np.abs(estimate).max() / errors.max() < 2
        at_end.append(errors[-1])
    assert np.log2(at_end[0] / at_end[1]) == pytest.approx(10, abs=0.7)
