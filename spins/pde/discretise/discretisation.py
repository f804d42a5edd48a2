"""The residual of a statement on given meshes, and its Jacobian.

A *state* is a list of vectors of the space: the coefficients of the unknowns, then those of their
derivatives by time, if there are any. "Axis" counts the axes of space only.
"""

import math
from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from ...notation import Expr
from ...splines import EPS, Array, Mesh
from ..axis import Overlap, Sampling, along
from ..frame import Frame
from .direct import Pattern, Pencil
from .rows import Dependence, Place, RowGroup, Scheme, Station
from .space import Space

# Of the first interval: so near a singular end, the equation is in effect its own limit there.
INSET = 1e-3
NUDGE = 256 * EPS  # of a coordinate's size: enough to be on one side of a switch, for all rounding


class Block:
    """A group of rows on a space.

    Attributes:
        points: for each axis, where the expressions are evaluated.
        tests: for each axis; the transpose takes values at the points to rows.
        shape: that of the rows of one expression.
        rows: where each expression's rows lie in the residual.
    """

    def __init__(self, scheme: Scheme, group: RowGroup, space: Space, first_row: int) -> None:
        self.group = group
        self._statement = scheme.statement
        self._space = space
        stations = [_locate(space, a, station) for a, station in enumerate(group.stations)]
        self.points = [points for points, _ in stations]
        self.tests = [test for _, test in stations]
        self.grid_shape = tuple(len(points) for points in self.points)
        self.shape = tuple(test.size for test in self.tests)
        count = math.prod(self.shape)
        starts = [first_row + i * count for i in range(len(group.expressions))]
        self.rows = [slice(start, start + count) for start in starts]
        self._samples: dict[Any, Sampling] = {}
        self._trials = {leaf: self._trials_for(need) for leaf, need in group.needs.items()}
        self._velocities: dict[int, Array] = {}

    def trial(self, leaf: Expr) -> list[Sampling]:
        """For each axis, the matrix from the coefficients to this leaf's values at the points."""
        return self._trials[leaf]

    def _trials_for(self, need: Dependence) -> list[Sampling]:
        trials = []
        for a, basis in enumerate(self._space.bases[need.unknown]):
            axis = self._space.axes[a]
            order, place = need.orders[a], need.places[a]
            key = (basis, order, place)
            if key not in self._samples:
                points = self.points[a] if place is None else np.full(len(self.points[a]), place)
                if points is axis.points:
                    self._samples[key] = axis.at_gauss_points(basis, order)
                else:
                    self._samples[key] = basis.sample(points, order)
            trials.append(self._samples[key])
        return trials

    def values(self, leaf: Expr, vector: Array) -> Array:
        """The leaf on the block's grid, given the vector of its derivative by time."""
        values = self._space.coefficients(vector, self.group.needs[leaf].unknown)
        for a, trial in enumerate(self._trials[leaf]):
            values = trial.apply(values, a)
        return values

    def tested(self, values: Array, extra: tuple[int, ...] = ()) -> Array:
        """The rows that values on the grid give. `extra` is the shape of any further axes."""
        shape = self.grid_shape + extra
        if values.shape != shape:
            values = np.broadcast_to(values, shape)
        for a, test in enumerate(self.tests):
            if test is not _ONE_POINT:
                values = along(test.transpose, values, a)
        return values.reshape(-1, *extra)

    def residuals(self, state: Sequence[Array], t: Any) -> Array:
        """The expressions on the grid, one after another. This is the solvers' inner loop."""
        group = self.group
        extra = state[0].shape[1:]
        coordinates = self._coordinates(len(extra), t)
        arguments = []
        for leaf in group.arguments:
            if leaf.op == "x":
                arguments.append(coordinates[leaf.key])
            else:
                arguments.append(self._supply(leaf, state, t))
        shape_giver = np.empty(self.grid_shape + extra, dtype=bool)
        return group.program(shape_giver, arguments, self._statement.inputs)

    def _coordinates(self, extra_axes: int, t: Any) -> list[Any]:
        """For each axis of the domain, an array that broadcasts on the grid."""
        rank = len(self.points) + extra_axes
        coordinates: list[Any] = [np.asarray(t, dtype=float)] * len(self._statement.domain)
        for a, axis in enumerate(self._statement.space):
            coordinates[axis] = self.points[a].reshape((-1,) + (1,) * (rank - a - 1))
        return coordinates

    def evaluate(self, expressions: Sequence[Expr], state: Sequence[Array], t: Any) -> list[Array]:
        """Values that broadcast on the grid. A further axis of the vectors is that of t."""
        coordinates = self._coordinates(state[0].ndim - 1, t)
        supply = partial(self._supply, state=state, t=t)
        return self._statement.evaluate(expressions, coordinates, supply)

    def _supply(self, leaf: Expr, state: Sequence[Array], t: Any) -> Array:
        if leaf.op != "frame":
            return self.values(leaf, state[self.group.needs[leaf].time_order])
        frame = self._space.frame
        assert frame is not None
        in_space, in_time = leaf.key
        if in_space not in self._velocities:
            self._velocities[in_space] = frame.velocity(self.points[0], in_space)
        velocity = self._velocities[in_space]
        if state[0].ndim > 1:
            velocity = velocity[:, None]
        return velocity if in_time else velocity * (t - frame.origin)


