"""The error estimate: what `solve` promises about its solution.

The problem is solved on a mesh, and again with every interval halved. The finer solution is
returned. Its error, relative to each unknown's largest size, is estimated as

    error = series * gap + rounding + correction.

gap
    The largest |u_coarse - u_fine| / size of u, over all unknowns and all points of the finer
    mesh. `_gap` adds to it where those points could miss something.
series, or Richardson's factor
    If each halving multiplies the error by r, the gaps to come are r * gap, r**2 * gap, ... They
    add up to the true error of the finer solution, gap * r / (1 - r). This is Richardson's
    argument. We take r from the largest local errors of the two meshes, but at most 0.98. Then

        series = max(1, min(4 r, 2) / (1 - r)).

    For r below 0.2 that is 1, and the estimate is really that of the coarser solution. A smooth
    solution has r between 1/1000 and 1/30, so its true error is that much below the estimate.
    Near a singularity r is larger: series is 4 at r = 0.5, and 20 at r = 0.9. Where the local
    errors are too small to show r, and yet the gap is large, it is 4.
rounding
    4 eps times the condition number from `conditioning`. `_rounding` adds three more sources,
    and regrowth from underflow is a fourth. In a centred space `sharp_rounding` may lower it.
correction
    What Newton's method has left undone.

The errors of derivatives and of other quantities cannot be had from this one number. So the
estimate also comes with *comparison solutions*, each with a weight. The error of a point value is
the weighted sum of its largest nearby changes from the solution to each of them. `quantities` has
the details, and carries those errors through a formula.

For estimates by mesh halving, see U. Ascher, R. Mattheij and R. Russell, "Numerical Solution of
Boundary Value Problems for Ordinary Differential Equations", SIAM, 1995.
"""

import math
from typing import NamedTuple

import numpy as np

from ...quantities import SLOWEST, Comparison
from ...splines import EPS, TINY, Array, largest
from .conditioning import (
    UNDERFLOW,
    WELL_CONDITIONED,
    Conditioning,
    conditioning,
    effects_of_residual,
    response,
)
from .growth import gain_ahead
from .iterate import Iterate
from .local import mismatch_noise, residual_noise
from .rounding import sharp_rounding
from .scaling import LOAD_SHIFT, TERM_ROUNDING

ROUNDING_LEVEL = 1e-13  # local errors below this say nothing of the rate of convergence
SLOPE_ROUNDING = 8 * TERM_ROUNDING  # of |u| degree / h: twice the most seen on layered walls
UNEXPLAINED_GAP = 1e-9  # ten thousand times what local errors at that level would give
BLIND_SERIES = 4  # as for r = 0.5. See `test_regrowth_from_a_deep_dip_is_within_its_error`
NUDGE = math.sqrt(EPS)  # the size of a change that is linear, and yet stands clear of rounding
FIRST_ORDER = 1e-2  # rounding above this may change the Jacobian by which it is judged
FAR = 1e3  # intervals from x = 0: a source there turns the rounding of x into an error of 1e-13
RIPPLE = 32  # an alternating spline's coefficients over its values, about (pi/2)**8 for degree 8
SLOW = 1 / 3  # an r that no smooth solution has

# The local errors can show r = 0.4 where the true errors have 0.7. So r counts four times in the
# numerator of the series, up to twice its limit of 1. See `test_it_keeps_the_error_true`.
SERIES_MARGIN = 4
LARGEST_NUMERATOR = 2
# The series at an end where an algebraic unknown is a root of x, up to the fourth root. See
# `test_the_end_of_an_algebraic_root_counts`.
END_SERIES = 4


class Estimate(NamedTuple):
    error: float  # the whole of it; infinite if Newton's method has not settled
    rounding: float  # the part that no finer mesh would lower
    stable: bool  # false if the problem may be singular, and the error then means nothing
    slow: bool  # whether halving the mesh gains as little as it does at a singularity
    comparisons: list[Comparison]
    may_be_chance: bool = False  # whether a small gap is weak evidence, and needs a third mesh


