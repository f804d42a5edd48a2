"""Evolution problems against closed forms and independent references."""

from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy.integrate import quad
from scipy.interpolate import interp1d
from scipy.special import erfc

import spins

COLLECTION = yaml.safe_load((Path(__file__).parent / "evolution.yaml").read_text("utf-8"))
ARGUMENTS = ("equation", "domain", "conditions", "parameters", "definitions", "exact")
QUICK = ("rod", "pdex1", "schrodinger_box", "rod_and_tank", "string")
DEAREST = ("beam_release", "catalytic_2")

FIXED = ["u(0, t) = 0", "u(1, t) = 0"]
INSULATED = ["u_x(0, t) = 0", "u_x(1, t) = 0"]
thorough = pytest.mark.thorough


def problem(equation, conditions, x=(0, 1), t=(0, 1), **more):
    return spins.Problem(equation, {"x": x, "t": t}, conditions, **more)


def true_error(solution):
    """The largest relative error on a grid that crowds towards the low ends, outside `excluded`."""
    count = 301 if len(solution.domain) == 2 else 31
    shares = np.union1d(np.linspace(0, 1, count), np.geomspace(1e-7, 1e-2, 11))
    grid = np.ix_(*(low + (high - low) * shares for low, high in solution.domain.values()))
    counted = np.ones([len(shares)] * len(grid), dtype=bool)
    for box in solution.excluded:
        low, high = box["t"]
        counted &= (grid[-1] < low) | (grid[-1] > high)
    errors = []
    for name, exact in solution.problem.exact(*grid).items():
        values = solution[name](*grid)
        gaps = np.abs(values - exact)[counted & np.isfinite(exact)]
        errors.append(gaps.max() / np.abs(values).max())
    return max(errors)


def marks_of(name):
    if name in QUICK:
        return ()
    return pytest.mark.exhaustive if name in DEAREST else thorough


@pytest.mark.parametrize("name", [pytest.param(name, marks=marks_of(name)) for name in COLLECTION])
def test_the_collection_is_solved_with_errors_that_cover_the_true_ones(name):
    entry = COLLECTION[name]
    tol = entry.get("tol", 1e-6)
    arguments = {key: entry[key] for key in ARGUMENTS if key in entry}
    solution = spins.solve(spins.Problem(**arguments), tol=tol)
    assert solution.error <= tol
    if "exact" in entry:
        assert true_error(solution) <= solution.error
    for text, reference in entry["check"].items():
        value, error = solution.quantity(text)
        assert abs(value - reference) <= error + abs(reference) * 10.0 ** -entry["digits"], text


def case(name, equation, conditions, exact, marks=(), **more):
    return pytest.param(equation, conditions, exact, more, id=name, marks=marks)


