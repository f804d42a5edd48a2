"""The kinds of experiment that run the adaptive solver."""

from typing import Any

import numpy as np
import pandas as pd

import spins
from posing import pose
from spins.space import derivative
from storage import Outcome


def solve(settings: dict[str, Any]) -> Outcome:
    problem = pose(settings["problem"])
    solution = spins.solve(problem, settings["tol"], max_knots=settings["max_knots"])
    x, named = solution._grid(), _quantities(solution, settings)
    facts = named | {"estimated error": solution.error}
    curves = [
        pd.DataFrame({"unknown": k, "order": j, "x": x, "value": derivative(splines, x, j)})
        for k, splines in enumerate(solution._splines)
        for j in range(problem._model.orders[k] + 1)
    ]
    between = (x[1:] + x[:-1]) / 2  # on a knot, a coefficient may jump or be singular
    checks = {
        "x": between,
        "residual": np.abs(np.atleast_2d(solution.residual(between))).max(axis=0),
    }
    if exact := problem._model.exact:
        pairs = [
            (solution[name](x), problem._evaluate(formula, x)) for name, formula in exact.items()
        ]
        errors = [np.abs(ours - true) / (np.abs(ours).max() or 1) for ours, true in pairs]
        facts["true error"] = np.nanmax(errors)
    frames = {
        "table": pd.DataFrame(solution._table(solution._grid(11))),
        "solution": pd.DataFrame(solution._table(x)),
        "summary": pd.DataFrame({"quantity": list(facts), "value": list(facts.values())}),
        "curves": pd.concat(curves),
        "checks": pd.DataFrame(checks),
        "knots": pd.DataFrame({"x": solution.knots}),
        "history": pd.DataFrame({"local_error": solution.history}),
    }
    lead = "".join(f"{name} = {value:.8g}, " for name, value in list(named.items())[:1])
    return Outcome(
        f"{lead}estimated error {solution.error:.1e} on {len(solution.knots)} knots", frames
    )


def sweep(settings: dict[str, Any]) -> Outcome:
    keywords, name = dict(settings["problem"]), settings["parameter"]
    rows, measured, failure = [], None, ""
    for value in settings["values"]:
        keywords["parameters"] = keywords["parameters"] | {name: value}
        try:
            solution = spins.solve(pose(keywords), settings["tol"], max_knots=settings["max_knots"])
            measured = _quantities(solution, settings)
        except (spins.ProblemError, spins.SolveError) as error:
            rows.append({name: value, "solver status": (failure := f"failed: {error}")})
            continue
        keywords["guess"] = solution
        rows.append(
            {name: value}
            | measured
            | {"estimated error": solution.error, "solver status": "solved"}
        )
    if measured is None:
        raise spins.SolveError(f"every value {failure}")
    table = pd.DataFrame(
        rows, columns=list(dict.fromkeys([name, *measured, "estimated error", "solver status"]))
    )
    return Outcome(
        f"{table['estimated error'].count()} of {len(table)} values solved", {"table": table}
    )


def _quantities(solution: spins.Solution, settings: dict[str, Any]) -> dict[str, float]:
    found = {name: solution.parameters[name] for name in solution._problem._find}
    # A spreadsheet would take a cell that starts with a sign for a formula.
    texts = [f"({text})" if text[0] in "+-" else text for text in settings["quantities"]]
    return found | {text: solution._quantity(text) for text in texts}