def estimate(
    coarse: Iterate, fine: Iterate, coarse_values: Array, coarse_local: float, fine_local: float
) -> Estimate:
    """The error of `fine`, by the formula above.

    Args:
        coarse_values: (reported unknowns, Gauss points, intervals + probes), at the finer points.
        coarse_local, fine_local: the largest local error on each mesh.
    """
    ratio = 0.0  # this is r
    if fine_local > ROUNDING_LEVEL:
        ratio = min(fine_local / coarse_local, SLOWEST)
    series = max(1, min(SERIES_MARGIN * ratio, LARGEST_NUMERATOR) / (1 - ratio))

    condition = conditioning(coarse, fine)
    rounding = _rounding(fine, condition)
    if fine.system.centred and rounding < FIRST_ORDER:
        rounding = min(rounding, sharp_rounding(fine, condition.sizes, condition.change))
    if fine.system.initial_value:
        rounding += _regrowth_from_underflow(fine) / float(condition.sizes.min())
    gap = float((_gap(coarse, fine, coarse_values) / condition.sizes).max())
    if coarse_local <= ROUNDING_LEVEL and gap > UNEXPLAINED_GAP:
        # The gap has grown from where the solution is tiny, so the local errors do not show r.
        series = max(series, BLIND_SERIES)
    error = series * gap + rounding + fine.correction

    slow = ratio > SLOW
    if not math.isfinite(error) or not fine.settled():
        return Estimate(math.inf, rounding, condition.stable, slow, [])
    remainder = ratio * gap + fine.correction
    comparisons = [
        Comparison(series, coarse.profile),
        _perturbed(fine, condition, rounding, remainder),
    ]
    # Where one mode is magnified far above the rest, the gap is a single number, and the two
    # meshes may happen to agree on it.
    may_be_chance = condition.number > WELL_CONDITIONED and condition.number * fine_local > error
    return Estimate(error, rounding, condition.stable, slow, comparisons, may_be_chance)


def _gap(coarse: Iterate, fine: Iterate, coarse_values: Array) -> Array:
    """By reported unknown, the largest absolute difference between the two solutions."""
    form = fine.system.form
    layout = fine.space.layout
    gap = largest(coarse_values - fine.jet.take(layout.values[form.reported], 0))
    if min(layout.orders) == 0:  # an algebraic unknown may be worst at an end, where no point is
        at_ends = [_gap_at_ends(coarse, fine, k) for k in form.reported]
        gap = np.maximum(gap, END_SERIES * np.array(at_ends))
    if form.position:
        gap += _gap_from_sliding(fine, coarse_values)
    if form.nonsmooth:
        # A switch can hide between Gauss points, where the projection takes the residual to
        # cancel. So credit no cancellation. See `test_a_kink_between_the_points_counts`.
        linear = fine.linear
        gap += effects_of_residual(fine, np.abs(linear.residual), np.abs(linear.mismatch))
    return gap


def _gap_at_ends(coarse: Iterate, fine: Iterate, unknown: int) -> float:
    """A spline's first and last coefficients are its values at the ends."""
    before = coarse.curves[unknown].splines[0].c[[0, -1]]
    after = fine.curves[unknown].splines[0].c[[0, -1]]
    return np.abs(before - after).max()


def _gap_from_sliding(fine: Iterate, coarse_values: Array) -> Array:
    """Where x is itself an unknown, its error dx changes u at a fixed x by u' dx."""
    form = fine.system.form
    layout = fine.space.layout
    position = form.position[0]
    row = layout.values[position]
    shift = coarse_values[form.reported.index(position)] - fine.jet[row]
    slide = shift / fine.jet[row + 1]  # in the mesh's own variable
    gap = np.zeros(len(form.reported))
    for i, unknown in enumerate(form.reported):
        if layout.orders[unknown] > 0:
            slope = fine.jet[layout.values[unknown] + 1]
            gap[i] = np.abs(slope * slide).max()
    return gap


