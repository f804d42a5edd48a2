"""How strongly a solution responds to small errors in its equations and conditions.

The condition number used here is a componentwise one. Let every term of every equation and
condition be off by its own size. Then the condition number is the largest change that this makes
in an unknown, to first order and relative to that unknown's size. `scaling.generic_response`
estimates it with one solve, on the factors that Newton's method has left. One load gives a lower
bound, which is seldom off by more than a small factor.
"""

from typing import NamedTuple

import numpy as np

from ...splines import EPS, TINY, Array, largest
from .iterate import Iterate
from .scaling import NEGLIGIBLE, TERM_ROUNDING, cautious_response, generic_response

# Below this, the inverse is too small to hide a singular operator, and rounding is far below any
# tolerance in use. Rule of thumb: see `test_it_refuses_for_the_right_cause`.
WELL_CONDITIONED = 1e3
STABLE_GROWTH = 2  # halving the mesh multiplies the inverse of a singular operator by far more
NOISE_LEVEL = 100 * EPS  # of its response: an unknown that is smaller is nothing but rounding
UNDERFLOW = np.finfo(float).smallest_normal / EPS  # a smaller number is rounded like this one
ALIGNED_SHARE = 1 / 4  # of each term: roundings of up to 4 eps do not all conspire, but 1 eps may
LAST_DIGIT = 10  # an error above the unknown's size over this leaves no digit


class Response(NamedTuple):
    change: Array  # in the coefficients
    effects: Array  # by reported unknown, the largest change in its value


class Conditioning(NamedTuple):
    number: float
    change: Array  # in the coefficients, under the load that shows how rounding acts
    sizes: Array  # by reported unknown: what its errors are relative to
    stable: bool  # false while the inverse of the linearised problem still grows with the mesh


def conditioning(coarse: Iterate, fine: Iterate) -> Conditioning:
    """The conditioning of `fine`, and whether `coarse` agrees on it.

    Two meshes can agree on a wrong answer when the problem is singular or nearly so. But then the
    inverse of the discrete problem grows as the mesh is halved, which `stable` reports.

    Four loads are used. They differ in what stands for the size of a term:

        uniform     its size with the unknown at its largest value, so that it is felt everywhere
        pointwise   its local size, as for rounding. A solution that grows from a trace needs this
        coherent    the signed value of the highest derivative's term, for waves and resonances
        aligned     its local size, with the sign that does most harm, for any other resonance

    The uniform one comes first, and settles the usual case. If its response is large, the number
    is taken from the other three.
    """
    sizes = _reported_sizes(fine)
    uniform = response(fine, fine.sizes)
    number = float((uniform.effects / sizes).max())
    if number < WELL_CONDITIONED:
        return Conditioning(number, uniform.change, sizes, stable=True)

    local = uniform if _is_zero(fine) else _local_response(fine, sizes)
    # An unknown that the rounding of the others swamps is zero, and is held to their scale.
    is_noise = (sizes < NOISE_LEVEL * local.effects) & (sizes < NEGLIGIBLE * sizes.max())
    scales = np.where(is_noise, local.effects, sizes)

    on_coarse = response(coarse, fine.sizes).effects
    stable = (uniform.effects <= STABLE_GROWTH * on_coarse + WELL_CONDITIONED * scales).all()

    effects = local.effects
    is_extreme = ~(EPS * uniform.effects <= scales / LAST_DIGIT)
    if is_extreme.any() and fine.system.initial_value:
        # It may rightly grow by any factor, if it is right to all digits where it is small.
        effects = effects * max(1, _backward_error(fine) / TERM_ROUNDING)
    elif is_extreme.any():
        # It is singular to working precision. A solution can hide that from a local load, by
        # being zero where the null function is not.
        effects = np.where(is_extreme, uniform.effects, effects)
    return Conditioning(float((effects / scales).max()), local.change, scales, bool(stable))


def _backward_error(iterate: Iterate) -> float:
    """The largest residual of a discrete equation, relative to the pointwise load.

    A banded solve keeps this near eps, unless the solution spans hundreds of powers of ten.
    """
    space = iterate.space
    linear = iterate.linear
    terms, _ = _sizes_of_terms(iterate, None)
    no_mismatch = np.zeros_like(linear.mismatch)
    residuals = np.abs(space.moments(linear.residual, no_mismatch))
    return float((residuals / (space.moments(terms, no_mismatch) + TINY)).max())


