"""Search a function of one variable for its roots, turning points, narrow features and kinks.

Each search samples the function, and then refines all its candidates at once. Roots and extrema
are refined by SciPy's elementwise solvers. A feature that leaves no trace in the samples is missed.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize.elementwise import find_minimum, find_root

from .basis import Array
from .mesh import RESOLUTION, subdivide

Sampled = Callable[[Array], Array]

SLOW_CHANGE = 0.05  # an exponent that changes less from one grid point to the next hides nothing
SATURATED = 700  # past this argument, exp and its kin are flat or overflow
_WIDTHS = 2.0 ** np.arange(3, -36, -1)[:, None]  # to try, in grid steps, down to round-off
_LADDER = 2.0 ** np.arange(1, -25, -0.5)[:, None]  # in grid steps: close enough to show a dip
_BESIDE_AN_END = np.array([1e-9, 1e-6, 1e-3])  # in grid steps: as near as those widths reach

PANELS = 1024  # to begin with
_NODES = np.linspace(-0.6, 0.6, 17)[:, None]  # panels overlap, so that no kink hides on an edge
_CHILDREN = np.array([[-0.25], [0.25]])  # the middles of a panel's halves, in its lengths
DIFFERENCES = 8  # the order that shows a misfit: one above the degree of the test functions
FAINT = 1e-10  # of the function's size: a misfit that is above round-off
STRONG = 1e-4  # likewise: one that is plain to a solve on a coarse mesh
SHARP = 1e-4  # of a first panel: what is still rough on so short a one is a jump or a kink


def find_roots(curve: Sampled, grid: Array) -> Array:
    """Where the curve changes its sign, or meets or leaves zero, strictly inside the grid.

    The roots are not sorted.
    """
    signs = np.sign(curve(grid))

    # Of a run of zeros at the grid points, only the first and the last count.
    zero = signs == 0
    amid_zeros = zero[2:] & zero[:-2]
    on_grid = grid[1:-1][zero[1:-1] & ~amid_zeros]

    i = np.flatnonzero(signs[1:] * signs[:-1] < 0)
    if len(i) == 0:
        return on_grid
    between = find_root(curve, (grid[i], grid[i + 1])).x
    return np.concatenate([on_grid, between[np.isfinite(between)]])


def turning_points(curve: Sampled, grid: Array, values: Array, least: Array | float) -> Array:
    """The local extrema at which the second difference of the grid's `values` exceeds `least`.

    That is one number, or one for each inner point of the grid.
    """
    shortest_step = np.diff(grid).min()
    inner_points = grid[1:-1]
    grid, values = _with_points_beside_the_ends(curve, grid, values)
    if np.ndim(least):
        least = np.interp(grid[1:-1], inner_points, least)
    rises = values[1:] - values[:-1]
    bends = rises[1:] - rises[:-1]
    turns = rises[1:] * rises[:-1] <= 0
    i = np.flatnonzero(turns & (np.abs(bends) > least))
    if len(i) == 0:
        return grid[:0]
    found = find_minimum(
        lambda x, sign: sign * curve(x),
        (grid[i], grid[i + 1], grid[i + 2]),
        args=(np.sign(bends[i]),),
        tolerances={"xrtol": RESOLUTION, "xatol": RESOLUTION * shortest_step},
    )
    return np.where(np.isfinite(found.x), found.x, grid[i + 1])


def _with_points_beside_the_ends(curve: Sampled, grid: Array, values: Array) -> tuple[Array, Array]:
    """An extremum close to an end has no point of the grid on that side to show it."""
    left = grid[0] + (grid[1] - grid[0]) * _BESIDE_AN_END
    right = grid[-1] + (grid[-2] - grid[-1]) * _BESIDE_AN_END[::-1]
    points = np.concatenate([left, right])
    found = curve(points)
    differs = found != values[[0, -1]].repeat(len(left))  # or the point is in effect the end
    places = np.repeat([1, len(grid) - 1], len(left))[differs]
    return np.insert(grid, places, points[differs]), np.insert(values, places, found[differs])


def narrow_features(exponent: Sampled, grid: Array) -> tuple[Array, Array]:
    """Where exp(g), tanh(g) and the like turn faster than the first meshes could notice.

    Such a function turns at a root of g, at an extremum of g, or at an end. It does so over the
    distance in which g changes by 1. So a peak that no sample sees can be found from a smooth g.

    Returns:
        The centres of the features that are narrower than 8 grid steps, and their widths.
    """
    values = exponent(grid)
    if np.abs(values[1:] - values[:-1]).max() < SLOW_CHANGE:
        return grid[:0], grid[:0]
    extrema = turning_points(exponent, grid, values, SLOW_CHANGE)
    if len(extrema):
        extrema = np.union1d(extrema, _close_neighbours(exponent, grid, extrema))
    roots = find_roots(exponent, np.union1d(grid, extrema))
    centres = np.concatenate([grid[[0, -1]], extrema, roots])
    levels = exponent(centres)

    # The arrays here have the shape (widths, centres), with the widest first.
    widths = np.interp(centres, grid, np.gradient(grid)) * _WIDTHS
    at_left = exponent((centres - widths).clip(grid[0], grid[-1]))
    at_right = exponent((centres + widths).clip(grid[0], grid[-1]))
    resolved = np.maximum(np.abs(at_left - levels), np.abs(at_right - levels)) < 1

    narrow = ~resolved[0] & resolved[-1] & (np.abs(levels) < SATURATED)
    widest_resolved = widths[resolved.argmax(axis=0), range(len(centres))]
    return centres[narrow], widest_resolved[narrow]


def _close_neighbours(exponent: Sampled, grid: Array, extrema: Array) -> Array:
    """Further extrema that share a step of the grid with these. Some of these may come again."""
    distances = np.interp(extrema, grid, np.gradient(grid)) * _LADDER
    ladder = np.union1d(extrema - distances, extrema + distances).clip(grid[0], grid[-1])
    finer = np.union1d(grid, ladder)
    return turning_points(exponent, finer, exponent(finer), SLOW_CHANGE)


def rough_panels(curve: Sampled, outline: Array, most: int) -> tuple[Array, Array, Array]:
    """Where a function that is known only by its values needs short intervals, or a breakpoint.

    A panel's *misfit* is the largest eighth difference of its samples, which is zero for a
    polynomial of degree 7. A panel with a misfit is *rough*, and is bisected. The thresholds are
    rules of thumb, for test_python_function and test_measured_data.

    Args:
        outline: points that the first panels subdivide.
        most: the search ends once more panels than this are rough at once. They are then too
            dense to place, and a fine mesh must do.

    Returns:
        The middles and the lengths of the rough panels of every size, and which of them are
        *sharp*: so short that they hold a jump or a kink.
    """
    a, b = outline[[0, -1]]
    edges = subdivide(outline, PANELS)
    middles = (edges[1:] + edges[:-1]) / 2
    lengths = np.diff(edges)
    share = 1.0  # of a first panel's length
    size = 0.0  # of the function
    found_middles = []
    found_lengths = []
    found_sharp = []
    while len(middles) > 0 and share / PANELS > RESOLUTION / 2:
        margin = 1.01 * _NODES[-1] * lengths  # keeps the samples strictly inside the domain
        values = curve(middles.clip(a + margin, b - margin) + lengths * _NODES)
        size = max(size, np.abs(values[np.isfinite(values)]).max(initial=0))
        misfit = np.abs(np.diff(values, DIFFERENCES, axis=0)).max(axis=0)
        divisible = lengths > RESOLUTION / 2 * np.abs(middles)
        rough = (misfit > FAINT * size) & divisible

        # A faint kink is followed in case it proves sharp, but on the way it asks for no intervals.
        sharp = share < SHARP
        reported = rough if share == 1 or sharp else misfit > STRONG * size
        found_middles.append(middles[reported])
        found_lengths.append(lengths[reported])
        found_sharp.append(np.full(reported.sum(), sharp))
        if rough.sum() > most:
            break

        middles = (middles[rough] + lengths[rough] * _CHILDREN).ravel()
        lengths = np.tile(lengths[rough] / 2, 2)
        share /= 2
    return np.concatenate(found_middles), np.concatenate(found_lengths), np.concatenate(found_sharp)
