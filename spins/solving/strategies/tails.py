"""What a solution does beyond its truncation points: it goes on as a polynomial, its *tail*."""

import math
from itertools import product

import numpy as np

from ...notation import calculus
from ...notation.graph import ZERO, find
from ...profile import Profile
from ...quantities import Comparison, beyond_truncation
from ...splines import TINY, Array, Couplings, Curve, Layout
from ..checks.verify import Result
from ..discretise.roots import frozen_roots

# Rules of thumb. See `test_a_solution_holds_out_to_infinity` for the first two, and
# `test_a_plateau_is_not_taken_for_the_limit` for the others.
STEADY = 0.1  # of itself: the change, from one truncation to the next, of a derivative with a limit
NOTICEABLE = 0.1  # of u: what that derivative must add across the domain, for its limit not to be 0
UNEXPLAINED = 10  # times the tolerance: the step in `far_terms` is only right in its order of size
NEGLIGIBLE = 1e-30  # of the largest unknown, for one that is zero
NOTICEABLE_GROWTH = 1  # e-folds: what the truncation leaves is about as large as the tolerance
RISE = 2  # of an integrand over its least value so far: more than a tail that merely levels off
HIGHEST_POWER = 5  # x**p grows at the rate p / x, and no likely tail has a higher degree
ZERO_ROOT = 1e-7  # of the largest: rounding moves a double root at zero by about sqrt(eps)
GENERIC_ROOT = 0.6 + 0.8j  # of size 1, and no characteristic root of a likely equation


def tail_degrees(profile: Profile, before: Profile, unknown: int) -> tuple[int, ...]:
    """By end, the highest derivative of an unknown that has settled, and not at zero.

    Blasius's f has f' = 1 far out, so its tail has degree 1.
    """
    knots = profile.knots
    curve = profile.curves[unknown]
    earlier = Curve(before.curves[unknown].splines)  # without any tails of its own
    size = np.abs(curve.splines[0].c).max()
    degrees = [0, 0]
    for end in profile.instance.open_ends:
        for order in range(1, profile.instance.model.orders[unknown] + 1):
            value = curve(knots[end], order)
            change = abs(value - earlier(before.knots[end], order))
            is_noticeable = abs(value) * np.ptp(knots) ** order > NOTICEABLE * size
            if change < STEADY * abs(value) and is_noticeable:
                degrees[end] = order
    return tuple(degrees)


def with_tails(result: Result, before: Profile) -> tuple[Result, Profile]:
    """A result, and the solution on the domain before, both continued by the same degrees."""
    profile = result.profile
    tails = [tail_degrees(profile, before, k) for k in range(len(profile.curves))]
    comparisons = [Comparison(weight, each.continued(tails)) for weight, each in result.comparisons]
    continued = result._replace(profile=profile.continued(tails), comparisons=comparisons)
    return continued, before.continued(tails)


def orders_with_limits(profile: Profile) -> list[int]:
    """By unknown, the highest derivative that its tails or a condition at infinity rest on."""
    orders = [max(curve.tails) for curve in profile.curves]
    for point in profile.instance.model.points:
        derivative, place, _ = point.key
        unknown, order = derivative.key
        if math.isinf(profile.place(place)):
            orders[unknown] = max(orders[unknown], order)
    return orders


def far_terms(profile: Profile, tol: float) -> float | None:
    """How far out the tails first fail the equations, in lengths of the domain; or None.

    Two truncations can agree on a plateau, and both miss a source or a slow drift that lies
    beyond them. So the tails are put into the equations, out to a great distance. They also
    fail if what is left of the solution's decay would grow back there.
    """
    length = np.ptp(profile.knots)
    all_terms = sum(profile.instance.model.smooth, ZERO)
    sizes = np.array([np.abs(curve.splines[0].c).max() for curve in profile.curves])
    failures = []
    for end in profile.instance.open_ends:
        x = profile.beyond(all_terms, end)
        distances = length + np.abs(x - profile.knots[end])
        regrowing = distances[_regrowth(profile, x, distances, end) > NOTICEABLE_GROWTH]
        if len(regrowing):
            failures.append(regrowing[0] / length)
        try:
            steps = _local_newton_steps(profile, x, distances)
        except np.linalg.LinAlgError:
            continue
        scales = np.maximum(sizes, np.abs([curve(x) for curve in profile.curves]).T)
        allowed = UNEXPLAINED * tol * scales + NEGLIGIBLE * sizes.max()
        failing = distances[(steps > allowed).any(axis=1)]
        if len(failing):
            failures.append(failing[0] / length)
    return min(failures, default=None)


