"""The splines on one mesh, and the discrete equations for their coefficients.

The discretisation is a Petrov-Galerkin method. For each equation F = 0 and each B-spline B of
degree TEST_DEGREE, it asks that

    the integral of F(x, u, u', ...) B(x) dx = 0,

by Gauss quadrature on each interval. The conditions hold as they stand. In the mixed layout there
are also the derivative constraints. They are de Boor's formula for the derivative of a spline of
degree d with coefficients c (see `basis` for the reference):

    c[i] - c[i - 1] - slope[i] * (t[i + d] - t[i]) / d = 0.
"""

from copy import copy
from functools import cached_property, lru_cache, partial
from typing import NamedTuple, Self

import numpy as np
from scipy.interpolate import BSpline
from scipy.sparse import csc_array

from .banded import Solver
from .basis import Array, gauss_rule, knot_vector, local_basis
from .curve import Curve
from .layout import GAUSS_POINTS, TEST_DEGREE, Layout, Linearisation
from .mesh import Mesh, uniform_mesh
from .numbering import Numbering

# Sweeps and continuations come back to the same meshes, so the small ones are cached.
CACHE_SIZE = 32
SMALL = 2000  # in intervals times partials: a space of this size takes 4 MB

_cached_numbering = lru_cache(maxsize=CACHE_SIZE)(Numbering)


class Probes(NamedTuple):
    """The points at which conditions read the jet. Side -1 is the limit from the left."""

    points: tuple[float, ...]
    sides: tuple[int, ...]


