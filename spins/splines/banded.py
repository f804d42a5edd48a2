"""Assemble a banded matrix from blocks that overlap, and solve with its LU factors."""

from collections.abc import Callable
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy.linalg.blas import dgbmv
from scipy.linalg.lapack import dgbtrf, dgbtrs
from scipy.sparse import coo_array, csc_array

from .basis import EPS, TINY, Array

CHUNK = 100_000  # entries that are made at once: few enough to stay in the cache


class Solver(Protocol):
    """Solves A x = right with the factors of A, or the same with its transpose."""

    def __call__(self, right: Array, transposed: bool = False) -> Array: ...


class Pattern:
    """Where the entries of a square matrix go. Entries that meet in one place are added.

    The entries come in groups. A group has index arrays `rows`, of the shape (a, i, b), and
    `columns`, of the shape (a, b, j). Its entry [a, i, b, j] goes to row rows[a, i, b] and column
    columns[a, b, j]. The rows must rise with i, and the columns with j. In a Galerkin matrix, a
    counts the intervals, i the test functions, b the terms, and j the trial functions.

    The band is kept as the transpose of LAPACK's band storage: A[r, c] is at
    band[c, lower + upper + r - c]. The first `lower` places of each column are left for pivoting.

    Args:
        groups: (rows, columns) of each. The first group should be the large one.
        size: of the matrix.
        orders: (2, size), the rows and the columns listed in an order in which the band is
            narrower. It serves the factors alone: vectors keep their numbering.

    Attributes:
        lower, upper: how many diagonals lie below and above the main one.
        height: of the band storage.
    """

    def __init__(
        self, groups: list[tuple[Array, Array]], size: int, orders: Array | None = None
    ) -> None:
        self.groups = groups
        self.size = size
        self.orders = orders

        self._reordered = groups
        if orders is not None:
            self._ranks = orders.argsort()
            row_rank, column_rank = self._ranks
            self._reordered = [(row_rank[rows], column_rank[columns]) for rows, columns in groups]

        self.lower = 0
        self.upper = 0
        for rows, columns in self._reordered:
            below = rows[:, -1] - columns[..., 0]
            above = columns[..., -1] - rows[:, 0]
            self.lower = max(self.lower, int(below.max(initial=0)))
            self.upper = max(self.upper, int(above.max(initial=0)))
        self.height = 2 * self.lower + self.upper + 1

        # The first group is made in chunks along its first axis, to bound the memory.
        rows, columns = groups[0]
        entries_per_block = rows[0].size * columns.shape[-1]
        step = CHUNK // entries_per_block + 1
        chunks = [slice(start, start + step) for start in range(0, len(rows), step)]
        self._first_chunk = chunks[0]
        self._later_chunks = chunks[1:]

    def matrix(self, entries: list[Array]) -> csc_array:
        """The sparse matrix with these entries, by group."""
        all_rows = []
        all_columns = []
        for rows, columns in self.groups:
            rows, columns = np.broadcast_arrays(rows[..., None], columns[:, None])
            all_rows.append(rows)
            all_columns.append(columns)
        places = np.concatenate(all_rows, axis=None), np.concatenate(all_columns, axis=None)
        values = np.concatenate(entries, axis=None)
        return coo_array((values, places), shape=(self.size, self.size)).tocsc()

    def factor(self, blocks: Callable[[slice], Array], others: list[Array], sizes: Array) -> Solver:
        """Factor the matrix by Gaussian elimination with partial pivoting.

        Args:
            blocks: gives the entries of the first group, for a slice of its first axis.
            others: the entries of the other groups.
            sizes: (size,), the expected magnitude of each entry of the solution.

        Returns:
            The function that solves A x = right. A singular matrix gives a huge x, not an error.
        """
        lower = self.lower
        upper = self.upper
        if self.orders is not None:
            sizes = sizes[self.orders[1]]
        band = self._assemble(blocks, others)
        row_scales = self._scale_rows(band, sizes)
        lu, pivots, singular = dgbtrf(band.T, lower, upper, overwrite_ab=True)
        if singular:
            # Go on as if round-off had spoilt the zero. The check of the conditioning reports it.
            diagonal = lu[lower + upper]
            zero = diagonal == 0
            diagonal[zero] = EPS / sizes[zero]

        def solve(right: Array, transposed: bool = False) -> Array:
            if transposed:
                solution, _ = dgbtrs(lu, lower, upper, right, pivots, trans=1)
                return solution * row_scales
            solution, _ = dgbtrs(lu, lower, upper, right * row_scales, pivots, overwrite_b=True)
            return solution

        if self.orders is None:
            return solve
        row_order, column_order = self.orders
        row_rank, column_rank = self._ranks

        def solve_reordered(right: Array, transposed: bool = False) -> Array:
            if transposed:
                return solve(right[column_order], transposed)[row_rank]
            return solve(right[row_order])[column_rank]

        return solve_reordered

    def _assemble(self, blocks: Callable[[slice], Array], others: list[Array]) -> Array:
        """The band, of the shape (size, height)."""
        entries = np.concatenate([blocks(self._first_chunk), *others], axis=None)
        band = np.bincount(self._first_positions, entries, self.size * self.height)
        for chunk in self._later_chunks:
            np.add.at(band, self._positions(0, chunk), blocks(chunk).ravel())
        return band.reshape(self.size, self.height)

    @cached_property
    def _first_positions(self) -> Array:
        """Those of the first chunk and of the other groups. A small matrix has no more."""
        positions = [self._positions(0, self._first_chunk)]
        positions += [self._positions(group, slice(None)) for group in range(1, len(self.groups))]
        return np.concatenate(positions)

    def _positions(self, group: int, chunk: slice) -> Array:
        """Where some of a group's entries go in the flattened band."""
        rows, columns = self._reordered[group]
        of_row_zero = columns[chunk] * (self.height - 1) + (self.lower + self.upper)
        return np.add(rows[chunk, ..., None], of_row_zero[:, None], order="C").ravel()

    def _scale_rows(self, band: Array, sizes: Array) -> Array:
        """Divide each row by its entry of |A| @ sizes, in place. Returns the factors.

        The choice of pivots then does not depend on the units of equations or unknowns. See
        R. D. Skeel, Scaling for numerical stability in Gaussian elimination, J. ACM 26 (1979),
        494-526.
        """
        size = self.size
        # The places for pivoting count as further diagonals, since a whole array is quickest.
        above = self.lower + self.upper
        # SciPy's wrapper wants at least as many rows as diagonals. The extra ones are dropped.
        row_count = max(size, self.height)
        row_sums = dgbmv(row_count, size, self.lower, above, 1.0, np.abs(band).T, sizes)

        # band[c, k] lies in row c + k - above. So a sliding window over the factors, padded by
        # `above` zeros, holds the factor of each entry without a copy.
        padded = np.zeros(size + self.height)
        row_scales = padded[above : above + size]
        np.divide(1, row_sums[:size] + TINY, out=row_scales)
        stride = padded.itemsize
        band *= np.ndarray(band.shape, buffer=padded, strides=(stride, stride))
        return row_scales
