"""Assemble and factor a banded matrix from entries that may repeat."""

from collections.abc import Callable

import numpy as np
from scipy.linalg.blas import dgbmv
from scipy.linalg.lapack import dgbtrf, dgbtrs

from .basis import Array

EPS = float(np.finfo(float).eps)


class BandPattern:
    """Where each entry goes in LAPACK's band storage.

    Entries come in groups: a pair of row and column indices that broadcast against each other.
    """

    def __init__(
        self, groups: list[tuple[Array, Array]], size: int, lower: int, upper: int
    ) -> None:
        self.size, self.lower, self.upper = size, lower, upper
        self.height = 2 * lower + upper + 1  # pivoting fills `lower` more diagonals
        positions = [
            rows + (columns * (self.height - 1) + (lower + upper)) for rows, columns in groups
        ]
        self.positions = np.concatenate(positions, axis=None)

    def factor(self, entries: list[Array], sizes: Array) -> Callable[[Array], Array]:
        """LU-factor the matrix, and return the function that solves with it.

        Rows are divided by |A| @ sizes, with `sizes` the expected size of the solution. This is
        Skeel's scaling: it makes the choice of pivots independent of units.
        """
        size, lower, upper, height = self.size, self.lower, self.upper, self.height
        band = np.bincount(self.positions, np.concatenate(entries, axis=None), size * height)
        band = band.reshape(size, height)
        sums = dgbmv(max(size, height), size, lower, lower + upper, 1.0, np.abs(band).T, sizes)
        padded = np.zeros(size + height)
        scale = np.divide(1, sums[:size] + 1e-300, out=padded[lower + upper :][:size])
        band *= np.ndarray(band.shape, buffer=padded, strides=2 * padded.strides)  # by row
        lu, pivots, singular = dgbtrf(band.T, lower, upper, overwrite_ab=True)
        if singular:  # carry on as rounding would have; the conditioning check reports it
            diagonal = lu[lower + upper]
            diagonal[diagonal == 0] = EPS / sizes[diagonal == 0]
        return lambda right: dgbtrs(lu, lower, upper, right * scale, pivots, overwrite_b=True)[0]
