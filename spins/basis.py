"""B-spline kernels on plain arrays."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def knot_vector(knots: Array, degree: int, repeats: Array) -> Array:
    """The knots with each end repeated degree + 1 times, and the others as often as given."""
    counts = repeats.copy()
    counts[0] = counts[-1] = degree + 1
    return knots.repeat(counts)


@cache
def gauss_rule(count: int) -> tuple[Array, Array]:
    """Gauss-Legendre nodes and weights on [0, 1], as columns."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes[:, None] + 1) / 2, weights[:, None] / 2


def local_basis(
    t: Array, spans: Array, offsets: Array, degrees: list[int], sloped: int
) -> list[Array]:
    """B-splines of several degrees from one Cox-de Boor recurrence, then the slopes of one degree.

    The points are t[spans] + offsets, with offsets of shape (points, spans): this keeps full
    precision on short intervals far from the origin. Row i of degree d is B-spline spans - d + i.
    """
    steps, starts, ends = _supports(max(degrees))
    window = t[spans + steps] - t[spans]
    left = window[starts][:, None]
    inverse = 1 / (window[ends][:, None] - left)
    shares = (offsets - left) * inverse
    table = np.zeros((len(starts) + max(degrees) + 1, *offsets.shape))  # degree after degree
    table[0] = 1
    for d in range(1, max(degrees) + 1):
        i, j = d * (d - 1) // 2, d * (d + 1) // 2
        lower = table[i:j]
        passed = np.multiply(shares[i:j], lower, out=table[j + 1 : j + d + 1])
        table[j : j + d] += lower - passed
    i, j = sloped * (sloped - 1) // 2, sloped * (sloped + 1) // 2
    slopes = np.zeros((sloped + 1, *offsets.shape))
    slopes[1:] = ratios = table[i:j] * (sloped * inverse[i:j])
    slopes[:-1] -= ratios
    return [table[d * (d + 1) // 2 :][: d + 1] for d in degrees] + [slopes]


@cache
def _supports(degree: int) -> tuple[Array, Array, Array]:
    """The knots around an interval, and which of them bound each B-spline of a lower degree."""
    pairs = [(degree - d + i, degree + i) for d in range(1, degree + 1) for i in range(d)]
    starts, ends = np.array(pairs).T
    return np.arange(1 - degree, degree + 1)[:, None], starts, ends
