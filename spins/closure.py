"""The paper's loss on fixed knots: the residual as a function of the knot values alone.

The end derivatives, and any end value that the conditions fix, follow from *closure equations*:
the conditions first, then F = 0 at the ends, then dF/dx = 0 there, until they are determined.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp
from scipy.interpolate import BSpline, make_interp_spline
from scipy.linalg.lapack import dgesv

from .basis import Array
from .clamped import clamped_spline, end_derivatives
from .errors import ProblemError
from .model import differentiate
from .problem import Problem
from .symbolic import X, jet, jets_in, partial, to_numpy

MAX_NEWTON_STEPS = 80  # a triple root loses only a third of the error per step


class Loss:
    """A spline's *data* are its knot values and end derivatives; those in `free` are optimised."""

    def __init__(self, problem: Problem, knots: Array, degree: int, points: int) -> None:
        self.problem, self.knots, self.degree = problem, knots, degree
        self.x, self.evaluations = np.linspace(*problem.domain, points), 0
        identity = np.eye(len(knots) + degree - 1)
        self._basis = clamped_spline(knots, identity[: len(knots)], identity[len(knots) :], degree)
        self._design = np.array(
            [self._basis(self.x, j) for j in range(problem._model.orders[0] + 1)]
        )
        ends = np.array(
            [[self._basis(end, j) for j in range(degree + 1)] for end in problem.domain]
        )
        ends[:, 0] = identity[[0, len(knots) - 1]]  # exactly, so that ranks are clear
        for i, (end, j) in enumerate(end_derivatives(degree), start=len(knots)):
            ends[end, j] = identity[i]
        self._ends = ends.reshape(-1, len(identity))
        self._symbols = tuple(_at_end(side, j) for side in (0, 1) for j in range(degree + 1))
        self._units = np.array(
            [1.0] * len(knots) + [np.ptp(knots) ** -j for _, j in end_derivatives(degree)]
        )
        self._table, self._closure = equation_table(problem), self._compile(self._choose_closure())
        self.free = np.setdiff1d(np.arange(len(knots)), self._bound)
        self._last: Array | None = None

    def close(self, values: Array) -> tuple[Array, Array] | None:
        """The data of the spline with these free values, and the closure's gradients there.

        None if the closure has no root nearby.
        """
        for data in self._starts(values):
            if (closed := self._newton(data)) is not None:
                self._last = closed[0]
                return closed
        return None

    def start_from(self, function: Callable[[Array], Array]) -> Array:
        """The free values of a function. The closure next looks for the root near it."""
        self._last = self._data_through(function(self.knots))
        return self._last[self.free]

    def residual(self, values: Array) -> tuple[Array, Array]:
        """F at the points, and its exact Jacobian by the free values. NaN if the closure fails."""
        self.evaluations += 1
        if (closed := self.close(values)) is None:
            return np.full(len(self.x), np.nan), np.zeros((len(self.x), len(values)))
        data, gradients = closed
        table = self._table(self.x, self._design @ data)
        by_data = np.einsum("rp,rpd->pd", table[1:], self._design)
        # The implicit function theorem: how the bound data follow the free values.
        following = -_solve(gradients[:, self._bound], gradients[:, self.free])
        return table[0], by_data[:, self.free] + by_data[:, self._bound] @ following

    def spline(self, values: Array) -> BSpline | None:
        closed = self.close(values)
        return BSpline(self._basis.t, self._basis.c @ closed[0], self.degree) if closed else None

    def _compile(self, equations: tuple[sp.Expr, ...]) -> Callable[[Array], tuple[Array, Array]]:
        """Equations at the ends as a function of the data: their values, and their gradients."""
        compiled = _compiled(equations, _ENDS, self._symbols, tuple(self.problem._model.inputs))
        domain, inputs = np.array(self.problem.domain), self.problem._inputs

        def closure(data: Array) -> tuple[Array, Array]:
            table = np.array(compiled(domain, self._ends @ data, inputs), dtype=float)
            table = table.reshape(len(equations), -1)
            return table[:, 0], table[:, 1:] @ self._ends

        return closure

    def _choose_closure(self) -> tuple[sp.Expr, ...]:
        """Pick equations, and the data that they bind, by ranks at a generic spline."""
        problem, model, count = self.problem, self.problem._model, len(self.knots)
        (a, b), ends = problem.domain, [0, count - 1]
        generic = self._data_through(0.6 + 0.3 * np.sin(0.4 + 2 * (self.knots - a) / (b - a)))

        def rank(equations: tuple[sp.Expr, ...], columns: Array) -> int:
            rows = np.nan_to_num(
                self._compile(equations)(generic)[1][:, columns] * self._units[columns]
            )
            return int(np.linalg.matrix_rank(rows / (np.abs(rows).max(axis=1)[:, None] + 1e-300)))

        sides = {key: int(at == b) for key, at in problem._points.items()}
        placed = {symbol: _at_end(sides[key], key[1]) for key, symbol in model.point_values.items()}
        equations = tuple(condition.xreplace(placed) for condition in model.conditions)
        self._bound = np.arange(count, len(generic))
        for end in ends:
            if rank(equations, np.append(self._bound, end)) > rank(equations, self._bound):
                self._bound = np.append(self._bound, end)
        # What each end still lacks. A condition on both ends counts half at each.
        lacking = [self.degree // 2 + 0.0, (self.degree - 1) // 2 + 0.0]
        for side in (0, 1):
            lacking[side] += ends[side] in self._bound
        for condition in model.conditions:
            touched = {
                sides[key] for key, symbol in model.point_values.items() if condition.has(symbol)
            }
            for side in touched:
                lacking[side] -= 1 / len(touched)
        used, spare = [0, 0], self.degree - model.orders[0] + 1
        while len(equations) < len(self._bound) and min(used) < spare:
            side = max((0, 1), key=lambda side: (used[side] < spare, lacking[side]))
            extra = _equation_at_end(model.equations[0], used[side], side)
            used[side] += 1
            if rank((*equations, extra), self._bound) > rank(equations, self._bound):
                equations, lacking[side] = (*equations, extra), lacking[side] - 1
        if not rank(equations, self._bound) == len(equations) == len(self._bound):
            raise ProblemError(
                "the conditions and the equation do not determine the spline's end derivatives, "
                "as `fit` needs; use `solve`"
            )
        return equations

    def _data_through(self, values: Array) -> Array:
        """Data with the end derivatives of a plain interpolant."""
        plain = make_interp_spline(self.knots, values, min(3, len(values) - 1), check_finite=False)
        ends = [plain(self.problem.domain[end], j) for end, j in end_derivatives(self.degree)]
        return np.concatenate([values, ends])

    def _starts(self, values: Array) -> Iterator[Array]:
        data = np.zeros(self._ends.shape[1]) if self._last is None else self._last.copy()
        data[self.free] = values
        if self._last is not None:
            yield data
        data = self._data_through(data[: len(self.knots)])
        for factor, offset in ((1, 0), (0, 1), (0, -1), (-3, 0), (3, 0)):
            moved = data.copy()
            moved[self._bound] = factor * data[self._bound] + offset
            yield moved

    def _newton(self, data: Array) -> tuple[Array, Array] | None:
        (mismatch, gradients), units = self._closure(data), self._units[self._bound]
        for _ in range(MAX_NEWTON_STEPS):
            sizes = np.abs(data) + self._units * np.abs(data[: len(self.knots)]).max()
            excess = (np.abs(mismatch) / (np.abs(gradients) @ sizes + 1e-300)).max()
            if excess <= 4e-16:
                return data, gradients
            matrix, rounding = gradients[:, self._bound], excess <= 1e-13
            step = _solve(matrix, mismatch)
            length = np.abs(step / units).max()
            for halvings in range(1 if rounding else 12):
                trial = data.copy()
                trial[self._bound] -= step / 2**halvings
                after, next_gradients = self._closure(trial)
                if np.abs(_solve(matrix, after) / units).max() < length:
                    break
            else:  # no progress: either rounding, or no root
                return (data, gradients) if excess <= 1e-12 else None
            data, mismatch, gradients = trial, after, next_gradients
        return None


def equation_table(problem: Problem) -> Callable[[Array, Array], Array]:
    """F and its partial derivatives by u, u', ..., as a function of x and those derivatives."""
    model = problem._model
    symbols = tuple(jet(0, j) for j in range(model.orders[0] + 1))
    compiled = _compiled(tuple(model.equations), X, symbols, tuple(model.inputs))
    return lambda x, jet: np.array([value + 0 * x for value in compiled(x, jet, problem._inputs)])


_ENDS = sp.symbols("a b")


def _at_end(side: int, order: int) -> sp.Symbol:
    return sp.Symbol(f"e{side}d{order}")


@lru_cache(maxsize=256)
def _equation_at_end(equation: sp.Expr, order: int, side: int) -> sp.Expr:
    derivative = differentiate(equation, order)
    placed = {jet(0, j): _at_end(side, j) for _, j in jets_in(derivative)}
    return derivative.xreplace(placed | {X: _ENDS[side]})


@lru_cache(maxsize=256)
def _compiled(
    equations: tuple[sp.Expr, ...], x: Any, symbols: tuple[Any, ...], inputs: tuple[Any, ...]
) -> Any:
    table = [entry for each in equations for entry in (each, *(partial(each, s) for s in symbols))]
    return to_numpy([x, symbols, inputs], table)


def _solve(matrix: Array, right: Array) -> Array:
    *_, solution, singular = dgesv(matrix, right)  # on so small a system, NumPy's checks cost most
    return np.full(right.shape, np.nan) if singular else solution
