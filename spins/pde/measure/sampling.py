"""The values of expressions on a field: at points, integrated, and at their extremes."""

import copy
import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, partial, reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy.ndimage import maximum_filter

from ...notation import Expr
from ...notation.landmarks import suspects
from ...splines import EPS, Array, Mesh, subdivide
from ..discretise.features import Features, high_powers
from ..field import Box, Field, outside
from ..reading.leaves import leaves_of
from ..reading.statement import Statement
from .grids import Grids

SLAB = 500_000  # points evaluated at once: a few tens of megabytes
MOST_POINTS = 2_000_000  # of a quadrature rule that is still to be refined: about a second's work
# By the number of axes: the least intervals on each, so as to see a narrow weight.
LEAST_INTERVALS = {1: 128, 2: 16, 3: 4, 4: 2}
MAX_BISECTIONS = 50  # a jump gains one bit with each
QUADRATURE_TOL = 1e-11  # of the integral of the absolute value: below the error of any field
CANDIDATES = 32  # peaks among the samples that are followed to their tops
RIDGE_PEAKS = 3  # so many more for each moving patch, through all of which a ridge may run
ZOOMS = 16  # each narrows the search threefold, which squared is far below any tolerance


def _rules() -> tuple[tuple[Array, Array], tuple[Array, Array]]:
    """Gauss's and Lobatto's rules of degree 11 on [0, 1]. Only the second sees near the ends."""
    gauss, gauss_weights = legendre.leggauss(6)
    sixth = legendre.Legendre.basis(6)
    lobatto = np.concatenate([[-1], sixth.deriv().roots(), [1]])
    lobatto_weights = 2 / (42 * sixth(lobatto) ** 2)
    lobatto[[0, -1]] *= 1 - 1e-10  # a value on a knot may belong to the next interval
    return ((gauss + 1) / 2, gauss_weights / 2), ((lobatto + 1) / 2, lobatto_weights / 2)


GAUSS, LOBATTO = _rules()


class Peak(NamedTuple):
    value: float
    place: list[float]
    doubt: float  # how much higher a peak that was not followed might be


