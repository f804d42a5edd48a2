"""Quantities and solutions as a parameter varies, for each value of a second one."""

import re
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import spins

from ..errors import ConfigError, rounded, shorten
from ..posing import pose
from ..storage import Outcome, Settings
from . import _partial
from ._following import MOST_FAILURES, Place, follow, has_one_solution
from ._names import is_partial, names_in, parameter_name, spelt_out, swept
from ._solving import (
    ERROR,
    STATUS,
    measured,
    profile,
    real_columns,
    real_number,
    resolve_solver,
    solved,
    tabulated,
)

PARTIAL = True
MAX_ROWS = 10_000
MAX_PROFILES = 200  # which keep profiles.csv to a few megabytes
LEAST_PROFILES = 5  # on a curve that has any: as many as are drawn
PROGRESS_SECONDS = 3
JUMPED = "solved, but may be on another branch"
AFTER_JUMP = "solved, after a possible jump"
LEFT_OUT = (
    "Where the data jump or contradict each other, the estimated error leaves out a small "
    "neighbourhood. The error of a quantity holds there too."
)
MAX_LISTED = 12  # values in a sentence
MAX_REASONS = 5  # stated in words; the table's file has all
ROW = "table row"  # of a profile, from 1, since a value may come twice

Point = dict[str, float]  # a value for each swept parameter


def resolve(settings: Settings, problem: spins.Problem) -> Settings:
    settings = resolve_solver(settings, problem)
    settings |= _axis(settings, settings, problem)
    if "family" in settings:
        settings["family"] = family = _axis(settings["family"], settings, problem)
        if family["parameter"] == settings["parameter"]:
            raise ConfigError("family: name another parameter than the one that is swept")
        if (count := len(family["values"]) * len(settings["values"])) > MAX_ROWS:
            raise ConfigError(f"family: that makes {count} solves; the limit is {MAX_ROWS}")
    given = settings["quantities"].items()
    quantities = {key: text for key, text in given if key not in swept(settings)}
    if not quantities and not problem.find:
        quantities = dict.fromkeys([text := default_quantity(settings, problem)], text)
    return settings | {"quantities": quantities}


def _axis(given: Settings, settings: Settings, problem: spins.Problem) -> Settings:
    name = parameter_name(given["parameter"], list(settings["problem"].get("parameters", {})))
    reported = names_in(list(settings["quantities"].values()), settings["problem"])
    if not problem.uses(name) and spelt_out(name) not in reported:
        raise ConfigError(f"parameter: nothing uses `{name}`, so every row would be the same")
    return {"parameter": name, "values": _values(given["values"])}


def _values(given: Any) -> list[float]:
    if isinstance(given, dict):
        ends = [real_number(given[key], f"values: {key}") for key in ("from", "to")]
        if (log := given.get("spacing") == "log") and np.sign(ends).prod() <= 0:
            raise ConfigError("values: with log spacing, `from` and `to` need the same sign")
        spaced = (np.geomspace if log else np.linspace)(ends[0], ends[1], given["count"])
        return [float(f"{value:.15g}") for value in spaced]
    for text in (value for value in given if isinstance(value, str)):
        if re.search(r"(space|range|seq)\s*\(|:|\.\.|…|\bto\b", text):
            raise ConfigError(
                f"values: `{shorten(text, 40)}` is not a number; "
                "for a range, write {from: 1, to: 3, count: 5}"
            )
        if re.search(r"[,;]|\d\s+[\d.]", re.sub(r"\w\(.*?\)", "f", text)):  # outside any call
            raise ConfigError(
                f"values: `{shorten(text, 40)}` is not a number; write decimals with a point, "
                "and a list in square brackets with commas, as in [0.5, 1.5]"
            )
    return [real_number(value, "values") for value in given]


