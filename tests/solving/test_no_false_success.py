"""Problems on which a plausible solver reports a wrong answer as success."""

import math

import numpy as np
import pytest
from scipy.special import beta, sici

import spins

HALF_LINE = (0, "inf")


@pytest.mark.parametrize(
    ("equation", "conditions"),
    [
        ("u'' = u", ["u(0) = 0", "u(0) = 1"]),
        ("u'' = u", ["u(0)^2 = 1", "u(0) = 1"]),
        ("u'' = 1", ["u(0) + u'(0) = 0", "3*u(0) + 3*u'(0) = 1"]),
        ("u'' = u", ["u(0) = 0", "u''(0) = 1"]),
        ("u'''' = 1", ["u(0) = 0", "u'(0) = 0", "u(1) = 0", "u(1) = 1"]),
        (["u' = v", "v' = u"], ["u(0) = 0", "u(0) = 1"]),
    ],
)
def test_conditions_that_contradict_or_repeat_each_other(equation, conditions):
    with pytest.raises(spins.SolveError, match="contradict|singular"):
        spins.solve(spins.Problem(equation, (0, 1), conditions))


@pytest.mark.parametrize("guess", [None, "1"])
@pytest.mark.parametrize("K", [1e-2, 1e-4])
def test_uptake_stays_clear_of_its_pole(K, guess):
    problem = spins.Problem(
        "u'' = 8*u/(K + u)", (0, 1), ["u'(0) = 0", "u(1) = 1"], {"K": K}, guess=guess
    )
    first_integral = 16 * (1 - K * math.log(1 + 1 / K))
    assert spins.solve(problem)(1, 1) ** 2 == pytest.approx(first_integral, rel=1e-5)


def test_a_solution_through_a_pole_is_refused_but_not_one_through_a_zero_over_zero():
    with pytest.raises(spins.SolveError, match="pole"):
        spins.solve(spins.Problem("u'' = 0.1*tan(u)", (0, 1), ["u(0) = 0", "u(1) = 3"]))
    problem = spins.Problem("u' = sin(u - 0.1)/(u - 0.1)", (0, 1), "u(0) = -0.4")
    assert spins.solve(problem).quantity(
        "integral(u'*(u - 0.1)/sin(u - 0.1))"
    ).value == pytest.approx(1)


@pytest.mark.thorough
def test_a_plateau_is_not_taken_for_the_limit():
    problem = spins.Problem(["A' = -A", "B' = A - 1e-9*B"], HALF_LINE, ["A(0) = 1", "B(0) = 0"])
    solution = spins.solve(problem, 1e-4)
    assert solution([1e9, math.inf])[1] == pytest.approx([1 / math.e, 0], abs=1e-4)


@pytest.mark.parametrize(
    ("source", "expected"),
    [(lambda x: np.exp(-((x - 60) ** 2)), 0.54564136), (lambda x: np.where(x > 60, 1.0, 0.0), 0.5)],
)
def test_a_far_source_in_a_python_function(source, expected):
    problem = spins.Problem(
        "u'' - u = -f", HALF_LINE, ["u(0) = 1", "u'(inf) = 0"], functions={"f": source}
    )
    assert spins.solve(problem)(60) == pytest.approx(expected)


@pytest.mark.parametrize("length", [1e-3, 1e-2, 1])
def test_cancellation_in_a_coefficient_counts(length):
    # On the shortest domain rounding is 7e-7, so tol=1e-6 would hang on the last bit of cos.
    solution = spins.solve(spins.Problem("u' = (1 - cos(x))/x^2", (0, length), "u(0) = 0"), 1e-5)
    exact = sici(length)[0] - 2 * math.sin(length / 2) ** 2 / length
    assert abs(solution(length) - exact) <= solution.error * exact


@pytest.mark.parametrize(
    ("text", "expected", "most"),
    [
        ("integral(u + exp(-(x - 500)^2))", 1 + math.sqrt(math.pi), 10),
        ("max(u + 2*exp(-(x - 500)^2))", 2, 10),
        ("integral(sqrt(u))", 2, 0.01),
        ("integral(u/sqrt(x))", math.sqrt(math.pi), 1e-5),
        ("integral((1 - u)^2/x^2)", 2 * math.log(2), 0.2),
        ("integral(u*x^-0.95)", math.gamma(0.05), 1),
    ],
)
def test_a_hard_quantity_is_within_its_error(text, expected, most):
    value, error = spins.solve(
        spins.Problem("u'' = u", HALF_LINE, ["u(0) = 1", "u(inf) = 0"])
    ).quantity(text)
    assert abs(value - expected) <= error < most


@pytest.mark.parametrize("text", ["integral(u + 1e-9)", "max(x)", "integral(u/x)"])
def test_a_quantity_that_diverges_has_no_finite_error(text):
    solution = spins.solve(spins.Problem("u'' = u", HALF_LINE, ["u(0) = 1", "u(inf) = 0"]))
    assert solution.quantity(text).error == math.inf


