"""The last check: does the result satisfy the text as it was typed?

It reads the syntax trees directly, so a fault in the graphs, in the sorting of the conditions or in
the discrete equations ends in an error. A residual passes if a change of the solution within its
error could explain it.
"""

import dataclasses
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from ...notation.direct import Reading, stencil
from ...notation.spelling import canonical
from ...notation.syntax import Node
from ...splines import Array
from ..field import Field, Result, outside
from ..reading.meaning import less_the_last
from ..reading.statement import Statement
from .grids import Grids

SLACK = 10  # the changes tried are only typical of those that the error allows
LEAST_NUDGE = 1e-9  # above the errors of the difference formulas
SPOT = 0.382  # of an interval: where the text is checked, far from the solver's points
REACH = 0.2  # of an interval: a difference formula around that point stays inside it
GOLDEN_ANGLE = 2.4  # radians: no two of its multiples are alike
MOST_POINTS = 1000  # in all; a fault of the kinds above shows nearly everywhere
MOST_GRIDS = 4

Derivative = Callable[[int, Sequence[int], Sequence[Any]], Array]  # as a `Field` is called


def disagreement(statement: Statement, result: Result, tol: float) -> str | None:
    """The first equation or condition that the result does not satisfy, if there is one."""
    field = result.field
    nudged = _nudged(field, max(tol, LEAST_NUDGE))
    others = [each for _, each in result.comparisons]
    versions: dict[str, list[Derivative]] = {
        "equation": [field, *others, nudged],
        "condition": [field, nudged, *others],
    }
    all_grids = Grids(field)
    chosen = np.unique(np.linspace(0, len(all_grids) - 1, MOST_GRIDS).astype(int))
    inside = [_spots(all_grids[i], MOST_POINTS // len(chosen)) for i in chosen]

    checks = [(text, "equation", inside) for text in statement.texts.equations]
    for text, _, axis, end, _ in statement.typed_conditions:
        grids = inside
        if axis == statement.time:
            grids = inside[-1:] if end else inside[:1]
        face = statement.domain[axis][end]
        checks.append((text, "condition", [_on_face(grid, axis, face) for grid in grids]))

    with np.errstate(all="ignore"):
        for text, role, grids in checks:
            sides = statement.reader.sides(text, role)
            if not _holds(statement, sides, versions[role], grids, result):
                return text
    return None


def _holds(
    statement: Statement,
    sides: list[Node],
    versions: Sequence[Derivative],
    grids: Sequence[tuple[list[Array], list[Array]]],
    result: Result,
) -> bool:
    """Whether the residual's integral is within that of its spread among the versions.

    The first two versions are mostly enough.
    """
    residuals: list[list[Array]] = []
    weights = []
    for points, steps in grids:
        weights.append(reduce(np.multiply, steps) * outside(result.excluded, points))
    for version in versions:
        on_grids = []
        for (points, steps), weight in zip(grids, weights, strict=True):
            differences = less_the_last(
                list(map(_reading(statement, version, points, steps), sides))
            )
            on_grids += [(each * weight).ravel() for each in differences]
        residuals.append(on_grids)
        stacked = np.array([np.concatenate(each) for each in residuals])
        spread = np.fmax.reduce(np.abs(stacked - stacked[0]))
        excess = np.nansum(np.abs(stacked[0]) - SLACK * spread)
        if excess <= 0 and np.isfinite(stacked).any():
            return True
    return False


def _spots(breakpoints: Sequence[Array], most: int) -> tuple[list[Array], list[Array]]:
    """An open grid with a point in some intervals of each axis, and those intervals' lengths."""
    each = int(most ** (1 / len(breakpoints)))
    points = []
    steps = []
    for knots in breakpoints:
        chosen = np.unique(np.linspace(0, len(knots) - 2, each).round().astype(int))
        steps.append(np.diff(knots)[chosen])
        points.append(knots[chosen] + SPOT * steps[-1])
    return list(np.ix_(*points)), list(np.ix_(*steps))


def _on_face(
    grid: tuple[list[Array], list[Array]], axis: int, place: float
) -> tuple[list[Array], list[Array]]:
    points = list(grid[0])
    steps = list(grid[1])
    nearest = np.abs(points[axis] - place).argmin()
    points[axis] = np.array(place)
    steps[axis] = steps[axis].flat[nearest]
    return points, steps


def _nudged(field: Field, nudge: float) -> Derivative:
    """The field with each derivative changed by a share of its own, so that no text is blind."""
    lengths = np.array([high - low for low, high in field.domain])
    sizes = np.max([[np.abs(each.c).max() for each in patch] for patch in field.patches], axis=0)

    def derivative(unknown: int, orders: Sequence[int], coordinates: Sequence[Any]) -> Array:
        values = field(unknown, orders, coordinates)
        turn = sum(order * (axis + 1) ** 2 for axis, order in enumerate(orders))
        share = nudge * math.cos(1 + unknown + GOLDEN_ANGLE * turn)
        return values + share * (values + sizes[unknown] / np.prod(lengths ** np.array(orders)))

    return derivative


@dataclass
class _BoxReading(Reading):
    """A reading whose `x` and `reach` have an entry for each axis."""

    statement: Any = None
    derivative: Any = None
    known: dict[str, Any] = dataclasses.field(default_factory=dict, init=False)  # definitions

    def __call__(self, tree: Node) -> Any:
        variables = self.statement.reader.variables
        if tree.kind == "name" and tree.text in variables:
            return self.x[variables.index(tree.text)]
        if tree.kind == "partial":
            return self._partial(tree.children[0], list(map(variables.index, tree.operators)))
        if tree.kind == "at" and tree.text in self.functions:
            return self.functions[tree.text](self(tree.children[1]))
        if tree.kind == "at":
            return self._moved(tree)(tree.children[0])
        if tree.kind == "call" and tree.text in self.definitions:
            if tree.text not in self.known:
                self.known[tree.text] = self(self.definitions[tree.text])
            return self.known[tree.text]
        if self._unknown_in(tree) is not None:
            return self._partial(tree, [])
        for name, term in self.statement.terms.items():  # defined by the graph, so taken from it
            if tree.kind == "call" and tree.text == canonical(name):
                return self.statement.evaluate([term], self.x)[0]
        return super().__call__(tree)

    def _unknown_in(self, tree: Node) -> int | None:
        names = [canonical(name) for name in self.statement.unknowns]
        return names.index(tree.text) if tree.kind == "call" and tree.text in names else None

    def _moved(self, call: Node) -> "_BoxReading":
        """The reading at the arguments of a call."""
        arguments = call.children[1:]
        axes = self.statement.scope.argument_axes(call)
        x = list(self.x)
        for axis, argument in zip(axes, arguments, strict=True):
            x[axis] = np.real(self(argument))
        return replace(self, x=x)  # type: ignore[arg-type]

    def _partial(self, tree: Node, axes: list[int]) -> Any:
        """An unknown's derivative is the spline's. That of anything else is a difference."""
        unknown = self._unknown_in(tree)
        if unknown is not None:
            return self.derivative(unknown, [axes.count(i) for i in range(len(self.x))], self.x)
        if not axes:
            return self(tree)
        axis = axes[0]
        order = axes.count(axes[0])
        reach = list(self.reach)
        reach[axis] = step = reach[axis] / 2  # the other half is for the brackets inside
        total = 0
        for offset, weight in zip(*stencil(order), strict=True):
            x = list(self.x)
            x[axis] = x[axis] + offset * step
            beside = replace(self, x=x, reach=reach)  # type: ignore[arg-type]
            total = total + weight * beside._partial(tree, [i for i in axes if i != axis])
        return total / step**order


def _reading(
    statement: Statement, derivative: Derivative, points: Any, steps: Sequence[Array]
) -> _BoxReading:
    names = statement.reader.names
    given = map(canonical, names.parameters + names.functions)
    inputs = dict(zip(given, statement.inputs, strict=True))
    return _BoxReading(
        variable="",
        values=inputs,
        functions={canonical(name): inputs[canonical(name)] for name in names.functions},
        definitions=statement.scope.definitions,
        unknown=lambda *_: None,
        rule=lambda: (points, points),  # no text of a partial equation holds an integral
        x=points,
        reach=[REACH * each for each in steps],
        statement=statement,
        derivative=derivative,
    )