def _rounding(fine: Iterate, condition: Conditioning) -> float:
    """The relative error that double precision leaves, on any mesh."""
    rounding = TERM_ROUNDING * condition.number
    form = fine.system.form
    layout = fine.space.layout
    if not layout.mixed:
        # Derivatives are then differences of u's coefficients, so the j-th has a rounding error
        # of eps |u| (degree / h)**j.
        probes = len(fine.system.probes.points)
        steps = np.pad(fine.space.steps, (0, probes), "minimum")
        lengths = (steps / layout.degree) ** layout.order[:, None]
        effects = response(fine, fine.sizes, lengths).effects
        rounding += EPS * float((effects / condition.sizes).max())
    elif not set(layout.highest.tolist()).isdisjoint(layout.couplings.condition_row.tolist()):
        no_residual = np.zeros_like(fine.linear.residual)
        effects = effects_of_residual(fine, no_residual, _noise_in_slopes(fine))
        rounding += float((effects / condition.sizes).max())
    if form.may_be_singular or not form.linear or _is_sensitive_to_x(fine):
        # The condition number takes a term f(u) to be as large as u f'(u). But a division can
        # magnify its rounding far beyond that, and a flat term, such as tanh(20), is far larger.
        effects = effects_of_residual(fine, residual_noise(fine), mismatch_noise(fine))
        rounding += float((effects / condition.sizes).max())
    return rounding


def _regrowth_from_underflow(fine: Iterate) -> float:
    """What an unknown may have grown back to, from where it has all but underflowed.

    No load shows this, since the factors of the matrix underflow there too.
    """
    space = fine.space
    magnitudes = np.abs(fine.jet[space.layout.values, 0, : space.count])
    is_present = magnitudes.any(axis=1)  # what is exactly zero stays so, however unstable
    has_underflowed = (magnitudes[is_present] < UNDERFLOW).any(axis=0)
    if not has_underflowed.any():
        return 0.0
    gain = gain_ahead(fine.system, space, fine.linear.partials)[has_underflowed].max()
    return float(np.exp(math.log(TERM_ROUNDING * UNDERFLOW) + gain))


def _is_sensitive_to_x(fine: Iterate) -> bool:
    """Whether a term may change so quickly that the rounding of x/3 or x + 1 shows in it."""
    if fine.system.form.autonomous:
        return False
    space = fine.space
    return bool((np.abs(space.mesh.knots[1:]) > FAR * space.steps).any())


def _noise_in_slopes(fine: Iterate) -> Array:
    """By condition, the rounding from reading a highest derivative at a point.

    In the mixed layout only those are differences of coefficients. In an equation their noise
    averages out under the projection, but in a condition it does not.
    """
    space = fine.space
    layout = space.layout
    couplings = layout.couplings
    rows = couplings.condition_row
    places = np.array(fine.system.probes.points)[couplings.probe]
    steps = np.interp(places, space.mesh.knots, np.gradient(space.mesh.knots))
    below = np.abs(fine.jet[rows - 1, 0, space.count + couplings.probe])
    is_difference = np.isin(rows, layout.highest) & (layout.order[rows] > 0)
    noise = np.where(is_difference, SLOPE_ROUNDING * below * layout.degree / steps, 0)
    from_reading = np.bincount(couplings.condition, np.abs(fine.linear.gradients) * noise)
    return from_reading + np.abs(fine.linear.mismatch)  # which the banded solve has left


def _perturbed(
    fine: Iterate, condition: Conditioning, rounding: float, remainder: float
) -> Comparison:
    """A comparison solution for all that the coarser solution does not show.

    Its coefficients c are changed in four ways, which add up to

        (rounding + ripple) * response / condition number + (remainder + 4 eps * sign) * c:

    - by the response to the generic load, scaled to the size `rounding`;
    - those of the derivatives by a ripple as well. That load is smooth, but rounding is not, and
      an equation that is nearly of lower order passes it straight on to the slope;
    - all by the share `remainder`, which is the next gap, r * gap, and Newton's correction. The
      coarser solution stands for the whole series; this is for a place where errors from afar
      happen to cancel in the gap;
    - each by its own rounding, with changing signs, which derivatives magnify.

    So small a change would drown in rounding when a quantity is evaluated. It is magnified to
    the size NUDGE, and the weight undoes that.
    """
    signs = np.cos(LOAD_SHIFT * np.arange(len(fine.coefficients)))
    shares = remainder + TERM_ROUNDING * signs
    is_slope = fine.space.layout.order[fine.space.row_of] > 0
    ripple = (RIPPLE * TERM_ROUNDING) * signs * is_slope
    from_load = condition.change * ((rounding + ripple) / (condition.number + TINY))
    change = from_load + shares * fine.coefficients
    weight = (rounding + remainder + TERM_ROUNDING) / NUDGE
    curves = fine.space.curves(fine.coefficients + change / weight)
    return Comparison(weight, fine.system.profile(curves, fine.space.mesh.knots))
