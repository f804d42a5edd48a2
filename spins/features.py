"""Find what a coarse mesh could step over: jumps, kinks and narrow peaks in the coefficients."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
import sympy as sp
from scipy.optimize.elementwise import find_minimum, find_root

from .basis import Array
from .errors import SolveError
from .mesh import equidistribute, finest_spacing
from .space import TEST_DEGREE, Layout, Mesh, Space
from .symbolic import Switch, X, apply, jets_in, magnitude, rounded_down
from .system import LocalForm, System

FIRST_INTERVALS = 24
MAX_BREAKS = 2000
STEEP = 3  # e-folds per interval, above which a mode is a layer
_SCAN = np.linspace(0, 1, 1025)
_FINE_SCAN = np.linspace(0, 1, 2**14 + 1)

Curve = Callable[[Array], Array]


class Features(NamedTuple):
    breaks: Array
    repeats: Array
    centres: Array  # of narrow features
    widths: Array

    def mesh(self, knots: Array, spacing: Array | float) -> Mesh:
        """A mesh over the range of `knots`: the spacing given there, and finer at features."""
        a, b = knots[0], knots[-1]
        breaks = (self.breaks - a > 1e-12 * (b - a)) & (b - self.breaks > 1e-12 * (b - a))
        near = (a <= self.centres) & (self.centres <= b)
        centres = np.sort(self.centres[near])
        between = (centres[1:] + centres[:-1]) / 2  # where the spacing may grow again
        x = np.unique(np.concatenate([knots, self.breaks[breaks], centres, between]))
        wanted, repeats = np.interp(x, knots, spacing + 0 * knots), np.ones(len(x), dtype=int)
        np.minimum.at(wanted, x.searchsorted(self.centres[near]), self.widths[near])
        repeats[x.searchsorted(self.breaks[breaks])] = self.repeats[breaks]
        return equidistribute(Mesh(x, repeats), wanted, 10**6)

    def first_mesh(self, a: float, b: float, count: int = FIRST_INTERVALS) -> Mesh:
        if len(self.breaks) or len(self.centres):
            return self.mesh(np.linspace(a, b, count + 1), (b - a) / count)
        knots = a + np.arange(count + 1) * ((b - a) / count)
        knots[-1] = b
        return Mesh(knots, np.ones(count + 1, dtype=int), uniform=True)


def graded_mesh(features: Features, space: Space, partials: Array, target: float) -> Mesh | None:
    """A mesh for the fast modes of the linearised equations at the ends, if there are any."""
    a, b = space.mesh.knots[[0, -1]]
    ends = np.array([partials[:, :, 0, 0], partials[:, :, -1, space.count - 1]])
    left, right = local_modes(space.layout, ends).tolist()
    spacing = 2.5 * target ** (1 / (TEST_DEGREE + 3))  # in units of a mode's own length
    frequency = min(max(mode.imag for mode in modes) for modes in (left, right))
    count = int(min(frequency * (b - a) / spacing, 1000))
    centres, widths = [], []
    for end, inward, modes in ((a, 1, left), (b, -1, right)):
        rate = max(-inward * mode.real for mode in modes)
        if rate * (b - a) > STEEP * FIRST_INTERVALS:
            # Stay fine until the layer is spent: long intervals would magnify what is left of it.
            reach = min(np.log(rate * (b - a) / target), rate * (b - a) / 4) * np.arange(4) / 3
            centres += list(end + inward * reach / rate)
            widths += list(np.minimum(spacing + 0.3 * reach, 5) / rate)
    if not centres and count <= FIRST_INTERVALS:
        return None
    layered = features._replace(
        centres=np.append(features.centres, centres), widths=np.append(features.widths, widths)
    )
    return layered.first_mesh(a, b, max(count, FIRST_INTERVALS))


def local_modes(layout: Layout, partials: Array) -> Array:
    """At each point, the rates r at which exp(r x) solves the linearised equations."""
    width = layout.width
    slopes = np.zeros((len(partials), width, width))  # the first-order form's matrix
    for low, high in layout.ties:
        slopes[:, low, high] = 1
    try:
        highest = -np.linalg.solve(partials[..., width:], partials[..., :width])
        slopes[:, width - layout.leading :] = highest
        return np.linalg.eigvals(slopes)
    except np.linalg.LinAlgError:  # an algebraic unknown, or a degenerate point
        return np.zeros((len(partials), width))


def survey(system: System) -> Features:
    """Text is searched through the arguments of its functions; Python functions by bisection."""
    switches, exponents, opaque = _suspects(system.form)
    a, b = system.domain
    breaks = centres = widths = np.empty(0)
    for switch in switches:  # inner ones first, so that their breaks join the grid
        curve = partial(system.problem._evaluate, switch)
        grid = np.union1d(a + (b - a) * _FINE_SCAN, breaks)
        grid = np.union1d(grid, _turning_points(curve, grid, curve(grid), 0))
        breaks = np.concatenate([breaks, _roots(curve, grid)])
    for exponent in exponents:
        found = _narrow_features(partial(system.problem._evaluate, exponent), a + (b - a) * _SCAN)
        centres, widths = np.append(centres, found[0]), np.append(widths, found[1])
    for call in opaque:
        middles, lengths = _rough_panels(partial(system.problem._evaluate, call), a, b)
        sharp = lengths < 1e-7 * (b - a)
        breaks = np.append(breaks, _sharpest(middles[sharp], lengths[sharp], 1e-6 * (b - a)))
        far = np.abs(middles - _nearest(breaks, middles)) > 3 * lengths
        centres, widths = np.append(centres, middles[far]), np.append(widths, lengths[far])
    if not len(breaks):
        return Features(breaks, np.empty(0, dtype=int), centres, widths)
    ordered = np.unique(np.concatenate([[a, b], breaks.clip(a, b)]))
    apart = np.diff(ordered) > 50 * finest_spacing(ordered)[1:] + 1e-15 * (b - a)
    breaks = ordered[1:-1][apart[:-1] & (b - ordered[1:-1] > 1e-12 * max(abs(b), b - a))]
    if len(breaks) > MAX_BREAKS:
        raise SolveError(f"the coefficients have over {MAX_BREAKS} jumps or kinks; smooth them")
    return Features(breaks, TEST_DEGREE + _jumps(system, breaks), centres, widths)


@lru_cache(maxsize=256)
def _suspects(form: LocalForm) -> tuple[list[sp.Expr], ...]:
    """Expressions in x alone: those whose roots are breaks, those that may peak, Python calls."""
    switches, exponents, opaque = [], [], []
    for equation in form.equations:
        for node in sp.postorder_traversal(equation):
            if node.is_Pow and not (node.exp.is_Integer and node.exp > 0):
                found = [node.exp * sp.log(magnitude(node.base))]
            else:
                found = list(node.args[-1:]) if node.is_Function else []
            for argument in (each for each in found if each.has(X) and not jets_in(each)):
                if isinstance(node, apply):
                    opaque.append(node)
                elif isinstance(node, rounded_down):
                    switches.append(sp.sin(sp.pi * argument))
                elif isinstance(node, Switch | magnitude):
                    switches.append(argument)
                elif node.is_Pow or isinstance(
                    node, sp.exp | sp.tanh | sp.cosh | sp.erf | sp.erfc | sp.atan
                ):
                    exponents.append(argument)
    return tuple(list(dict.fromkeys(each)) for each in (switches, exponents, opaque))


def _roots(curve: Curve, grid: Array) -> Array:
    signs = np.sign(curve(grid))
    i = np.flatnonzero(signs[1:] * signs[:-1] < 0)
    zero = signs == 0
    edges = zero[1:-1] & ~(zero[2:] & zero[:-2])
    crossings = find_root(curve, (grid[i], grid[i + 1])).x if len(i) else grid[i]
    return np.concatenate([grid[1:-1][edges], crossings[np.isfinite(crossings)]])


def _turning_points(curve: Curve, grid: Array, values: Array, least: float) -> Array:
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


def _narrow_features(exponent: Curve, grid: Array) -> tuple[Array, Array]:
    """Where exp(g), tanh(g) and the like turn faster than the first meshes could notice.

    That is at a root or an extremum of g, or at an end, over the distance in which g changes by 1.
    """
    values = exponent(grid)
    if np.abs(values[1:] - values[:-1]).max() < 0.05:
        return grid[:0], grid[:0]
    turns = _turning_points(exponent, grid, values, 0.05)
    centres = np.concatenate([grid[[0, -1]], turns, _roots(exponent, np.union1d(grid, turns))])
    level = exponent(centres)
    reach = (grid[1] - grid[0]) * 2.0 ** -np.arange(-3, 36)[:, None]
    sides = (exponent((centres + way * reach).clip(grid[0], grid[-1])) for way in (-1, 1))
    calm = np.maximum(*(np.abs(side - level) for side in sides)) < 1
    # Far from zero, each of these functions is flat or overflows.
    narrow = ~calm[0] & calm[-1] & (np.abs(level) < 700)
    return centres[narrow], reach[calm.argmax(axis=0), 0][narrow]


def _rough_panels(curve: Curve, a: float, b: float) -> tuple[Array, Array]:
    """Bisect until each panel's samples lie on a polynomial; return the panels that were split."""
    nodes = np.linspace(-0.6, 0.6, 17)[:, None]  # overlapping, so that no kink hides on an edge
    length = (b - a) / 1024
    middles = a + length * (np.arange(1024) + 0.5)
    values = curve(middles)
    size = np.abs(values[np.isfinite(values)]).max(initial=0)
    found_middles, found_lengths = [], []
    while len(middles) and length > 1e-14 * max(b - a, abs(a), abs(b)):
        values = curve(middles.clip(a + 0.61 * length, b - 0.61 * length) + length * nodes)
        size = max(size, np.abs(values[np.isfinite(values)]).max(initial=0))
        rough = np.abs(np.diff(values, 8, axis=0)).max(axis=0) > 1e-10 * size
        if rough.sum() > 4 * MAX_BREAKS:
            raise SolveError("a function in `functions` is too rough to resolve; smooth it")
        found_middles.append(middles[rough])
        found_lengths.append(np.full(rough.sum(), length))
        length /= 2
        middles = np.concatenate([middles[rough] - length / 2, middles[rough] + length / 2])
    return np.concatenate(found_middles), np.concatenate(found_lengths)


