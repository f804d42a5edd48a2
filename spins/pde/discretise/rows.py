"""Which expressions give the rows of the discrete problem, and where each is taken.

Nothing here depends on a mesh. The equations are tested along every axis. A condition on a face,
or a flux across a layer, is tested like them along the axes before its own, and with all the trial
splines along those after it. So an edge belongs to the first of its two faces, and there are as
many rows as coefficients. An axis with a singular end, such as r = 0, counts as the last.
"""

from collections.abc import Sequence
from enum import Enum
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from ...errors import ProblemError
from ...notation import Expr, partial
from ...notation.landmarks import suspects
from ..frame import in_frame
from ..reading import leaves
from ..reading.statement import Statement
from .space import Smoothness

# More Gauss points to an interval in an evolution problem, by its number of axes in space. With the
# fewest, waves on a graded mesh grow where they should not; with two more, they do not. In two
# dimensions each costs more, and one removes most of the growth.
EXTRA_POINTS = {1: 2, 2: 1}


class Place(Enum):
    """Where on one axis a group of rows is taken."""

    INTERIOR = "the Gauss points, averaged with the test splines"
    WHOLE = "the Gauss points, averaged with the trial splines of an unknown"
    END = "one end"
    NEAR_END = "just inside an end at which the equation is singular"
    BREAKS = "the jump across each break"


class Station(NamedTuple):
    place: Place
    which: int = 0  # the unknown for WHOLE; 0 or 1 for an end


class Dependence(NamedTuple):
    """What a leaf of a graph takes of an unknown. Orders and places are by axis of space."""

    unknown: int
    orders: tuple[int, ...]
    time_order: int
    places: tuple[float | None, ...]


class RowGroup:
    """Expressions that are taken at the same stations, and their partial derivatives.

    Attributes:
        axis: that of the face or layer, or None for equations.
        needs: what each leaf that depends on the solution takes of it.
        arguments, program: the leaves of the expressions, and the function that takes them.
        pairs: the (number of an expression, leaf) that have a derivative.
        slopes: those derivatives. If the problem is not holomorphic, they are by the real part of
            the leaf, and those by its imaginary part follow.
        at_rest: the group as it was typed. That is this one, unless this is its `moving` form.
    """

    def __init__(
        self,
        statement: Statement,
        axis: int | None,
        stations: tuple[Station, ...],
        expressions: Sequence[Expr],
    ) -> None:
        self._statement = statement
        self.at_rest = self
        self.axis = axis
        self.stations = stations
        self.expressions = tuple(expressions)
        solved_for = leaves.leaves_of(expressions, "jet", "point")
        self.needs = {leaf: _dependence(statement, leaf) for leaf in solved_for}
        self.arguments, self.program = leaves.compiled(self.expressions)
        self.pairs = []
        by_real = []
        by_imaginary = []
        for index, expression in enumerate(expressions):
            for leaf in leaves.leaves_of([expression], "jet", "point"):
                self.pairs.append((index, leaf))
                if statement.holomorphic:
                    by_real.append(partial(expression, leaf))
                else:
                    real, imaginary = leaves.real_partials(expression, leaf)
                    by_real.append(real)
                    by_imaginary.append(imaginary)
        self.slopes = (*by_real, *by_imaginary)

    @cached_property
    def moving(self) -> "RowGroup":
        """The same rows in a moving frame."""
        expressions = [self._in_frame(each) for each in self.expressions]
        group = RowGroup(self._statement, self.axis, self.stations, expressions)
        group.at_rest = self
        return group

    def in_own_frame(self, part: Expr) -> Expr:
        """A part of the typed expressions, in the form that it has in this group."""
        return part if self.at_rest is self else self._in_frame(part)

    def _in_frame(self, expression: Expr) -> Expr:
        return in_frame(expression, self._statement.time, tuple(self._statement.lumped))


def _dependence(statement: Statement, leaf: Expr) -> Dependence:
    jet, places = leaf.key if leaf.op == "point" else (leaf, [None] * len(statement.domain))
    unknown, orders = jet.key
    return Dependence(
        unknown,
        tuple(orders[axis] for axis in statement.space),
        0 if statement.time is None else orders[statement.time],
        tuple(places[axis] for axis in statement.space),
    )


