"""A problem in the one form that the solvers know: equations, and conditions at single points.

Everything else becomes an extra unknown of first order, which keeps the matrix banded:
a constant c obeys c' = 0; an integral is w(b), with w' = integrand and w(a) = 0; and a condition
that couples two points has a constant carry the value from one to the other.
"""

from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from .basis import Array
from .model import Model
from .problem import Problem
from .space import cached_layout
from .symbolic import Switch, X, is_root_or_pole, jet, jets_in, magnitude, partial, to_numpy


class LocalForm:
    """The symbolic rewriting, compiled. `places` numbers the point of each point value."""

    def __init__(self, model: Model, places: tuple[tuple[Any, int], ...], last: int) -> None:
        self.model = model
        self.orders, self.equations = list(model.orders), list(model.equations)
        self.conditions: list[tuple[int, sp.Expr]] = []
        self.carried: list[tuple[int, int, int]] = []  # (unknown, order, place) of each copy
        located = {model.point_values[key]: (key[0], key[1], place) for key, place in places}
        for _ in model.names.find:
            self._add_unknown(sp.S.Zero)
        self.reported = len(self.orders)
        used = set().union(*(condition.free_symbols for condition in model.conditions))
        for integrand, symbol in model.integrals.items():
            if symbol in used:
                located[symbol] = (self._add_unknown(integrand), 0, last)
                self.conditions.append((0, jet(len(self.orders) - 1, 0)))
        self.first_copy = len(self.orders)
        for condition in model.conditions:
            values = {symbol: at for symbol, at in located.items() if condition.has(symbol)}
            here = max((place for _, _, place in values.values()), default=0)
            local = {
                s: jet(*at[:2]) if at[2] == here else self._carry(at) for s, at in values.items()
            }
            self.conditions.append((here, condition.xreplace(local)))
        self.conditions.sort(key=lambda each: each[0])
        self.layout = cached_layout(tuple(self.orders))
        self.watched = np.flatnonzero(self.layout.unknown[: self.layout.width] < self.reported)
        self.highest = np.array(
            [k < len(model.orders) and 0 < j == self.orders[k] for k, j in self.layout.rows]
        )
        self._compile()

    def _add_unknown(self, slope: sp.Expr) -> int:
        self.equations.append(jet(len(self.orders), 1) - slope)
        self.orders.append(1)
        return len(self.orders) - 1

    def _carry(self, value: tuple[int, int, int]) -> sp.Symbol:
        if value not in self.carried:
            self.carried.append(value)
            self.conditions.append(
                (value[2], jet(self._add_unknown(sp.S.Zero), 0) - jet(*value[:2]))
            )
        return jet(self.first_copy + self.carried.index(value), 0)

    def _compile(self) -> None:
        symbols, inputs = [jet(*row) for row in self.layout.rows], self.model.inputs
        equations, conditions = (
            [[each, *(partial(each, symbol) for symbol in symbols)] for each in group]
            for group in (self.equations, [condition for _, condition in self.conditions])
        )
        switches = set().union(*(row[0].atoms(Switch, magnitude) for row in equations + conditions))
        self.rough = any(jets_in(switch) for switch in switches)
        powers = set().union(*(each.atoms(sp.Pow, sp.log) for each in self.equations))
        self.singular = any(
            isinstance(power, sp.log) or is_root_or_pole(power)
            for power in powers
            if power.has(X, *symbols)
        )
        self.linear_conditions = np.array([_is_linear(row) for row in conditions])
        self.linear = all(map(_is_linear, equations + conditions))
        entries = [entry for row in equations for entry in row]
        self._filled = [i for i, entry in enumerate(entries) if entry != 0]
        self._equations = to_numpy([X, symbols, inputs], [entries[i] for i in self._filled])
        # Each condition reads the jet at its own point.
        copies = [{s: sp.Symbol(f"c{i}{s}") for s in symbols} for i in range(len(conditions))]
        listed = [
            entry.xreplace(c) for row, c in zip(conditions, copies, strict=True) for entry in row
        ]
        self.condition_table = to_numpy([[s for c in copies for s in c.values()], inputs], listed)

    def table(self, x: Array, jet: Array, inputs: list[Any]) -> Array:
        """For each equation: its residual, then its derivative by each row of the jet."""
        table = np.zeros((len(self.equations) * (len(jet) + 1), *x.shape))
        for i, value in zip(self._filled, self._equations(x, jet, inputs), strict=True):
            table[i] = value
        return table.reshape(len(self.equations), len(jet) + 1, *x.shape)


def _is_linear(row: list[sp.Expr]) -> bool:
    """From an expression and its partial derivatives."""
    return not any(map(jets_in, [*row[1:], *row[0].atoms(Switch)]))


_cached_form = lru_cache(maxsize=256)(LocalForm)


class System:
    """A local form with numbers. `viscosity` multiplies the highest derivatives."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.domain, self.viscosity = problem, problem.domain, 1.0
        self.places = places = sorted({*problem.domain, *problem._points.values()})
        numbered = tuple((key, places.index(at)) for key, at in problem._points.items())
        self.form = form = _cached_form(problem._model, numbered, len(places) - 1)
        self.layout, self.linear = form.layout, bool(form.linear)
        self.points = np.array([places[place] for place, _ in form.conditions])
        self.initial_value = bool(self.points[0] == self.points[-1])
        self.bold = False  # whether Newton takes full steps wherever they are finite
        self.state: Array | None = None  # if set, the conditions are: these components at `points`

    def linearise(self, x: Array, jet: Array) -> tuple[Array, Array]:
        """The residual (equation, *x.shape) and its derivatives (equation, row of the jet, ...).

        The last columns hold the conditions.
        """
        if self.viscosity == 1:
            table = self.form.table(x, jet, self.problem._inputs)
        else:
            weights = np.where(self.form.highest, self.viscosity, 1.0)[:, None, None]
            table = self.form.table(x, jet * weights, self.problem._inputs)
            table[:, 1:] *= weights
        n = -len(self.points)
        table[..., n:] = self.conditions(jet[:, 0, n:])[:, None]
        return table[:, 0], table[:, 1:]

    def conditions(self, jet: Array) -> Array:
        """A column per condition, from the jet at their points: its value, then its gradient."""
        if self.state is not None:
            free = [i for i, (k, j) in enumerate(self.layout.rows) if j < self.layout.orders[k]]
            gradients = np.eye(len(jet))[:, free]
            return np.vstack([(gradients * jet).sum(axis=0) - self.state[free], gradients])
        values = self.form.condition_table(jet.T.ravel(), self.problem._inputs)
        return np.array(values, dtype=float).reshape(-1, len(jet) + 1).T