def _sharpest(middles: Array, lengths: Array, gap: float) -> Array:
    """The middle of the shortest panel in each cluster."""
    order = np.argsort(middles)
    clusters = np.split(order, np.flatnonzero(np.diff(middles[order]) > gap) + 1)
    return np.array([middles[each[lengths[each].argmin()]] for each in clusters if len(each)])


def _nearest(points: Array, x: Array) -> Array:
    points = np.sort(np.append(points, [-np.inf, np.inf]))
    i = points.searchsorted(x)
    return np.where(x - points[i - 1] < points[i] - x, points[i - 1], points[i])


def _jumps(system: System, breaks: Array) -> Array:
    """1 where the equations jump, so that the highest derivative does; 0 at a mere kink."""
    a, b = system.domain
    room = np.diff(np.concatenate([[a], breaks, [b]]))
    step = np.minimum(
        1e-8 * (b - a) + 1e-14 * np.abs(breaks), np.minimum(room[1:], room[:-1]) / 200
    )
    x = breaks + step * np.array([[-1], [1], [-100], [100]])
    generic = np.linspace(0.3, 0.9, len(system.layout.rows))[:, None, None] + 0 * x
    left, right, far_left, far_right = system.form.table(x, generic, system.problem._inputs)[
        :, 0
    ].swapaxes(0, 1)
    slope = np.abs(far_left - left) + np.abs(far_right - right)
    return (~(np.abs(right - left) <= slope / 10)).any(axis=0).astype(int)