def default_quantity(settings: Settings, problem: spins.Problem) -> str:
    """The value in the middle of the domain, as text that moves with it.

    On a half line, it is the lowest derivative at the finite end that no condition gives.
    """
    if is_partial(problem):
        return _central_value(settings["problem"], problem)
    unknown, (a, b) = problem.unknowns[0], settings["problem"]["domain"]
    if np.isinf(problem.domain).all():
        return f"{unknown}(0)"
    if np.isinf(problem.domain).any():
        end = a if np.isfinite(problem.domain[0]) else b
        texts = [unknown + "'" * j + f"({end})" for j in range(problem.orders[unknown] + 1)]
        given = "".join(settings["problem"]["conditions"]).replace(" ", "")
        return next((text for text in texts if f"{text}=" not in given), texts[0])
    return f"{unknown}({_middle(a, b, problem.domain, settings['problem'])})"


def _central_value(keywords: Settings, problem: Any) -> str:
    """In the middle of space, at the end of time."""
    arguments = []
    for name, (a, b) in keywords["domain"].items():
        if name == problem.time:
            arguments.append(str(b if problem.time_span == problem.domain[name] else a))
        else:
            arguments.append(_middle(a, b, problem.domain[name], keywords))
    in_space = (name for name, orders in problem.orders.items() if _has_space(orders, problem.time))
    return f"{next(in_space, problem.unknowns[0])}({', '.join(arguments)})"


def _has_space(orders: dict[str, int], time: str | None) -> bool:
    return any(order for name, order in orders.items() if name != time)


def _middle(a: Any, b: Any, values: tuple[float, float], keywords: Settings) -> str:
    """Of two ends as they were typed, which have these values."""
    if not names_in([a, b], keywords):
        return f"{sum(values) / 2:.15g}"
    first, last = (str(end) if re.fullmatch(r"[\w.]+", str(end)) else f"({end})" for end in (a, b))
    return f"{last}/2" if a == 0 else f"({first} + {last})/2"


