"""What splines can hide in a few vanishing intervals: a missed condition, or a point source.

An equation degenerates where the factor of its highest derivative is zero. Adaptive knots crowd
there, and the splines can then jump at no cost in the residual. Both meshes of the error estimate
do the same, so these tests look at the shape of the result. Their thresholds are rules of thumb,
which the cases in `test_no_false_success.py` need.
"""

from functools import lru_cache, partial

import numpy as np

from ...notation import Expr, Model, calculus
from ...notation.graph import raised
from ...profile import Profile
from ...splines import Array, find_roots, finest_spacing, subdivide
from ..discretise.adapt import AT_FINEST
from .poles import factors

INWARD = np.array([0, 2, 20])  # knots: an end, the first past that interval, and one well inside
AROUND = np.arange(-4, 5)  # knots about a point, out to where its ringing has died down
POINTS_PER_KNOT = 4  # enough to see the top of a spike that is one interval wide
SPIKE = 4  # over the values there: a resolved derivative varies far less across so few knots
UNMET = 1e-3  # of a condition's terms in the slopes: more than their error so near a singularity
CLEARLY = 10  # the ratio by which one size must exceed another, to be no accident of the mesh


def ignored_conditions(profile: Profile) -> list[float]:
    """The singular ends, as of u'/x, at which boundedness has taken the place of a condition."""
    knots = profile.knots
    if len(knots) <= INWARD[-1]:  # too few to have crowded anywhere
        return []
    finest = finest_spacing(knots)
    steps = knots[1:] - knots[:-1]
    crowded = [end for end in (0, -1) if steps[end] < AT_FINEST * finest[end]]
    return [float(knots[end]) for end in crowded if _misses_a_condition(profile, end)]


def escaped_conditions(profile: Profile) -> list[float]:
    """The ends at which a result escapes a condition, as k(u) does by vanishing in k(u) u' = 1."""
    if len(profile.knots) <= INWARD[-1]:
        return []
    found = []
    for _, factor in _leading_factors(profile.instance.model):
        for end in (0, -1):
            at_end, _, inside = np.abs(profile.evaluate(factor, _inward(profile, end)))
            if CLEARLY * at_end < inside and _misses_a_condition(profile, end):
                found.append(float(profile.knots[end]))
    return found


def hidden_kinks(profile: Profile, tol: float) -> list[float]:
    """Where a leading factor passes through zero, and lets the derivative below the highest jump.

    In u u'' = u, for example, a delta in u'' at a zero of u leaves no residual.
    """
    found = []
    for highest, factor in _leading_factors(profile.instance.model):
        _, order = highest.key
        if order == 0:
            continue
        for part in factors(factor):
            roots = find_roots(partial(profile.evaluate, part), profile.knots)
            found += [float(root) for root in roots if _has_delta(profile, highest, root, tol)]
    return found


def _has_delta(profile: Profile, highest: Expr, place: float, tol: float) -> bool:
    """Whether a derivative has a spike at a place, with an area that matters."""
    knots = profile.knots
    nearby = (knots.searchsorted(place) + AROUND).clip(0, len(knots) - 1)
    x = subdivide(knots[nearby], POINTS_PER_KNOT * len(nearby))
    values = profile.supply(highest, x)
    beside = values[[0, -1]]
    if not np.abs(values).max() > SPIKE * np.abs(beside).max():
        return False
    below = partial(profile.supply, raised(highest, -1))
    area = below(x[-1]) - below(x[0]) - np.ptp(x) * beside.mean()
    return CLEARLY * abs(area) > tol * np.abs(below(knots)).max()


@lru_cache(maxsize=256)
def _leading_factors(model: Model) -> list[tuple[Expr, Expr]]:
    """Highest derivatives with their factors, where those hold unknowns."""
    found = []
    for equation in model.smooth:
        for highest in model.highest:
            factor = calculus.partial(equation, highest)
            if factor.has("jet"):
                found.append((highest, factor))
    return found


def _inward(profile: Profile, end: int) -> Array:
    return profile.knots[INWARD if end == 0 else -1 - INWARD]


def _misses_a_condition(profile: Profile, end: int) -> bool:
    """Whether a condition on a slope fails just inside the end, and by as much further in."""
    x = _inward(profile, end)
    for condition in profile.instance.model.conditions:
        mismatch = _moved_inward(profile, condition, x, with_slopes=True)
        without_slopes = _moved_inward(profile, condition, x, with_slopes=False)
        slope_terms = np.abs(mismatch - without_slopes).max()
        _, near, far = mismatch
        if slope_terms and abs(near) > CLEARLY * abs(far - near) + UNMET * slope_terms:
            return True
    return False


def _moved_inward(profile: Profile, condition: Expr, x: Array, with_slopes: bool) -> Array:
    """A condition's mismatch if the values that it reads at x[0] are read at each x."""

    def supply(leaf: Expr, x: Array) -> Array:
        if leaf.op != "point":
            return profile.supply(leaf, x)
        derivative, place, _ = leaf.key
        if profile.place(place) != x[0]:
            return profile.supply(leaf, x)
        _, order = derivative.key
        if order > 0 and not with_slopes:
            return np.zeros(len(x))
        return profile.supply(derivative, x)

    return profile.instance.evaluate(condition, x, supply)
