"""Put knots at what a coarse mesh could step over: jumps, kinks and narrow peaks.

Two meshes that both miss a narrow source agree on a wrong answer. So these features are found
from the text of the equations, before any mesh is made. Those that depend on the unknowns can be
found only along a solution: see `checks.pulses`.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...errors import SolveError
from ...notation import Expr, calculus
from ...notation.graph import X
from ...notation.landmarks import peaks, suspects, switch_points
from ...splines import (
    TEST_DEGREE,
    Array,
    Mesh,
    Space,
    equidistribute,
    finest_spacing,
    rough_panels,
    uniform_mesh,
)
from ..reformulate.system import System
from ..run import MOST_KNOTS

FIRST_INTERVALS = 24  # twelve points for each of ten waves, at little more than the overhead
FIRST_SIZE = 96  # intervals times unknowns, from which factoring costs more than the overhead
LEAST_FIRST = 6  # intervals, whose points still see any peak that is too wide to be a feature
MAX_BREAKS = 12_000  # as many as the default limit on knots has room for
APART = 50  # finest spacings between two breakpoints: room for their intervals, halved
ONE_BREAK = 1e-6  # of the domain: sharp panels this close belong to one breakpoint
OVERLAP = 3  # panel lengths: a rough panel this near to a breakpoint is rough because of it


class Features(NamedTuple):
    """What every mesh for a problem must respect.

    Attributes:
        breaks: breakpoints, at which the solution is less smooth.
        repeats: for each, the multiplicity of its knot.
        centres, widths: of narrow peaks. At each centre the intervals are as short as its width.
    """

    breaks: Array
    repeats: Array
    centres: Array
    widths: Array

    def mesh(self, knots: Array, spacing: Array | float) -> Mesh:
        """A mesh over the range of `knots`: with the spacing given there, and finer at features."""
        a, b = knots[0], knots[-1]
        margin = APART * finest_spacing(np.array([a, b]))
        inner = (a + margin[0] < self.breaks) & (self.breaks < b - margin[1])
        breaks = self.breaks[inner]
        inside = (a <= self.centres) & (self.centres <= b)
        centres = self.centres[inside]

        ordered = np.sort(centres)
        between = (ordered[1:] + ordered[:-1]) / 2  # where the spacing may grow again
        x = np.unique(np.concatenate([knots, breaks, centres, between]))
        wanted = np.interp(x, knots, np.broadcast_to(spacing, knots.shape))
        np.minimum.at(wanted, x.searchsorted(centres), self.widths[inside])
        repeats = np.ones(len(x), dtype=int)
        repeats[x.searchsorted(breaks)] = self.repeats[inner]
        return equidistribute(Mesh(x, repeats), wanted, MOST_KNOTS)

    def mesh_like(self, space: Space, factor: float) -> Mesh:
        """A mesh with intervals so many times as long as a space's, and finer at features."""
        knots = space.mesh.knots
        return self.mesh(knots, factor * np.gradient(knots))

    def with_peaks(self, centres: ArrayLike, widths: ArrayLike) -> "Features":
        """These features, and more."""
        centres = np.append(self.centres, centres)
        widths = np.append(self.widths, widths)
        return self._replace(centres=centres, widths=widths)

    def first_mesh(self, a: float, b: float, count: int = FIRST_INTERVALS) -> Mesh:
        """So many equal intervals, and more at features."""
        mesh = uniform_mesh(float(a), float(b), count)
        if len(self.breaks) == 0 and len(self.centres) == 0:
            return mesh
        return self.mesh(mesh.knots, (b - a) / count)


NO_FEATURES = Features(np.empty(0), np.empty(0, dtype=int), np.empty(0), np.empty(0))


def first_intervals(system: System) -> int:
    """Fewer for a wide system, unless a Python function could hide something between them."""
    model = system.instance.model
    if model.names.functions:
        return FIRST_INTERVALS
    affordable = FIRST_SIZE // len(model.orders)
    return max(min(affordable, FIRST_INTERVALS), LEAST_FIRST)


