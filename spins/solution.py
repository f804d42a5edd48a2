"""`Solution`: smooth splines, with what is known about how good they are."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.interpolate import BSpline

from .basis import Array, gauss_rule
from .errors import ProblemError
from .model import Model, differentiate, lookup
from .problem import Problem, to_integer
from .space import Splines, derivative
from .symbolic import X, jet, jets_in, to_numpy

if TYPE_CHECKING:
    import sympy as sp
    from matplotlib.axes import Axes


class Solution:
    """What `solve` and `fit` return. Call it for values: `s(x)`, or `s(x, 2)` for u''.

    Attributes:
        knots: the distinct knots, ends included.
        parameters: the problem's parameters and the constants that were found.
        error: from `solve`, the estimated largest error relative to each unknown's largest size.
            None from `fit`, which does not estimate it.
        history: from `fit`, the loss at the start and after each iteration; from `solve`, the
            largest local error on each mesh.
        stages: from `fit`, the start and then the result of each stage.
        rescue: from `fit`, what replaced a false minimum, or None.
    """

    def __init__(
        self,
        problem: Problem,
        splines: Splines,
        knots: Array,
        history: Sequence[float] = (),
        found: Mapping[str, float] | None = None,
        error: float | None = None,
        points: int = 100,
    ) -> None:
        self._problem, self._splines, self._points = problem, splines, points
        self.knots, self.history, self.error = knots, np.array(history), error
        self.parameters = {**problem.parameters, **(found or {})}
        self.stages: list[Solution] = []
        self.rescue: str | None = None

    def __call__(self, x: Any, order: int = 0) -> Array:
        """Values or derivatives at x, stacked by unknown for a system."""
        x, order = self._inside(x), to_integer(order, "order", 0, 100)
        values = np.array([derivative(splines, x, order) for splines in self._splines])
        return values if len(values) > 1 else values[0]

    def __getitem__(self, unknown: str) -> BSpline:
        names = self._problem.unknowns
        return self._splines[names.index(lookup(unknown, names, "an unknown"))][0]

    def __repr__(self) -> str:
        problem, (a, b) = self._problem, self._problem.domain
        facts = [f"{', '.join(problem.unknowns)} on [{a:g}, {b:g}]", f"{len(self.knots)} knots"]
        facts.append("degree " + "/".join(str(splines[0].k) for splines in self._splines))
        if self.error is None:
            facts.append(f"residual {self._rms_residual():.1e}")
        else:
            facts.append(f"estimated error {self.error:.1e}")
        facts += [f"{name} = {self.parameters[name]:.10g}" for name in problem._find]
        return f"<Solution {', '.join(facts)}>"

    def residual(self, x: Any) -> Array:
        """Left side minus right side at x, stacked by equation for a system."""
        values = self._evaluate(self._problem._model.equations, self._inside(x))
        return values if len(values) > 1 else values[0]

    def metrics(self) -> dict[str, float]:
        """The paper's measures, on equally spaced points: 100, or the `points` of a fit.

        `residual` is a root mean square. With `exact` there are also `error_l2`, `error_h1`
        and `error_h2`, in per cent.
        """
        problem, metrics = self._problem, {"residual": self._rms_residual()}
        x, error, norm = self._grid(self._points), 0.0, 0.0
        for order, key in enumerate(["l2", "h1", "h2"] if problem._model.exact else []):
            for name, formula in problem._model.exact.items():
                exact = problem._evaluate(differentiate(formula, order), x)
                values = derivative(self._splines[problem.unknowns.index(name)], x, order)
                defined = np.isfinite(exact)
                error += np.sum((values - exact)[defined] ** 2)
                norm += np.sum(exact[defined] ** 2)
            metrics[f"error_{key}"] = float(100 * np.sqrt(error / norm)) if norm else np.nan
        return metrics

    def plot(self, order: int = 0, ax: Axes | None = None) -> Axes:
        """Draw each unknown, or a derivative of it, with the knots along the axis."""
        from matplotlib import pyplot

        ax = ax or pyplot.subplots()[1]
        x, problem = self._grid(), self._problem
        for name, values in zip(problem.unknowns, np.atleast_2d(self(x, order)), strict=True):
            ax.plot(x, values, label=name + "'" * order)
        along = ax.get_xaxis_transform()
        ax.plot(self.knots, 0 * self.knots, "|", color="0.4", transform=along, label="knots")
        ax.set_xlabel(problem.variable)
        ax.legend()
        return ax

    def _grid(self, points: int | None = None) -> Array:
        """Equally spaced points; by default the knots and steps between, to show every feature."""
        if points:
            return np.linspace(*self._problem.domain, points)
        count = len(self.knots) - 1
        each = max(4, 400 // count)
        return np.interp(np.arange(count * each + 1) / each, np.arange(count + 1), self.knots)

    def _table(self, x: Array) -> dict[str, Array]:
        """Columns: the variable, and each unknown with its derivatives below its order."""
        problem, columns = self._problem, {self._problem.variable: x}
        for k, name in enumerate(problem.unknowns):
            for j in range(max(problem._model.orders[k], 1)):
                columns[name + "'" * j] = derivative(self._splines[k], x, j)
        return columns

    def _quantity(self, text: str) -> float:
        """A number such as "u'(0)" or "integral(u**2)"."""
        model = Model(self._problem._model.names)  # its own, as it gathers the points
        expression = model.quantity(text)
        nodes, weights = gauss_rule(12)
        steps = np.diff(self.knots)
        known = {}
        for (k, j, point), symbol in model.point_values.items():
            at = np.array(self._problem._locate(k, j, point))
            known[symbol] = float(derivative(self._splines[k], at, j))
        for integrand, symbol in model.integrals.items():
            values = self._evaluate([integrand], self.knots[:-1] + nodes * steps)
            known[symbol] = float(np.sum(values * weights * steps))
        return float(self._evaluate([expression], self.knots[0], known)[0])

    def _evaluate(
        self, expressions: list[sp.Expr], x: Array, known: Mapping[sp.Symbol, Any] | None = None
    ) -> Array:
        problem, count = self._problem, len(self._splines)
        constants = [self.parameters[name] for name in problem._find]
        values: dict[sp.Symbol, Any] = {s: np.float64(value) for s, value in (known or {}).items()}
        for k, j in sorted(set().union(*map(jets_in, expressions))):
            values[jet(k, j)] = (
                derivative(self._splines[k], x, j) if k < count else constants[k - count] * (j == 0)
            )
        compiled = to_numpy((X, tuple(values), tuple(problem._model.inputs)), tuple(expressions))
        with np.errstate(all="ignore"):
            results = compiled(x, list(values.values()), problem._inputs)
        return np.array([result + np.zeros(np.shape(x)) for result in results])

    def _rms_residual(self) -> float:
        residual = self.residual(self._grid(self._points))
        return float(np.sqrt(np.mean(residual[np.isfinite(residual)] ** 2)))  # singular ends aside

    def _inside(self, x: Any) -> Array:
        x, (a, b) = np.asarray(x, dtype=float), self._problem.domain
        slack = 1e-9 * (b - a) + 1e-15 * max(abs(a), abs(b))
        if (outside := (x < a - slack) | (x > b + slack)).any():
            raise ProblemError(f"{x[outside].flat[0]:g} is outside the domain [{a:g}, {b:g}]")
        return x
