"""The test problems of Cash and Mazzia, their true errors, and their form for SciPy's solve_bvp."""

import json
from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp
import yaml
from scipy.integrate import solve_bvp

import spins
from spins.basis import Array
from spins.features import survey
from spins.space import Space
from spins.start import starts
from spins.symbolic import X, jet, partial, to_numpy
from spins.system import System
from storage import DATA

ENTRIES = yaml.safe_load((DATA / "cash.yaml").read_text())
REFERENCES = json.loads((DATA / "cash_reference.json").read_text())
LEVELS = ("easy", "medium", "hard")
MAX_NODES = 100_000

Values = Callable[[Array], Array]  # stacked by unknown


def problem(name: str, level: str, eps: float | None = None) -> spins.Problem:
    keywords = dict(ENTRIES[name])
    levels = keywords.pop("eps")
    return spins.Problem(**keywords, parameters={"eps": eps or levels[level]})


def reference_accuracy(name: str, level: str) -> float:
    return float(REFERENCES[name][level]["accuracy"]) if name in REFERENCES else 1e-13


def true_error(name: str, level: str, values: Values, eps: float | None = None) -> float:
    """The largest error relative to each unknown's largest size, on points fixed for the case."""
    posed = problem(name, level, eps)
    (a, b), near = posed.domain, np.geomspace(1e-7, 0.1, 300)
    layers = np.concatenate([near, 1 - near, 0.5 - near, 0.5 + near, 0.745 - near, 0.745 + near])
    x = a + (b - a) * np.union1d(np.linspace(0, 1, 4001), layers)
    if name in REFERENCES:
        known = REFERENCES[name][level]
        x, exact = np.array(known["x"]), np.array([known[each] for each in posed.unknowns])
    else:
        exact = posed._evaluate(posed._model.exact["u"], x)[None]
    errors = np.abs(np.atleast_2d(values(x)) - exact).max(axis=1) / np.abs(exact).max(axis=1)
    return float(np.nan_to_num(errors.max(), nan=np.inf))


def scipy_solver(posed: spins.Problem) -> Callable[[float], tuple[Values | None, int, float]]:
    """solve_bvp on the first-order form, with exact Jacobians and the start that `solve` takes.

    The function returned takes a tolerance, and gives the solution (None on failure), the number
    of nodes, and NaN for the error estimate that solve_bvp lacks.
    """
    model, inputs = posed._model, posed._inputs
    rows = [(k, j) for k, order in enumerate(model.orders) for j in range(order)]
    state = [jet(*row) for row in rows]
    slopes = []
    for k, j in rows:
        slope = jet(k, j + 1)
        if j + 1 == model.orders[k]:  # each of these equations is linear in one highest derivative
            equation = next(each for each in model.equations if each.has(slope))
            slope = -equation.subs(slope, 0) / equation.diff(slope)
        slopes.append(slope)
    ends = {
        end: [sp.Symbol(f"{side}{s}") for s in state]
        for side, end in zip("ab", posed.domain, strict=True)
    }
    at_ends = {
        symbol: ends[posed._points[key]][rows.index(key[:2])]
        for key, symbol in model.point_values.items()
    }
    conditions = [each.xreplace(at_ends) for each in model.conditions]
    size, both = len(rows), [*ends.values(), model.inputs]
    rates = to_numpy([X, state, model.inputs], slopes)
    partials = to_numpy([X, state, model.inputs], [partial(f, s) for f in slopes for s in state])
    mismatch = to_numpy(both, conditions)
    gradients = to_numpy(
        both, [partial(g, s) for end in ends.values() for g in conditions for s in end]
    )

    def stacked(values: list[Any], x: Array) -> Array:
        result = np.empty((len(values), len(x)))
        for i, value in enumerate(values):
            result[i] = value
        return result

    system = System(posed)
    mesh = survey(system)._replace(centres=np.empty(0)).first_mesh(*posed.domain)
    space = Space(system.layout, mesh, mesh.knots)
    start = next(starts(system))(space)[
        [system.layout.index[row] for row in rows], 0, space.count :
    ]
    unknowns = [i for i, (_, j) in enumerate(rows) if j == 0]

    def run(tol: float) -> tuple[Values | None, int, float]:
        with np.errstate(all="ignore"):
            result = solve_bvp(
                lambda x, y: stacked(rates(x, y, inputs), x),
                lambda ya, yb: np.array(mismatch(ya, yb, inputs)),
                mesh.knots,
                start,
                fun_jac=lambda x, y: stacked(partials(x, y, inputs), x).reshape(size, size, -1),
                bc_jac=lambda ya, yb: np.reshape(
                    np.array(gradients(ya, yb, inputs), float), (2, size, size)
                ),
                tol=tol,
                max_nodes=MAX_NODES,
            )
        return (
            (lambda x: result.sol(x)[unknowns]) if result.success else None,
            len(result.x),
            np.nan,
        )

    return run
