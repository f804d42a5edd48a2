"""The `Solution` of a partial equation."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.interpolate import BSpline, NdBSpline

from ..errors import ProblemError, shorten
from ..notation import lookup, to_integer, to_number
from ..notation.arguments import to_text
from ..problem import FORMAT, Problem
from ..quantities import Quantity
from ..solution import Solution
from ..splines import Array, subdivide
from .field import Field, Result, outside
from .frame import Frame
from .measure.quantities import Gauge
from .problem import Order, describe, read_orders, read_points, statement_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

OUTSIDE = 1e-9  # of a side: how far past its end a point may be, as rounded input is
# By the number of variables: about so many steps on each axis of a drawing or a table.
GRID_STEPS = {2: 200, 3: 40, 4: 16}


class PartialSolution(Solution):
    """What `solve` and `fit` return for a partial equation. Call it for values: `s(x, t)`.

    Attributes:
        problem: the problem that it solves.
        knots: by variable, the distinct knots. Those of time are the ends of the steps, and those
            of space are then the last mesh.
        error: the estimated largest error over the whole domain but `excluded`, relative to each
            unknown's largest size. None from `fit`.
        excluded: the small boxes that `error` leaves out, where the data contradict each other.
            Each maps a variable to its two ends.
        parameters, history, stages, rescue, stats: as for an ordinary equation.
    """

    problem: Any  # the types of these two differ from those for ordinary equations
    knots: Any

    def __init__(self, problem: Problem, result: Result, points: int = 100) -> None:
        self.problem = problem
        self.parameters = dict(problem.parameters)
        self.error = result.error
        self.history = np.array(result.history)
        self.stages = []
        self.rescue = None
        self.stats = None
        self._statement = statement = statement_of(problem)
        self._result = result
        self._points = points
        self._gauge = Gauge(statement, result)
        self.excluded = [self._by_variable(box) for box in result.excluded]

        field = result.field
        last = 0 if statement.finish < statement.start else -1
        knots = field.knots(last)
        if field.time is not None:
            knots[field.time] = knots[field.time][last]
            knots = field.positions(last, knots)
            steps = [field.knots(i)[field.time] for i in range(len(field.patches))]
            knots[field.time] = np.unique(np.concatenate(steps))
        self.knots = self._by_variable(knots)

    @property
    def domain(self) -> dict[str, tuple[float, float]]:  # type: ignore[override]
        """The ends of each variable. In a refusal's `solution`, time ends where the run did."""
        return self._by_variable(self._result.field.domain)

    def __call__(self, *coordinates: Any, order: Order = 0, **named: Any) -> Array:  # type: ignore[override]
        """Values at points whose coordinates broadcast, stacked by unknown for a system.

        `order` names a derivative, as "x", "xxt", {"x": 2} or (2, 0).
        """
        count = len(self._statement.unknowns)
        values = [self._values(k, *coordinates, order=order, **named) for k in range(count)]
        return np.array(values) if count > 1 else values[0]

    def __getitem__(self, unknown: str) -> Callable[..., Array]:  # type: ignore[override]
        """One unknown, to be called as the solution is. One of time alone may be given just t."""
        names = self._statement.unknowns
        return partial(self._values, names.index(lookup(unknown, names, "an unknown")))

    def __repr__(self) -> str:
        facts = [f"{', '.join(self._statement.unknowns)} for {describe(self.domain)}"]
        facts.append(" x ".join(str(len(each)) for each in self.knots.values()) + " knots")
        if self.error is None:
            facts.append(f"residual {self.metrics()['residual']:.1e}")
        else:
            facts.append(f"estimated error {self.error:.1e}")
        if self.excluded:
            facts.append("outside " + " and ".join(f"({describe(box)})" for box in self.excluded))
        return f"<Solution {', '.join(facts)}>"

    def quantity(self, text: str) -> Quantity:
        """A number such as "u_x(0, 1)", "integral(u(x, 1))" or "max(u)", with its absolute error.

        `integral`, `max` and `min` run over the variables that are left free.
        """
        expression = self._statement.formula(to_text(text, "quantity"), "quantity")
        try:
            return self._gauge.measure(expression)
        except ProblemError as error:
            raise ProblemError(f"quantity `{shorten(text)}`: {error}") from None

    def residual(self, *coordinates: Any) -> Array:  # type: ignore[override]
        """Left side minus right side, stacked by equation for a system."""
        points = self._inside(coordinates)
        values = np.array([self._gauge.sampler(each, points) for each in self._statement.equations])
        return values if len(values) > 1 else values[0]

    def metrics(self) -> dict[str, float]:
        """The paper's measures, on equally spaced points: 100 a variable, or the `points` of a fit.

        `residual` is a root mean square. With `exact` there are also `error_l2`, `error_h1` and
        `error_h2`, in per cent, which count the derivatives in space up to order 0, 1 and 2.
        Points in `excluded` do not count.
        """
        statement = self._statement
        dimensions = len(statement.variables)
        count = self._points if dimensions == 2 else min(self._points, GRID_STEPS[dimensions])
        grid = np.ix_(*self.grid(count))
        counted = outside(self._result.excluded, grid)
        residual = np.abs(self.residual(*grid))
        metrics = {
            "residual": float(np.sqrt(np.mean(residual[np.isfinite(residual) & counted] ** 2)))
        }
        if not statement.exact:
            return metrics
        error = norm = 0.0
        for total, key in enumerate(["l2", "h1", "h2"]):
            for orders in product(range(total + 1), repeat=dimensions):
                if sum(orders) != total or sum(orders[axis] for axis in statement.space) != total:
                    continue
                for name, exact in self.problem.exact(*grid, order=orders).items():
                    defined = np.isfinite(exact) & counted
                    error += np.sum(np.abs(self[name](*grid, order=orders) - exact)[defined] ** 2)
                    norm += np.sum(np.abs(exact[defined]) ** 2)
            metrics[f"error_{key}"] = float(100 * np.sqrt(error / norm)) if norm else np.nan
        return metrics

    def grid(self, points: int | None = None, **fixed: float) -> tuple[Array, ...]:  # type: ignore[override]
        """For each variable, equally spaced points; by default, some that crowd where the knots do.

        `s(*np.ix_(*s.grid()))` gives the values on their product. No such product shows a narrow
        feature that travels. `s.grid(t=0.5)` shows it at that time, and `s.grid(x=0.5)` there.
        """
        variables = self._statement.variables
        at = {lookup(name, variables, "a variable"): to_number(fixed[name], name) for name in fixed}
        if points is None:
            steps = GRID_STEPS[len(variables)]
            grid = {name: _to_show(knots, steps) for name, knots in self._knots_at(at).items()}
        else:
            count = to_integer(points, "points", 1, 10**8)
            grid = {name: np.linspace(*side, count) for name, side in self.domain.items()}
        return tuple(np.array([at[name]]) if name in at else grid[name] for name in variables)

    def _knots_at(self, at: Mapping[str, float]) -> dict[str, Array]:
        """The knots that resolve the solution where some variables are fixed."""
        time = self.problem.time
        if time is None or not at:
            return self.knots
        grids = self._gauge.sampler.grids
        if time in at:
            return self._by_variable(grids[grids.holding(at[time])])
        return self.knots | {time: grids.along_time(list(at.values()))}

    def table(self, *coordinates: Any) -> dict[str, Array]:  # type: ignore[override]
        """Columns, with a row for each point: the variables, then the unknowns."""
        points = self._inside(coordinates)
        columns = self._by_variable([each.ravel() for each in np.broadcast_arrays(*points)])
        return columns | {name: np.ravel(self[name](*points)) for name in self._statement.unknowns}

    def plot(  # type: ignore[override]
        self, order: Order = 0, ax: Axes | None = None, unknown: str | None = None, **fixed: Any
    ) -> Axes:
        """Draw a map of an unknown, or with `t=[0, 0.1, 1]` the profiles at those times.

        Any variable may be fixed so. Of more than two that are left, time is taken at its end, and
        then the last ones at their middles.
        """
        from .plotting import plot

        return plot(self, self._statement, order, ax, unknown, fixed)

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle names only `Solution`, which turns into this class again as it loads."""
        result = self._result
        state = {
            "format": FORMAT,
            "problem": self.problem,
            "field": _packed(result.field),
            "comparisons": [(weight, _packed(each)) for weight, each in result.comparisons],
            "excluded": list(result.excluded),
            "points": self._points,
        }
        shown = ("error", "history", "stages", "rescue", "stats")
        return object.__new__, (Solution,), state | {key: getattr(self, key) for key in shown}

    def __setstate__(self, state: dict[str, Any]) -> None:
        comparisons = [(weight, _unpacked(*each)) for weight, each in state["comparisons"]]
        facts = (state["error"], state["excluded"], state["history"])
        result = Result(_unpacked(*state["field"]), comparisons, *facts)
        PartialSolution.__init__(self, state["problem"], result, state["points"])
        self.stages = state["stages"]
        self.rescue = state["rescue"]
        self.stats = state["stats"]

    def _values(self, unknown: int, *coordinates: Any, order: Order = 0, **named: Any) -> Array:
        statement = self._statement
        variables = statement.variables
        if len(coordinates) == len(variables) + 1 and isinstance(coordinates[-1], str | Mapping):
            coordinates, order = coordinates[:-1], coordinates[-1]
        if named:
            given = dict(zip(variables, coordinates, strict=False))
            for name, values in named.items():
                name = lookup(name, variables, "a variable")
                if name in given:
                    raise ProblemError(f'{name} is given twice; for a derivative, order="{name}"')
                given[name] = values
            coordinates = tuple(given[name] for name in variables if name in given)
        if statement.lumped[unknown] and len(coordinates) == 1:
            sides = enumerate(statement.domain)
            coordinates = tuple(coordinates[0] if i == statement.time else a for i, (a, _) in sides)
        orders = read_orders(order, variables)
        return self._result.field(unknown, orders, self._inside(coordinates))[()]

    def _inside(self, coordinates: Sequence[Any]) -> list[Array]:
        points = read_points(coordinates, self._statement.variables)
        for values, (name, (low, high)) in zip(points, self.domain.items(), strict=True):
            slack = OUTSIDE * (high - low) + 4 * np.spacing(max(abs(low), abs(high)))
            beyond = (values < low - slack) | (values > high + slack)
            if beyond.any():
                raise ProblemError(
                    f"{name} = {values[beyond].flat[0]:g} is outside the domain [{low:g}, {high:g}]"
                )
        return points

    def _by_variable(self, values: Sequence[Any]) -> dict[str, Any]:
        return dict(zip(self._statement.variables, values, strict=True))


def result_of(solution: PartialSolution) -> Result:
    """For the rest of the package: the solution's field, with its comparisons."""
    return solution._result


def gauge_of(solution: PartialSolution) -> Gauge:
    return solution._gauge


def _to_show(knots: Array, steps: int) -> Array:
    """About so many steps: half of them equal, and half spread as the knots are."""
    by_knots = np.interp(np.linspace(0, 1, steps // 2 + 1), np.linspace(0, 1, len(knots)), knots)
    return reduce(np.union1d, [by_knots, subdivide(knots[[0, -1]], steps // 2)])


def _packed(field: Field) -> tuple[Any, ...]:
    """As plain arrays and numbers."""
    patches = [[(each.t, each.c, each.k) for each in patch] for patch in field.patches]
    frames = [frame and (frame.velocity.tck, frame.origin) for frame in field.frames]
    return patches, field.time, frames


def _unpacked(patches: Any, time: int | None, frames: Any = ()) -> Field:
    splines = [[NdBSpline(*each) for each in patch] for patch in patches]
    return Field(splines, time, [frame and Frame(BSpline(*frame[0]), frame[1]) for frame in frames])
