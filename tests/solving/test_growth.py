"""A mesh may not step over a growing mode, however small its amplitude."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import expit

import spins
from spins import Problem, SolveError

X = np.union1d(np.linspace(0, 1, 501), np.linspace(0, 0.03, 501))


def logistic(x, rate, distance):
    """The solution of y' = rate y (y - 1) that starts this far below 1."""
    return expit(-rate * x - math.log(distance / (1 - distance)))


@pytest.mark.parametrize("backwards", [False, True])
@pytest.mark.parametrize(("rate", "distance"), [(1e4, 1e-10), (1e3, 1e-7), (1e6, 1e-9)])
def test_a_start_near_an_unstable_state_leaves_it(rate, distance, backwards):
    sign, start = (-1, 1) if backwards else (1, 0)
    problem = Problem(f"y' = {sign * rate}*y*(y - 1)", (0, 1), f"y({start}) = 1 - {distance}")
    solution = spins.solve(problem)
    values = solution(1 - X if backwards else X)
    assert np.abs(values - logistic(X, rate, distance)).max() <= solution.error


def test_a_start_near_an_unstable_state_of_a_second_order_equation():
    problem = Problem("u'' = 400*(u - 1)", (0, 1), ["u(0) = 1 + 2^-30", "u'(0) = 0"])
    solution = spins.solve(problem, 1e-7)
    assert np.abs(solution(X) - 1 - 2**-30 * np.cosh(20 * X)).max() <= solution.error


def test_the_sharp_bound_on_rounding_is_what_half_a_unit_can_do():
    # An error of half a unit in y, 2^-54, counts once in the start and once in the growth from it.
    # Each shifts the fall by 2^-54 / 1e-10 e-folds, and y changes by at most 1/4 in an e-fold.
    at_worst = 2 * 2**-54 / 1e-10 / 4
    solution = spins.solve(Problem("y' = 100*y*(y - 1)", (0, 1), "y(0) = 1 - 1e-10"))
    assert 0.99 * at_worst < solution.error < 2 * at_worst


def test_where_rounding_blurs_such_a_start_the_refusal_says_so():
    with pytest.raises(SolveError) as refusal:
        spins.solve(Problem("y' = 10000*y*(y - 1)", (0, 1), "y(0) = 1 - 1e-10"), 1e-8)
    assert refusal.value.cause == "rounding"
    assert refusal.value.solution(1) == pytest.approx(0, abs=1e-8)


def test_a_refusal_blames_rounding_only_for_its_own_share():
    conditions = ["u(0) = 1", "u'(0) = 2^-32 - 1"]
    with pytest.raises(SolveError, match=r"rounding limits .* about \de-0[56]"):
        spins.solve(Problem("u'' = 233*u' + 234*u", (0, 1), conditions), 1e-7)


def test_a_growing_wave_is_followed():
    problem = Problem("u' = (12 + 2000i)*(u - 1)", (0, 1), "u(0) = 1 + 1e-7")
    solution = spins.solve(problem, 1e-4)
    assert abs(solution(1) - 1 - 1e-7 * np.exp(12 + 2000j)) <= 2 * solution.error


@pytest.mark.parametrize(
    ("equation", "length"), [("y'' = 1e6*y' - y", 1), ("y'' = 1e6*y' - 1e8*y", 100)]
)
def test_a_solution_that_overflows_is_refused(equation, length):
    with pytest.raises(SolveError) as refusal:
        spins.solve(Problem(equation, (0, length), ["y(0) = 1", "y'(0) = 0"]))
    assert refusal.value.cause == "blow_up"


@pytest.mark.thorough
@pytest.mark.parametrize(
    "changes",
    [
        {"equation": ["y' = 900*y*(y - 1)", "z'' = y"], "more": ["z(0) = 0", "z(1) = 0"]},
        {"equation": "y' = 900*y*(y - 1)", "more": ["c = integral(y)"], "find": {"c": 0}},
    ],
    ids=["driving a boundary value problem", "with a constant to find"],
)
def test_such_a_start_within_a_larger_problem_is_right_or_refused(changes):
    changes = dict(changes)
    conditions = ["y(0) = 1 - 1e-9", *changes.pop("more")]
    try:
        solution = spins.solve(Problem(domain=(0, 1), conditions=conditions, **changes), 1e-4)
    except SolveError:
        return
    assert np.abs(solution["y"](X) - logistic(X, 900, 1e-9)).max() <= solution.error