@pytest.mark.parametrize(
    ("equation", "conditions", "exact", "more"),
    [
        case(
            "time that runs backwards",
            "u_t = -u_xx",
            [*FIXED, "u(x, 1) = sin(pi*x)"],
            "sin(pi*x)*exp(pi^2*(t - 1))",
        ),
        case(
            "a wave that runs backwards",
            "u_tt = u_xx",
            [*FIXED, "u(x, 1) = 0", "u_t(x, 1) = pi*sin(pi*x)"],
            "sin(pi*x)*sin(pi*(t - 1))",
        ),
        case(
            "a cylinder with no condition on its axis",
            "u_t = u_xx + u_x/x",
            ["u(1, t) = 0", "u(x, 0) = besselj(0, k*x)"],
            "besselj(0, k*x)*exp(-k^2*t)",
            parameters={"k": 2.404825557695773},
        ),
        case(
            "a condition with a derivative by time",
            "u_t = u_xx",
            ["u_t(0, t) = u_x(0, t)", "u(1, t) = exp(1 + t)", "u(x, 0) = exp(x)"],
            "exp(x + t)",
        ),
        case(
            "a melting front, as an unknown of time alone",
            ["u_t = u_xx/s^2 + x*s_t/s*u_x", "s_t = -u_x(1, t)/s"],
            ["u(0, t) = exp(t + 1) - 1", "u(1, t) = 0", "u(x, 0) = exp(1 - x) - 1", "s(0) = 1"],
            {"u": "exp((t + 1)*(1 - x)) - 1", "s": "t + 1"},
        ),
        case(
            "a system of first order",
            ["p_t + v_x = 0", "v_t + p_x = 0"],
            ["v(0, t) = 0", "v(1, t) = 0", "p(x, 0) = cos(pi*x)", "v(x, 0) = 0"],
            {"p": "cos(pi*x)*cos(pi*t)", "v": "sin(pi*x)*sin(pi*t)"},
        ),
        case(
            "a mode that grows from 1e-8 beside a constant",
            "u_t = u_xx + 10000*u*(u - 1)",
            [*INSULATED, "u(x, 0) = 1 - 1e-8"],
            "1/(1 + exp(10000*t)*1e-8/(1 - 1e-8))",
        ),
        case(
            "a mode that grows from 1e-8 under one that decays",
            "u_t = 100*u_xx + 1500*u",
            [*FIXED, "u(x, 0) = sin(2*pi*x) + 1e-8*sin(pi*x)"],
            "sin(2*pi*x)*exp((1500 - 400*pi^2)*t) + 1e-8*sin(pi*x)*exp((1500 - 100*pi^2)*t)",
            t=(0, 0.04),
        ),
        case(
            "a solution that nearly dies out and grows again",
            "u_t = u_xx + (pi^2 + 80*(t - 0.5))*u",
            [*FIXED, "u(x, 0) = sin(pi*x)"],
            "sin(pi*x)*exp(40*(t^2 - t))",
            thorough,
        ),
        case(
            "a pulse with no exponential in it",
            "u_t = u_xx + f",
            [*INSULATED, "u(x, 0) = 1 + cos(pi*x)"],
            "1 + cos(pi*x)*exp(-t) + 1/(1 + ((t - 0.613)/1e-4)^8)",
            thorough,
            manufacture="f",
        ),
        case(
            "a source that switches with the unknown",
            "u_t = u_xx + where(u < 2, 1, 0.1)",
            [*INSULATED, "u(x, 0) = 0"],
            "min(t, 1.8 + 0.1*t)",
            thorough,
            t=(0, 3),
        ),
        case(
            "a short switch in time",
            "u_t = u_xx + where(abs(t - 0.6) < 1e-5, 1e5, 0)",
            [*INSULATED, "u(x, 0) = 1"],
            "1 + 1e5*min(max(t - 0.59999, 0), 2e-5)",
        ),
        case(
            "a short pulse in time",
            "u_t = u_xx + exp(-((t - 0.6)/1e-4)^2)/1e-4",
            [*INSULATED, "u(x, 0) = 0"],
            "sqrt(pi)/2*erfc((0.6 - t)/1e-4)",
            thorough,
        ),
        case(
            "a short pulse in a Python function",
            "u_t = u_xx + f(t)",
            [*INSULATED, "u(x, 0) = 0"],
            "1000*min(max(t - 0.399, 0), 0.002)",
            thorough,
            functions={"f": lambda t: 1000.0 * (abs(t - 0.4) < 0.001)},
        ),
        case(
            "a pulse that is short in both space and time",
            "u_t = u_xx + f",
            [*FIXED, "u(x, 0) = sin(pi*x)"],
            "sin(pi*x)*exp(-t) + exp(-((x - 0.37)/1e-3)^2 - ((t - 0.61)/1e-3)^2)",
            thorough,
            manufacture="f",
        ),
        case(
            "a condition that switches on",
            "u_t = u_xx",
            ["u(0, t) = where(t < 0.3, 0, 1)", "u(20, t) = 0", "u(x, 0) = 0"],
            "where(t > 0.3, erfc(x/2/sqrt(abs(t - 0.3))), 0)",
            thorough,
            x=(0, 20),
        ),
        case(
            "initial data that jump",
            "u_t = u_xx",
            ["u(-20, t) = 0", "u(20, t) = 1", "u(x, 0) = where(x > 0.4, 1, 0)"],
            "erfc((0.4 - x)/2/sqrt(t))/2",
            thorough,
            x=(-20, 20),
        ),
        case(
            "a soliton that is not holomorphic",
            "i*u_t + u_xx/2 + abs(u)^2*u = 0",
            ["u(-25, t) = 0", "u(25, t) = 0", "u(x, 0) = exp(i*x)/cosh(x)"],
            "exp(i*x)/cosh(x - t)",
            thorough,
            x=(-25, 25),
            t=(0, 3),
        ),
        case(
            "a mixed derivative",
            "u_t + u_x + u*u_x - u_xxt = 0",
            ["u(-80, t) = 0", "u(80, t) = 0", "u(x, 0) = 1.5/cosh(x/sqrt(12))^2"],
            "1.5/cosh((x - 1.5*t)/sqrt(12))^2",
            thorough,
            x=(-80, 80),
            t=(0, 10),
        ),
        case(
            "a wave that starts from a velocity",
            "u_tt = u_xx - sin(u)",
            ["u_x(-30, t) = 0", "u_x(30, t) = 0", "u(x, 0) = 0", "u_t(x, 0) = 4/cosh(x)"],
            "4*atan(t/cosh(x))",
            thorough,
            x=(-30, 30),
            t=(0, 5),
        ),
        case(
            "a periodic flow that turns",
            "u_t + sin(x)*u_x = 0",
            ["u(-pi, t) = u(pi, t)", "u(x, 0) = cos(x)"],
            "(cos(x) + tanh(t))/(1 + cos(x)*tanh(t))",
            thorough,
            x=("-pi", "pi"),
        ),
        case(
            "a pulse that drifts towards a fixed value",
            "u_t + u_x = 1e-4*u_xx",
            [*FIXED, "u(x, 0) = exp(-(x - 0.2)^2/1e-3)"],
            "exp(-(x - 0.2 - t)^2/(1e-3 + 4e-4*t))/sqrt(1 + 0.4*t)",
            thorough,
            t=(0, 0.5),
        ),
    ],
)
def test_the_error_covers_the_true_one(equation, conditions, exact, more):
    solution = spins.solve(problem(equation, conditions, exact=exact, **more))
    assert true_error(solution) <= solution.error <= 1e-6