def find_features(system: System, outline: Array) -> Features:
    """The features that depend on x alone.

    A switch acts where its argument changes sign. A function such as exp or tanh has a narrow
    feature where its argument changes quickly. Both are smooth things to search for, however
    narrow the feature is. A Python function has no text, and is sampled.

    Args:
        outline: the ends of the domain, with points between them where to search more densely.
    """
    instance = system.instance
    model = instance.model
    found = suspects((*model.equations, *model.integrands), False)
    if not (any(found) or system.interfaces):
        return NO_FEATURES

    def evaluate(expression: Expr, x: Array) -> Array:
        return instance.evaluate(calculus.expand(expression), x)

    centres, widths = peaks(found.exponents, evaluate, outline)
    breaks = np.array(list(switch_points(found.switches, evaluate, outline)))
    for call in found.calls:
        more_breaks, more_centres, more_widths = _features_of_call(system, call, outline)
        breaks = np.append(breaks, more_breaks)
        centres = np.append(centres, more_centres)
        widths = np.append(widths, more_widths)

    # At a breakpoint the highest derivatives may jump; at an interface, all of them.
    interfaces = np.array(system.interfaces)
    interface_repeats = np.full(len(interfaces), system.layout.degree + 1)
    if system.moving or len(breaks) == 0:  # where x moves, only the interfaces keep their places
        return Features(interfaces, interface_repeats, centres, widths)
    breaks = _separated(breaks, interfaces, system.domain)
    if len(breaks) > MAX_BREAKS:
        message = f"the coefficients have over {MAX_BREAKS} jumps or kinks; smooth them"
        raise SolveError(message, cause="knots")
    repeats = np.append(np.full(len(breaks), TEST_DEGREE + 1), interface_repeats)
    return Features(np.append(breaks, interfaces), repeats, centres, widths)


def _separated(breaks: Array, interfaces: Array, domain: tuple[float, float]) -> Array:
    """The breakpoints that have room beside the one before, the interfaces and the ends."""
    a, b = domain
    breaks = np.unique(breaks.clip(a, b))
    needed = APART * finest_spacing(np.concatenate([[a], breaks, [b]]))[1:-1]
    from_previous = np.diff(breaks, prepend=a)
    from_fixed = np.abs(breaks - _nearest(np.array([a, *interfaces, b]), breaks))
    return breaks[(from_previous > needed) & (from_fixed > needed)]


def _features_of_call(system: System, call: Expr, outline: Array) -> tuple[Array, Array, Array]:
    """The breakpoints of a Python function, and the centres and widths of its rough parts."""
    instance = system.instance
    function, _, argument = call.args
    nodes = instance.inputs[function.key].nodes
    slope = calculus.partial(argument, X)
    if 0 < len(nodes) <= MAX_BREAKS and not slope.has("x"):  # a table, with a linear argument
        offset = instance.evaluate(argument, 0.0)
        return (nodes - offset) / instance.evaluate(slope, 0.0), np.empty(0), np.empty(0)

    centres, widths, sharp = rough_panels(partial(instance.evaluate, call), outline, MAX_BREAKS)
    breaks = _one_per_cluster(centres[sharp], widths[sharp], outline)
    apart = np.abs(centres - _nearest(breaks, centres)) > OVERLAP * widths
    return breaks, centres[apart], widths[apart]


def _one_per_cluster(centres: Array, widths: Array, outline: Array) -> Array:
    """From each cluster of sharp panels, the centre of the narrowest."""
    order = centres.argsort()
    scales = np.interp(centres[order][1:], outline[1:], np.diff(outline))
    is_gap = np.diff(centres[order]) > ONE_BREAK * scales
    clusters = np.split(order, np.flatnonzero(is_gap) + 1)
    narrowest = [cluster[widths[cluster].argmin()] for cluster in clusters if len(cluster)]
    return centres[narrowest]


def _nearest(points: Array, x: Array) -> Array:
    """For each x, the nearest of the points; infinity if there is none."""
    points = np.sort(np.append(points, [-np.inf, np.inf]))
    above = points.searchsorted(x)
    left, right = points[above - 1], points[above]
    return np.where(x - left < right - x, left, right)
