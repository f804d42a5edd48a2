"""What the frozen coefficients say of a problem: whether it diffuses, and is well posed.

At one point, the equations linearised have solutions exp(s t + kappa x) where det P(s, kappa) = 0.
P is their *symbol*. Short waves, kappa = i k, must not grow ever faster with k. And for a large s,
each root kappa whose solution dies away from an end needs a condition at that end.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigvals

from ...splines import TINY, Array
from ..discretise.discretisation import Jacobian
from ..discretise.space import Space

SAMPLES = 9  # points at which the coefficients are frozen
# Waves over the domain: shorter than any that a stabilising term of a real model lets grow.
WAVE_NUMBERS = (1e5, 1e6)
HOPELESS_GROWTH = 100  # e-foldings of such a wave in the whole run
ROUNDING_ANGLE = 1e-5  # a root this near the imaginary axis may lie on it
LARGE_RATE = 1e8  # s, in units of one over the length of the run
THIN = 30  # a solution that falls by so many e-foldings across the domain belongs to one end


class Misplaced(NamedTuple):
    """An end with the wrong number of conditions."""

    end: int
    given: int
    needed: int


class ShortWaves(NamedTuple):
    """How waves along one axis of space behave at one point.

    Attributes:
        growth, decay: the fastest rates, at each of the two wave numbers.
    """

    point: list[float]
    axis: int
    growth: Array
    decay: Array

    def is_unstable(self, duration: float) -> bool:
        slower, faster = self.growth
        return faster > 2 * slower > 0 and faster * duration > HOPELESS_GROWTH

    def diffusion(self) -> tuple[int, float] | None:
        """The order m and the rate r, if waves decay as r k^m. The unit of length is the side."""
        slower, faster = self.decay
        if not faster > 10 * slower > 0:
            return None
        order = round(math.log(faster / slower, WAVE_NUMBERS[1] / WAVE_NUMBERS[0]))
        return order, faster / WAVE_NUMBERS[1] ** order


def short_waves(jacobian: Jacobian, direction: float) -> list[ShortWaves]:
    """At points along the diagonal of the box, but for those whose symbol is nothing new."""
    space = jacobian.discretisation.space
    found = {}
    for share in np.linspace(0, 1, SAMPLES):
        index = _on_diagonal(space, share)
        point = [float(points[i]) for points, i in zip(space.grid, index, strict=True)]
        for a, mesh in enumerate(space.meshes):
            symbol = _symbol(jacobian, index, a)
            key = (a, symbol.tobytes())
            if key in found:
                continue
            growth = []
            decay = []
            for waves in WAVE_NUMBERS:
                powers = (1j * waves / np.ptp(mesh.knots)) ** np.arange(symbol.shape[1])
                roots = direction * _roots(np.tensordot(powers, symbol, (0, 1)))
                rates = roots.real[np.abs(roots.real) > ROUNDING_ANGLE * np.abs(roots)]
                growth.append(rates.max(initial=0))
                decay.append(-rates.min(initial=0))
            found[key] = ShortWaves(point, a, np.array(growth), np.array(decay))
    return list(found.values())


def fastest_spiral(jacobian: Jacobian, duration: float, direction: float) -> float:
    """The largest |s| of a long wave that grows as it oscillates, or 0 if there is none.

    A long step damps such a mode, and the power method does not tell it from those that decay.
    """
    scheme = jacobian.discretisation.scheme
    statement = scheme.statement
    if len(statement.unknowns) == 1 and scheme.time_order == 1 and statement.dtype is float:
        return 0.0
    space = jacobian.discretisation.space
    longest_wave = 1j * np.pi / np.ptp(space.meshes[0].knots)
    fastest = 0.0
    for share in (0.1, 0.5, 0.9):
        symbol = _symbol(jacobian, _on_diagonal(space, share), 0)
        for kappa in (0, longest_wave):
            powers = kappa ** np.arange(symbol.shape[1])
            roots = direction * _roots(np.tensordot(powers, symbol, (0, 1)))
            spirals = (roots.real * duration > 1) & (np.abs(roots.imag) > roots.real)
            fastest = max(fastest, np.abs(roots[spirals]).max(initial=0))
    return fastest


def growth_at_the_ends(jacobian: Jacobian, direction: float) -> float:
    """The fastest rate at which a uniform disturbance would grow at either end of the domain."""
    space = jacobian.discretisation.space
    symbols = [_symbol(jacobian, _on_diagonal(space, share), 0) for share in (0, 1)]
    return max((direction * _roots(symbol[:, 0]).real).max(initial=0) for symbol in symbols)


def misplaced_conditions(jacobian: Jacobian, duration: float, direction: float) -> Misplaced | None:
    """The first end with too many conditions, or else with too few. One axis in space only."""
    scheme = jacobian.discretisation.scheme
    statement = scheme.statement
    if len(statement.space) > 1 or any(statement.periodic):
        return None
    if any(each.regularity or each.expression.has("point") for each in statement.conditions):
        return None
    width = np.ptp(statement.domain[statement.space[0]])
    powers = (direction * LARGE_RATE / duration) ** np.arange(scheme.time_order + 1)
    found = []
    for end, inwards, indices in ((0, 1, (0, 1)), (1, -1, (-1, -2))):
        symbols = [np.tensordot(powers, _symbol(jacobian, (i,), 0), 1) for i in indices]
        roots, nearby = (inwards * width * _roots(symbol) for symbol in symbols)
        if len(roots) != len(statement.conditions) or len(nearby) != len(roots):
            continue
        if np.abs(roots).max(initial=0) > 1.5 * np.abs(nearby).max(initial=0):
            continue  # the speed vanishes at this end, so nothing flows in or out
        given = sum(each.end == end for each in statement.conditions)
        least = int((roots.real < -THIN).sum())
        most = int((roots.real < THIN).sum())
        if not least <= given <= most:
            found.append(Misplaced(end, given, min(max(given, least), most)))
    return max(found, key=lambda each: each.given - each.needed, default=None)


def _on_diagonal(space: Space, share: float) -> tuple[int, ...]:
    """The index of a Gauss point, so far along the diagonal of the grid."""
    return tuple(round(share * (len(points) - 1)) for points in space.grid)


def _symbol(jacobian: Jacobian, index: tuple[int, ...], a: int) -> Array:
    """P at a Gauss point, for waves along axis a: (order in t, order in x, equation, unknown)."""
    scheme = jacobian.discretisation.scheme
    interior = jacobian.discretisation.blocks[0]
    columns = [k for k, lumped in enumerate(scheme.statement.lumped) if not lumped]
    highest = max(term.orders[a] for term in jacobian.terms)
    symbol = np.zeros((scheme.time_order + 1, highest + 1, len(columns), len(columns)), complex)
    for term in jacobian.terms:
        along_axis = sum(term.orders) == term.orders[a]
        local = term.leaf.op == "jet" and term.unknown in columns
        if term.block is interior and local and along_axis:
            value = np.broadcast_to(term.coefficient, interior.grid_shape)[index]
            symbol[term.time_order, term.orders[a], term.index, columns.index(term.unknown)] = value
    return symbol


def _roots(polynomial: Array) -> Array:
    """The finite z at which sum_q polynomial[q] z^q is singular, by a companion pencil.

    Its variables are z^j u_k, for each unknown k and each j below the degree in which k appears.
    """
    if not np.isfinite(polynomial).all():
        return np.empty(0)
    count = polynomial.shape[1]
    degrees = [np.flatnonzero(polynomial[:, :, k].any(axis=1)).max(initial=1) for k in range(count)]
    polynomial = np.concatenate([polynomial, np.zeros_like(polynomial[:1])])
    size = sum(degrees)
    left = np.zeros((size, size), complex)
    right = np.zeros((size, size), complex)
    column = 0
    row = count
    for k, degree in enumerate(degrees):
        left[:count, column : column + degree] = -polynomial[:degree, :, k].T
        right[:count, column + degree - 1] = polynomial[degree, :, k]
        for j in range(degree - 1):  # z times one variable is the next
            left[row, column + j + 1] = right[row, column + j] = 1
            row += 1
        column += degree
    scale = np.abs(right).max(axis=1)
    scale = np.where(scale > 0, scale, np.abs(left).max(axis=1) + TINY)[:, None]
    roots = eigvals(left / scale, right / scale)
    return roots[np.isfinite(roots)]