@thorough
def test_an_oscillation_that_grows_from_1e_minus_8_is_not_damped_away():
    equations = ["u_t = u_xx + u - 30*v", "v_t = v_xx + 30*u + v"]
    conditions = [*INSULATED, "v_x(0, t) = 0", "v_x(1, t) = 0"]
    conditions += ["u(x, 0) = cos(2*pi*x) + 1e-8", "v(x, 0) = 0"]
    solution = spins.solve(problem(equations, conditions, t=(0, 16)), tol=1e-2)
    value, error = solution.quantity("u(0.25, 16)")
    assert abs(value - 1e-8 * np.exp(16) * np.cos(480)) <= error < 1e-2


@thorough
def test_a_front_invades_an_unstable_state_over_a_long_way():
    wave = "1/(1 + exp(({x} - 20 - 5*{t}/sqrt(6))/sqrt(6)))^2"
    conditions = [f"u(x, 0) = {wave.format(x='x', t=0)}", f"u(0, t) = {wave.format(x=0, t='t')}"]
    conditions.append("u_x(150, t) = 0")
    exact = wave.format(x="x", t="t")
    fisher = problem("u_t = u_xx + u*(1 - u)", conditions, x=(0, 150), t=(0, 50), exact=exact)
    solution = spins.solve(fisher, tol=1e-2)
    assert true_error(solution) <= solution.error


@thorough
@pytest.mark.parametrize(
    "latent",
    [
        "80/0.03/sqrt(pi)*exp(-((u - 273.15)/0.03)^2)",
        "where(273.1 < u < 273.2, 800, 0)",
        "where(abs(u - 273.1) < 0.05, 800, 0)",
        "c(u)",
    ],
)
def test_latent_heat_in_a_narrow_window_is_not_stepped_over(latent):
    table = {"c": interp1d([200, 273.1, 273.15, 273.2, 500], [0, 0, 1600, 0, 0])}
    conditions = [*INSULATED, "u(x, 0) = 250"]
    functions = table if latent == "c(u)" else None
    melting = problem(f"(1 + {latent})*u_t = u_xx + 200", conditions, functions=functions)
    value, error = spins.solve(melting, tol=1e-3).quantity("u(0.5, 1)")
    assert abs(value - (250 + 200 - 80)) <= error < 1


@thorough
def test_a_source_that_moves_in_a_python_function_gives_all_its_heat():
    spot = {"g": lambda s: np.exp(-(((s - 0.337) / 1e-3) ** 2))}
    conditions = [*INSULATED, "u(x, 0) = 1"]
    heated = problem("u_t = u_xx + 100*g(x - t)", conditions, t=(0, 0.3), functions=spot)
    value, error = spins.solve(heated, tol=1e-2).quantity("integral(u(x, 0.3))")
    assert abs(value - (1 + 0.03 * np.sqrt(np.pi))) <= error


@thorough
def test_a_thin_insulating_gap_is_felt():
    equation = "u_t = ((1 - 0.99999*exp(-((x - 0.437)/1e-4)^2))*u_x)_x"
    gap = problem(equation, ["u(0, t) = 0", "u(1, t) = 1", "u(x, 0) = x"], t=(0, 20))
    excess = quad(lambda s: 1 / (1 - 0.99999 * np.exp(-s * s)) - 1, -9, 9, points=[0], limit=200)[0]
    value, error = spins.solve(gap, tol=1e-3).quantity("u(0.4, 20)")
    assert abs(value - 0.4 / (1 + 1e-4 * excess)) <= error < 1e-3


@thorough
def test_a_front_from_a_step_stays_bounded_and_has_nearly_fishers_speed():
    conditions = ["u(0, t) = 1", "u(100, t) = 0", "u(x, 0) = where(x < 10, 1, 0)"]
    fisher = problem("u_t = u_xx + u*(1 - u)", conditions, x=(0, 100), t=(0, 40))
    solution = spins.solve(fisher, tol=1e-2)
    speed = solution.quantity("(integral(u(x, 40)) - integral(u(x, 30)))/10").value
    assert speed == pytest.approx(2 - 1.5 / 35, abs=0.02)  # with the delay of 3/2 log(t)


