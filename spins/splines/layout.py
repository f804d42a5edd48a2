"""How the derivatives of several unknowns are arranged, and which of them each equation reads.

A *jet* is the array of all derivatives of all unknowns at some points. For an unknown u of order 2
and an unknown v of order 1, its *rows* are u, u', u'', v and v'.

An unknown of order m is a spline of degree TEST_DEGREE + m. So every highest derivative lies in one
space, the splines of degree TEST_DEGREE, against which the equations are tested. A *component* is
a row with B-spline coefficients of its own. There are two choices of them:

- In the *mixed* layout, every row below an unknown's highest is a component: u, u' and v above.
  *Derivative constraints* make each the exact derivative of the one before. The matrix is then
  conditioned like that of a first-order system, as 1/h.
- In the *primal* layout, only the unknowns are: u and v. The condition number is like 1/h**m, but
  the band is m times narrower.

Both give the same spline, but for round-off.
"""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from .basis import Array
from .curve import Curve

# Degree 9 for a second-order equation. Higher is slower on layers, lower at tight tolerances.
TEST_DEGREE = 7
# The integrands have degree 14 and more, but need not be integrated exactly:
# - The exact solution has no residual at any point, so every rule is consistent.
# - The highest derivative lies in the test space, so its part of the matrix is a Gram matrix on
#   the Gauss points. That is definite if they determine a test spline. n intervals have n + 7 test
#   functions, so five points on each do from n = 2 on.
# - The residual is locally of degree 8. Five points are the fewest that integrate it exactly
#   against a linear function, from which a second-order unknown gains its last two orders.
GAUSS_POINTS = 5
BYTES_PER_NUMBER = 8.0


class Couplings(NamedTuple):
    """Which rows of the jet each equation and condition reads, sorted by equation and condition.

    A *partial* is a derivative of an equation by a row. A *gradient* is a derivative of a
    condition by a row at a *probe*, which is a point at which conditions read the jet.
    """

    equation: Array  # (partials,)
    row: Array  # (partials,)
    condition: Array  # (gradients,)
    condition_row: Array  # (gradients,)
    probe: Array  # (gradients,)


class Linearisation(NamedTuple):
    """The equations and conditions at one jet, with their derivatives by its rows."""

    residual: Array  # (equations, Gauss points, intervals)
    mismatch: Array  # (conditions,)
    partials: Array  # (partials, Gauss points, intervals)
    gradients: Array  # (gradients,)


