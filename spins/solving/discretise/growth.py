"""Growing modes that no condition holds down. A mesh may not step over one.

Take y' = 1e4 y (y - 1) from y(0) = 1 - 1e-10. The distance from 1 grows like exp(1e4 x). On an
interval that is many e-folds long, the splines do not let it grow: they carry it along, or damp
it. It then stays at 1e-10, the residual is tiny, and two such meshes agree on y = 1.

That is harmless if a condition further right fixes the mode, for then it is a layer that decays
to the left. This is the *dichotomy* of a well-conditioned problem (U. Ascher, R. Mattheij and
R. Russell, "Numerical Solution of Boundary Value Problems for Ordinary Differential Equations",
SIAM, 1995). So on each interval the growing roots are counted against the degrees of freedom that
the conditions to its left have not used up. Any beyond that number must be resolved, however small
their amplitude. The same holds from right to left.

The count is made for the whole system, and for each part that does not depend on the rest: an
initial value problem may drive a boundary value problem.

A decay that grows back must be resolved as well. Long intervals leave a ripple that fades more
slowly than the solution does, and the growth would magnify that in its place.
"""

from functools import lru_cache

import numpy as np
from scipy.sparse.csgraph import shortest_path

from ...splines import Array, Layout, Space
from ..reformulate.system import System
from .roots import MIDDLE, companion_matrices, frozen_roots

# E-folds or radians per interval. An error in a smooth spline reaches back along the mesh, fading
# by about this much per interval. Towards its start the mode must not fade faster, or it drowns.
RESOLVED_GROWTH = 0.5
NOTICEABLE = 1  # e-folds across the domain: a root with fewer does not count as growing
ROUNDING = 1e-9  # a row that only says (u)' = u' sums to exactly the limit, but for rounding
COUPLED = 1e-14  # of its row of the companion matrix: a smaller entry is the rounding of a zero


def uncontrolled_growth(
    system: System, space: Space, partials: Array, sizes: Array
) -> Array | None:
    """By interval, |r| h for the fastest root r that must be resolved; None if all of them are."""
    layout = space.layout
    partials = partials[:, MIDDLE]
    shortest = space.steps / RESOLVED_GROWTH  # 1 / |r| of the fastest root that is resolved
    if _is_controlled_second_order(system, partials, shortest):
        return None
    matrices = companion_matrices(layout, partials)
    stiff = _may_be_stiff(layout, matrices, sizes, shortest)
    if not stiff.any():
        return None

    follows_decay = system.initial_value and system.whole
    if follows_decay:  # growth that is resolved counts too
        stiff[:] = True

    a, b = system.domain
    speeds = np.zeros(space.count)
    for part in _closed_parts(matrices, sizes[layout.lower]):
        roots = np.zeros((space.count, part.sum()), dtype=complex)
        roots[stiff] = np.linalg.eigvals(matrices[stiff][:, part][:, :, part])
        for direction in _directions(system):
            # The real part decides whether a root grows, but |r| decides what mesh it needs: a
            # growing wave that is not resolved does not grow.
            growing = np.where(direction * (b - a) * roots.real > NOTICEABLE, np.abs(roots), 0)
            if follows_decay and growing.any():
                rates, gains = _rates_and_gains(system, space, roots, direction)
                speeds = np.maximum(speeds, np.where(gains > NOTICEABLE, -rates, 0))
            if (growing * shortest[:, None] > 1).any():
                free = _freedom(system, space, part, direction)
                speeds = np.maximum(speeds, _fastest_beyond(growing, free))
    if system.form.may_be_singular:  # a root such as 1/x cannot be resolved at the end
        speeds[[0, -1]] = 0
    lengths = speeds * space.steps
    return lengths if lengths.max() > RESOLVED_GROWTH else None


def gain_ahead(system: System, space: Space, partials: Array) -> Array:
    """By interval, the e-folds by which an initial value problem magnifies an error made there."""
    roots = frozen_roots(space.layout, partials[:, MIDDLE])
    gains = [_rates_and_gains(system, space, roots, each)[1] for each in _directions(system)]
    return np.max(gains, axis=0)


def _rates_and_gains(
    system: System, space: Space, roots: Array, direction: int
) -> tuple[Array, Array]:
    """By interval, the largest rate of growth away from the start, and its highest sum ahead."""
    (origin,) = system.probes.points
    is_ahead = direction * (space.gauss_points[MIDDLE] - origin) > 0
    rates = np.where(is_ahead, (direction * roots.real).max(axis=1), 0)
    heights = (rates * space.steps)[::direction].cumsum()  # in e-folds, at each interval's far end
    highest_ahead = np.maximum.accumulate(heights[::-1])[::-1]
    return rates, np.where(is_ahead, (highest_ahead - heights)[::direction], 0)


