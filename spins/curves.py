"""Search a function of one variable for its roots, turning points, narrow features and kinks."""

from collections.abc import Callable

import numpy as np
from scipy.optimize.elementwise import find_minimum, find_root

from .basis import Array

MAX_BREAKS = 8000  # as many as the default limit on knots has room for
SHARP = 1e-7  # of the domain: what is still rough on so short a panel is a jump or a kink

Curve = Callable[[Array], Array]


def find_roots(curve: Curve, grid: Array) -> Array:
    signs = np.sign(curve(grid))
    i = np.flatnonzero(signs[1:] * signs[:-1] < 0)
    zero = signs == 0
    edges = zero[1:-1] & ~(zero[2:] & zero[:-2])
    crossings = find_root(curve, (grid[i], grid[i + 1])).x if len(i) else grid[i]
    return np.concatenate([grid[1:-1][edges], crossings[np.isfinite(crossings)]])


def turning_points(curve: Curve, grid: Array, values: Array, least: float) -> Array:
    """The extrema at which the curve bends by more than `least` from one grid point to the next."""
    rise = values[1:] - values[:-1]
    i = np.flatnonzero((rise[1:] * rise[:-1] <= 0) & (np.abs(rise[1:] - rise[:-1]) > least))
    if not len(i):
        return grid[i]
    found = find_minimum(
        lambda x, sign: sign * curve(x),
        (grid[i], grid[i + 1], grid[i + 2]),
        args=(np.sign(rise[i + 1] - rise[i]),),
        tolerances={"xrtol": 1e-14, "xatol": 1e-14 * (grid[-1] - grid[0])},
    )
    return np.where(np.isfinite(found.x), found.x, grid[i + 1])


def narrow_features(exponent: Curve, grid: Array) -> tuple[Array, Array]:
    """Where exp(g), tanh(g) and the like turn faster than the first meshes could notice.

    That is at a root or an extremum of g, or at an end, over the distance in which g changes by 1.
    """
    values = exponent(grid)
    if np.abs(values[1:] - values[:-1]).max() < 0.05:
        return grid[:0], grid[:0]
    turns = turning_points(exponent, grid, values, 0.05)
    centres = np.concatenate([grid[[0, -1]], turns, find_roots(exponent, np.union1d(grid, turns))])
    level = exponent(centres)
    reach = (grid[1] - grid[0]) * 2.0 ** -np.arange(-3, 36)[:, None]
    sides = (exponent((centres + way * reach).clip(grid[0], grid[-1])) for way in (-1, 1))
    calm = np.maximum(*(np.abs(side - level) for side in sides)) < 1
    # Far from zero, each of these functions is flat or overflows.
    narrow = ~calm[0] & calm[-1] & (np.abs(level) < 700)
    return centres[narrow], reach[calm.argmax(axis=0), 0][narrow]


def rough_panels(curve: Curve, a: float, b: float) -> tuple[Array, Array]:
    """Bisect until each panel's samples lie on a polynomial; return the panels that were split."""
    nodes = np.linspace(-0.6, 0.6, 17)[:, None]  # overlapping, so that no kink hides on an edge
    length = (b - a) / 1024
    middles = a + length * (np.arange(1024) + 0.5)
    values = curve(middles)
    size = np.abs(values[np.isfinite(values)]).max(initial=0)
    found_middles: list[Array] = []
    found_lengths = []
    while len(middles) and length > 1e-14 * max(b - a, abs(a), abs(b)):
        values = curve(middles.clip(a + 0.61 * length, b - 0.61 * length) + length * nodes)
        size = max(size, np.abs(values[np.isfinite(values)]).max(initial=0))
        misfit = np.abs(np.diff(values, 8, axis=0)).max(axis=0)
        rough = misfit > 1e-10 * size
        # A faint kink is followed in case it proves sharp, but asks for no short intervals.
        kept = rough if not found_middles or length < SHARP * (b - a) else misfit > 1e-4 * size
        found_middles.append(middles[kept])
        found_lengths.append(np.full(kept.sum(), length))
        if rough.sum() > MAX_BREAKS:  # too dense to place, so a fine mesh must do
            break
        length /= 2
        middles = np.concatenate([middles[rough] - length / 2, middles[rough] + length / 2])
    return np.concatenate(found_middles), np.concatenate(found_lengths)