def _locate(space: Space, a: int, station: Station) -> tuple[Array, Sampling]:
    """The points of a station on axis a, and their weights in each row."""
    axis = space.axes[a]
    knots = axis.mesh.knots
    if station.place is Place.INTERIOR:
        return axis.points, axis.averages(axis.test)
    if station.place is Place.WHOLE:
        return axis.points, axis.averages(space.bases[station.which][a])
    if station.place is Place.BREAKS:
        count = len(axis.breaks)
        sides = np.tile([-1.0, 1.0], count)
        points = axis.breaks.repeat(2) + sides * NUDGE * np.abs(knots).max()
        return points, Sampling(sides[:, None], np.arange(count, dtype=np.int32).repeat(2), count)
    end, neighbour = knots[:2] if station.which == 0 else knots[:-3:-1]
    if station.place is Place.NEAR_END:
        end += INSET * (neighbour - end)
    return np.array([end]), _ONE_POINT


_ONE_POINT = Sampling(np.ones((1, 1)), np.zeros(1, dtype=np.int32), 1)


class Term(NamedTuple):
    """The derivative of expression `index` of a block by one leaf, on the block's grid.

    If the problem is not holomorphic, `coefficient` is the derivative by the leaf's real part, and
    `imaginary` that by its imaginary part.
    """

    block: Block
    index: int  # type: ignore[assignment]
    leaf: Expr
    unknown: int
    orders: tuple[int, ...]
    time_order: int
    coefficient: Array
    imaginary: Array | None


class Discretisation:
    """As many rows as the space has coefficients."""

    def __init__(self, scheme: Scheme, meshes: Sequence[Mesh], frame: Frame | None = None) -> None:
        self.scheme = scheme
        self.space = Space(meshes, scheme.smoothness, scheme.extra_points, frame)

    @cached_property
    def blocks(self) -> list[Block]:
        blocks: list[Block] = []
        first_row = 0
        for group in self.scheme.groups:
            at_breaks = Station(Place.BREAKS) in group.stations
            if at_breaks and not len(self.space.axes[group.axis or 0].breaks):
                continue
            own_form = group if self.space.frame is None else group.moving
            blocks.append(Block(self.scheme, own_form, self.space, first_row))
            first_row = blocks[-1].rows[-1].stop
        return blocks

    def residual(self, state: Sequence[Array], t: Any = None) -> Array:
        """The rows, in the shape of a vector of the state."""
        extra = state[0].shape[1:]
        residual = np.empty(state[0].shape, self.scheme.statement.dtype)
        with np.errstate(all="ignore"):
            for block in self.blocks:
                for rows, values in zip(block.rows, block.residuals(state, t), strict=True):
                    residual[rows] = block.tested(values, extra)
        return residual

    def jacobian(self, state: Sequence[Array], t: Any = None) -> "Jacobian":
        terms = []
        for block in self.blocks:
            group = block.group
            slopes = block.evaluate(group.slopes, state, t)
            by_imaginary: Sequence[Array | None] = slopes[len(group.pairs) :]
            if self.scheme.statement.holomorphic:
                by_imaginary = [None] * len(group.pairs)
            for i, (index, leaf) in enumerate(group.pairs):
                unknown, orders, time_order, _ = group.needs[leaf]
                term = (block, index, leaf, unknown, orders, time_order, slopes[i], by_imaginary[i])
                terms.append(Term(*term))
        return Jacobian(self, terms)

    @cached_property
    def assembler(self) -> "Assembler":
        return Assembler(self)


class Jacobian:
    """A sum of terms. A derivative of order q by time counts as the factor shift**q."""

    def __init__(self, discretisation: Discretisation, terms: list[Term]) -> None:
        self.discretisation = discretisation
        self.terms = terms

    def apply(self, vector: Array, shift: complex = 0) -> Array:
        """The product with a vector, axis by axis, with no matrix formed."""
        sums: dict[tuple[Block, int], Array] = {}
        for term in self.terms:
            values = term.block.values(term.leaf, vector)
            if term.time_order:
                values = values * shift**term.time_order
            if term.imaginary is None:
                change = term.coefficient * values
            else:
                change = term.coefficient * values.real + term.imaginary * values.imag
            key = (term.block, term.index)
            sums[key] = sums[key] + change if key in sums else change
        product = np.zeros(len(vector), np.result_type(*sums.values()))
        for (block, index), values in sums.items():
            product[block.rows[index]] = block.tested(values)
        return product

    def at(self, shift: complex) -> "Jacobian":
        """The Jacobian of a steady problem that equals this one at a shift. Holomorphic only."""
        merged: dict[Any, Term] = {}
        for term in self.terms:
            key = (term.block, term.index, term.block.group.needs[term.leaf]._replace(time_order=0))
            coefficient = np.asarray(term.coefficient * shift**term.time_order)
            if key in merged:
                coefficient = np.asarray(coefficient + merged[key].coefficient)
            merged[key] = term._replace(time_order=0, coefficient=coefficient)
        return Jacobian(self.discretisation, list(merged.values()))

    def assemble(self, real: bool = False) -> Pencil:
        """The matrices. With `real`, those of a complex problem act on `vector.view(float)`.

        A problem that is not holomorphic has no other form.
        """
        assembler = self.discretisation.assembler
        statement = self.discretisation.scheme.statement
        entries = assembler.entries(self.terms, [term.coefficient for term in self.terms])
        if statement.dtype is float or (statement.holomorphic and not real):
            return Pencil(assembler.pattern, entries)
        if statement.holomorphic:
            by_imaginary = 1j * entries
        else:
            by_imaginary = assembler.entries(self.terms, [term.imaginary for term in self.terms])
        quarters = [entries.real, by_imaginary.real, entries.imag, by_imaginary.imag]
        return Pencil(assembler.real_pattern, np.concatenate(quarters, axis=1))


