"""Problems that a plain Newton iteration does not solve, and refusals that must stay honest."""

import math

import pytest
import sympy
from scipy.optimize import brentq

import spins
from spins import Problem, SolveError
from spins.solving import run

HOT = 66793166.984
DIODE = "1e-12*(exp(u(1)/0.025) - 1)"


def posed(equations, conditions, domain=(0, 1), **more):
    return Problem(equations.split(";"), domain, conditions.split(";"), **more)


def assert_within_its_error(solution, text, expected):
    value, error = solution.quantity(text)
    assert abs(value - expected) <= error + 1e-10 * abs(expected)


@pytest.mark.parametrize(
    ("problem", "text", "expected"),
    [
        (posed("u' = 0", "exp(u(0)) = 200"), "u(1)", math.log(200)),
        (posed("u' = 0", "exp(u(0)) = 1e60"), "u(1)", math.log(1e60)),
        (posed("u'' = 0", "u(0) = 0; exp(u(1)) = 1e-30"), "u(1)", math.log(1e-30)),
        (posed("u' = exp(c)", "u(0) = 0; u(1) = 1e5", find={"c": 0}), "c", math.log(1e5)),
        (posed("u' = 10^c", "u(0) = 0; u(1) = 8e4", find={"c": 1}), "c", math.log10(8e4)),
        (posed("u' = sinh(c)", "u(0) = 0; u(1) = 1e8", find={"c": 0}), "c", math.asinh(1e8)),
        (posed("u' = exp(c)", "u(0) = 0; u(1) = 2", find={"c": 300}), "c", math.log(2)),
        (posed("u'' = 0", f"u(0) = 0; {DIODE} = 0.01"), "u(1)", 0.025 * math.log(1e10 + 1)),
        (
            posed("u'' = 0", f"u(0) = 5; -u'(1) = {DIODE}"),
            "u(1)",
            brentq(lambda u: 5 - u - 1e-12 * math.expm1(u / 0.025), 0, 1, xtol=1e-14),
        ),
        (
            posed("u'' = 0", f"u(0) = {HOT}; -u'(1)/336 = exp(u(1))"),
            "u(1)",
            brentq(lambda u: (HOT - u) / 336 - math.exp(u), 0, 20, xtol=1e-14),
        ),
    ],
    ids=repr,
)
def test_an_exponential_is_coped_with_wherever_it_stands(problem, text, expected):
    assert_within_its_error(spins.solve(problem), text, expected)


def test_a_switch_that_the_first_guess_does_not_meet():
    problem = posed("u' = sign(q); q'' = 0", "u(0) = 0; u(1) = 0.4; q(1) = 1")
    assert_within_its_error(spins.solve(problem), "q(0)", -3 / 7)


@pytest.mark.thorough
def test_a_solution_that_comes_to_rest_in_the_noise_of_its_equation():
    problem = posed("u' = sqrt(50*(sqrt(1 - 2u/25) - 1) + u)", "u(0) = -1", (0, 100))
    solution = spins.solve(problem)
    assert_within_its_error(solution, "u(1)", -0.2558003857)
    assert abs(solution(50)) <= solution.error


def test_a_decay_chain_with_rates_far_apart():
    fast, slow, atoms = 436.896, 6.56e-6, 2.54e15
    equations = f"u' = -{fast}*u; v' = {fast}*u - {slow}*v"
    solution = spins.solve(posed(equations, f"u(0) = {atoms}; v(0) = 0", (0, 7.48e7)))
    assert_within_its_error(solution, "v(1e5)", atoms * fast / (fast - slow) * math.exp(-0.656))


def test_a_fast_decay_does_not_ring_on_under_a_slow_one():
    slow, fast = 2.15e-5, 6342.5
    equations = f"u' = -{slow}*u; v' = {slow}*u - {fast}*v"
    solution = spins.solve(posed(equations, "u(0) = 1; v(0) = 0", (0, 1.1e8)))
    assert_within_its_error(solution, "v(1e5)", slow / (fast - slow) * math.exp(-2.15))


def test_a_condition_that_is_a_double_root():
    problem = posed("u' = v; v' = -u", "u(0) = 0; (u(1) - 1)^2 = 0")
    assert_within_its_error(spins.solve(problem), "v(0)", 1 / math.sin(1))


@pytest.mark.parametrize(
    ("c", "d", "k", "s"), [(0.166, 0.954, 0.00781, 4.34), (0.256, 0.978, 301, 4.97)]
)
def test_the_rounding_of_a_slope_in_a_condition_counts(c, d, k, s):
    equation = f"(where(x < {c}, 1, {k})*u')' = {s}*delta(x - {d})"
    solution = spins.solve(posed(equation, f"u(0) = 0; {k}*u'(1) = 1 + {s}"), 1e-3)
    exact = c + (d - c + (1 - d) * (1 + s)) / k
    assert abs(solution(1) - exact) <= solution.error * exact


def test_a_small_quantity_that_is_not_zero_is_refined_for_its_own_sake():
    troesch = posed("u'' = 20*sinh(20*u)", "u(0) = 0; u(1) = 1")
    with pytest.warns(spins.ProblemWarning, match="only relative to the size of its terms"):
        value, error = spins.solve(troesch, quantities="u'(0)").quantity("u'(0)")
    assert error <= 1e-4 * value  # it is 1e-12 of the largest slope, so rounding sets the limit