def test_an_energy_that_diverges_at_a_singular_end():
    solution = spins.solve(spins.Problem("u'' = 0.75/sqrt(x)", (0, 1), ["u(0) = 0", "u(1) = 1"]))
    assert solution.quantity("integral(u''^2)").error == math.inf


def test_an_oscillator_in_si_units_on_the_whole_line():
    problem = spins.Problem(
        "-hb^2/(2*m)*u'' + m*w^2*x^2/2*u = E*u",
        ("-inf", "inf"),
        ["u(-inf) = 0", "u(inf) = 0", "integral(u^2) = 1"],
        {"hb": 1.05e-34, "m": 9.1e-31, "w": 1e15},
        find={"E": 4e-20},
        guess="exp(-(x/5e-10)^2)",
    )
    assert spins.solve(problem).parameters["E"] / 5.25e-20 == pytest.approx(1)


@pytest.mark.thorough
def test_a_switch_must_act_where_it_is_frozen():
    """Bingham's plug sticks to the switch. One that is held beside it gives a peak of 0.325."""
    problem = spins.Problem("(u' + 0.3*sign(u'))' = -1", (-1, 1), ["u(-1) = 0", "u(1) = 0"])
    try:
        peak = spins.solve(problem)(0)
    except spins.SolveError:
        return
    assert peak == pytest.approx(0.245)


@pytest.mark.parametrize(("k", "tol"), [(1e-2, 1e-3), (1e-5, 1e-6), (1e-11, 1e-6)])
def test_a_faint_pole_is_not_crossed(k, tol):
    uptake = spins.Problem("c'' = 50*c/(k + c)", (0, 1), ["c'(0) = 0", "c(1) = 1"], {"k": k})
    try:
        slope = spins.solve(uptake, tol)(1, 1)
    except spins.SolveError as error:
        assert k < 1e-8 and "pole" in str(error)
    else:  # by the first integral, as c(0) is all but zero
        assert slope == pytest.approx(10 * math.sqrt(1 - k * math.log(1 + 1 / k)), 1e-4)


@pytest.mark.parametrize("end", [2, "inf"])
@pytest.mark.parametrize(("noise", "tol"), [(0.02, 1e-3), (0.01, 1e-3), (0.01, 1e-6)])
@pytest.mark.parametrize("first_order", [False, True])
@pytest.mark.thorough
def test_a_second_well_is_not_left_empty(end, noise, tol, first_order):
    flux = f"{noise}*p' + (x^3 - x)*p"
    equations = [f"{flux} = J", "J' = 0"] if first_order else f"({flux})' = 0"
    wells = spins.Problem(equations, (f"-{end}", end), [f"p(-{end}) = 0", "integral(p) = 1"])
    try:
        mean = spins.solve(wells, tol).quantity("integral(x*p)").value
    except spins.SolveError:
        assert first_order or noise < 0.02  # the barrier magnifies rounding by exp(1/(4*noise))
    else:
        assert abs(mean) < 10 * tol


@pytest.mark.parametrize("tol", [1e-2, 1e-3])
def test_a_pole_that_the_splines_have_followed_is_not_crossed(tol):
    pellet = spins.Problem("y'' + 2*y'/x = 10*y/(y + 0.1)", (0, 1), ["y'(0) = 0", "y(1) = 1"])
    assert spins.solve(pellet, tol)(0) == pytest.approx(0.0227913456, abs=tol)  # by solve_bvp


@pytest.mark.parametrize("tol", [1e-2, 1e-6])
def test_a_flux_is_not_escaped_where_the_conductivity_vanishes(tol):
    conditions = ["q(0) = 1e5", "q(0.1) = 5.67e-8*(T(0.1)^4 - 300^4)"]
    terms = {"k": "10 + 0.02*T", "q": "-k*T'"}
    wall = spins.Problem("(k*T')' = 0", (0, 0.1), conditions, definitions=terms)
    assert spins.solve(wall, tol)(0.1) == pytest.approx((1e5 / 5.67e-8 + 300**4) ** 0.25, tol)


@pytest.mark.parametrize(
    ("equation", "conditions"),
    [
        ("(x^2*u*u')' = 3.06*x^2", ["u'(0) = 0", "u(1) = 1"]),  # u^2 = 1.02 x^2 - 0.02
        ("((1 - u)*u')' = 0", ["u(0) = 0", "(1 - u(1))*u'(1) = 0.50005"]),  # at most 1/2
    ],
)
def test_a_conductivity_does_not_change_its_sign(equation, conditions):
    with pytest.raises(spins.SolveError, match="no solution was found"):
        spins.solve(spins.Problem(equation, (0, 1), conditions), 1e-2)