def test_a_slope_that_grows_from_the_left_is_no_layer_at_the_right():
    problem = Problem("u'' = 400*u' + 1e-13", (0, 1), ["u'(0) = 0", "u(1) = 1"])
    with pytest.raises(SolveError, match="ill-conditioned"):  # u(0) is -3e155, and not 1
        spins.solve(problem, 1e-4)


def test_a_mode_that_a_condition_holds_down_needs_knots_only_in_its_layer():
    solution = spins.solve(Problem("u'' = 1e6*u'", (0, 1), ["u(0) = 0", "u(1) = 1"]))
    assert len(solution.knots) < 1000


@pytest.mark.thorough
@pytest.mark.parametrize("rate", [1740, 1800, 2000])
def test_growth_from_below_the_smallest_number_is_refused(rate):
    problem = Problem(f"u' = where(x < 0.437, -1, 0.437/0.563)*{rate}*u", (0, 1), "u(0) = 1")
    with pytest.raises(SolveError):  # u(1) = 1, after a dip to exp(-760) or less
        spins.solve(problem)


def test_growth_beyond_the_first_truncation_is_seen():
    equation = "u' = (-1 + 70*exp(-(x - 60)^2)/sqrt(pi))*u"
    solution = spins.solve(Problem(equation, (0, "inf"), "u(0) = 1"))
    assert solution(65) == pytest.approx(math.exp(5), rel=1e-4)


@pytest.mark.parametrize(
    ("equation", "start"), [("u' = 0.01*(u - 1)*(2 - u)", 1e-8), ("u' = (u - 1)^2*(2 - u)", 1e-3)]
)
def test_an_unstable_state_is_not_taken_for_the_limit(equation, start):
    solution = spins.solve(Problem(equation, (0, "inf"), f"u(0) = 1 + {start}"), 1e-4)
    assert solution(math.inf) == pytest.approx(2, rel=1e-4)


@pytest.mark.parametrize(("sign", "domain"), [("", (0, "inf")), ("-", ("-inf", 0))])
def test_a_conserved_quantity_is_no_growth_towards_either_end(sign, domain):
    conditions = ["u(0) = 0", "u'(0) = 0", f"u'({sign}inf) = {sign}1"]
    blasius = spins.solve(Problem(f"{sign}u''' + u*u''/2 = 0", domain, conditions), 1e-3)
    assert blasius(0, 2) == pytest.approx(0.332057, rel=1e-3)


def test_a_decay_that_turns_to_growth_far_out_has_no_limit():
    with pytest.raises(SolveError):
        spins.solve(Problem("u' = (x/100 - 1)*u", (0, "inf"), "u(0) = 1"))


def test_growth_across_forty_powers_of_ten_keeps_its_timing():
    solution = spins.solve(Problem("u' = u*(1 - u)", (0, 100), "u(0) = 1e-40"))
    x = 100 * X
    assert np.abs(solution(x) - expit(x + math.log(1e-40))).max() <= solution.error


def test_regrowth_from_a_deep_dip_is_within_its_error():
    equation = "u' = where(x < c, -r, r*c/(1 - c))*u"
    solution = spins.solve(Problem(equation, (0, 1), "u(0) = 1", {"r": 114, "c": 0.424}))
    assert abs(solution(1) - 1) <= solution.error


@pytest.mark.parametrize("start", [0, 1])
def test_a_decay_that_grows_back_is_followed_through_a_hundred_powers_of_ten(start):
    solution = spins.solve(Problem("u' = 2000*(x - 0.5)*u", (0, 1), f"u({start}) = 1"))
    assert abs(solution(1 - start) - 1) <= solution.error


@pytest.mark.parametrize("seed", [1e-20, 1e-30])
def test_an_epidemic_grows_from_a_seed_far_below_the_rounding_of_the_population(seed):
    equations = ["S' = -3*S*I", "I' = 3*S*I - I"]
    problem = spins.Problem(equations, (0, 53), ["S(0) = 1", f"I(0) = {seed}"])
    solution = spins.solve(problem)

    def rates(x, y):
        return [-3 * y[0] * y[1], 3 * y[0] * y[1] - y[1]]

    truth = solve_ivp(rates, (0, 53), [1, seed], "DOP853", rtol=1e-13, atol=1e-50)
    assert np.abs(solution(truth.t) - truth.y).max() <= solution.error + 1e-10
