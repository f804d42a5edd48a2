"""How wrong a solution on one mesh is: locally, against a finer mesh, and through conditioning."""

import math
from typing import NamedTuple

import numpy as np

from .banded import EPS
from .basis import Array
from .newton import Iterate, largest
from .system import System

# A residual that swings once per interval has this frequency, times 1/h.
FREQUENCY = 2 * np.pi
# The mesh also steers the derivative below the highest, to this multiple of the tolerance.
# Smooth problems meet that anyway. Switches and ends that may be singular get no slack.
DERIVATIVE_SLACK = 100
# An inverse smaller than this is too small to hide a singular operator.
WELL_CONDITIONED = 1e3


class Estimate(NamedTuple):
    error: float  # relative to each unknown's size, rounding included
    rounding: float
    stable: bool  # false while the inverse of the linearised problem still grows with the mesh


def local_errors(system: System, iterate: Iterate) -> Array:
    """Per interval, the relative size of the wiggle in u that would explain the residual."""
    layout, sizes = system.layout, iterate.sizes
    powers = (FREQUENCY / iterate.space.steps) ** layout.order[:, None]
    slack = 1 if system.form.rough else DERIVATIVE_SLACK
    steered = (slack * sizes)[:, None] / powers
    if system.form.singular:
        steered[:, :: iterate.space.count - 1] /= slack
    wiggle = (
        np.minimum(sizes.take(layout.value_of)[:, None], steered.take(layout.last_of, 0)) * powers
    )
    own = np.s_[: system.form.first_copy, ..., : iterate.space.count]
    response = np.add.reduce(
        np.abs(iterate.partials[own]) * wiggle[:, None], axis=1, initial=1e-300
    )
    ratios = np.abs(iterate.residual[own] / response).reshape(-1, iterate.space.count)
    return np.maximum.reduce(ratios, initial=1e-30)


def estimate(
    system: System, coarse: Iterate, fine: Iterate, gap: Array, slowdown: float
) -> Estimate:
    """Bound the error of `fine` by its largest `gap` to `coarse`, per unknown, and by rounding.

    Two meshes can agree on a wrong answer when the problem is singular or nearly so. Hence the
    linearised problem is also solved for a generic load as large as the equations' own terms.
    """
    reported = system.layout.values[: system.form.reported]
    sizes = fine.sizes[reported]
    response = widespread = _response(system, fine, _magnitudes(system, fine, fine.sizes))
    stable = True
    if not (widespread / sizes).max() < WELL_CONDITIONED:
        if fine.jet[reported[: len(system.problem.unknowns)]].any():
            response = _response(system, fine, _magnitudes(system, fine, None))
        # An unknown that the others' rounding swamps is zero, and is held to their scale.
        swamped = (sizes < 100 * EPS * response) & (sizes < 1e-11 * sizes.max())
        sizes = np.where(swamped, response, sizes)
        before = _response(system, coarse, _magnitudes(system, coarse, fine.sizes))
        growing = ~(widespread <= 2 * before + WELL_CONDITIONED * sizes)
        # Past this size, parts of the solution too small for the mesh to heed can decide it.
        shrinking = before > 2 * widespread + sizes / np.sqrt(EPS)
        stable = not (growing | shrinking).any()
        if not system.initial_value:  # which may rightly grow by any factor
            response = np.where(EPS * widespread > 0.1 * sizes, widespread, response)
    rounding = float((4 * EPS * response / sizes).max())
    if system.form.rough:  # a switch can hide between Gauss points, so credit no cancellation
        load = fine.space.moments(np.abs(fine.residual))
        gap = gap + largest(fine.space.jet(fine.solve(load)))[reported]
    error = slowdown * float((gap / sizes).max()) + rounding + fine.correction
    return Estimate(error if math.isfinite(error) and fine.settled() else np.inf, rounding, stable)


def condition_number(system: System, iterate: Iterate) -> float:
    response = _response(system, iterate, _magnitudes(system, iterate, iterate.sizes))
    return float((response / iterate.sizes[system.layout.values[: len(response)]]).max())


def _magnitudes(system: System, iterate: Iterate, sizes: Array | None) -> Array:
    """The jet without cancellation: no derivative is below |u| / length**order.

    With `sizes`, |u| is its largest value, so that the load is also felt where u is small.
    """
    layout, (a, b) = system.layout, system.domain
    rows, jet = layout.value_of, np.abs(iterate.jet)
    values = jet[rows] if sizes is None else sizes[rows, None, None]
    return jet + values / ((b - a) ** layout.order)[:, None, None]


def _response(system: System, iterate: Iterate, magnitudes: Array) -> Array:
    """The largest change in each unknown when every term is off by its own size."""
    space, (a, b), n = iterate.space, system.domain, iterate.space.count
    load = np.einsum("erkn,rkn->ekn", np.abs(iterate.partials), magnitudes)
    # A smooth weight without symmetry, unlike for each equation, meets every null function.
    phases = (space.x - a) * (5.3 / (b - a))
    phases[:, n:] = np.arange(len(system.points))
    load *= 0.5 + np.cos(phases + np.arange(0.4, 2.1 * len(load), 2.1)[:, None, None])
    load[len(system.problem.unknowns) :, :, :n] = 0  # the added equations hold no data
    change = space.jet(iterate.solve(space.moments(load)))
    return largest(change)[system.layout.values[: system.form.reported]]