class Layout:
    """The rows of a jet, and the splines from which each is computed. It holds no mesh.

    Attributes:
        orders: by unknown.
        rows: the (unknown, order) of each row. `index` is the inverse, and `unknown` and `order`
            are the two as arrays.
        values, highest, last: by unknown, the row of itself, of its highest derivative, and of
            the one just below that. For an algebraic unknown, of order 0, the three are one.
        lower: all rows but the highest derivatives. It includes the algebraic unknowns.
        reads_last: whether any equation reads a derivative just below the highest.
        leading: the partials by highest derivatives.
        next_to_leading: those of each equation by the derivative below its own unknown's highest.
        explicit: whether each equation reads just one highest derivative, that of its own unknown.
        components: by component, its row.
        degrees: by component. `degree` is the highest of them.
        source: by row, the component of which it is a derivative, perhaps of order 0.
        tops: by unknown, its last component. The matrix has its equation in that one's place.
        constraints: the other components. Each has derivative constraints to the next.
        kinds: the distinct (degree, derivative) of B-splines that are needed, the tests first.
        kind: by row, its index in `kinds`.
        shifts: (rows, degree + 1), from an interval's span to the numbers of its B-splines. A
            lower degree has fewer and repeats its first, where `local_basis` has zeros.
    """

    def __init__(self, orders: tuple[int, ...], couplings: Couplings, mixed: bool = True) -> None:
        self.orders = orders
        self.couplings = couplings
        self.mixed = mixed
        self._first_partials = couplings.equation.searchsorted(range(len(orders)))

        # The rows.
        self.rows = self.rows_of(orders)
        self.index = {row: i for i, row in enumerate(self.rows)}
        self.unknown, self.order = np.array(self.rows).T
        all_rows = np.arange(len(self.rows))
        self.values = np.flatnonzero(self.order == 0)
        self.highest = self.values + orders
        self.last = np.maximum(self.highest - 1, self.values)
        differential = self.highest > self.values
        self.reads_last = np.isin(self.last[differential], couplings.row).any()
        self.lower = np.setdiff1d(all_rows, self.highest[differential])
        reads_highest = np.isin(couplings.row, self.highest)
        self.leading = np.flatnonzero(reads_highest)
        reads_own_last = couplings.row == self.last[couplings.equation]
        self.next_to_leading = np.flatnonzero(reads_own_last & ~reads_highest)
        leaders = couplings.equation[reads_highest], couplings.row[reads_highest]
        self.explicit = np.array_equal(leaders, (np.arange(len(orders)), self.highest))

        # The components.
        self.components = self.lower if mixed else self.values
        self.source = self.components.searchsorted(all_rows, "right") - 1
        self.tops = self.source[self.highest]
        self.constraints = np.setdiff1d(range(len(self.components)), self.tops)

        # Their splines.
        row_degrees = TEST_DEGREE + np.array(orders)[self.unknown] - self.order
        self.degrees = row_degrees[self.components]
        self.degree = int(row_degrees.max())
        source_degrees = self.degrees[self.source]
        differentiations = source_degrees - row_degrees
        row_kinds = list(zip(source_degrees.tolist(), differentiations.tolist(), strict=True))
        self.kinds = list(dict.fromkeys([(TEST_DEGREE, 0), *row_kinds]))
        self.kind = np.array([self.kinds.index(kind) for kind in row_kinds])
        self.shifts = np.maximum(np.arange(-self.degree, 1), -source_degrees[:, None])

    @staticmethod
    def shared(orders: tuple[int, ...], couplings: Couplings, mixed: bool = True) -> "Layout":
        """One layout for all problems of the same shape, so that they share the cached spaces."""
        return _shared_layout(orders, tuple(tuple(each.tolist()) for each in couplings), mixed)

    @staticmethod
    def rows_of(orders: tuple[int, ...]) -> list[tuple[int, int]]:
        """The (unknown, order) of each row of a jet."""
        return [(k, j) for k, m in enumerate(orders) for j in range(m + 1)]

    def jet_of(self, curves: Sequence[Curve], x: Array | float) -> Array:
        """Every row's values at x, from a curve for each unknown."""
        return np.array([curves[k](x, j) for k, j in self.rows])

    @cached_property
    def chain(self) -> tuple[Array, int]:
        """A line-up of the unknowns in which coupled ones stand close together.

        See E. Cuthill and J. McKee, Reducing the bandwidth of sparse symmetric matrices, Proc. 24th
        ACM National Conference (1969), 157-172.

        Returns:
            The place of each unknown, and how many places apart two coupled ones are at most.
        """
        couplings = self.couplings
        coupled = np.eye(len(self.orders), dtype=bool)
        coupled[couplings.equation, self.unknown[couplings.row]] = True
        # In the matrix, a condition stands with the last unknown that it reads.
        read = self.unknown[couplings.condition_row]
        last_gradient = couplings.condition.searchsorted(couplings.condition, "right") - 1
        coupled[read, read[last_gradient]] = True

        graph = csr_array(coupled | coupled.T)
        places = reverse_cuthill_mckee(graph, symmetric_mode=True).argsort()
        distances = np.abs(places[:, None] - places)
        return places, int(distances[coupled].max())

    def by_unknown(self, slots: int) -> bool:
        """Whether the band is narrower with the unknowns one after another than interleaved.

        That is so for a long `chain` on a coarse mesh. `slots` counts a component's B-splines.
        """
        interleaved_bandwidth = TEST_DEGREE * len(self.components)
        return self._chain_bandwidth(slots) < interleaved_bandwidth

    def _chain_bandwidth(self, slots: int) -> float:
        """How far from the diagonal the entries lie, with the unknowns one after another."""
        if len(self.orders) == 1:
            return np.inf
        _, distance = self.chain
        components_per_unknown = max(*self.orders, 1) if self.mixed else 1
        return (distance * slots + self.degree) * components_per_unknown

    def bytes(self, slots: int) -> float:
        """About what a space with so many B-splines holds at most, with one factored matrix.

        The counts are a rule of thumb, which test_the_limit_on_memory_is_kept measures.
        """
        components = len(self.components)
        overlapping = self.degree + 1
        bandwidth = min(overlapping * components, self._chain_bandwidth(slots))
        band = 3 * components * bandwidth  # below the diagonal, above it, and for pivoting
        per_partial = TEST_DEGREE + overlapping + 4 * GAUSS_POINTS  # places, and copies of values
        per_row = (2 * GAUSS_POINTS + 1) * (overlapping + 4)  # bases and jets
        per_slot = band + per_partial * len(self.couplings.row) + per_row * len(self.rows)
        return BYTES_PER_NUMBER * slots * per_slot

    def by_equation(self, terms: Array) -> Array:
        """From a term for each partial, (partials, ...), to their sums, (equations, ...)."""
        if len(self.orders) == 1:
            return np.add.reduce(terms, keepdims=True)  # which is quicker
        return np.add.reduceat(terms, self._first_partials)

    def apply(self, partials: Array, gradients: Array, jet: Array) -> tuple[Array, Array]:
        """The linearised equations and conditions, applied to a jet.

        Returns:
            The sums of partial times row, (equations, Gauss points, intervals), and those of
            gradient times row, (conditions,).
        """
        couplings = self.couplings
        intervals = partials.shape[-1]
        at_gauss_points = jet.take(couplings.row, 0)[..., :intervals]
        at_probes = jet[couplings.condition_row, 0, intervals + couplings.probe]
        equations = self.by_equation(partials * at_gauss_points)
        conditions = np.bincount(couplings.condition, gradients * at_probes)
        return equations, conditions

    def terms(self, linear: Linearisation, jet: Array) -> tuple[Array, Array]:
        """Like `apply`, but with no cancellation: the size of each equation and condition."""
        return self.apply(np.abs(linear.partials), np.abs(linear.gradients), np.abs(jet))

    def dense(self, partials: Array) -> Array:
        """From (partials, points) to a matrix at each point, (points, equations, rows)."""
        shape = (partials.shape[1], len(self.orders), len(self.rows))
        matrices = np.zeros(shape, partials.dtype)
        matrices[:, self.couplings.equation, self.couplings.row] = partials.T
        return matrices


@lru_cache(maxsize=256)
def _shared_layout(
    orders: tuple[int, ...], couplings: tuple[tuple[int, ...], ...], mixed: bool
) -> Layout:
    return Layout(orders, Couplings(*[np.array(each, dtype=int) for each in couplings]), mixed)
