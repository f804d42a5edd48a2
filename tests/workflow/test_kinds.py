"""Solves and sweeps from the config, against closed forms."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy.special import ellipj, ellipk

import spins
from lab.config.loading import load
from lab.kinds import sweep
from lab.kinds._digits import stated
from lab.kinds._following import has_one_solution
from lab.publishing import tables
from lab.running import run
from lab.storage import Result

ZERO_ENDS = {"domain": [0, 1], "conditions": ["u(0) = 0", "u(1) = 0"]}
BRATU = ZERO_ENDS | {"equation": "u'' + k*exp(u) = 0", "parameters": {"k": 1}}
BRATU_SLOPE = 0.549352728775271


@pytest.fixture
def computed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def result(problem, kind="sweep", **entry):
        config = {
            "problems": {"p": problem},
            "experiments": {"e": entry | {"kind": kind, "problem": "p"}},
        }
        Path("config.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
        run(load(Path("config.yaml")).experiments["e"], [], Path("e"))
        return Result("e")

    return result


def test_a_sweep_keeps_its_mode(computed):
    oscillator = {
        "equation": "-u'' + k*x^2*u = E*u",
        "domain": [-8, 8],
        "conditions": ["u(-8) = 0", "u(8) = 0", "integral(u^2) = 1"],
        "parameters": {"k": 1},
        "find": {"E": 5},
        "guess": "(2x^2-1)*exp(-x^2/2)",
    }
    table = computed(oscillator, parameter="k", values=[1, 10, 100])["table"]
    assert list(table.E) == pytest.approx(5 * np.sqrt(table.k), rel=1e-6)
    assert set(table["solver status"]) == {"solved"}


def test_a_familys_curve_begins_from_the_start_of_the_one_before(computed):
    # Both numbers together, at the end of the second curve, take u beyond its table.
    problem = ZERO_ENDS | {
        "equation": "u'' + a*b*f(u) = 0",
        "parameters": {"a": 1, "b": 1},
        "functions": {"f": {"x": [-1, 0, 1], "y": [0.9, 1, 1.1]}},
    }
    family = {"parameter": "b", "values": [1, 3]}
    table = computed(problem, parameter="a", values=[1, 4], family=family)["table"]
    assert list(table["solver status"].str[:6]) == ["solved", "solved", "solved", "failed"]


def test_a_sweep_marks_the_row_where_its_branch_ends(computed):
    # The constant solutions, u^3 - 3u = k, lie on an S with folds at k = -2 and 2.
    s_curve = {
        "equation": "u'' = u^3 - 3*u - k",
        "domain": [0, 0.1],
        "guess": -2,
        "parameters": {"k": 0},
    }
    s_curve["conditions"] = ["u'(0) = 0", "u'(0.1) = 0"]
    result = computed(s_curve, parameter="k", values=[-2, 0, 18, 52], quantities="u(0)")
    assert list(result["table"]["u(0)"]) == pytest.approx([-2, -np.sqrt(3), 3, 4])
    statuses = ["solved", "solved", sweep.JUMPED, sweep.AFTER_JUMP]
    assert list(result["table"]["solver status"]) == statuses
    assert "2 may be on another branch" in result.headline


@pytest.mark.parametrize(
    ("offset", "values"),
    [
        (300, [-1, -0.5, 0, 0.5, 1]),
        (0, [-1, -0.5, 0, 0.5, 1]),  # where the solution at 0 is no start for 0.5
        pytest.param(1e5, [-1, 0.38, 3, 4], marks=pytest.mark.thorough),
        pytest.param(300, [-10, 10], marks=pytest.mark.thorough),
    ],
)
def test_a_jump_is_marked_whatever_the_size_of_the_solution(computed, offset, values):
    s_curve = {"equation": "T'' = (T-T0)^3 - (T-T0) - p", "domain": [0, 1], "guess": "T0 - 1.3"}
    s_curve |= {"conditions": ["T'(0) = 0", "T'(1) = 0"], "parameters": {"p": 0, "T0": offset}}
    table = computed(s_curve, parameter="p", values=values, quantities={"d": "T(0) - T0"})["table"]
    assert list(table.d**3 - table.d) == pytest.approx(values, abs=1e-3)
    before = sum(value < 2 / 27**0.5 for value in values)  # the fold
    statuses = before * ["solved"] + [sweep.JUMPED, sweep.AFTER_JUMP]
    assert list(table["solver status"]) == statuses[: len(values)]


def test_an_initial_value_problem_has_one_solution_to_follow(computed):
    pendulum = {"equation": "u'' + k*sin(u) = 0", "domain": [0, 10], "parameters": {"k": 1}}
    pendulum["conditions"] = ["u(0) = 1", "u'(0) = 0"]
    table = computed(pendulum, parameter="k", values=[1, 100], quantities="u(10)")["table"]
    m = np.sin(1 / 2) ** 2
    exact = 2 * np.arcsin(np.sqrt(m) * ellipj(ellipk(m) - 10 * np.sqrt(table.k), m)[0])
    assert list(table["u(10)"]) == pytest.approx(list(exact), abs=1e-5)
    assert set(table["solver status"]) == {"solved"}


@pytest.mark.parametrize(
    ("equation", "condition"),
    [("u'^3 - u' = 6", "u(0) = 1"), ("u' = -u", "u(0)^2 = 1"), ("u' = -u^3", "u(0) + u(1) = 1")],
)
def test_what_only_resembles_an_initial_value_problem_may_have_more(equation, condition):
    problem = spins.Problem(equation, (0, 1), [condition], guess="1 + 2*x")
    assert not has_one_solution(spins.solve(problem))


def test_a_repeated_value_has_its_own_profile_and_the_order_is_stated(computed):
    string = ZERO_ENDS | {"equation": "u'' = a*b*c", "parameters": {"a": 7, "b": 8, "c": "a + 2"}}
    family = {"parameter": "b", "values": [1]}
    result = computed(string, parameter="a", values=[1, 3, 1, 2], family=family)
    assert list(result["profiles"].groupby("table row").a.first()) == [1, 3, 1, 2]
    assert result.statements[0] == "Here a = 1, 3, 1, 2."
    assert not re.search("[789]", result.problem["latex"] + "".join(result.problem["typst"]))


def test_an_undefined_quantity_costs_only_its_own_cell(computed):
    obstacle = {"equation": "u'' = g", "domain": [0, "s"], "parameters": {"g": 8}, "find": {"s": 1}}
    obstacle["conditions"] = ["u(0) = 1", "u(s) = 0", "u'(s) = 0"]
    quantities = {"far": "u(0.75)", "area": "integral(u)"}
    result = computed(obstacle, parameter="g", values=[2, 8], quantities=quantities)
    assert list(result["table"].far) == pytest.approx([1 / 16, np.nan], nan_ok=True)
    assert list(result["table"].area) == pytest.approx([1 / 3, 1 / 6])
    assert re.match(r"At g = 8: .*u\(0.75\).*outside the domain", result.statements[-1])

    result = computed(obstacle, "solve", quantities=quantities)
    assert list(result["summary"].value[:3]) == pytest.approx([1 / 2, np.nan, 1 / 6], nan_ok=True)
    assert "outside the domain" in result.statements[-1]
    tables.write(result, Path())
    assert re.search(r"far & undefined.*\narea & 0\.1666", Path("e.tex").read_text())


def test_a_value_that_its_error_dwarfs_is_unknown():
    assert stated(spins.Quantity(5e8, 2.5e38), 7) == "? ± 3e+38"
    assert stated(spins.Quantity(3e-17, 1e-15), 7) == "0 ± 2e-15"


def test_a_solution_may_grow_from_zero_and_pass_through_it(computed):
    table = computed(BRATU, parameter="k", values=[0, 1, -1], quantities="u'(0)")["table"]
    assert set(table["solver status"]) == {"solved"}
    assert table["u'(0)"][1] == pytest.approx(BRATU_SLOPE)


def test_the_default_quantity_moves_with_the_domain(computed):
    string = {"equation": "u'' = -8", "domain": [0, "L"], "parameters": {"L": 4}}
    string["conditions"] = ["u(0) = 0", "u(L) = 0"]
    table = computed(string, parameter="L", values=[1, 2, 4, 8])["table"]
    assert list(table["u(L/2)"]) == pytest.approx([1, 4, 16, 64])


def test_a_family_keeps_every_profile(computed):
    string = ZERO_ENDS | {"equation": "u'' = -2*a*b", "parameters": {"a": 1, "λ": 1, "b": "λ^2"}}
    family = {"parameter": "lambda", "values": [1, 3]}
    profiles = computed(string, parameter="a", values=[1, 2], family=family)["profiles"]
    assert profiles.groupby(["a", "λ"]).ngroups == 4
    x = profiles.x
    assert list(profiles.u) == pytest.approx(
        profiles.a * profiles["λ"] ** 2 * x * (1 - x), abs=1e-8
    )


def test_close_values_print_apart(computed):
    result = computed(BRATU, parameter="k", values=[1.5138307, 1.51383072])
    rows = tables.present(*tables.readable(result))["rows"]
    assert [row[0] for row in rows] == ["1.5138307", "1.51383072"]


def test_a_long_sweep_shows_its_progress(computed, monkeypatch, capsys):
    monkeypatch.setattr(sweep, "PROGRESS_SECONDS", -1)
    computed(BRATU, parameter="k", values=[1, 1.1])
    assert "Sweeping k: 1 of 2 values" in capsys.readouterr().err


def test_a_linear_sweep_may_cross_a_resonance(computed):
    driven = ZERO_ENDS | {"equation": "u'' + k^2*u = -1", "parameters": {"k": 1}}
    table = computed(driven, parameter="k", values=[3, 4])["table"]
    assert list(table["u(0.5)"]) == pytest.approx((1 / np.cos(table.k / 2) - 1) / table.k**2)
    assert set(table["solver status"]) == {"solved"}


def test_people_see_the_digits_that_an_error_supports_and_files_keep_all(computed, tmp_path):
    result = computed(BRATU, parameter="k", values=[1], tol=1e-3, quantities={"slope": "u'(0)"})
    tables.write(result, tmp_path)
    (row,) = pd.read_csv(tmp_path / "e.csv").to_dict("records")
    assert row["slope"] == result["table"].slope[0]
    assert abs(row["slope"] - BRATU_SLOPE) <= row["slope error"] + 1e-15 < 1e-3
    digits, error = re.search(r"(0\.549\d*) \S+pm. (\S+)", Path("e.tex").read_text()).groups()
    assert len(digits) - 2 <= 1 - np.log10(float(error))


def test_a_quantity_that_cannot_reach_the_tolerance_says_so(computed):
    root = {"equation": "u'' = 1/sqrt(x)"} | ZERO_ENDS
    summary = computed(root, "solve", quantities=["u''(0)", "u(1/4)"])["summary"]
    assert not summary.error[0] < abs(summary.value[0]) / 10
    assert summary.value[1] == pytest.approx(-1 / 6, rel=1e-5)


def test_complex_values_come_as_real_and_imaginary_parts(computed):
    wave = {"equation": "u' = k*a*u", "domain": [0, 1], "conditions": "u(0) = 1"}
    wave["parameters"] = {"k": "-1 + 2i", "a": 1}
    result = computed(wave, "solve", quantities="u(1)")
    table = result["table"]
    assert list(table["Re u"] + 1j * table["Im u"]) == pytest.approx(np.exp((2j - 1) * table.x))
    assert list(result["summary"].quantity[:2]) == ["Re u(1)", "Im u(1)"]
    table = computed(wave, parameter="a", values=[1, 2], quantities="u(1)")["table"]
    assert list(table["Im u(1)"]) == pytest.approx(np.exp(-table.a) * np.sin(2 * table.a))


def test_a_free_end_and_a_definition(computed):
    throw = {"equation": "u'' = -weight", "domain": [0, "L"], "definitions": {"weight": "2*g"}}
    throw |= {"conditions": ["u(0) = 0", "u'(0) = 1", "u(L) = 0"], "find": {"L": 1.2}}
    table = computed(throw | {"parameters": {"g": 1}}, parameter="g", values=[1, 4])["table"]
    assert list(table.L) == pytest.approx([1, 0.25])


@pytest.mark.parametrize("end", ["inf", "∞", np.inf])
def test_an_infinite_end(computed, end):
    decay = {"equation": "u'' = k^2*u", "domain": [0, end], "parameters": {"k": 1}}
    decay["conditions"] = ["u(0) = 1", "u(inf) = 0"]
    table = computed(decay, "solve")["table"]
    assert list(table.u) == pytest.approx(np.exp(-table.x), abs=1e-6)
    assert 3 < table.x.max() < 30
    json.loads(Path("e/run.json").read_text(), parse_constant=pytest.fail)
    assert list(computed(decay, parameter="k", values=[1, 3])["table"]["u'(0)"]) == pytest.approx(
        [-1, -3]
    )


def test_a_nonlinear_sweep_on_an_infinite_domain(computed):
    front = {"equation": "u'' = 2*k^2*(u^3 - u)", "domain": [0, "inf"], "parameters": {"k": 1}}
    front["conditions"] = ["u(0) = 0", "u(inf) = 1"]
    table = computed(front, parameter="k", values=[1, 3])["table"]
    assert list(table["u'(0)"]) == pytest.approx([1, 3])  # of tanh(k x)
    assert set(table["solver status"]) == {"solved"}


def test_a_spectrum_states_its_values_and_that_there_are_fewer(computed):
    steklov = {"equation": "u'' = u", "domain": [-1, 1], "parameters": {"k": 0}}
    steklov["conditions"] = ["u'(1) = k*u(1)", "u'(-1) = -k*u(-1)"]
    quantities = ["u(1)/u(-1)", "log(u(1)/u(-1))"]
    result = computed(steklov, "spectrum", eigenvalue="k", count=3, quantities=quantities)
    table = result["table"]
    assert list(table["log(u(1)/u(-1))"]) == pytest.approx([0, np.nan], abs=1e-6, nan_ok=True)
    assert (abs(table.k - [np.tanh(1), 1 / np.tanh(1)]) <= table["k error"]).all()
    assert np.allclose(table["u(1)/u(-1)"], [1, -1])
    assert "found 2 of the 3 values" in result.statements[0]