def _local_response(iterate: Iterate, sizes: Array) -> Response:
    """The worst of the pointwise, the coherent and the aligned response."""
    pointwise = response(iterate, None)
    candidates = [pointwise, _coherent_response(iterate)]
    if not iterate.system.initial_value:  # which has no resonance
        candidates.append(_aligned_response(iterate, pointwise, sizes))
    worse = max(candidates, key=lambda each: (each.effects / sizes).max())
    return Response(worse.change, np.max([each.effects for each in candidates], axis=0))


def condition_number(iterate: Iterate) -> float:
    """Under the uniform load."""
    return float((response(iterate, iterate.sizes).effects / _reported_sizes(iterate)).max())


def response(iterate: Iterate, sizes: Array | None, lengths: Array | None = None) -> Response:
    """What a generic load does, if it is as large as the terms; see `_sizes_of_terms`."""
    terms, ends = _sizes_of_terms(iterate, sizes, lengths)
    respond = cautious_response if sizes is None else generic_response
    change = respond(iterate.system, iterate.space, iterate.jacobian.solve, terms, ends)
    return Response(change, _effects(iterate, change))


def _sizes_of_terms(
    iterate: Iterate, sizes: Array | None, lengths: Array | None = None
) -> tuple[Array, Array]:
    """Those of the equations at each point, and those of the conditions.

    Args:
        sizes: (rows,), for the uniform load; None for the pointwise one.
        lengths: (rows, intervals + probes). The j-th derivative of u counts as at least |u| over
            this, which is by default the domain's length to the power j.
    """
    system = iterate.system
    layout = iterate.space.layout
    magnitudes = np.abs(iterate.jet)
    by_row = magnitudes if sizes is None else sizes[:, None, None]
    values = by_row.take(layout.values[layout.unknown], 0)  # by row, its unknown's own
    if lengths is None:
        lengths = system.lengths[:, None]
    magnitudes += (values + UNDERFLOW) / lengths[:, None]
    return layout.terms(iterate.linear, magnitudes)


def _coherent_response(iterate: Iterate) -> Response:
    """What happens if the highest derivatives are all off by their own size, sign included.

    The rounding of a coefficient acts like that. It swings with the solution, so it builds up
    over many waves, or at a resonance, where a smooth load cancels.
    """
    space = iterate.space
    layout = space.layout
    linear = iterate.linear
    highest = space.zeros()
    highest[layout.highest] = iterate.jet[layout.highest]
    terms, _ = layout.apply(linear.partials, linear.gradients, highest)
    change = iterate.jacobian.solve(space.moments(terms, np.zeros_like(linear.mismatch)))
    return Response(change, _effects(iterate, change))


def _aligned_response(iterate: Iterate, pointwise: Response, sizes: Array) -> Response:
    """What happens if the terms are off in the directions that do most harm.

    Near a resonance, the other loads may all be nearly orthogonal to the mode. Rounding is not.
    """
    space = iterate.space
    terms = space.moments(*space.layout.terms(iterate.linear, iterate.jet))
    unknown = iterate.system.form.reported[(pointwise.effects / sizes).argmax()]
    row = space.layout.values[unknown]
    change = worst_change(iterate, ALIGNED_SHARE * terms, row, pointwise.change)
    return Response(change, _effects(iterate, change))


def worst_change(iterate: Iterate, bounds: Array, row: int, known: Array) -> Array:
    """The change in the coefficients under the worst load within `bounds`.

    It is the worst for one coefficient of this row of the jet: that which is largest in a `known`
    change. The load takes its signs from that coefficient's row of the inverse Jacobian.
    """
    space = iterate.space
    solve = iterate.jacobian.solve
    unit = np.zeros(space.size)
    unit[np.where(space.row_of == row, np.abs(known), -1).argmax()] = 1
    return solve(np.copysign(bounds, solve(unit, transposed=True)))


def effects_of_residual(iterate: Iterate, residual: Array, mismatch: Array) -> Array:
    """By reported unknown, the largest change that such a residual and mismatch would cause."""
    load = iterate.space.moments(residual, mismatch)
    return _effects(iterate, iterate.jacobian.solve(load))


def _effects(iterate: Iterate, change: Array) -> Array:
    return largest(iterate.space.values(change)).take(iterate.system.form.reported)


def _reported_sizes(iterate: Iterate) -> Array:
    return iterate.sizes[iterate.space.layout.values[iterate.system.form.reported]]


def _is_zero(iterate: Iterate) -> bool:
    """Whether all of the user's unknowns are."""
    count = len(iterate.system.instance.model.orders)
    return not any(curve.splines[0].c.any() for curve in iterate.curves[:count])
