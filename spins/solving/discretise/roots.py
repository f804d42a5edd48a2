"""What the characteristic roots of the linearised equations ask of a mesh.

With its coefficients frozen at one point, a linear system has solutions exp(r x). The numbers r
are its *characteristic roots*. A root with a large real part makes a layer of width 1 / |Re r|,
and one with a large imaginary part a wave. Local errors show these only once the mesh has begun
to resolve them. The roots show them at once.

Lengths are counted here in e-folds, |Re r| h, or in radians, |Im r| h.
"""

import numpy as np

from ...splines import GAUSS_POINTS, TEST_DEGREE, Array, Layout, Mesh, Space
from ..reformulate.system import System
from .features import FIRST_INTERVALS, Features

MIDDLE = GAUSS_POINTS // 2  # the Gauss point in the middle of an interval

# An interval of z e-folds or radians leaves a local error of about (z / REACH)**ORDER.
REACH = 2.5
ORDER = TEST_DEGREE + 3

STEEP = 3  # e-folds per interval, above which a root makes a layer that the mesh does not resolve
STIFF = 4  # likewise, above which the remains of that layer ring on through the long intervals
WAVE_RATIO = 3  # radians per e-fold, above which a root makes a wave

# Rules of thumb for a first mesh, each with a case in `test_mechanisms.py`.
WIDENING = 0.3  # the growth of an interval in a layer, per e-fold of depth
WIDEST = 5  # e-folds: the limit on that growth
LAYER_POINTS = 4  # depths at which the spacing in a layer is set
LAYER_SHARE = 1 / 4  # of the domain: the most that the grading for one layer covers
MAX_WAVE_INTERVALS = 1000  # as the frequency at the ends may be untypical

TROUGH = 5  # e-folds: a shallower one magnifies errors by less than the estimate's usual margin
DEPTHS = np.linspace(2, 38, 5)[:, None]  # e-folds below a peak, down to rounding


def companion_matrices(layout: Layout, partials: Array) -> Array:
    """From (partials, points) to (points, n, n): the A of the first-order form y' = A y.

    The components of y are the lower derivatives. An algebraic unknown is eliminated, and keeps a
    row and a column of zeros. At a point where the highest derivatives drop out, A is zero.
    """
    size = len(layout.lower)
    matrices = np.zeros((partials.shape[1], size, size), partials.dtype)
    matrices.reshape(len(matrices), size * size)[:, 1 :: size + 1] = 1  # above the diagonal
    matrices[:, layout.lower.searchsorted(layout.last)] = _highest_by_lower(layout, partials)
    matrices[~np.isfinite(matrices).all(axis=(1, 2))] = 0
    if min(layout.orders) == 0:
        algebraic = np.isin(layout.lower, layout.highest)
        matrices[:, algebraic] = 0
        matrices[:, :, algebraic] = 0
    return matrices


def _highest_by_lower(layout: Layout, partials: Array) -> Array:
    """(points, unknowns, n): the highest derivatives in terms of y, or else not finite."""
    table = layout.dense(partials)  # (points, equations, rows)
    others = table.take(layout.lower, 2)
    if layout.explicit:
        with np.errstate(all="ignore"):
            return others * (-1 / partials[layout.leading].T[..., None])
    leading = table.take(layout.highest, 2)
    try:
        return -np.linalg.solve(leading, others)
    except np.linalg.LinAlgError:
        degenerate = np.linalg.slogdet(leading).sign == 0
        leading[degenerate] = np.eye(len(layout.orders))
        others[degenerate] = np.nan
        return -np.linalg.solve(leading, others)


def frozen_roots(layout: Layout, partials: Array) -> Array:
    """The characteristic roots: from (partials, points) to (points, roots)."""
    return np.linalg.eigvals(companion_matrices(layout, partials))


def drift(space: Space, partials: Array) -> Array | None:
    """By interval, the sum of the roots: the trace of the companion matrix, which is cheap.

    For u'' + p u' + q u it is -p. None if the equations have no such term.
    """
    layout = space.layout
    if not layout.reads_last:
        return None
    if layout.explicit:  # each equation then adds one term
        own = layout.next_to_leading
        leading = layout.leading[layout.couplings.equation[own]]
        sums = -np.add.reduce(partials[own, MIDDLE] / partials[leading, MIDDLE])
    else:
        table = layout.dense(partials[:, MIDDLE])
        try:
            block = -np.linalg.solve(table[..., layout.highest], table[..., layout.last])
        except np.linalg.LinAlgError:
            return None
        is_differential = layout.highest > layout.values
        sums = block.diagonal(axis1=1, axis2=2) @ is_differential
    return np.where(np.isfinite(sums), sums, 0)


def lower_terms(layout: Layout, partials: Array, length: Array | float) -> Array:
    """Each equation's lower terms over its highest, for functions that vary over this length.

    From (partials, points) to (equations, points). For a single equation, a value below 1 means
    that no root exceeds 1 / length: this is Cauchy's bound. For a system it is a rule of thumb.
    """
    row = layout.couplings.row
    terms = np.abs(partials) / length ** layout.order[row, None]
    is_lower = row <= layout.last[layout.unknown[row]]
    lower = np.where(is_lower[:, None], terms, 0)
    return layout.by_equation(lower) / layout.by_equation(terms - lower)