def far_integrands(result: Result, tol: float) -> float | None:
    """Likewise, how far out an integrand of the problem first rises again and counts; or None."""
    profile = result.profile
    length = np.ptp(profile.knots)
    failures = []
    for integrand, end in product(profile.instance.model.integrands, profile.instance.open_ends):
        x, values = beyond_truncation(integrand, end, profile, result.comparisons, level=0)
        distances = length + np.abs(x - profile.knots[end])
        by_e_fold = np.abs(values) * distances  # the integral over an e-fold of the distance
        rises = by_e_fold > RISE * np.minimum.accumulate(by_e_fold)
        within, _, _ = profile.integral(integrand)
        counts = by_e_fold > tol * np.abs(within).sum()
        failures += (distances[rises & counts][:1] / length).tolist()
    return min(failures, default=None)


def _regrowth(profile: Profile, x: Array, distances: Array, end: int) -> Array:
    """At each x, the e-folds by which a small change at the truncation point has grown.

    Each condition at this end holds down one growing mode, so it is the next that counts. It
    grows if its rate turns positive further out, or if the tails rest on an unstable state.
    """
    model = profile.instance.model
    nothing = np.zeros(len(x))
    has_absent_unknown = not all(curve.splines[0].c.any() for curve in profile.curves)
    if has_absent_unknown or len(x) < 2:  # what is exactly zero stays so, however unstable
        return nothing
    outwards = 1 if end == -1 else -1
    at_this_end = outwards * math.inf
    held_down = 0
    for condition in model.conditions:
        places = [profile.place(point.key[1]) for point in find([condition], "point")]
        if at_this_end in places:
            held_down += 1

    rates = -np.sort(-_rates_along(profile, x, outwards), axis=1)  # the fastest growth first
    if held_down >= rates.shape[1]:
        return nothing
    rate = rates[:, held_down]
    is_algebraic = (rate > 0) & (rate * distances < HIGHEST_POWER)  # which the tails allow for
    return np.cumsum(np.where(is_algebraic, 0, rate) * np.gradient(distances))


def _rates_along(profile: Profile, x: Array, outwards: int) -> Array:
    """(points, roots): the outward growth in the user's own equations. A zero counts as decay."""
    model = profile.instance.model
    orders = tuple(model.orders)
    rows = Layout.rows_of(orders)
    equations, read_rows, partials = [], [], []
    for i, equation in enumerate(model.smooth):
        for derivative in find([equation], "jet"):
            equations.append(i)
            read_rows.append(rows.index(derivative.key))
            partials.append(profile.evaluate(calculus.partial(equation, derivative), x))
    no_conditions = [np.zeros(0, dtype=int)] * 3
    layout = Layout(orders, Couplings(np.array(equations), np.array(read_rows), *no_conditions))
    roots = frozen_roots(layout, np.array(partials))
    # A conserved quantity has a root that is zero but for rounding, and it would hide the next.
    fastest = np.abs(roots).max(axis=1, keepdims=True)
    is_zero = np.abs(roots) <= ZERO_ROOT * fastest
    return np.where(is_zero & is_zero[0].any(), -fastest, outwards * roots.real)


def _local_newton_steps(profile: Profile, x: Array, distances: Array) -> Array:
    """(points, unknowns): the size of the change that would cancel the residual at each x.

    The change is taken to vary on the scale of the distance d, so that its j-th derivative is
    (GENERIC_ROOT / d)**j times itself. That turns the linearised equations into algebraic ones.
    """
    equations = profile.instance.model.smooth
    matrices = np.tile(TINY * np.eye(len(profile.curves), dtype=complex), (len(x), 1, 1))
    for i, equation in enumerate(equations):
        for derivative in find([equation], "jet"):
            unknown, order = derivative.key
            coefficient = profile.evaluate(calculus.partial(equation, derivative), x)
            matrices[:, i, unknown] += coefficient * (GENERIC_ROOT / distances) ** order
    residuals = np.array([profile.evaluate(each, x) for each in equations])
    return np.abs(np.linalg.solve(matrices, residuals.T[..., None])[..., 0])