@pytest.mark.thorough
def test_a_start_that_runs_away_is_not_blamed_on_the_limits():
    problem = posed("q' = p*(p^2+q^2); p' = -q*(p^2+q^2)", "q(0) = -1; q(pi) = 1", (0, "pi"))
    with pytest.raises(SolveError, match="give a guess") as refusal:
        spins.solve(problem)
    assert refusal.value.cause not in ("knots", "work", "memory")
    assert spins.solve(problem.replace(guess=["1.4*sin(3x) - cos(3x)", "sin(3x) + 1.4*cos(3x)"]))(
        0
    )[1] == pytest.approx(math.sqrt(2))


def test_one_budget_bounds_all_the_strategies_of_a_call(monkeypatch):
    monkeypatch.setattr(run, "LEAST_WORK", 50_000)
    hopeless = posed(
        "((1+u^2)*u')' + 5*exp(u) + abs(u) + c^2 = 0",
        "u(0) = 0; u'(0) = 1; u(inf) = 0",
        (0, "inf"),
        find={"c": 1},
    )
    with spins.trace.Trace() as outer, pytest.raises(SolveError):
        spins.solve(hopeless, max_knots=1000)
    assert 50_000 < outer.work < 100_000  # the mesh that passes the limit is still finished


def test_a_solution_that_merely_ends_is_not_said_to_blow_up():
    with pytest.raises(SolveError) as refusal:
        spins.solve(posed("u' = sqrt(1 - x)", "u(0) = 1", (0, 2)))
    assert refusal.value.cause == "dead_end"


@pytest.mark.parametrize(("q", "tol"), [(157.9136965554817, 1e-8), (2526.618706773744, 1e-5)])
def test_the_rounding_near_a_high_resonance_is_covered(q, tol):
    solution = spins.solve(posed(f"u'' + {q}*u = 0", "u(0) = 0; u(1) = 1"), tol)
    frequency = sympy.sqrt(sympy.Rational(q))
    crest = float(sympy.pi / 2 / frequency)
    amplitude = float((1 / sympy.sin(frequency)).evalf(30))
    assert abs(solution(crest) / amplitude - 1) <= solution.error


def test_a_ripple_below_the_tolerance_does_not_fail_the_last_check():
    exact = "2 + sin(2*pi*x) + 1.17e-7*cos(2*pi*167*x)"
    conditions = "u(0) = u(1); u(0) + u(0.5) = 4"
    problem = posed("u'' - 1.05^2*u = f", conditions, exact=exact, manufacture="f")
    assert_within_its_error(spins.solve(problem), "u(0)", 2 + 1.17e-7)


@pytest.mark.parametrize("law", ["tanh(u(1))", "1 - exp(-u(1))"])
def test_a_limit_that_only_rounding_reaches_is_no_solution(law):
    with pytest.raises(SolveError):
        spins.solve(posed("u'' = 0", f"u(0) = 0; {law} = 1"))


@pytest.mark.parametrize(
    ("equation", "conditions"),
    [("u'' = 0", "u(0) = 0; tanh(u(1)) = 1 - 2^(-40)"), ("tanh(u') = 1 - 2^(-40)", "u(0) = 0")],
)
def test_the_rounding_of_a_flat_term_counts(equation, conditions):
    solution = spins.solve(posed(equation, conditions, guess="14*x"), 1e-3)
    assert abs(solution(1) / (math.log(2**41 - 1) / 2) - 1) <= solution.error


def test_the_rounding_within_a_quantity_counts():
    value, error = spins.solve(posed("u' = 1", "u(0) = 0")).quantity("1 - cos(1e-7*u(1))")
    assert abs(value - 5e-15) <= error


def test_a_steep_slope_in_a_condition_does_not_round_off_the_value_beside_it():
    layer = posed("(1e-7)^2*u'' = u", "u(0) - u'(0) = 1e7 + 1; u(1) = 0")
    solution = spins.solve(layer, 1e-11)
    assert abs(solution(0) - 1) <= solution.error


def step_from_a_narrow_source(position, centre, length):
    """u = tanh((position - centre) / 1e-6), where the position runs from 0 to 1."""
    z = f"(({position} - {centre})/1e-6)"
    equation = f"{length}^2*u'' = -2*tanh{z}/(1e-6*cosh{z})^2"
    return posed(equation, f"u(0) = -1; u({length}) = 1", (0, length))


def test_the_rounding_of_the_points_does_not_show_in_a_very_narrow_source():
    solution = spins.solve(step_from_a_narrow_source("x", 0.668, 1), 1e-8)
    assert abs(solution(0.667) + 1) <= solution.error


def test_the_rounding_of_a_formula_in_x_counts_in_a_very_narrow_source():
    for centre in range(51, 71):
        solution = spins.solve(step_from_a_narrow_source("x/3", centre / 100, 3), 1e-3)
        assert abs(solution(1.5) + 1) <= solution.error


def test_two_meshes_that_agree_by_chance_near_a_resonance():
    """At five intervals to a wave, the error in its frequency is the same as at ten."""
    detuning = 2e-7
    problem = posed(f"u'' + (26*pi + {detuning})^2*u = 0", "u(0) = 0; u(1) = 1")
    solution = spins.solve(problem, 1e-3)
    assert abs(solution(1 / 52) * detuning - 1) <= solution.error
