"""The campaign's judge and restatements are sound, and a short slice of it finds no offender."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

import spins

from . import restating, running
from .cases import FAMILIES, Case, Draw, posed
from .judge import OFFENCES, Verdict, judge
from .truths import closed_form, solved_by, tridiagonal_eigenvalues

SLICE = 100  # cases: one of each family, and more of the weightier ones
DECAY = solved_by("exp(-x)", "u' = -u", (0, 1), "u(0) = 1", {}, options={"tol": 1e-6})
STRING = Case(
    posed("-u'' = E*u", (0, "pi"), ["u(0) = 0", "u(pi) = 0"], {"E": 0}),
    {"eigenvalue": "E", "count": 2, "tol": 1e-6},
    eigenvalues=[1, 4],
)


def off_by(amount, **changes):
    return replace(DECAY, exact=closed_form({"u": f"exp(-x) + {amount}*x"}, {}), **changes)


@pytest.mark.parametrize(
    ("case", "verdict"),
    [
        (DECAY, Verdict.RIGHT),
        (off_by(5e-7), Verdict.ERROR_TOO_SMALL),
        (off_by(2e-6), Verdict.WRONG),
        (off_by(2e-6, accuracy=1e-5), Verdict.DOUBTFUL),
        (off_by(1e-3, accuracy=1e-5), Verdict.WRONG),
        (off_by(1, several=True), Verdict.DOUBTFUL),
        (off_by(1e-3, several=True), Verdict.WRONG),
        (replace(DECAY, numbers={"u'(0)": -1.001}), Verdict.WRONG),
        (replace(DECAY, solvable=False), Verdict.WRONG),
        (replace(DECAY, problem=posed("u' = u^2", (0, 2), "u(0) = 1")), Verdict.REFUSED),
        (replace(DECAY, options={"tol": 1e-6, "unheard_of": 1}), Verdict.CRASH),
        (STRING, Verdict.RIGHT),
        (replace(STRING, eigenvalues=[1, 1]), Verdict.WRONG),
        (replace(STRING, eigenvalues=[1]), Verdict.WRONG),
    ],
)
def test_the_judge_gives_each_verdict(case, verdict):
    assert judge(case).verdict is verdict


@pytest.mark.parametrize(
    "change", ["reordered", "multiplied", "mirrored", "shifted", "in_other_units"]
)
def test_a_restated_problem_has_the_restated_truth(change):
    wall = solved_by(
        "where(x < 1, 2 - x, (2 - x)/4)",
        "(k*u')' = 0",
        (0, 2),
        ["u(0) = 2", "u(2) = 0", "u(1-) - u(1+) = 0.75*q(1-)"],
        {},
        options={"tol": 1e-6},
        numbers={"q(0)": 1, "integral(u)": 1.625, "u'(1+)": -0.25},
    )
    wall.problem["definitions"] = {"k": "where(x < 1, 1, 4)", "q": "-k*u'"}
    changed = getattr(restating, change)(restating.spelt_out(wall), Draw(0, change, 0))
    assert changed.problem["conditions"] != wall.problem["conditions"] or change == "reordered"
    assert judge(changed).verdict is Verdict.RIGHT


def test_the_tridiagonal_truth_is_within_its_error():
    values, errors = tridiagonal_eigenvalues("1", "x^2", "1", (-9, 9), {}, (0, 2))
    assert all(abs(values - [1, 3, 5]) <= errors)
    assert errors.max() < 1e-8


@pytest.mark.parametrize("gap", [1e-5, 1e-4, 1e-3])
def test_the_tridiagonal_truth_allows_for_levels_that_change_places(gap):
    wells = "where(x < 0, (x + 8)^2, 9*(x - 8)^2 - 2 + gap)"
    values, errors = tridiagonal_eigenvalues("1", wells, "1", (-16, 16), {"gap": gap}, (0, 2))
    assert (np.abs(values - [1, 1 + gap, 3]) <= errors).all()
    assert errors[2] < 1e-8


def test_a_case_depends_on_its_ticket_alone():
    programs = [running.case_of(running.Ticket(seed, "pulse", 3)).program() for seed in (1, 1, 2)]
    assert programs[0] == programs[1] != programs[2]


def test_an_offender_is_printed_as_a_program_and_fails_the_campaign(monkeypatch, capsys):
    family = FAMILIES["pulse"]._replace(draw=lambda draw: off_by(1), restate=False)
    monkeypatch.setitem(FAMILIES, "pulse", family)
    assert running.main(["--family", "pulse", "--count", "1", "--processes", "1"]) == 1
    program, table = capsys.readouterr().out.split("\n\n")
    names = {"spins": spins}
    exec(program, names)
    assert names["result"](1) == pytest.approx(np.exp(-1), rel=1e-3)
    assert program.startswith("# WRONG: pulse 0 of seed 1")
    assert [cell.strip() for cell in table.splitlines()[-1].split("|")[1:-2]] == ["all", *"1000010"]


@pytest.mark.thorough
def test_a_slice_of_the_campaign_finds_no_offender():
    results = [running.outcome_of(ticket) for ticket in islice(running.schedule(seed=0), SLICE)]
    verdicts = [outcome.finding.verdict for outcome in results]
    offenders = [running.described(each) for each in results if each.finding.verdict in OFFENCES]
    assert not offenders, "\n".join(offenders)
    assert verdicts.count(Verdict.RIGHT) > 0.85 * SLICE