def run(settings: Settings) -> Outcome:
    steps, curves = len(settings["values"]), len(settings.get("family", {"values": [0]})["values"])
    total, some = steps * curves, _spread(curves, MAX_PROFILES // LEAST_PROFILES)
    kept = {steps * i + j for i in some for j in _spread(steps, MAX_PROFILES // len(some))}
    rows: list[dict[str, Any]] = []
    drawn, reported = [], time.monotonic()
    partial_equation = isinstance(settings["problem"]["domain"], dict)
    leaves_out = False
    for point, solution, status in _solutions(settings):
        row: dict[str, Any] = dict(point)
        if solution:
            reasons: list[str] = []
            row |= measured(solution, settings, reasons) | {ERROR: solution.error}
            status += f": {' '.join(reasons)}" if reasons else ""
            leaves_out = leaves_out or bool(getattr(solution, "excluded", ()))
        if solution and len(rows) in kept:
            columns = _partial.profile(solution) if partial_equation else profile(solution)
            drawn.append(pd.DataFrame(point | {ROW: len(rows) + 1} | real_columns(columns)))
        rows.append(row | {STATUS: status})
        if time.monotonic() - reported > PROGRESS_SECONDS:
            reported, name = time.monotonic(), settings["parameter"]
            print(f"Sweeping {name}: {len(rows)} of {total} values", file=sys.stderr, flush=True)
    if not (count := sum(ERROR in row for row in rows)):
        raise spins.SolveError(f"every value {rows[-1][STATUS]}")
    doubtful = sum(row[STATUS].startswith((JUMPED, AFTER_JUMP)) for row in rows)
    headline = f"{count} of {total} values solved"
    headline += f"; {doubtful} may be on another branch" if doubtful else ""
    frames = tabulated(rows, settings) | {"profiles": pd.concat(drawn or [pd.DataFrame()])}
    frames["shown"][STATUS] = [row[STATUS].partition(":")[0] for row in rows]
    axes = [settings, *filter(None, [settings.get("family")])]
    statements = [*map(_stated, axes), *([LEFT_OUT] if leaves_out else [])]
    statements += _reasons(rows, frames["shown"][swept(settings)])
    warning = f"{total - count} of {total} values failed" if count < total else ""
    return Outcome(headline, frames, statements, warning)


def _spread(count: int, most: int) -> set[int]:
    return set(np.linspace(0, count - 1, most).round().astype(int))


def _stated(axis: Settings) -> str:
    name, values = axis["parameter"], axis["values"]
    texts, count = [f"{value:.10g}" for value in values], len(values)
    in_order = abs(np.sign(np.diff(values)).sum()) == count - 1
    if count <= (3 if in_order else MAX_LISTED):
        return f"Here {name} = {', '.join(texts)}."
    if in_order:
        return f"Here {name} takes {count} values, from {texts[0]} to {texts[-1]}."
    return f"Here {name} takes {count} values between {min(values):.10g} and {max(values):.10g}."


def _reasons(rows: list[dict[str, Any]], points: pd.DataFrame) -> list[str]:
    """Why cells are empty. That is too long for the table that people read."""
    reasons = []
    for row, point in zip(rows, points.to_dict("records"), strict=True):
        reason = row[STATUS].partition(": ")[2].rstrip(".")
        if reason:
            where = ", ".join(f"{name} = {text}" for name, text in point.items())
            reasons.append(f"At {where}: {rounded(reason)}.")
    more = [f"The CSV file has the reasons for {len(reasons) - MAX_REASONS} more rows."]
    return reasons[:MAX_REASONS] + (more if reasons[MAX_REASONS:] else [])


class _Reached(NamedTuple):
    point: Point
    solution: spins.Solution
    status: str = "solved"
    behind: tuple[str, Place] | None = None  # the parameter that moved last, and from where


def _solutions(settings: Settings) -> Iterator[tuple[Point, spins.Solution | None, str]]:
    """Each solve follows on from the last that succeeded, and each curve from the last's start."""
    name, family = settings["parameter"], settings.get("family")
    curves = [{family["parameter"]: value} for value in family["values"]] if family else [{}]
    origin: _Reached | None = None
    for fixed in curves:
        last, patience = origin, MOST_FAILURES
        has_begun = False
        for value in settings["values"]:
            point = {name: value} | fixed
            try:
                reached = _next(settings, last, point, patience)
            except (spins.ProblemError, spins.SolveError) as error:
                patience = 0
                yield point, None, f"failed: {error}"
                continue
            if not has_begun:
                origin, has_begun = reached, True
            last, patience = reached, MOST_FAILURES
            yield point, reached.solution, reached.status


def _next(settings: Settings, last: _Reached | None, point: Point, patience: int) -> _Reached:
    if last is None:
        return _Reached(point, _solve(settings, point))
    at, solution, status, behind = last
    status = AFTER_JUMP if status == JUMPED else status
    if has_one_solution(solution):
        return _Reached(point, _solve(settings, point), status)
    try:
        # One parameter moves at a time: the family's first.
        for name in (name for name in reversed(point) if last.point[name] != point[name]):
            solver = partial(_solve_along, settings, at, name)
            before = behind[1] if behind and behind[0] == name else None
            solution, before = follow(solver, (at[name], solution), point[name], before, patience)
            at, behind = at | {name: point[name]}, (name, before) if before else None
            status = status if before else JUMPED
    except spins.SolveError:
        # Past the end of its branch, the last solution may be a worse start than none.
        for changes in [{}, {"guess": None}][: 1 + ("guess" in settings["problem"])]:
            with suppress(spins.SolveError):
                return _Reached(point, _solve(settings, point, **changes), JUMPED)
        raise
    return _Reached(point, solution, status, behind)


def _solve_along(
    settings: Settings, at: Point, name: str, value: float, guess: spins.Solution
) -> spins.Solution:
    return _solve(settings, at | {name: value}, guess=guess)


def _solve(settings: Settings, point: Point, **changes: Any) -> spins.Solution:
    keywords = settings["problem"]
    problem = pose(keywords | {"parameters": keywords["parameters"] | point} | changes)
    return solved(problem, settings)
