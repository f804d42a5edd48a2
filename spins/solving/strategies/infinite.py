"""Infinite ends: truncate the domain ever further out, until the solution no longer changes.

A condition at infinity is imposed at the truncation point. Let each length be g times the one
before, and let the change between two solutions fall like length**-p. Then the changes to come
are a geometric series with the ratio r = g**-p, and the error of the truncation is taken as

    SAFETY * max(1, r / (1 - r)) * last change.

The power p is measured from the last two changes, and also sets the next g. Knots grow
geometrically towards a truncation point, so a slow tail costs only the logarithm of its length.
The constants are rules of thumb, which the infinite problems in `test_stated.py` need.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...quantities import SLOWEST
from ...splines import Array, Curve, subdivide
from ..checks.sequences import changes, largest_change, with_comparison
from ..checks.verify import Result
from ..outcomes import Cause, Defeat, Failure, Stall
from .start import Guess
from .tails import far_integrands, far_terms, orders_with_limits, tail_degrees, with_tails
from .task import SAMPLES, Task, TaskSolver
from .truncation import Truncator

SAFETY = 4  # on the sum of the changes to come, whose ratio is only measured
OTHER_LENGTHS = (4, 1 / 4, 16)  # times the first length, to try if that has no solution

# The *growth* is the ratio of one length to the one before.
FIRST_GROWTH = 2.0  # also the most for an exponential decay, whose error it squares
LEAST_GROWTH = 1.5  # two solutions that are closer would agree whatever lay beyond them
BLIND_GROWTH = 4.0  # while the changes do not fall
MOST_GROWTH = 100.0  # which one start from the last solution can still bridge
OVERSHOOT = 3  # a growth is chosen for an error this far below the tolerance
LEAST_GAIN = 5  # of one change over the next: one that the mesh hides then leaves less behind it
ACCELERATING = 1.5  # the ratio of one measured power to the last that marks an exponential decay
POWERS = (0.1, 100)  # the range in which a measured power is believed

SAME_BRANCH = 0.25  # the largest change in the inner part that is no jump to another solution
SHORTEST_GROWTH = 1.05  # after which such a change is believed
KEPT = 0.75  # of a length: the inner part, which is free of the truncation's effect

MAX_LENGTH = 1e30  # times the first; beyond this the mesh could not keep its fine end
MAX_FRUITLESS = 1e15  # growth without gain, as between the fastest and the slowest of decays
MAX_SWINGS = 200  # so many, with no gain, are an oscillation that does not die out
LEAST_SWING = 0.1**3  # of a curve's size

ROUNDING_ALONE = 1e-10  # a well-posed problem may end at such an error too
_ILL_CONDITIONED = (Cause.SINGULAR, Cause.RESONANT, Cause.ROUNDING)


@dataclass
class _Progress:
    """The lengths so far, and for each the change from the solution before."""

    lengths: list[float]
    changes: list[float]
    last_gain: float  # the length at which the changes last fell

    def is_hopeless(self) -> bool:
        limit = min(MAX_LENGTH * self.lengths[0], MAX_FRUITLESS * self.last_gain)
        return self.lengths[-1] >= limit

    def has_stopped_gaining(self) -> bool:
        return len(self.lengths) > 2 and self.last_gain < self.lengths[-1]

    def power(self, steps_back: int = 0) -> float:
        """The p of an error that falls like length**-p; 0 while it hardly falls."""
        last = len(self.lengths) - 1 - steps_back
        if self.changes[last] == 0:
            return math.inf
        if last < 2 or not self.changes[last] < SLOWEST**4 * self.changes[last - 1]:
            return 0
        # A change shows the error of the shorter of its two domains.
        gain = self.changes[last - 1] / self.changes[last]
        growth = self.lengths[last - 1] / self.lengths[last - 2]
        return min(math.log(gain) / math.log(growth), POWERS[1])


def solve_infinite(truncator: Truncator, solve_finite: TaskSolver) -> Result:
    try:
        return _lengthen_until_settled(truncator, solve_finite)
    except Failure as failure:
        far_above_rounding = failure.details.get("error", 1) > ROUNDING_ALONE
        if failure.cause in _ILL_CONDITIONED and far_above_rounding:
            raise Defeat(Cause.UNDETERMINED) from None
        raise


def _lengthen_until_settled(truncator: Truncator, solve_finite: TaskSolver) -> Result:
    run = truncator.run
    length, result = _solve_first(truncator, solve_finite)
    progress = _Progress([length], [math.inf], last_gain=length)
    growth = FIRST_GROWTH
    while not progress.is_hopeless():
        try:
            longer, growth = _solve_longer(truncator, result, progress, growth, solve_finite)
        except Failure as failure:
            if progress.has_stopped_gaining() and failure.cause not in _ILL_CONDITIONED:
                break
            raise
        result, before = with_tails(longer, result.profile)
        length *= growth
        change = largest_change(result, before, orders_with_limits(result.profile))
        progress.lengths.append(length)
        progress.changes.append(change)
        run.trace.say("the solution has changed by %.0e", change)

        ratio = min(growth ** -progress.power(), SLOWEST)
        weight = SAFETY * max(1, ratio / (1 - ratio))
        excess = weight * change / truncator.working_tol
        if excess <= 1:
            tol = run.limits.tol
            distance = far_terms(result.profile, tol) or far_integrands(result, tol)
            if distance is None:
                return with_comparison(result, weight, before, change)
            run.trace.say("but its tails do not solve the problem further out")
            progress.last_gain = length
            wanted = 2 * distance  # to take that place well in
        elif progress.power() > 0:
            progress.last_gain = length
            wanted = _growth_for(excess, progress)
        elif change > SAME_BRANCH and max(map(_swings, result.profile.curves)) > MAX_SWINGS:
            break
        else:
            wanted = BLIND_GROWTH
        growth = min(max(wanted, LEAST_GROWTH), growth**2, MOST_GROWTH)
    raise Defeat(Cause.NO_LIMIT, change=progress.changes[-1], length=length, tol=run.limits.tol)


def _growth_for(excess: float, progress: _Progress) -> float:
    """The growth that would lower the error by this factor, at the power that was measured."""
    power = progress.power()
    growth = min(OVERSHOOT * excess, MOST_GROWTH**power) ** (1 / power)
    if power > ACCELERATING * progress.power(steps_back=1):
        growth = min(growth, FIRST_GROWTH)
    return max(growth, LEAST_GAIN ** (1 / max(power, POWERS[0])))


def _solve_first(truncator: Truncator, solve_finite: TaskSolver) -> tuple[float, Result]:
    """The first length that has a solution, and that solution."""
    first = truncator.first_length()
    stalls = []
    for factor in (1, *OTHER_LENGTHS):
        task = truncator.task(first * factor)
        try:
            return first * factor, _solve_truncated(task, solve_finite)
        except Stall as stall:
            stalls.append(stall.without_traceback())
    raise stalls[0]


def _solve_truncated(task: Task, solve_finite: TaskSolver) -> Result:
    with task.run.trace.section("truncate the domain to [%.6g, %.6g]", *task.domain):
        return solve_finite(task)


def _solve_longer(
    truncator: Truncator, last: Result, progress: _Progress, growth: float, solve_finite: TaskSolver
) -> tuple[Result, float]:
    """The solution on a longer domain, and the growth that it took to stay on the branch."""
    profile = last.profile
    inner = truncator.outline(
        KEPT * progress.lengths[-1], progress.lengths[0] / 2, profile.constants
    )
    x = subdivide(inner, SAMPLES)
    while True:
        outline = truncator.outline(
            progress.lengths[-1] * growth, progress.lengths[0], profile.constants
        )
        guess = _extended_guess(last, inner[[0, -1]], outline)
        task = Task(truncator.run, profile.instance, outline, guess, truncator.working_tol)
        try:
            result = _solve_truncated(task, solve_finite)
        except Stall:
            if growth < SHORTEST_GROWTH:
                raise
        else:
            if profile.instance.model.linear or growth < SHORTEST_GROWTH:
                return result, growth
            inner_changes = changes(result, profile, x)[: len(profile.curves)]
            if inner_changes.max() <= SAME_BRANCH:
                return result, growth
        growth = math.sqrt(growth)


def _extended_guess(last: Result, inner: Array, outline: Array) -> Guess:
    """The last solution between the `inner` ends, and its tails from there on."""
    profile = last.profile
    shapes: dict[int, Any] = {}  # mypy does not see that a named tuple can be called
    within = replace(profile, knots=inner)  # a first solution has only itself to compare with
    for k, curve in enumerate(profile.curves):
        degree = max(curve.tails or tail_degrees(profile, within, k))
        shapes[k] = Curve(curve.splines, (degree, degree), inner)
    low, high = inner
    kept = profile.knots[(low <= profile.knots) & (profile.knots <= high)]
    beyond = outline[(outline < low) | (outline > high)]
    knots = np.unique(np.concatenate([outline[[0, -1]], kept[1:-1], beyond]))
    return Guess(shapes, profile.constants, knots, last.regularised)


def _swings(curve: Curve) -> int:
    """How often it turns."""
    coefficients = curve.splines[0].c.real
    rises = np.diff(coefficients)
    rises = rises[np.abs(rises) > LEAST_SWING * np.abs(coefficients).max()]
    return int(np.count_nonzero(rises[1:] * rises[:-1] < 0))