class Assembler:
    """Turns terms into the entries of a sparse matrix, one axis at a time.

    Along an axis, the entry for test spline i and trial spline j is the sum over the points q of
    test[q, i] * coefficient[q] * trial[q, j]. That is a fixed matrix times the coefficient.
    """

    def __init__(self, discretisation: Discretisation) -> None:
        self._scheme = discretisation.scheme
        self._space = discretisation.space
        self._overlaps: dict[Any, Overlap] = {}
        self._recipes = []  # for each term, where its entries go, and its overlap on each axis
        rows: list[Array] = []
        columns: list[Array] = []
        spans: dict[Any, slice] = {}  # terms that differ only in their orders share their entries
        count = 0
        for block in discretisation.blocks:
            for index, leaf in block.group.pairs:
                need = block.group.needs[leaf]
                overlaps = self._by_axis(block, leaf)
                key = (block, index, need.unknown, need.places)
                if key not in spans:
                    own_rows = _flat([each.rows for each in overlaps], block.shape)
                    shape = self._space.shapes[need.unknown]
                    own_columns = _flat([each.columns for each in overlaps], shape)
                    rows.append(block.rows[index].start + own_rows)
                    columns.append(self._space.starts[need.unknown] + own_columns)
                    spans[key] = slice(count, count + len(own_rows))
                    count += len(own_rows)
                self._recipes.append((spans[key], overlaps))
        self._rows = np.concatenate(rows)
        self._columns = np.concatenate(columns)

    def _by_axis(self, block: Block, leaf: Expr) -> list[Overlap]:
        need = block.group.needs[leaf]
        overlaps = []
        for a, (test, trial) in enumerate(zip(block.tests, block.trial(leaf), strict=True)):
            key = (block.group.stations[a], self._space.bases[need.unknown][a], need.places[a])
            if key not in self._overlaps:
                self._overlaps[key] = Overlap(test, trial)
            overlaps.append(self._overlaps[key])
        return overlaps

    def entries(self, terms: Sequence[Term], coefficients: Sequence[Any]) -> Array:
        """In the shape (orders in time, entries)."""
        shape = (self._scheme.time_order + 1, len(self._rows))
        entries = np.zeros(shape, self._scheme.statement.dtype)
        for term, coefficient, recipe in zip(terms, coefficients, self._recipes, strict=True):
            span, overlaps = recipe
            values = np.full(term.block.grid_shape, coefficient)
            for a, trial in enumerate(term.block.trial(term.leaf)):
                values = overlaps[a].entries(trial, values, a)
            entries[term.time_order, span] += values.ravel()
        return entries

    @cached_property
    def _column_order(self) -> Array | None:
        """By place, with the axis that has most knots outermost, which gives the narrowest band."""
        if not self._scheme.local:
            return None
        by_length = np.argsort([len(axis.lengths) for axis in self._space.axes])
        return np.lexsort(self._space.greville[by_length])

    @cached_property
    def pattern(self) -> Pattern:
        return Pattern(self._rows, self._columns, self._space.size, self._column_order)

    @cached_property
    def real_pattern(self) -> Pattern:
        """Each complex entry becomes a block of two rows and two columns."""
        rows = np.concatenate([2 * self._rows + part for part in (0, 0, 1, 1)])
        columns = np.concatenate([2 * self._columns + part for part in (0, 1, 0, 1)])
        order = self._column_order
        if order is not None:
            order = np.stack([2 * order, 2 * order + 1], axis=1).ravel()
        return Pattern(rows, columns, 2 * self._space.size, order)


def _flat(indices: Sequence[Array], shape: Sequence[int]) -> Array:
    """The positions, in a flattened array, of all combinations of an index on each axis."""
    flat = indices[0].astype(np.intp)
    for own, length in zip(indices[1:], shape[1:], strict=True):
        flat = (flat[:, None] * length + own).ravel()
    return flat
