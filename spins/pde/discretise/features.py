"""What the text of a problem shows that a coarse mesh or a long step could miss.

There are two kinds. A switch in one variable, as in where(x < 5, ...), acts at a point that can be
found, and a knot or the end of a step is put there. A narrow peak or front, as in exp(g) or
tanh(g), may lie anywhere and move. But its exponent g is smooth, so a coarse grid does see that g
comes near zero in a cell across which it changes a lot. Such a cell is too long.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...notation import Expr, partial
from ...notation.graph import JUMPS, find, node
from ...notation.landmarks import Suspects, suspects, trigger
from ...splines import Array, Mesh, equidistribute
from ..axis import BREAK
from ..frame import Frame
from ..reading.leaves import SOLVED_FOR, leaves_of
from ..reading.statement import Statement
from .marks import PANELS_TO_A_CELL, distinct, find_marks

CELL_SAMPLES = np.array([0.02, 0.26, 0.5, 0.74, 0.98])  # where in a cell an exponent is looked at
ACTIVE = 8  # where an exponent is larger than this, the peak or front is elsewhere
# An exponent may change by this much across a cell, at a tolerance of 1e-4. Gauss points then lie
# a peak's width apart. It falls with the tolerance, so that two runs never share their error.
VARIATION = 12
FINEST = 1e-10  # of the domain: no cell is cut below this, for an exponent that is singular
HIGH_POWER = 16  # from this on, a power such as sin(t)^100 is a narrow peak
SCAN_POINTS = 60_000  # in the whole box, to find how far a switch in several variables reaches
NARROWEST_SWITCH = 1e-4  # of its range: below this, a switch is taken to touch zero, not to cross


class Features:
    """The features of the equations and conditions, or of other expressions such as initial data.

    Attributes:
        marks: for each axis of the domain, time included.
        switches_with_solution: whether a term jumps or kinks at some value of an unknown.
        moving_jumps: whether a term jumps where no knot or step can be put beforehand.
    """

    def __init__(self, statement: Statement, expressions: Sequence[Expr] | None = None) -> None:
        self._statement = statement
        if expressions is None:
            conditions = [each.expression for each in statement.conditions]
            expressions = [*statement.equations, *conditions]
        found = suspects(tuple(expressions), False)
        # A divisor gives the exponent -log|divisor|, which is not smooth. In one variable, its
        # peaks are searched for instead.
        powers = high_powers(expressions)
        logarithms = [each for each in found.exponents if is_logarithm(each) and each not in powers]
        poles = [each for each in logarithms if len(_axes_of(each)) == 1]
        self._exponents = [each for each in found.exponents if each not in poles]
        self._exponents += [each for each in powers if each not in found.exponents]
        for switch in found.switches:
            if len(_axes_of(switch)) > 1:
                self._exponents += self._as_exponent(switch)
        jumps = find(expressions, *JUMPS)
        self.moving_jumps = any(each.has(*SOLVED_FOR) or len(_axes_of(each)) > 1 for each in jumps)
        self.switches_with_solution = bool(suspects(tuple(expressions), True).switches)
        self.marks = []
        for axis in range(len(statement.domain)):
            switches = [each for each in found.switches if _axes_of(each) == {axis}]
            calls = [each for each in found.calls if _axes_of(each) == {axis}]
            own_poles = [each for each in poles if _axes_of(each) == {axis}]
            if axis in statement.space:
                own_poles += _resistances(expressions, axis)
            exponents = [each for each in self._exponents if _axes_of(each) == {axis}]
            side = np.array(statement.domain[axis])
            suspected = Suspects(switches, own_poles, calls)
            self.marks.append(find_marks(statement, suspected, side, exponents))

    def _as_exponent(self, switch: Expr) -> list[Expr]:
        """Scale a switch so that cells are short enough to see the narrower of its two sides."""
        domain = self._statement.domain
        axes = _axes_of(switch)
        count = round(SCAN_POINTS ** (1 / len(axes)))
        grid = [np.linspace(*side, count if a in axes else 1) for a, side in enumerate(domain)]
        (values,) = self._statement.evaluate([trigger(switch)], np.ix_(*grid))
        values = values[np.isfinite(values)]
        if not values.size or np.ptp(values) == 0:
            return []
        reach = max(min(abs(values.max()), abs(values.min())), NARROWEST_SWITCH * np.ptp(values))
        return [trigger(switch) * float(VARIATION / reach / 2)]

    def first_meshes(self, intervals: int, other: "Features | None" = None) -> list[Mesh]:
        """For each axis of space, about so many equal intervals, and a break at each switch."""
        meshes = []
        for axis in self._statement.space:
            side = np.array(self._statement.domain[axis])
            switches = list(self.marks[axis].switches)
            if other is not None:
                switches += list(other.marks[axis].switches)
            knots = np.concatenate([side[:1], distinct(switches, side), side[1:]])
            outline = Mesh(knots, np.full(len(knots), BREAK))
            spacing = np.full(len(knots), (side[1] - side[0]) / intervals)
            meshes.append(equidistribute(outline, spacing, intervals))
        return meshes

    def excess(
        self,
        meshes: Sequence[Mesh],
        tol: float,
        step: tuple[float, float] | None = None,
        frame: Frame | None = None,
    ) -> list[Array]:
        """How many times too long each interval is to see the narrow features in it.

        The result has an array for each axis of space. If a step in time is given, from the
        earlier time to the later, an array with its one number follows. In that step, the meshes
        may move with a frame.
        """
        axes = list(self._statement.space)
        edges = [mesh.knots for mesh in meshes]
        if step is not None:
            axes.append(self._statement.time or 0)
            edges.append(np.array(step))
        excess = [self._rough_excess(axis, own) for axis, own in zip(axes, edges, strict=True)]
        if not self._exponents:
            return excess
        coordinates: list[Any] = [self._statement.start] * len(self._statement.domain)
        for i, (axis, own) in enumerate(zip(axes, edges, strict=True)):
            samples = own[:-1, None] + np.diff(own)[:, None] * CELL_SAMPLES
            coordinates[axis] = samples.reshape(samples.shape + (1, 1) * (len(axes) - i - 1))
        if frame is not None:
            space, time = axes
            coordinates[space] = frame.position(coordinates[space], coordinates[time])
        allowed = allowed_variation(tol)
        for values in self._statement.evaluate(self._exponents, coordinates):
            if np.abs(values).min() - len(axes) * np.ptp(values) / 2 > ACTIVE:
                continue
            values = values.reshape((1,) * (2 * len(axes) - values.ndim) + values.shape)
            for i, variation in enumerate(_active_variations(values)):
                low, high = self._statement.domain[axes[i]]
                down_to_finest = np.diff(edges[i]) / (FINEST * (high - low))
                excess[i] = np.maximum(excess[i], np.minimum(variation / allowed, down_to_finest))
        return excess

    def _rough_excess(self, axis: int, edges: Array) -> Array:
        marks = self.marks[axis]
        excess = np.zeros(len(edges) - 1)
        if len(marks.rough):
            for side in (-1, 1):
                places = marks.rough + side * marks.lengths / PANELS_TO_A_CELL / 2
                inside = (edges[0] < places) & (places < edges[-1])
                cells = edges.searchsorted(places[inside]) - 1
                np.maximum.at(excess, cells, np.diff(edges)[cells] / marks.lengths[inside])
        return excess


def high_powers(expressions: Sequence[Expr]) -> list[Expr]:
    """The exponents of the powers that are narrow peaks, as sin(t)^100 is."""
    exponents = []
    for power in find(expressions, "pow"):
        base, exponent = power.args
        high = exponent.value is not None and abs(exponent.value) >= HIGH_POWER
        if high and base.has("x") and not base.has(*SOLVED_FOR):
            exponents.append(node("real", exponent * node("log", node("abs", base))))
    return exponents


def _resistances(expressions: Sequence[Expr], axis: int) -> list[Expr]:
    """-log|k| for each factor k(x) of a second derivative, or a higher one, along the axis.

    Where k nearly vanishes, the slope goes as 1/k, whose peak is far narrower than the dip in k.
    """
    found = []
    for expression in expressions:
        for jet in leaves_of([expression], "jet"):
            factor = partial(expression, jet)
            if jet.key[1][axis] >= 2 and _axes_of(factor) == {axis} and not factor.has(*SOLVED_FOR):
                found.append(-node("log", node("abs", factor)))
    return found


def allowed_variation(tol: float) -> float:
    return VARIATION * (tol / 1e-4) ** 0.1


def _active_variations(values: Array) -> list[Array]:
    """For each axis and interval, the most that an exponent changes in a cell where it is active.

    `values` has the shape (intervals, samples, intervals, samples, ...).
    """
    sample_axes = tuple(range(1, values.ndim, 2))
    values = np.where(np.isfinite(values), values, np.nan)
    nearest = np.fmin.reduce(np.abs(values), axis=sample_axes)
    variations = []
    for axis in sample_axes:
        highest = np.fmax.reduce(values, axis, keepdims=True)
        lowest = np.fmin.reduce(values, axis, keepdims=True)
        variations.append(np.fmax.reduce(highest - lowest, axis=sample_axes, initial=0))
    # Between samples, an exponent comes nearer to zero by less than half of its variation.
    active = nearest - sum(variations) / 2 < ACTIVE
    by_interval = []
    for i, variation in enumerate(variations):
        others = tuple(j for j in range(len(variations)) if j != i)
        by_interval.append(np.where(active, variation, 0).max(axis=others))
    return by_interval


def is_logarithm(exponent: Expr) -> bool:
    """Whether it has the form real(power * log|base|) that `suspects` gives to a power."""
    factors = exponent.args[0].args
    return any(each.op == "log" and each.args[0].op == "abs" for each in factors)


def _axes_of(expression: Expr) -> set[int]:
    return {each.key for each in leaves_of([expression], "x")}
