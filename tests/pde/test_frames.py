"""Knots that move with a front, against closed forms."""

import pickle

import numpy as np
import pytest
from matplotlib import pyplot
from scipy.interpolate import BSpline, NdBSpline, make_interp_spline
from test_evolution import true_error

import spins
from spins.pde.frame import Frame

thorough = pytest.mark.thorough
FRONT = "0.5 - 0.5*tanh(({x} - 0.5*{t} - 0.25)/(4*eps))"


def travelling(equation, formula, domain=None, ends=(0, 1), start=0, **more):
    """The problem whose initial and end values are those of a formula in {x} and {t}."""
    domain = domain or {"x": (0, 1), "t": (0, 1)}

    def given(x, t):
        arguments = ", ".join(str({"x": x, "t": t}[name]) for name in domain)
        return f"u({arguments}) = {formula.format(x=x, t=t)}"

    conditions = [given("x", start), *(given(end, "t") for end in ends)]
    return spins.Problem(equation, domain, conditions, exact=formula.format(x="x", t="t"), **more)


def burgers(eps, **more):
    return travelling("u_t + u*u_x = eps*u_xx", FRONT, parameters={"eps": eps}, **more)


def steps(solution):
    return len(solution.knots["t"]) - 1


@pytest.fixture(scope="module")
def front():
    return spins.solve(burgers(1e-3))


@pytest.mark.parametrize("time", [0, 1])
def test_the_chain_rule_gives_back_the_derivatives_of_a_function_at_rest(time):
    knots = np.repeat([0.0, 1.0], 4)
    frame = Frame(BSpline(knots, [0, 0.7, -0.4, 0], 3), origin=0.1)
    xi, t = np.linspace(0, 1, 40), np.linspace(0, 0.3, 12)
    values = np.exp(frame.position(xi[:, None], t) - 2 * t)
    in_space = make_interp_spline(xi, values, 9)
    in_time = make_interp_spline(t, in_space.c.T, 9)
    spline = NdBSpline((in_time.t, in_space.t), in_time.c, 9)
    points = np.random.default_rng(0).uniform(0, [0.3, 1], (50, 2))
    exact = np.exp(points[:, 1] - 2 * points[:, 0])
    if time == 1:
        spline = NdBSpline(spline.t[::-1], spline.c.T, 9)
        points = points[:, ::-1]
    for by_t, by_x in np.ndindex(3, 3):
        orders = (by_x, by_t) if time == 1 else (by_t, by_x)
        found = frame.derivative(spline, orders, points, time)
        np.testing.assert_allclose(found, (-2) ** by_t * exact, rtol=1e-4)


def test_a_front_a_hundred_times_as_sharp_takes_hardly_more_steps(front):
    sharp = spins.solve(burgers(1e-5))
    x = 0.5 + np.linspace(-1e-3, 1e-3, 2001)
    assert np.abs(sharp(x, 0.5) - sharp.problem.exact(x, 0.5)["u"]).max() <= sharp.error <= 1e-6
    assert steps(sharp) < 2 * steps(front) < 100
    value, error = sharp.quantity("max(u*(1 - u))")
    assert abs(value - 0.25) <= error <= 1e-5


def test_a_sharp_front_keeps_its_place_at_a_loose_tolerance():
    formula = "2.5 - 0.5*tanh(({x} - 2.5*{t} - 0.2)/4e-5)"
    posed = travelling("u_t + u*u_x = 1e-5*u_xx", formula, {"x": (0, 1), "t": (0, 0.2)})
    solution = spins.solve(posed, tol=1e-2)
    t = np.linspace(0, 0.2, 201)
    assert np.abs(solution(0.2 + 2.5 * t, t) - 2.5).max() <= 3 * solution.error


@thorough
def test_quantities_see_a_front_that_crosses_many_intervals_in_a_step(front):
    truths = {
        "u(0.502, 0.5)": 0.5 - 0.5 * np.tanh(0.5),
        "u_t(0.5, 0.5)": 62.5,
        "integral(u(x, 0.3))": 0.4,
        "integral(u(0.6, t))": 0.3,
        "max(u_t(0.6, t))": 62.5,
        "min(u_x)": -125,
        "integral(u)": 0.5,
        "integral(x*u_t)": 0.25,
        "integral(u_t(0.53, t))": 1,
    }
    for text, true in truths.items():
        value, error = front.quantity(text)
        assert abs(value - true) <= error <= 1e-4 * abs(true), text


