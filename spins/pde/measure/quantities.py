"""Numbers that the solution of a partial equation defines, each with its error.

The error of a value, an integral or an extreme comes from its gaps to the comparison solutions.
That of a quantity is how far it moves as each of those in turn is off by its own.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from ...errors import ProblemError
from ...notation import Expr
from ...notation.graph import find, number, substitute
from ...quantities import Quantity
from ...splines import EPS, TINY, Array, subdivide
from ..field import Result, outside
from ..reading.leaves import FUNCTIONALS, differentiate, leaves_of, point
from ..reading.statement import Statement
from .sampling import Sampler, boxes_met, fixed

NEIGHBOURS = 2  # intervals on each side of a point: a gap can vanish at one point, not on all
SAFETY = 2  # on a local gap: where a solution is rough, the true error came to 0.96 of it
ROUNDING = 20 * EPS  # of an unknown's size: what an iterative solve leaves in its coefficients
SMOOTH = 0.55  # a slope that does not grow makes that share a half; this leaves room for noise
SLOWEST = 0.98  # if a refinement leaves more than this share of the error, it does not converge
DIVERGED = 1e-3  # of the value: a gap that is plainly more than noise
# Of an integral: a part so large, from a neighbourhood that is left out, marks a divergence. A flux
# of 1/r puts about a third there, and one of 1/sqrt(t) a thousandth.
DIVERGENT_SHARE = 0.05
UNRESOLVED_WEIGHT = 10  # on the gaps in such a neighbourhood, where two solutions may err alike
BESIDE = (0.25, 0.6)  # of a cell: no gap vanishes at both, and at the place itself too
SIZE_SAMPLES = 33  # on each axis, to find the rough size of a term


class Gauge:
    """Measures quantities on one result."""

    def __init__(self, statement: Statement, result: Result) -> None:
        self.statement = statement
        self.excluded = result.excluded
        self.sampler = Sampler(statement, result.field)
        self.others = [(weight, Sampler(statement, each)) for weight, each in result.comparisons]

    @cached_property
    def _sizes(self) -> Array:
        patches = self.sampler.field.patches
        return np.max([[np.abs(each.c).max() for each in patch] for patch in patches], axis=0)

    @np.errstate(all="ignore")
    def measure(self, expression: Expr) -> Quantity:
        """The error is NaN if there is no solution to compare with."""
        sampler = self.sampler
        for call in find([expression], "apply"):
            self.statement.check_table(
                expression, call, sampler.corner, lambda each: sampler.supply(each, sampler.corner)
            )
        values = {leaf: self._value(leaf) for leaf in _solved(expression)}
        value = self.statement.evaluate([expression], (), values.get)[0].item()
        if not np.isfinite(value):
            raise ProblemError(f"it is {value} for this solution")
        if not self.others:
            return Quantity(value, math.nan)
        errors = {leaf: self._error(leaf) for leaf in values}
        return Quantity(value, self._spread(expression, values, errors) + EPS * abs(value))

    @np.errstate(all="ignore")
    def size_of_terms(self, expression: Expr) -> float:
        """What a quantity would be without cancellation, if each part had its largest size."""
        step = math.sqrt(EPS)
        domain = self.sampler.field.domain
        count = SIZE_SAMPLES if len(domain) < 4 else SIZE_SAMPLES // 2
        grid = np.ix_(*(np.linspace(low, high, count) for low, high in domain))
        counted = outside(self.excluded, grid)
        values = {}
        changes = {}
        for leaf in _solved(expression):
            values[leaf] = self._value(leaf)
            size = np.fmax.reduce(np.abs(self.sampler(leaf.key[0], grid))[counted], initial=0)
            if leaf.op == "integral":
                size *= math.prod(domain[axis][1] - domain[axis][0] for axis in leaf.key[1])
            size = max(size, abs(values[leaf]))
            changes[leaf] = step * size if size else step
        return self._spread(expression, values, changes) / step

    def _value(self, leaf: Expr) -> Any:
        if leaf.op in ("max", "min") and self.excluded:
            height = self.sampler.highest(leaf, self.excluded).value
            if math.isfinite(height):
                return height if leaf.op == "max" else -height
        for each in [leaf] if leaf.op == "point" else leaves_of([leaf.key[0]], "point"):
            for place, (low, high) in zip(each.key[1], self.sampler.field.domain, strict=True):
                if place is not None and not low <= place <= high:
                    raise ProblemError(f"the solution reaches only from {low:g} to {high:g}")
        return self.sampler.supply(leaf, self.sampler.corner)

    def _spread(
        self, expression: Expr, values: dict[Expr, Any], errors: dict[Expr, float]
    ) -> float:
        """How far the expression moves as each leaf in turn is off by its error."""
        total = 0.0
        for moved, error in errors.items():
            if not math.isfinite(error):
                return math.inf
            shifts = error * np.array([0, 1, -1, 1j, -1j] if moved.complex else [0, 1, -1])
            shifted = values | {moved: values[moved] + shifts}
            (results,) = self.statement.evaluate([expression], (), shifted.get)
            total += float(np.fmax.reduce(np.abs(results - results[0])))
        return total if total >= 0 else math.inf

    def _error(self, leaf: Expr) -> float:
        if leaf.op == "point":
            derivative, places = leaf.key
            return self._local_error(derivative, fixed(self.sampler.corner, places))
        if leaf.op == "integral":
            return self._integral_error(leaf)
        return self._extreme_error(leaf)

    def _local_error(self, expression: Expr, place: Sequence[float]) -> float:
        """The error of an expression at one place, from the cells around it."""
        sampler = self.sampler
        if self._beyond_the_degree(expression):
            return math.inf
        patch = sampler.field.patch_at(place)
        label = sampler.field.labels(patch, place)
        edges = self._cells_around(patch, label)
        axes = [np.union1d(_inner_points(each), at) for each, at in zip(edges, label, strict=True)]
        grid = sampler.field.positions(patch, np.ix_(*axes))
        values = sampler(expression, grid)
        value = sampler(expression, place)
        steps = [np.diff(each).mean() / 2 for each in edges]
        rounding = self._change(expression, place, ROUNDING, steps)
        if not outside(self.excluded, place):  # the true value may be any that is taken nearby
            if _has_derivatives(expression):
                return math.inf
            return float(2 * np.abs(values - value).max() + self._gaps(expression, grid).max())

        counted = outside(self.excluded, grid)
        gap = float(np.fmax.reduce(self._gaps(expression, grid)[counted]))
        slowdown = self._slowdown(expression, grid, counted)
        if slowdown == math.inf:
            sides = [high - low for low, high in sampler.field.domain]
            if gap > DIVERGED * abs(value) + self._change(expression, place, DIVERGED**2, sides):
                return math.inf
        return SAFETY * gap * min(slowdown, 1 / (1 - SLOWEST)) + rounding

    def _gaps(self, expression: Expr, coordinates: Sequence[Any]) -> Array:
        values = self.sampler(expression, coordinates)
        gaps = [w * np.abs(values - other(expression, coordinates)) for w, other in self.others]
        return np.sum(gaps, axis=0)

    def _cells_around(self, patch: int, place: Sequence[float]) -> list[Array]:
        """The place and the cells are in the frame of the patch."""
        field = self.sampler.field
        edges = []
        for axis, knots in enumerate(field.knots(patch)):
            reach = NEIGHBOURS - 1 if axis == field.time else NEIGHBOURS
            i = knots.searchsorted(place[axis])
            edges.append(knots[max(i - reach - 1, 0) : i + reach + 1])
        return edges

    def _slowdown(self, expression: Expr, grid: Sequence[Array], counted: Array) -> float:
        """The sum of all the gaps to come, in units of the last.

        Near r**p, halving the mesh multiplies the error by 2**-p, and the slope by 2**(1 - p).
        """
        fine = coarse = 0.0
        for axis in self.statement.space:
            slope = differentiate(expression, axis)
            fine += np.abs(self.sampler(slope, grid))[counted].max()
            coarse += np.abs(self.others[0][1](slope, grid))[counted].max()
        ratio = fine / (2 * coarse + TINY)
        if not ratio > SMOOTH:
            return 1.0
        return 2 * ratio / (1 - ratio) if ratio < SLOWEST else math.inf

    def _change(
        self, expression: Expr, place: Sequence[float], share: float, lengths: Sequence[float]
    ) -> float:
        """How far it moves if each unknown does by a share of its size, over these lengths."""
        values = {}
        errors = {}
        for leaf in leaves_of([expression], "jet", "point", *FUNCTIONALS):
            values[leaf] = self.sampler.supply(leaf, place)
            if leaf.op in FUNCTIONALS:
                errors[leaf] = self._error(leaf)
            else:
                unknown, orders = (leaf if leaf.op == "jet" else leaf.key[0]).key
                errors[leaf] = share * self._sizes[unknown] / np.prod(np.power(lengths, orders))
        coordinates = {each: place[each.key] for each in leaves_of([expression], "x")}
        here = substitute(expression, {each: number(float(at)) for each, at in coordinates.items()})
        return self._spread(here, values, errors)

    def _beyond_the_degree(self, expression: Expr) -> bool:
        """Whether it holds a derivative so high that the splines only have steps for it."""
        splines = self.sampler.field.patches[0]
        for leaf in leaves_of([expression], "jet", "point"):
            unknown, orders = (leaf if leaf.op == "jet" else leaf.key[0]).key
            if any(0 < m >= degree for m, degree in zip(orders, splines[unknown].k, strict=True)):
                return True
        return False

    def _integral_error(self, leaf: Expr) -> float:
        sampler = self.sampler
        (integrand, axes) = leaf.key
        if self._beyond_the_degree(integrand):
            return math.inf
        _, error, patches = sampler.integral(leaf)
        boxes = boxes_met(self.excluded, leaf)

        def total(function: Any, cells: list[list[Array]] = patches) -> float:
            density = sampler.density(leaf, function)
            return float(sum(sampler.cell_integrals(density, axes, each).sum() for each in cells))

        def size(coordinates: Sequence[Any]) -> Array:
            return np.abs(sampler(integrand, coordinates))

        def gaps(expression: Expr, coordinates: Sequence[Any]) -> Array:
            doubt = np.where(outside(boxes, coordinates), 1, UNRESOLVED_WEIGHT)
            return doubt * self._gaps(expression, coordinates)

        def total_gap(expression: Expr) -> float:
            # At another time of the same step, a moving front is in other cells.
            moved = expression is not integrand and any(sampler.field.frames)
            cells = sampler.cells(expression, axes) if moved else patches
            return total(partial(gaps, expression), cells)

        error += max(map(total_gap, self._beside(integrand)))
        if boxes and _has_derivatives(integrand):
            left_out = total(lambda at: np.where(outside(boxes, at), 0, size(at)))
            error += left_out if left_out <= DIVERGENT_SHARE * total(size) else math.inf
        return error

    def _beside(self, integrand: Expr) -> Iterator[Expr]:
        """The integrand, and the same with its fixed places moved about their cells.

        A gap may vanish at one time, or along one line.
        """
        yield integrand
        field = self.sampler.field
        points = leaves_of([integrand], "point")
        if not points:
            return
        for spot in BESIDE:
            moved = {}
            for each in points:
                derivative, places = each.key
                knots = field.knots(field.patch_at(places))
                spots = [_in_its_cell(at, own, spot) for at, own in zip(places, knots, strict=True)]
                moved[each] = point(derivative, spots)
            yield substitute(integrand, moved)

    def _extreme_error(self, leaf: Expr) -> float:
        """Another peak may be the true top, in a comparison or where the error is not known."""
        expression = leaf.key[0]
        overall = self.sampler.peak(leaf)
        peak = self.sampler.highest(leaf, self.excluded) if self.excluded else overall
        if not math.isfinite(peak.value):
            return math.inf
        places = [each.key[1] for each in leaves_of([expression], "point")]
        place = fixed(peak.place, places[0]) if places else peak.place
        place = [peak.place[axis] if axis in leaf.key[1] else at for axis, at in enumerate(place)]
        error = self._local_error(expression, place) + peak.doubt
        for weight, other in self.others:
            error = max(error, weight * abs(peak.value - other.highest(leaf, self.excluded).value))
        excess = overall.value - peak.value
        if excess > error and _has_derivatives(expression):
            return math.inf
        return error + max(excess, 0)


def _solved(expression: Expr) -> list[Expr]:
    return leaves_of([expression], "point", *FUNCTIONALS)


def _has_derivatives(expression: Expr) -> bool:
    leaves = leaves_of([expression], "jet", "point")
    return any(any((each if each.op == "jet" else each.key[0]).key[1]) for each in leaves)


def _in_its_cell(place: float | None, knots: Array, spot: float) -> float | None:
    """The point at this share of the interval that holds a place."""
    if place is None:
        return None
    i = np.clip(knots.searchsorted(place), 1, len(knots) - 1)
    return float(knots[i - 1] + spot * (knots[i] - knots[i - 1]))


def _inner_points(edges: Array) -> Array:
    """Three to an interval, none on a knot."""
    return subdivide(edges, 6 * (len(edges) - 1))[1::2]