class Sampler:
    """Evaluates expressions on one field."""

    def __init__(self, statement: Statement, field: Field) -> None:
        self.statement = statement
        self.field = field
        self.corner = [low for low, _ in field.domain]  # serves for coordinates that do not matter
        self._integrals: dict[Expr, tuple[Any, float, list[list[Array]]]] = {}
        self._peaks: dict[Expr, Peak] = {}

    def __call__(self, expression: Expr, coordinates: Sequence[Any]) -> Array:
        """The values, in the shape to which the coordinates broadcast."""
        (values,) = self.statement.evaluate(
            [expression], coordinates, lambda each: self.supply(each, coordinates)
        )
        return np.broadcast_to(values, np.broadcast_shapes(*map(np.shape, coordinates)))

    def supply(self, leaf: Expr, coordinates: Sequence[Any]) -> Any:
        if leaf.op == "jet":
            unknown, orders = leaf.key
            return self.field(unknown, orders, coordinates)
        if leaf.op == "point":
            derivative, places = leaf.key
            return self.supply(derivative, fixed(coordinates, places))
        if leaf.op == "integral":
            return self.integral(leaf)[0]
        height = self.peak(leaf).value
        return height if leaf.op == "max" else -height

    @cached_property
    def grids(self) -> Grids:
        return Grids(self.field)

    def cells(self, expression: Expr, axes: Sequence[int]) -> list[list[Array]]:
        """For each grid that an expression over these axes meets, the breakpoints on each."""
        time = self.field.time
        if self._follows(expression, axes):
            return [self._own_cells(patch, axes) for patch in range(len(self.field.patches))]
        if list(axes) == [time]:
            points = leaves_of([expression], "point")
            places = [each.key[1][self.statement.space[0]] for each in points]
            passing = self.grids.along_time([each for each in places if each is not None])
            return self._with_features(expression, axes, [[passing]])
        if time in axes:
            cells = [[grid[axis] for axis in axes] for grid in self.grids]
            return self._with_features(expression, axes, cells)
        met = {0}
        if time is not None:
            times = [each.key[1][time] for each in leaves_of([expression], "point")]
            met = {self.grids.holding(each) for each in times if each is not None} or met
        grids = [self.grids[stretch] for stretch in met]
        edges = [reduce(np.union1d, [grid[axis] for grid in grids]) for axis in axes]
        return self._with_features(expression, axes, [edges])

    def _follows(self, expression: Expr, axes: Sequence[int]) -> bool:
        """Whether its cells move with the frames. That takes far fewer than grids at rest do.

        They cannot if the expression has features of its own, which stay where they are.
        """
        if len(axes) == 1 or not any(self.field.frames) or expression.has("point"):
            return False
        return not (any(suspects((expression,), False)) or high_powers([expression]))

    def _own_cells(self, patch: int, axes: Sequence[int]) -> list[Array]:
        """The knots of a patch, but for its last instant, which belongs to the next frame."""
        knots = self.field.knots(patch)
        steps = knots[self.field.time or 0]
        steps[-1] = np.nextafter(steps[-1], steps[0])
        return [knots[axis] for axis in axes]

    def at_rest(self, leaf: Expr, coordinates: Sequence[Any]) -> tuple[Sequence[Any], Any]:
        """From coordinates in the cells of a functional to those at rest, and dx/dxi there."""
        if self._follows(*leaf.key):
            return self.field.following(coordinates)
        return coordinates, 1

    def density(self, leaf: Expr, function: Any) -> Any:
        """What to integrate over the cells of a functional, to get the integral of a function."""

        def in_cells(coordinates: Sequence[Any]) -> Array:
            at_rest, stretch = self.at_rest(leaf, coordinates)
            return function(at_rest) * stretch

        return in_cells

    def _with_features(
        self, expression: Expr, axes: Sequence[int], cells: list[list[Array]]
    ) -> list[list[Array]]:
        """Add the expression's own switches, and bisect until its narrow peaks are seen."""
        over_these_axes = copy.copy(self.statement)
        over_these_axes.space = tuple(axes)
        features = Features(over_these_axes, [expression])
        for edges in cells:
            for i, axis in enumerate(axes):
                switches = features.marks[axis].switches.clip(*edges[i][[0, -1]])
                edges[i] = np.union1d(edges[i], switches)
            for _ in range(MAX_BISECTIONS):
                if math.prod(6 * len(each) for each in edges) > MOST_POINTS:
                    break
                meshes = [Mesh(each, np.ones(len(each), dtype=int)) for each in edges]
                too_long = [each > 1 for each in features.excess(meshes, QUADRATURE_TOL)]
                if not any(each.any() for each in too_long):
                    break
                edges[:] = map(_bisected, edges, too_long)
        return cells

    def slabs(self, axes: Sequence[int], points: Sequence[Array]) -> Iterator[tuple[slice, list]]:
        """A grid over some axes, in pieces along the first: each one's slice and coordinates."""
        thickness = max(1, SLAB // int(np.prod([len(each) for each in points[1:]])))
        for start in range(0, len(points[0]), thickness):
            part = slice(start, start + thickness)
            yield part, self.spread(axes, np.ix_(points[0][part], *points[1:]))

    def spread(self, axes: Sequence[int], values: Iterable[Any]) -> list[Any]:
        """Coordinates for all axes, from those for some."""
        given = dict(zip(axes, values, strict=True))
        return [given.get(axis, low) for axis, low in enumerate(self.corner)]

    def cell_integrals(
        self,
        function: Any,
        axes: Sequence[int],
        edges: Sequence[Array],
        lobatto_on: int | None = None,
    ) -> Array:
        """The integral of `function(coordinates)` over each cell, by Gauss's rule or Lobatto's."""
        rules = [LOBATTO if i == lobatto_on else GAUSS for i in range(len(axes))]
        points = [
            (ends[:-1, None] + np.diff(ends)[:, None] * nodes).ravel()
            for ends, (nodes, _) in zip(edges, rules, strict=True)
        ]

        def summed(values: Array, i: int) -> Array:
            by_cell = np.moveaxis(values, i, -1)
            by_cell = by_cell.reshape(*by_cell.shape[:-1], len(edges[i]) - 1, -1)
            return np.moveaxis(by_cell @ rules[i][1] * np.diff(edges[i]), -1, i)

        parts = [
            reduce(summed, range(1, len(axes)), function(coordinates))
            for _, coordinates in self.slabs(axes, points)
        ]
        return summed(np.concatenate(parts), 0)

    def integral(self, leaf: Expr) -> tuple[Any, float, list[list[Array]]]:
        """An integral's value, the error of its quadrature, and the cells that this used."""
        if leaf not in self._integrals:
            patches = self.cells(*leaf.key)
            parts = [self._integrate(leaf, edges, len(patches)) for edges in patches]
            values, errors, cells = zip(*parts, strict=True)
            self._integrals[leaf] = sum(values), sum(errors), list(cells)
        return self._integrals[leaf]

    def peak(self, leaf: Expr) -> Peak:
        """The top of a `max`, or of the negative of a `min`."""
        if leaf not in self._peaks:
            self._peaks[leaf] = self.highest(leaf, ())
        return self._peaks[leaf]

    def highest(self, leaf: Expr, excluded: Sequence[Box]) -> Peak:
        """The same outside some boxes: the best samples are each followed to their top."""
        expression, axes = leaf.key

        def height(in_cells: Sequence[Any]) -> Array:
            coordinates, _ = self.at_rest(leaf, in_cells)
            values = self(expression if leaf.op == "max" else -expression, coordinates)
            counted = ~np.isnan(values) & outside(boxes_met(excluded, leaf), coordinates)
            return np.where(counted, values, -np.inf)

        found = []
        cells = self.cells(expression, axes)
        for edges in cells:
            shares = [1 / len(cells) if axis == self.field.time else 1 for axis in axes]
            points = [_samples(*each, len(axes)) for each in zip(edges, shares, strict=True)]
            for _, coordinates in self.slabs(axes, points):
                peaks = _local_peaks(height(coordinates), [coordinates[i] for i in axes])
                box = [own[[0, -1]] for own in edges]
                found.append((*peaks, np.repeat([box], len(peaks[0]), axis=0)))
        heights, centres, widths, boxes = map(np.concatenate, zip(*found, strict=True))
        ranking = np.argsort(-heights)
        count = CANDIDATES + (RIDGE_PEAKS * len(cells) if self._follows(*leaf.key) else 0)
        followed = ranking[:count]
        left = ranking[count:]
        tops, places = self._zoom(
            height, axes, centres[followed], widths[followed], boxes[followed]
        )
        best = tops.argmax()
        gain = np.fmax.reduce(tops - heights[followed], initial=0)
        doubt = np.fmax(heights[left].max(initial=-np.inf) + 2 * gain - tops[best], 0)
        place, _ = self.at_rest(leaf, self.spread(axes, places[best]))
        return Peak(float(tops[best]), list(map(float, place)), float(doubt))

    def _zoom(
        self, height: Any, axes: Sequence[int], centres: Array, widths: Array, boxes: Array
    ) -> tuple[Array, Array]:
        """Move each centre to the best of a small grid around it, which then narrows.

        Each stays in its box, since the frame may be another outside it.
        """
        steps = np.linspace(-1, 1, 7 if len(axes) < 3 else 3)
        offsets = np.stack(np.meshgrid(*[steps] * len(axes)), axis=-1).reshape(-1, len(axes))
        lows = boxes[:, None, :, 0]
        highs = boxes[:, None, :, 1]
        everyone = np.arange(len(centres))
        for _ in range(ZOOMS):
            trials = (centres[:, None] + widths[:, None] * offsets).clip(lows, highs)
            heights = height(self.spread(axes, np.moveaxis(trials, -1, 0)))
            best = heights.argmax(axis=1)
            centres = trials[everyone, best]
            tops = heights[everyone, best]
            widths = widths * (1 / 3 if len(axes) < 3 else 1 / 2)
        return tops, centres

    def _integrate(
        self, leaf: Expr, edges: list[Array], patches: int
    ) -> tuple[Any, float, list[Array]]:
        """Bisect, axis by axis, the intervals on which the two rules differ most."""
        expression, axes = leaf.key
        integrand = self.density(leaf, partial(self, expression))
        if patches == 1:
            edges = [subdivide(each, LEAST_INTERVALS[len(axes)]) for each in edges]
        for _ in range(MAX_BISECTIONS):
            parts = self.cell_integrals(integrand, axes, edges)
            used = edges
            errors = []
            for i in range(len(axes)):
                gaps = np.abs(parts - self.cell_integrals(integrand, axes, edges, lobatto_on=i))
                errors.append(np.moveaxis(gaps, i, 0).reshape(len(edges[i]) - 1, -1).sum(axis=1))
            error = sum(each.sum() for each in errors)
            size = np.abs(parts).sum()
            too_large = parts.size * len(GAUSS[0]) ** len(axes) * patches > MOST_POINTS / 2
            if too_large or not error > QUADRATURE_TOL * size:
                break
            worst = max(each.max() for each in errors)
            edges = list(map(_bisected, edges, [own > worst / 10 for own in errors]))
        # At a jump the two rules can err alike, to within a third.
        return parts.sum(), float(4 * error + 10 * EPS * size), used


def _samples(edges: Array, share: float, dimensions: int) -> Array:
    """Where to look for peaks, on an axis of a grid that gets this share of the least intervals."""
    each = 4 if dimensions < 3 else 2
    least = math.ceil(share * LEAST_INTERVALS[dimensions])
    return subdivide(edges, each * max(len(edges) - 1, least))


def _bisected(edges: Array, chosen: Array) -> Array:
    return np.union1d(edges, (edges[1:] + edges[:-1])[chosen] / 2)


def fixed(coordinates: Sequence[Any], places: Sequence[float | None]) -> list[Any]:
    """The coordinates, with the places that are not None in their stead."""
    return [own if place is None else place for own, place in zip(coordinates, places, strict=True)]


def boxes_met(boxes: Sequence[Box], functional: Expr) -> list[Box]:
    """The boxes that a functional's unknowns are taken in, as limits on its free coordinates."""
    met = []
    for leaf in leaves_of([functional.key[0]], "jet", "point"):
        for box in boxes:
            places = leaf.key[1] if leaf.op == "point" else [None] * len(box)
            sides = list(zip(places, box, strict=True))
            if all(place is None or low <= place <= high for place, (low, high) in sides):
                free = [side if place is None else (-np.inf, np.inf) for place, side in sides]
                met.append(tuple(free))
    return met


def _local_peaks(heights: Array, grid: Sequence[Array]) -> tuple[Array, Array, Array]:
    """The highest samples that top their neighbours: heights, places, and distances to those."""
    indices = np.argwhere(heights == maximum_filter(heights, size=3, mode="nearest"))
    indices = indices[np.argsort(-heights[tuple(indices.T)])[: CANDIDATES + 1]]
    centres = []
    widths = []
    for points, own in zip(map(np.ravel, grid), indices.T, strict=True):
        steps = np.diff(points, prepend=points[0], append=points[-1])
        centres.append(points[own])
        widths.append(np.maximum(steps[own], steps[own + 1]))
    return heights[tuple(indices.T)], np.transpose(centres), np.transpose(widths)