@pytest.mark.parametrize("guess", [None, "3*x - 1"])
@pytest.mark.parametrize("tol", [1e-3, 1e-6])
def test_no_kink_hides_where_the_leading_factor_vanishes(guess, tol):
    problem = spins.Problem("u*u'' = u", (0, 1), ["u(0) = -1", "u(1) = 2"], guess=guess)
    try:
        assert spins.solve(problem, tol)(0.5) == pytest.approx(0.375, abs=2 * tol)
    except spins.SolveError as error:
        assert "kink" in str(error)


def test_two_layers_that_rounding_cannot_balance():
    layers = spins.Problem("0.002*u'' = x*u'", (-1, 1), ["u(-1) = 1", "u(1) = 2"])
    with pytest.raises(spins.SolveError, match="singular"):
        spins.solve(layers, 0.1)


@pytest.mark.parametrize("equation", ["u'' + u'/x = u", "(x*u')' = x*u"])
def test_a_slope_that_a_singular_end_cannot_have_is_warned_of(equation):
    with pytest.warns(spins.ProblemWarning, match="at 0 has no effect"):
        solution = spins.solve(spins.Problem(equation, (0, 1), ["u'(0) = -3", "u(1) = 1"]))
    assert solution(0) == pytest.approx(1 / np.i0(1))


@pytest.mark.filterwarnings("error")
def test_a_slope_that_is_reached_slowly_is_not():
    solution = spins.solve(
        spins.Problem("u'' = 1/sqrt(x)", (0, 1), ["u'(0) = 0", "u(0) = 0"]), 1e-9
    )
    assert solution(1) == pytest.approx(4 / 3)


@pytest.mark.parametrize("centre", [1, 1e-3, 19_999])
@pytest.mark.parametrize(
    "dose", ["exp(-((x - c)/w)^2)/(w*sqrt(pi))", "where((x - c)^2 < w^2, 1/(2*w), 0)"]
)
def test_a_narrow_dose_close_to_an_end_is_not_dropped(centre, dose):
    parameters = {"c": centre, "w": min(centre, 1) / 100}
    solution = spins.solve(spins.Problem(f"u' = {dose}", (0, 20_000), ["u(0) = 1"], parameters))
    assert solution(20_000) == pytest.approx(2, abs=2e-6)


def test_a_narrow_well_close_to_an_end_is_not_missed():
    well = "-u'' - exp(-((x - 1e-4)/1e-6)^2)/(1e-6*sqrt(pi))*u = E*u"
    problem = spins.Problem(well, (0, 1), ["u'(0) = 0", "u'(1) = 0"], {"E": 0})
    (lowest,) = spins.spectrum(problem, "E", 1)
    decay = math.sqrt(-lowest.quantity("E").value)
    assert decay * math.tanh(decay) == pytest.approx(1, abs=1e-3)  # as for a delta at the end


@pytest.mark.parametrize(
    ("k", "tol"), [(631.6546816690441, 1e-4), (355.3057588516626, 1e-7), (355.305762414335, 1e-7)]
)
def test_rounding_excites_a_resonance_that_the_source_does_not(k, tol):
    problem = spins.Problem("u'' + k*u = 1", (0, 1), ["u(0) = 0", "u(1) = 0"], {"k": k})
    try:
        solution = spins.solve(problem, tol)
    except spins.SolveError as error:
        assert error.cause == "rounding"
        solution = spins.solve(problem, 100 * tol)
    x = np.linspace(0, 1, 201)
    exact = (1 - np.cos(np.sqrt(k) * (x - 0.5)) / np.cos(np.sqrt(k) / 2)) / k
    assert np.abs(solution(x) - exact).max() <= solution.error * np.abs(exact).max()


@pytest.mark.parametrize("weight", ["exp(-(x - 100)^2)/sqrt(pi)", "where(1e4 < x < 1e4 + 1, 1, 0)"])
def test_an_integral_condition_sees_a_weight_beyond_the_first_truncations(weight):
    problem = spins.Problem("u' = 1 - u", HALF_LINE, [f"u(0) = 3*integral(u*{weight})"])
    assert spins.solve(problem)(0) == pytest.approx(3, abs=3e-6)


def test_a_high_power_is_a_narrow_peak():
    problem = spins.Problem("u' = 1 + 3568*(4*x*(1 - x))^10000000", (0, 1), ["u(0) = 0"])
    assert spins.solve(problem)(1) == pytest.approx(1 + 1784 * beta(1e7 + 1, 0.5), abs=2e-6)


@pytest.mark.parametrize(
    ("weight", "true"),
    [
        ("sin(50*pi*x)^10000", beta(5000.5, 0.5) / math.pi),
        ("exp(-((x - 0.3137)*(x - 0.3138)/1e-12)^2)", 2e-8 * math.sqrt(math.pi)),
    ],
)
def test_a_quantity_sees_every_pulse_of_a_train_or_of_a_close_pair(weight, true):
    solution = spins.solve(spins.Problem("u' = 0", (0, 1), ["u(0) = 1"]))
    assert solution.quantity(f"integral(u*{weight})").value == pytest.approx(true, rel=1e-6)