def graded_mesh(features: Features, space: Space, partials: Array, target: float) -> Mesh | None:
    """A first mesh for the layers and waves that the roots at the two ends foretell, if any."""
    a, b = space.mesh.knots[[0, -1]]
    at_ends = partials[:, [0, -1], [0, -1]]
    fewest = min(space.count, FIRST_INTERVALS)
    spacing = REACH * target ** (1 / ORDER)  # in e-folds or radians
    shortest_resolved = (b - a) / fewest / min(spacing, STEEP)
    if (lower_terms(space.layout, at_ends, shortest_resolved) < 1).all():
        return None

    left, right = frozen_roots(space.layout, at_ends).tolist()
    frequency = min(max(root.imag for root in left), max(root.imag for root in right))
    for_waves = int(min(frequency * (b - a) / spacing, MAX_WAVE_INTERVALS))

    centres: list[float] = []
    widths: list[float] = []
    for end, inward, roots in ((a, 1, left), (b, -1, right)):
        decay = max(-inward * root.real for root in roots)
        e_folds = decay * (b - a)
        if e_folds > STEEP * fewest:
            # Stay fine until the layer is spent: long intervals would magnify what is left of it.
            deepest = min(np.log(e_folds / target), e_folds * LAYER_SHARE)
            depths = np.linspace(0, deepest, LAYER_POINTS)
            centres.extend(end + inward * depths / decay)
            widths.extend(np.minimum(spacing + WIDENING * depths, WIDEST) / decay)
    if not centres and for_waves <= fewest:
        return None
    return features.with_peaks(centres, widths).first_mesh(a, b, max(for_waves, fewest))


def wave_limit(space: Space, partials: Array) -> Array:
    """By interval, the factor on its length that would make it one radian of the fastest wave.

    Intervals that are too long reflect a wave, so that behind them the error seems to be zero.
    """
    roots = frozen_roots(space.layout, partials[:, MIDDLE])
    is_wave = roots.imag > WAVE_RATIO * np.abs(roots.real)
    frequency = np.where(is_wave, roots.imag, 0).max(axis=1)
    return 1 / (frequency * space.steps)


def upwinded(system: System, space: Space, partials: Array) -> Space:
    """The space with its test functions weighted upstream, where a solution decays very fast.

    With symmetric weights, the remains of a layer would ring on through every long interval.
    Upwinding damps them, as Radau's points do and Gauss's do not. For the idea, see A. N. Brooks
    and T. J. R. Hughes, "Streamline upwind/Petrov-Galerkin formulations for convection dominated
    flows ...", Comput. Methods Appl. Mech. Eng. 32, 1982.

    It would excite a fast solution that runs the other way, which an initial value problem cannot
    have. Elsewhere it is kept to single equations with no flux unknown, and a linear one that needs
    it gets a graded mesh anyway.
    """
    is_system = len(system.form.physical) > 1
    gets_graded = system.form.linear and space.mesh.uniform
    if (is_system or gets_graded) and not system.initial_value:
        return space
    sums = drift(space, partials)
    if sums is None:
        return space
    stiffness = sums * (space.steps / -STIFF)  # positive where the decay is to the right
    if not np.abs(stiffness).max() > 1:
        return space
    strength = (np.abs(stiffness) - 1).clip(0, 1)
    return space.upwinded(np.sign(stiffness) * strength)


def competing_layers(space: Space, partials: Array) -> tuple[Array, Array] | None:
    """Centres and widths for the knots that lack where peaks compete across a trough.

    The fast solution of the linearised equation is about exp(phi), where phi' is the drift. In a
    double well it has two peaks, with a deep trough between them. How much of the solution
    belongs at each rests on exponentially small terms. A mesh that does not follow exp(phi) down
    from every peak hides that, even where the computed solution is zero. See
    `test_a_second_well_is_not_left_empty`.
    """
    slopes = drift(space, partials)
    if slopes is None or not slopes.min() < 0 < slopes.max():
        return None
    phi = np.append(0, slopes * space.steps).cumsum()  # at the knots
    highest_before = np.maximum.accumulate(phi)
    highest_after = np.maximum.accumulate(phi[::-1])[::-1]
    if (np.minimum(highest_before, highest_after) - phi).max() < TROUGH:
        return None

    # Beside a peak, phi falls by slope * d + curvature * d**2 / 2 at a distance d.
    peaks, slope, curvature = _peaks(space, slopes)
    steepness = np.sqrt(slope**2 + 2 * curvature * DEPTHS)  # |phi'|: (depths, peaks)
    half_distances = DEPTHS / (slope + steepness)
    centres = (peaks + np.multiply.outer([-2, 2], half_distances)).ravel()
    widths = np.tile(STEEP / steepness.ravel(), 2)

    knots = space.mesh.knots
    spacing = np.interp(centres, knots, np.gradient(knots), left=0, right=0)
    if (spacing > 2 * widths).any():  # with room, so that a mesh made for them is accepted
        return centres, widths
    return None


def _peaks(space: Space, slopes: Array) -> tuple[Array, Array, Array]:
    """Where phi has its maxima, inside or at an end, with |phi'| and |phi''| there."""
    knots = space.mesh.knots
    x = knots[:-1] + space.steps / 2
    before = np.flatnonzero((slopes[:-1] > 0) & (slopes[1:] <= 0))
    curvature = (slopes[before] - slopes[before + 1]) / (x[before + 1] - x[before])
    inner = x[before] + slopes[before] / curvature
    ends = np.array([0, -1])[[slopes[0] < 0, slopes[-1] > 0]]
    return (
        np.append(inner, knots[ends]),
        np.append(np.zeros(len(inner)), np.abs(slopes[ends])),
        np.append(curvature, np.zeros(len(ends))),
    )