@thorough
def test_a_spike_in_the_initial_data_keeps_its_mass():
    spike = "u(x, 0) = 1 + where(abs(x - 0.4371) < 1e-6, 5e5, 0)"
    solution = spins.solve(problem("u_t = u_xx", [*INSULATED, spike]), tol=1e-3)
    assert solution.quantity("integral(u(x, 1))").value == pytest.approx(2, rel=1e-4)


def test_a_contradictory_start_leaves_out_only_the_first_instants():
    conditions = ["u(0, t) = 1", "u(20, t) = 0", "u(x, 0) = 0"]
    solution = spins.solve(problem("u_t = u_xx", conditions, x=(0, 20)), tol=1e-4)
    assert [box["t"] for box in solution.excluded] == [(0, pytest.approx(1e-6))]
    for t in (1e-10, 1e-8, 2e-6):  # a quantity's error holds within them too
        value, error = solution.quantity(f"u({t**0.5}, {t})")
        assert abs(value - erfc(0.5)) <= error
    assert error < 1e-4


def test_a_smooth_start_leaves_nothing_out_and_has_the_right_rate():
    solution = spins.solve(problem("u_t = u_xx", [*FIXED, "u(x, 0) = sin(pi*x)"]))
    assert solution.excluded == []
    assert solution(0.5, 0) == pytest.approx(1, abs=1e-8)
    assert solution(0.5, 0, order="t") == pytest.approx(-(np.pi**2), rel=1e-5)


@thorough
def test_initial_data_may_come_from_a_table():
    nodes = np.linspace(0, 1, 9)
    values = np.sin(np.pi * nodes) + np.sin(3 * np.pi * nodes)
    functions = {"f": interp1d(nodes, values)}
    solution = spins.solve(problem("u_t = u_xx", [*FIXED, "u(x, 0) = f(x)"], functions=functions))
    # Joining the samples by lines multiplies sine n by sinc^2; its aliases have long died out.
    modes = np.array([1, 3])
    exact = (
        np.sinc(modes / 16) ** 2
        * np.sin(modes * np.pi * 0.3)
        @ np.exp(-((modes * np.pi) ** 2) / 50)
    )
    value, error = solution.quantity("u(0.3, 0.02)")
    assert abs(value - exact) <= error < 1e-6


@thorough
def test_steps_that_a_table_forces_on_both_runs_do_not_hide_the_error():
    nodes = np.linspace(0, 1, 41)
    line = {"f": interp1d(nodes, nodes)}
    start = [*INSULATED, "u(x, 0) = 0"]
    solution = spins.solve(problem("u_t = u_xx + 40*cos(40*f(t))", start, functions=line), tol=1e-4)
    value, error = solution.quantity("u(0.5, 0.51)")
    assert abs(value - np.sin(40 * 0.51)) <= error


def plate(equation, initial, t, exact):
    sides = ["u(0, y, t) = 0", "u(1, y, t) = 0", "u(x, 0, t) = 0", "u(x, 1, t) = 0"]
    return spins.Problem(equation, {"x": (0, 1), "y": (0, 1), "t": t}, sides + initial, exact=exact)


@thorough
def test_a_membrane_vibrates():
    initial = ["u(x, y, 0) = sin(pi*x)*sin(2*pi*y)", "u_t(x, y, 0) = 0"]
    exact = "sin(pi*x)*sin(2*pi*y)*cos(sqrt(5)*pi*t)"
    solution = spins.solve(plate("u_tt = u_xx + u_yy", initial, (0, 1), exact))
    assert true_error(solution) <= solution.error <= 1e-6


@thorough
def test_a_peak_spreads_on_a_plate_too_large_for_a_factorisation():
    exact = "exp(-((x - 0.5)^2 + (y - 0.5)^2)/(0.004 + 4*t))/(1 + 1000*t)"
    initial = ["u(x, y, 0) = exp(-((x - 0.5)^2 + (y - 0.5)^2)/0.004)"]
    solution = spins.solve(plate("u_t = u_xx + u_yy", initial, (0, 0.002), exact), tol=1e-4)
    assert true_error(solution) <= solution.error <= 1e-4


def test_the_error_covers_a_step_that_is_no_shorter_in_the_finer_run():
    kernel = "0.13/(0.13 + 0.4*t)*exp(-{}^2/(0.13 + 0.4*t))"
    conditions = ["u(x, 0) = exp(-x^2/0.13)", f"u(1, t) = {kernel.format(1)}"]
    posed = problem("u_t = 0.1*(u_xx + u_x/x)", conditions, exact=kernel.format("x"))
    solution = spins.solve(posed, tol=1e-4)
    assert true_error(solution) <= solution.error <= 1e-4