@thorough
def test_a_quantity_with_a_narrow_window_of_its_own_sees_it_and_the_front(front):
    value, error = front.quantity("integral(where(0.6 < x < 0.6001, 1e4*u, 0))")
    assert abs(value - 0.2999) <= error <= 1e-4


def test_the_knots_are_those_at_the_finish(front):
    knots = front.knots["x"]
    assert knots[np.diff(knots).argmin()] == pytest.approx(0.75, abs=0.005)
    assert knots[[0, -1]].tolist() == [0, 1]


def test_a_pickle_keeps_the_frames(front):
    x, t = np.ix_(np.linspace(0, 1, 301), np.linspace(0, 1, 7))
    again = pickle.loads(pickle.dumps(front))
    np.testing.assert_array_equal(again(x, t, order="t"), front(x, t, order="t"))
    assert again.quantity("u(0.5, 0.5)") == front.quantity("u(0.5, 0.5)")


@pytest.mark.parametrize(
    ("posed", "most_steps"),
    [
        pytest.param(
            lambda: travelling("u_t + 0.6*u_x = 0", "exp(-2000*({x} - 0.6*{t} - 0.2)^2)", ends=[0]),
            50,
            id="a linear equation, whose Jacobian varies only in the frame",
        ),
        pytest.param(
            lambda: travelling(
                "u_t = u_xx + f", "tanh(({x} - 0.6*{t} - 0.2)/0.005)", manufacture="f"
            ),
            50,
            id="a source that moves",
            marks=thorough,
        ),
        pytest.param(
            lambda: travelling(
                "u_t + u*u_x = -eps*u_xx", f"1 - ({FRONT})", start=1, parameters={"eps": 1e-3}
            ),
            50,
            id="time that runs backwards",
            marks=thorough,
        ),
        pytest.param(
            lambda: burgers(1e-3, domain={"x": (0, 1), "t": (0, 2)}),
            120,
            id="a front that leaves the domain",
            marks=thorough,
        ),
    ],
)
def test_a_feature_is_followed_in_few_steps_with_an_honest_error(posed, most_steps):
    solution = spins.solve(posed(), tol=1e-5)
    assert true_error(solution) <= solution.error <= 1e-5
    assert steps(solution) <= most_steps


@thorough
def test_a_front_that_invades_an_unstable_state_has_an_honest_error():
    formula = "1/(1 + exp(({x} - 0.37 - c*{t})/w))^2"
    equation = "u_t = c*w/5*u_xx + 6*c/(5*w)*u*(1 - u)"
    solution = spins.solve(travelling(equation, formula, parameters={"c": 0.68, "w": 0.0235}), 1e-4)
    assert true_error(solution) <= solution.error <= 1e-4


def test_time_may_be_the_first_variable():
    solution = spins.solve(burgers(1e-3, domain={"t": (0, 1), "x": (0, 1)}), tol=1e-4)
    value, error = solution.quantity("u(0.5, 0.502)")
    assert abs(value - (0.5 - 0.5 * np.tanh(0.5))) <= error <= 1e-4
    assert steps(solution) <= 50


def test_a_grid_shows_the_front_at_any_time_and_place(front):
    for fixed in ({"t": 0.37}, {"x": 0.43}):
        values = front(*np.ix_(*front.grid(**fixed))).ravel()
        assert np.ptp(values) > 0.99
        assert np.abs(np.diff(values)).max() < 0.15


@thorough
def test_a_start_so_late_that_the_first_step_cannot_be_short_is_refused():
    late = FRONT.replace("{t}", "({t} - 1e8)")
    domain = {"x": (0, 1), "t": (1e8, 1e8 + 0.01)}
    posed = travelling("u_t + u*u_x = eps*u_xx", late, domain, start=1e8, parameters={"eps": 1e-3})
    with pytest.raises(spins.SolveError, match="count t from the start"):
        spins.solve(posed, tol=3e-7)
    solution = spins.solve(posed, tol=1e-4)
    assert true_error(solution) <= solution.error


@pytest.mark.parametrize("level", [0, 1])
def test_the_map_of_a_constant_has_its_value_in_the_middle_of_the_colours(level):
    ax = spins.solve(travelling("u_t = u_xx", str(level)), tol=1e-2).plot()
    low, high = ax.collections[0].get_clim()
    pyplot.close(ax.figure)
    assert low < level < high