class Space:
    """The splines of a layout on a mesh.

    A jet here has the shape (rows, Gauss points, intervals + probes). After the intervals comes a
    column for each probe, in which every entry is the value at that probe.

    Attributes:
        count, steps: the number of intervals, and their lengths.
        size: the number of coefficients, and of discrete equations.
        row_of: by coefficient, the row of the jet that it belongs to.
        t: the knot vector of the highest degree.
        x: the points of a jet, in the shape of one of its rows.
        gauss_points: the same without the probes.
        recorded: whether the space is one of the cached ones.
        is_centred: whether it came from `centred`.
    """

    def __init__(self, layout: Layout, mesh: Mesh, probes: Probes) -> None:
        self.layout = layout
        self.mesh = mesh
        self.recorded = False
        self._original: Space | None = None
        self.is_centred = False
        knots = mesh.knots
        self.count = count = len(knots) - 1
        self.steps = knots[1:] - knots[:-1]

        # A probe on a knot belongs to the interval on its side.
        probe_points = np.array(probes.points)
        beside_probes = np.nextafter(probe_points, np.multiply(probes.sides, np.inf))
        probed = knots[1:-1].searchsorted(beside_probes, "right")

        number = _cached_numbering if _is_small(layout, count) else Numbering
        numbering = number(layout, tuple(mesh.repeats.tolist()), tuple(probed.tolist()))
        self._numbering = numbering
        self.row_of = numbering.row_of
        self.size = len(numbering.row_of)

        degrees = set(layout.degrees.tolist())
        self._knot_vectors = {each: knot_vector(knots, each, mesh.repeats) for each in degrees}
        self.t = self._knot_vectors[layout.degree]

        nodes, weights = gauss_rule(GAUSS_POINTS)
        offsets = np.empty((GAUSS_POINTS, count + len(probe_points)))
        offsets[:, :count] = nodes * self.steps
        offsets[:, count:] = probe_points - knots[probed]
        starts = self.t[numbering.spans]
        self.x = starts + offsets
        # The splines are read at the very numbers that the equations see. Rounding then only moves
        # a point, which does no harm, and does not show as noise in a narrow source.
        offsets = self.x - starts
        self.x[:, count:] = beside_probes
        self.gauss_points = self.x[:, :count].copy()

        # The same B-splines are kept in the order of axes that each use of them is quickest with.
        bases = local_basis(self.t, numbering.spans, offsets, layout.kinds)
        # (rows, B-splines, Gauss points, intervals + probes)
        self._basis = bases[layout.kind]
        # (intervals, Gauss points, kinds, B-splines)
        self._trials = bases[..., :count].transpose(3, 2, 0, 1).copy()
        # (gradients, B-splines)
        couplings = layout.couplings
        self._at_probes = self._basis[couplings.condition_row, :, 0, count + couplings.probe]
        # (intervals, test functions, Gauss points), times the weights of the quadrature
        tests = bases[0, -TEST_DEGREE - 1 :, :, :count] * (weights * self.steps)
        self._tests = tests.transpose(2, 0, 1).copy()

        # (constraints, 3): the factors of c[i - 1], c[i] and slope[i]
        first, last = numbering.constraint_knots
        self._constraints = np.empty((len(first), 3))
        self._constraints[:, :2] = (-1, 1)
        self._constraints[:, 2] = (self.t[first] - self.t[last]) / (last - first)

    @classmethod
    def on(cls, layout: Layout, mesh: Mesh, probes: Probes) -> "Space":
        """The space on a mesh, from the cache if the mesh is small and uniform."""
        count = len(mesh.knots) - 1
        if mesh.uniform and _is_small(layout, count):
            return _uniform_space(layout, mesh.knots.item(0), mesh.knots.item(-1), count, probes)
        return cls(layout, mesh, probes)

    def upwinded(self, sides: Array) -> Self:
        """The space with its test functions weighted towards one side of each interval.

        The weight is 1 + side * (1 - 2 s), where s runs from 0 to 1 over the interval. So side 1
        favours the left, -1 the right, and 0 neither.
        """
        nodes, _ = gauss_rule(GAUSS_POINTS)
        tilt = 1 - 2 * nodes.T
        space = self._variant()
        space._tests = self._tests * (1 + sides[:, None, None] * tilt)
        return space

    def centred(self) -> Self:
        """The space with jets that hold less rounding where a spline is nearly constant.

        The B-splines add up to 1, and their derivatives to 0. So a common level can be taken out
        of the coefficients, and added to the sum. The level then suffers one rounding, not many.
        """
        space = self._variant()
        space.is_centred = True
        return space

    def _variant(self) -> Self:
        space = copy(self)
        space.recorded = False
        # The two share their memory, which is accounted for as long as the original lives.
        space._original = self
        return space

    def zeros(self) -> Array:
        """The jet of the zero function."""
        return np.zeros((len(self.layout.rows), *self.x.shape))

    def jet(self, coefficients: Array) -> Array:
        """Every derivative at every point."""
        local = coefficients.take(self._numbering.local)
        if not self.is_centred:
            return np.einsum("rbgn,rbn->rgn", self._basis, local)
        levels = _levels(local)
        jet = np.einsum("rbgn,rbn->rgn", self._basis, local - levels)
        components = self.layout.components  # the other rows are derivatives of these
        jet[components] += levels[components]
        return jet

    def variations(self, coefficients: Array) -> Array:
        """In the shape of a jet, the size of the terms that a centred space adds to the level."""
        local = coefficients.take(self._numbering.local)
        return np.einsum("rbgn,rbn->rgn", np.abs(self._basis), np.abs(local - _levels(local)))

    def values(self, coefficients: Array) -> Array:
        """The rows of the jet that hold the unknowns themselves."""
        basis, local = self._of_values
        return np.einsum("rbgn,rbn->rgn", basis, coefficients.take(local))

    @cached_property
    def _of_values(self) -> tuple[Array, Array]:
        rows = self.layout.values
        return self._basis[rows], self._numbering.local[rows]

    def sample(self, other: "Space", coefficients: Array, rows: Array | None = None) -> Array:
        """The jet on this space, or some of its rows, of splines from another space."""
        wanted = tuple(range(len(self.layout.rows)) if rows is None else rows.tolist())
        if self.recorded and other.recorded:
            basis, local = _transfer(self, other, wanted)
            return np.einsum("rbgn,rbgn->rgn", basis, coefficients.take(local))
        curves = other.curves(coefficients)
        rising_x = self.x.T.copy()  # SciPy finds the intervals of sorted points quicker
        derivatives = [self.layout.rows[row] for row in wanted]
        return np.array([curves[k](rising_x, j).T for k, j in derivatives])

    def moments(self, residual: Array, mismatch: Array) -> Array:
        """The discrete equations' left sides, of the shape (size,).

        The derivative constraints get zeros: they are linear, so every Newton step keeps them.

        Args:
            residual: (equations, Gauss points, intervals).
            mismatch: (conditions,).
        """
        integrals = self._tests @ residual.T
        moments = np.bincount(self._numbering.rows.ravel(), integrals.ravel(), self.size)
        moments[self._numbering.condition_rows] = mismatch
        return moments

    def constraint_terms(self, coefficients: Array) -> tuple[Array, Array]:
        """The two sides of each derivative constraint: c[i] - c[i - 1], and the slope's term.

        Only rounding parts them. Both have the shape (size,), with zeros in the other rows.
        """
        numbering = self._numbering
        previous, current, slope = coefficients[numbering.constraint_columns].T
        differences = np.zeros(self.size)
        rises = np.zeros(self.size)
        differences[numbering.constraint_rows] = current - previous
        rises[numbering.constraint_rows] = -self._constraints[:, 2] * slope
        return differences, rises

    def factor(self, linear: Linearisation, sizes: Array) -> Solver:
        """The function that solves with the Jacobian, given the size of each row of the jet."""
        blocks = partial(self._equation_entries, linear.partials)
        others = self._other_entries(linear)
        return self._numbering.pattern.factor(blocks, others, sizes[self.row_of])

    def matrix(self, linear: Linearisation) -> csc_array:
        """The Jacobian of the discrete equations by the coefficients."""
        blocks = self._equation_entries(linear.partials, slice(None))
        return self._numbering.pattern.matrix([blocks, *self._other_entries(linear)])

    def _equation_entries(self, partials: Array, intervals: slice) -> Array:
        """The integrals of test function * partial * B-spline, over each of some intervals.

        Their shape is (intervals, test functions, partials * B-splines).
        """
        kinds = self.layout.kind[self.layout.couplings.row]
        trials = self._trials[intervals].take(kinds, axis=2)
        integrands = trials * partials.T[intervals, ..., None]
        return self._tests[intervals] @ integrands.reshape(len(integrands), GAUSS_POINTS, -1)

    def _other_entries(self, linear: Linearisation) -> list[Array]:
        """Those of the conditions, and of the derivative constraints."""
        return [linear.gradients[:, None] * self._at_probes, self._constraints]

    def curves(self, coefficients: Array) -> list[Curve]:
        """Each unknown as a function."""
        layout = self.layout
        curves = [Curve([]) for _ in layout.orders]
        for component, degree in enumerate(layout.degrees.tolist()):
            unknown, _ = layout.rows[layout.components[component]]
            own = coefficients[self._numbering.of_component[component]]
            spline = BSpline.construct_fast(self._knot_vectors[degree], own, degree)
            curves[unknown].splines.append(spline)
        return curves