def _directions(system: System) -> list[int]:
    """1 for rightwards and -1 for leftwards, unless all the conditions lie ahead, at the end."""
    a, b = system.domain
    places = set(system.probes.points)
    return [direction for direction, end in ((1, b), (-1, a)) if places != {end}]


def _is_controlled_second_order(system: System, partials: Array, shortest: Array) -> bool:
    """A short cut for the commonest problem: a u'' + b u' + c u, with a condition on u at each end.

    Each end holds down one root. Both roots grow the same way only if their product c/a is
    positive and their sum -b/a is not zero. The slower is then at most sqrt(c/a).
    """
    couplings = system.layout.couplings
    if system.layout.orders != (2,) or system.probes.points != system.domain:
        return False
    if couplings.probe[couplings.condition_row == 0].tolist() not in ([0, 1], [1, 0]):
        return False
    by_row = dict(zip(couplings.row.tolist(), partials, strict=True))
    if 0 not in by_row or 1 not in by_row:
        return True
    product = by_row[0] / by_row[2]
    return bool((product * shortest**2 <= 1).all())


def _may_be_stiff(layout: Layout, matrices: Array, sizes: Array, shortest: Array) -> Array:
    """By interval, whether a root may exceed 1 / shortest. That saves finding most of them.

    No eigenvalue of A exceeds the largest row sum of |inv(S) A S|, for any positive diagonal S.
    """
    amplitudes = sizes[layout.values][layout.unknown[layout.lower]]
    scales = amplitudes / shortest[:, None] ** layout.order[layout.lower]  # (intervals, components)
    row_sums = np.einsum("nij,nj->ni", np.abs(matrices), scales) / scales
    return ~(row_sums.max(axis=1) * shortest <= 1 + ROUNDING)


def _closed_parts(matrices: Array, sizes: Array) -> Array:
    """(parts, components), true for the members of each set that depends on nothing outside it.

    They are the whole system, and for each component all that it depends on.
    """
    strengths = np.abs(matrices).max(axis=0) * sizes
    links = strengths > COUPLED * strengths.max(axis=1, keepdims=True)
    return _closures(links.tobytes(), len(sizes))


@lru_cache(maxsize=64)
def _closures(links: bytes, size: int) -> Array:
    """The same from a square table of truth values, which seldom changes from mesh to mesh."""
    graph = np.frombuffer(links, dtype=bool).reshape(size, size).astype(float)
    reached = np.isfinite(shortest_path(graph))
    return np.unique(np.vstack([reached, np.ones(size, dtype=bool)]), axis=0)


def _freedom(system: System, space: Space, part: Array, direction: int) -> Array:
    """By interval, how many degrees of freedom of a part the conditions behind it leave open.

    Each piece between two interfaces has as many as the part has differential components. Take
    u'' = f with u(a) given, and one interface with its two conditions. Going right, the first
    piece has 2 - 1 = 1, and the second 2 * 2 - 3 = 1. That one is fixed by the condition at b.
    """
    layout = space.layout
    couplings = layout.couplings
    rows = layout.lower[part]
    dimension = np.count_nonzero(layout.highest[layout.unknown[rows]] != rows)

    is_outside = np.full(len(layout.rows), not part.all())  # the whole has the highest rows too
    is_outside[rows] = False
    reads_outside = is_outside[couplings.condition_row]
    is_own = np.bincount(couplings.condition, reads_outside) == 0  # by condition
    places = np.empty(len(is_own))
    places[couplings.condition] = np.array(system.probes.points)[couplings.probe]

    middles = direction * space.gauss_points[MIDDLE]
    conditions_behind = np.sort(direction * places[is_own]).searchsorted(middles)
    interfaces = np.array(system.interfaces if len(system.places) > 1 else [])
    pieces = 1 + np.sort(direction * interfaces).searchsorted(middles)
    return (dimension * pieces - conditions_behind).clip(min=0)


def _fastest_beyond(growing: Array, free: Array) -> Array:
    """By interval, the largest |r| of the growing roots, once the `free` fastest are set aside.

    A condition ahead holds a fast mode down best, so those are the ones to set aside. The roots
    are read in the middle of each interval, which is enough since narrow features of the
    coefficients already have knots.
    """
    fastest_first = -np.sort(-growing, axis=1)
    is_beyond = np.arange(growing.shape[1]) >= free[:, None]
    return np.where(is_beyond, fastest_first, 0).max(axis=1)