class Scheme:
    """The row groups of a statement, and the smoothness that each unknown needs.

    Attributes:
        groups: the first holds the equations that vary in space.
        local: whether each row takes the unknowns only at its own place.
        time_order: the highest order of a derivative by time.
    """

    def __init__(self, statement: Statement) -> None:
        self.statement = statement
        self._dimensions = len(statement.space)
        self._expressions: dict[tuple[int | None, tuple[Station, ...]], list[Expr]] = {}
        self._orders = [self._spline_orders(axis) for axis in statement.space]
        singular = {each.axis for each in statement.conditions if each.regularity}
        self._ranking = sorted(
            range(self._dimensions), key=lambda a: statement.space[a] in singular
        )
        self._add_equations()
        flux_counts = []
        for a in range(self._dimensions):
            self._add_faces(a)
            flux_counts.append(self._add_layers(a))
        self.groups = [
            RowGroup(statement, axis, stations, expressions)
            for (axis, stations), expressions in self._expressions.items()
        ]
        self.smoothness: list[Smoothness | None] = []
        for k, lumped in enumerate(statement.lumped):
            orders = tuple(own[k] for own in self._orders)
            fluxes = tuple(counts[k] for counts in flux_counts)
            self.smoothness.append(None if lumped else Smoothness(orders, fluxes))
        needs = [need for group in self.groups for need in group.needs.values()]
        distant = any(place is not None for need in needs for place in need.places)
        self.local = not distant and not any(statement.lumped)
        self.extra_points = 0 if statement.time is None else EXTRA_POINTS.get(self._dimensions, 0)
        self.time_order = max(need.time_order for need in needs)

    def _spline_orders(self, axis: int) -> list[int]:
        """The order m of each unknown's splines on an axis: its own, or 2 in place of 1.

        With m = 1, the rows act like differences taken upwind in one fixed direction, and fail
        where the flow turns. With m = 2 they have no direction, but need one more row: on a
        periodic axis the slope is periodic too, and a single equation holds at its outflow end.
        That extra smoothness is wrong where a coefficient jumps.
        """
        statement = self.statement
        orders = [own[axis] for own in statement.orders]
        can_close = statement.periodic[axis] or orders == [1]
        smooth = not any(_may_jump(equation, axis) for equation in statement.equations)
        if statement.time is not None and can_close and smooth:
            return [2 if order == 1 else order for order in orders]
        return orders

    def _add_equations(self) -> None:
        statement = self.statement
        for lumped, place in ((False, Place.INTERIOR), (True, Place.END)):
            stations = (Station(place),) * self._dimensions
            for equation, kind in zip(statement.equations, statement.lumped_equations, strict=True):
                if kind == lumped:
                    self._expressions.setdefault((None, stations), []).append(equation)

    def _add(self, a: int, station: Station, unknown: int, expression: Expr) -> None:
        """Add rows across axis a, which take the place of coefficients of this unknown."""
        stations = [Station(Place.INTERIOR)] * self._dimensions
        stations[a] = station
        for later in self._ranking[self._ranking.index(a) + 1 :]:
            stations[later] = Station(Place.WHOLE, unknown)
        self._expressions.setdefault((a, tuple(stations)), []).append(expression)

    def _add_faces(self, a: int) -> None:
        statement = self.statement
        axis = statement.space[a]
        openings = []  # an unknown of order m has room for m conditions
        for k, spline_order in enumerate(self._orders[a]):
            openings += [(k, order) for order in range(spline_order)]
        if statement.periodic[axis]:
            far_end: list[float | None] = [None] * len(statement.domain)
            far_end[axis] = statement.domain[axis][1]
            for k, order in openings:
                jet = self._jet(k, axis, order)
                self._add(a, Station(Place.END, 0), k, jet - leaves.point(jet, far_end))
            return
        conditions = [each for each in statement.conditions if each.axis == axis]
        if len(conditions) < len(openings):
            outflow = Station(Place.NEAR_END, 1 - conditions[0].end)
            self._add(a, outflow, 0, statement.equations[0])
        holds = np.zeros((len(conditions), len(openings)))
        for i, condition in enumerate(conditions):
            present = {jet.key[0] for jet in leaves.leaves_of([condition.expression], "jet")}
            holds[i] = [k in present for k, _ in openings]
        for i, j in zip(*linear_sum_assignment(holds, maximize=True), strict=True):
            condition = conditions[i]
            place = Place.NEAR_END if condition.regularity else Place.END
            self._add(a, Station(place, condition.end), openings[j][0], condition.expression)

    def _add_layers(self, a: int) -> list[int]:
        """Let each flux take the place of one continuous derivative, the highest that it holds.

        Returns how many each unknown gives up. If no flux can jump, the splines keep them all.
        """
        statement = self.statement
        axis = statement.space[a]
        counts = [0] * len(statement.unknowns)
        waiting = [flux.expression for flux in statement.fluxes if flux.axis == axis]
        if not any(_may_jump(flux, axis) for flux in waiting):
            return counts
        while waiting:
            holds = np.zeros((len(waiting), len(counts)))
            for i, flux in enumerate(waiting):
                for jet in leaves.leaves_of([flux], "jet"):
                    k, orders = jet.key
                    if orders[axis] == statement.orders[k][axis] - 1 - counts[k]:
                        holds[i, k] = 1
            pairs = zip(*linear_sum_assignment(holds, maximize=True), strict=True)
            matched = {i: k for i, k in pairs if holds[i, k]}
            if not matched:
                break
            for i, k in matched.items():
                self._add(a, Station(Place.BREAKS), k, waiting[i])
                counts[k] += 1
            waiting = [flux for i, flux in enumerate(waiting) if i not in matched]
        if any(_may_jump(flux, axis) for flux in waiting):
            name = statement.variables[axis]
            raise ProblemError(
                f"a bracket holds a coefficient that may jump in {name}, but not the whole flux. "
                f"Write all of the flux in one bracket, as in u_t = (k*u_{name} - v*u)_{name}"
            )
        return counts

    def _jet(self, unknown: int, axis: int, order: int) -> Expr:
        orders = [0] * len(self.statement.domain)
        orders[axis] = order
        return leaves.jet(unknown, orders, self.statement.dtype is complex)


def _may_jump(expression: Expr, axis: int) -> bool:
    """Whether it holds a switch or a Python function of this coordinate."""
    found = suspects((expression,), False)
    return any(leaves.coordinate(axis) in each.leaves for each in found.switches + found.calls)