def _levels(local: Array) -> Array:
    """From (rows, B-splines, intervals) to the number in each set's range that is nearest to 0."""
    return np.clip(0, local.min(axis=1, keepdims=True), local.max(axis=1, keepdims=True))


def _is_small(layout: Layout, intervals: int) -> bool:
    return intervals * len(layout.couplings.row) < SMALL


@lru_cache(maxsize=CACHE_SIZE)
def _uniform_space(layout: Layout, a: float, b: float, intervals: int, probes: Probes) -> Space:
    space = Space(layout, uniform_mesh(a, b, intervals), probes)
    space.recorded = True
    return space


@lru_cache(maxsize=CACHE_SIZE)
def _transfer(target: Space, source: Space, rows: tuple[int, ...]) -> tuple[Array, Array]:
    """The B-splines of one space at the points of another, and which coefficients they take.

    Both have the shape (rows, B-splines, Gauss points, intervals + probes).
    """
    layout = source.layout
    x = target.x.ravel()
    intervals = source.mesh.knots[1:-1].searchsorted(x, "right")
    spans = source._numbering.spans[intervals]
    offsets = x - source.t[spans]
    basis = local_basis(source.t, spans, offsets[None], layout.kinds)[layout.kind.take(rows)]
    local = source._numbering.locate(spans).take(rows, 0)
    shape = (*basis.shape[:2], *target.x.shape)
    return basis.reshape(shape), local.reshape(shape)
