"""Solve the discrete equations on one mesh, by a damped Newton method.

The unknowns are the spline coefficients c. The discrete equations G(c) = 0 say that the residual
of each differential equation is orthogonal to every test spline, and that each condition holds.
With J the Jacobian of G at c, a step goes from c to c + damping * dc, where dc = -inv(J) G(c).

The damping is chosen from the corrections alone, as in the error-oriented methods of
P. Deuflhard, "Newton Methods for Nonlinear Problems", Springer, 2011. So no scaling of the
equations can mislead it. At a trial point the old J gives a *simplified* correction dc'. If G
were linear, that would be the rest of the step, (1 - damping) * dc. The *deviation*

    |dc' - (1 - damping) * dc| / |damping * dc|

measures how far G is from linear over the step, and a step is accepted if it is below 1. The norm
is the largest change in an unknown or one of its lower derivatives, relative to its size.
"""

import math
from typing import NamedTuple

import numpy as np

from ...splines import TINY, Array, Linearisation, Space, largest
from ..outcomes import Cause, Stall
from ..reformulate.system import Lineariser, System
from .iterate import SETTLED, Iterate, Jacobian
from .roots import upwinded
from .scaling import ROUNDING_SHARE, SURGE, TERM_ROUNDING, above_noise, cautious_response

MAX_ITERATIONS = 60  # steep terms gain only about a factor of e in each step
LEAST_DAMPING = 1e-4  # with shorter steps, another strategy is quicker
MAX_DEVIATION = 0.9  # below 1, the corrections shrink from step to step
SAFETY = 0.8  # the next damping is chosen for a deviation this far below that limit
DAMPING_GROWTH = (1.2, 10)  # bounds on the ratio of one step's damping to the last one's
STRONGEST_REDUCTION = 0.1  # of the damping in one trial, as the deviation may be far from linear
UNDEFINED_REDUCTION = 5  # its divisor if the equations are not finite at a trial point

# A quadratic term has a deviation in proportion to the damping. One that falls by this factor from
# one trial to the next marks a wall, and so does an overflow. See `test_hard_starts.py`.
EXPLOSIVE = 1e5
SHORTEST_STEP = 1e-150  # against a wall: the damping that exp(u) needs at u = -340
WALL_ACCURACY = 1e-3  # of a step's length: under one e-fold, if it climbs as many as a double holds
ON_THE_WALL = 1e-4  # a deviation this near to 1/e has at least nine e-folds to go
LEAP = 20  # e-folds: an overshoot by the other eleven leaves the Jacobian well clear of rounding

# Rules of thumb, each with a case in `test_mechanisms.py`.
CONTRACTING = 0.3  # a deviation below which the simplified correction is worth taking too
NOISE = 1e-7  # corrections that stop shrinking below this size are rounding, not divergence
LOUDEST_NOISE = 1e-3  # likewise in an initial value problem that magnifies its rounding
UNSCALED = 1e-12  # of the largest size: an unknown this small has no scale of its own yet
HOLDS = 1e-6  # of its terms: a residual that is as good as zero


class NewtonOptions(NamedTuple):
    max_steps: int = MAX_ITERATIONS
    damped: bool = True  # or else each step is a full one, wherever that is finite


DAMPED = NewtonOptions()
UNDAMPED = NewtonOptions(damped=False)
NEARBY = NewtonOptions(max_steps=8)  # for continuation: a start that needs more is too far away


class _Spline(NamedTuple):
    """A member of the space."""

    coefficients: Array
    jet: Array


class _Point(NamedTuple):
    """A jet at which the problem has been linearised. It need not be that of a spline."""

    jet: Array
    linear: Linearisation


class _Step(NamedTuple):
    point: _Point  # where it ends
    target: _Spline  # where a full step leads
    damping: float
    deviation: float
    final_error: float | None = None  # if the iteration is over


def newton(
    system: System, space: Space, start: Array, sizes: Array, tol: float, options: NewtonOptions
) -> Iterate:
    """Solve a nonlinear system.

    Args:
        start: a jet, which need not lie in the space. The first full step brings it there.
        sizes: (rows,), the scale of each row of the jet at the start.
        tol: the relative error at which to stop.

    Raises:
        Stall: if the damping or the steps run out.
    """
    linearise = system.lineariser(space)
    point = _Point(start, linearise(start))
    space = upwinded(system, space, point.linear.partials)
    target = _Spline(np.zeros(space.size), space.zeros())
    damping = 1.0
    last_length = 0.0
    for iteration in range(1, options.max_steps + 1):
        jacobian = Jacobian(space, point.linear, sizes)
        target, target_sizes, vanished = _full_step(system, jacobian, point, target, sizes)
        floors = above_noise(system, space, point.linear, jacobian.solve, target.jet, target_sizes)
        search = _LineSearch(system, linearise, jacobian, point, target, np.maximum(sizes, floors))
        step = search.longest_step(damping, tol, options.damped, may_end=not vanished)
        if step is None:
            break
        if iteration > 1 and step.damping == 1 and abs(step.deviation - 1 / math.e) < ON_THE_WALL:
            step = search.leap_down_the_wall() or step
        point, target = step.point, step.target
        error = step.final_error
        if error is not None and not _conditions_are_linear(jacobian, point.linear, target_sizes):
            error = _remaining_steps(search.length, last_length, tol)
        if error is not None:
            return Iterate(system, jacobian, *target, point.linear, target_sizes, iteration, error)
        last_length = search.length
        del jacobian, search  # so that two factored matrices are never alive at once
        sizes = target_sizes if step.damping == 1 else system.sizes(*point)
        damping = _next_damping(step)
    raise Stall(_diagnose(system, space, point), steps=iteration)


def _conditions_are_linear(jacobian: Jacobian, after: Linearisation, sizes: Array) -> bool:
    """Whether a step has left their gradients nearly as they were.

    If not, a short step is no sign of the end: exp(u(1)) = 1 loses one e-fold in each step, which
    is next to nothing against u(0) = 1e8.
    """
    before = jacobian.linear
    if before.gradients.tolist() == after.gradients.tolist():  # the usual case, quickly
        return True
    couplings = jacobian.space.layout.couplings
    weights = sizes[couplings.condition_row]  # so that a gradient of mere noise does not count
    change = np.bincount(couplings.condition, np.abs(after.gradients - before.gradients) * weights)
    total = np.bincount(couplings.condition, np.abs(before.gradients) * weights)
    return bool((change <= SETTLED * total).all())


def _remaining_steps(length: float, last_length: float, tol: float) -> float | None:
    """Their sum, if they go on shrinking in this ratio and that is small enough; or else None."""
    if length < ROUNDING_SHARE:  # a gradient that is zero but for rounding never settles
        return length
    if length >= last_length:
        return None
    ratio = length / last_length
    remaining = length * max(1, ratio / (1 - ratio))
    return remaining if remaining <= tol else None


def solve_linear(system: System, space: Space, sizes: Array) -> Iterate:
    """One step from zero, and a second if an unknown proves far smaller than `sizes` expects."""
    solution = _Spline(np.zeros(space.size), space.zeros())
    linear = system.linearise(space, solution.jet)
    space = upwinded(system, space, linear.partials)
    for _ in range(2):
        point = _Point(solution.jet, linear)
        jacobian = Jacobian(space, linear, sizes)
        solution, sizes, vanished = _full_step(system, jacobian, point, solution, sizes)
        residual, mismatch = _extrapolate(jacobian, point, solution.jet)
        linear = linear._replace(residual=residual, mismatch=mismatch)
        if not vanished:
            break
    return Iterate(system, jacobian, *solution, linear, sizes, iterations=1, correction=0.0)


def _extrapolate(jacobian: Jacobian, point: _Point, jet: Array) -> tuple[Array, Array]:
    """The residual and the mismatch at a jet, to first order from those at a point."""
    residual, mismatch = point.linear.residual, point.linear.mismatch
    if jet is point.jet:
        return residual, mismatch
    slopes = jacobian.linear
    changes = jacobian.space.layout.apply(slopes.partials, slopes.gradients, jet - point.jet)
    return residual + changes[0], mismatch + changes[1]


def _newton_target(jacobian: Jacobian, point: _Point, near: _Spline) -> _Spline:
    """Where a full step from a point leads. As a change to `near`, it has the least rounding."""
    space = jacobian.space
    moments = space.moments(*_extrapolate(jacobian, point, near.jet))
    if space.is_centred:  # also undo the rounding that earlier steps have left in the constraints
        differences, rises = space.constraint_terms(near.coefficients)
        moments += differences - rises
    coefficients = near.coefficients - jacobian.solve(moments)
    return _Spline(coefficients, space.jet(coefficients))


def _full_step(
    system: System, jacobian: Jacobian, point: _Point, near: _Spline, sizes: Array
) -> tuple[_Spline, Array, bool]:
    """Its end, the sizes there, and whether an unknown has vanished and been set to zero."""
    space = jacobian.space
    target = _newton_target(jacobian, point, near)
    if system.initial_value and system.whole:
        # Growth magnifies the rounding of a small start, so take a step of iterative refinement.
        target = _newton_target(jacobian, point, target)
    target_sizes = system.sizes(target.jet, point.linear)
    if not math.isfinite(sum(target_sizes.tolist())):
        is_first = not near.coefficients.any()
        defined = all(np.isfinite(each).all() for each in point.linear)
        raise Stall(Cause.UNDEFINED if is_first and not defined else Cause.STALLED)

    vanished = (target_sizes < ROUNDING_SHARE * sizes)[space.layout.values]  # by unknown
    if not np.count_nonzero(vanished):
        return target, target_sizes, False
    coefficients = np.where(vanished[space.layout.unknown[space.row_of]], 0, target.coefficients)
    return _Spline(coefficients, space.jet(coefficients)), target_sizes, True


def _next_damping(step: _Step) -> float:
    """The deviation grows about in proportion to the damping."""
    if step.deviation == 0:
        return 1.0
    least, most = DAMPING_GROWTH
    growth = SAFETY * MAX_DEVIATION / step.deviation
    return min(1.0, step.damping * max(least, min(most, growth)))


class _LineSearch:
    """The line from a point to the target of its Newton step."""

    def __init__(
        self,
        system: System,
        linearise: Lineariser,
        jacobian: Jacobian,
        point: _Point,
        target: _Spline,
        sizes: Array,
    ) -> None:
        self.system = system
        self.linearise = linearise
        self.jacobian = jacobian
        self.point = point
        self.target = target
        self.scales = sizes[system.form.watched]
        self.length = float(self._distances(target.jet, point.jet).max())

    def longest_step(self, damping: float, tol: float, damped: bool, may_end: bool) -> _Step | None:
        """The first step, from `damping` down, whose deviation is small enough; or None."""
        target = self.target
        last_damping = last_deviation = 0.0  # of the trial before
        while damping >= LEAST_DAMPING:
            could_be_last = damping == 1 and may_end
            trial = self._trial(damping)
            if could_be_last and self.length <= tol and _is_finite(trial):
                return _Step(trial, target, damping, 0, final_error=self.length)

            # The simplified correction leads here. Were the problem linear, this were the target.
            corrected = _newton_target(self.jacobian, trial, target)
            moves = self._distances(corrected.jet, target.jet)
            move = float(moves.max())
            deviation = move / (damping * self.length + TINY)
            if damped and last_deviation > EXPLOSIVE * deviation:
                return self._step_to_the_wall(last_damping)
            last_damping = damping
            has_overflowed = not math.isfinite(deviation) and _has_overflowed(trial)
            last_deviation = math.inf if has_overflowed else deviation

            if could_be_last and deviation < CONTRACTING:
                after = self._linearise(corrected.jet)
                if _is_finite(after):
                    error = move * min(1, 4 * deviation)  # twice what Newton's rate gives
                    return _Step(after, corrected, 1, deviation, error if error <= tol else None)
            if deviation <= MAX_DEVIATION:
                return _Step(trial, target, damping, deviation)
            if not math.isfinite(deviation):
                damping /= UNDEFINED_REDUCTION
                continue
            if could_be_last and self._is_noise(move):
                return _Step(trial, target, damping, deviation, final_error=move)
            if not damped or self._move_of_scaled(moves) <= MAX_DEVIATION * damping * self.length:
                return _Step(trial, target, damping, MAX_DEVIATION / 2)
            damping *= max(STRONGEST_REDUCTION, MAX_DEVIATION / deviation / 2)
        if damped and last_deviation == math.inf:
            return self._step_to_the_wall(last_damping)
        return None

    def _step_to_the_wall(self, beyond: float) -> _Step | None:
        """The longest step that lets the correction grow no larger, by bisection.

        An exponential is flat at first, so the step overshoots by orders of magnitude, and runs
        into a wall. Steps of small deviation would gain one e-fold each. But the root lies at the
        foot of the wall, and the natural monotonicity test |dc'| <= |dc| finds that.

        Args:
            beyond: a damping that is too large.
        """
        low = math.log(SHORTEST_STEP)
        high = math.log(beyond)
        found = None
        while high - low > WALL_ACCURACY:
            middle = (low + high) / 2
            trial = self._trial(math.exp(middle))
            if self._correction_at(trial) <= (1 + NOISE) * self.length:
                low = middle
                found = trial
            else:
                high = middle
        if found is None:
            return None
        # The target is so far away that the next one would drown in its rounding.
        space = self.jacobian.space
        return _Step(found, _Spline(np.zeros(space.size), space.zeros()), math.exp(low), 0)

    def leap_down_the_wall(self) -> _Step | None:
        """A step of many times the full length, if it leaves a smaller correction than a full one.

        High up on an exponential, each full step descends one e-fold, with a deviation of exactly
        1/e. To overshoot does no harm, since the next step then finds the foot of the wall. But
        the leap may not end on another wall, as sinh has one, or spoil what is right already.
        """
        trial = self._trial(LEAP)
        if not self._correction_at(trial) < self.length / math.e:
            return None
        return _Step(trial, self.target, LEAP, 0)

    def _correction_at(self, trial: _Point) -> float:
        """The length of the simplified correction."""
        corrected = _newton_target(self.jacobian, trial, self.target)
        return float(self._distances(corrected.jet, trial.jet).max())

    def _is_noise(self, move: float) -> bool:
        """Whether a correction that no longer shrinks is what rounding alone would cause."""
        if move < NOISE:
            return True
        # A boundary value problem with so much noise is singular, and another start may do better.
        if move > LOUDEST_NOISE or not self.system.initial_value:
            return False
        space = self.jacobian.space
        terms = space.layout.terms(self.point.linear, self.point.jet)
        change = cautious_response(self.system, space, self.jacobian.solve, *terms)
        response = self._distances(space.jet(change), space.zeros()).max()
        return bool(move < TERM_ROUNDING * response < LOUDEST_NOISE)

    def _trial(self, damping: float) -> _Point:
        if damping == 1:
            return self._linearise(self.target.jet)
        start = self.point.jet
        return self._linearise(start + damping * (self.target.jet - start))

    def _linearise(self, jet: Array) -> _Point:
        return _Point(jet, self.linearise(jet))

    def _distances(self, one: Array, other: Array) -> Array:
        """Between two jets, for each row that is watched, relative to its size."""
        return largest((one - other).take(self.system.form.watched, 0)) / self.scales

    def _move_of_scaled(self, moves: Array) -> float:
        """The largest move, but for unknowns that are only now growing from nothing."""
        unscaled = self.scales < UNSCALED * self.scales.max()
        emerging = unscaled & (moves > SURGE)
        return float(moves[~emerging].max())


def _is_finite(point: _Point) -> bool:
    return math.isfinite(point.linear.residual.sum() + sum(point.linear.mismatch.tolist()))


def _has_overflowed(point: _Point) -> bool:
    return bool(np.isinf(point.linear.residual).any() or np.isinf(point.linear.mismatch).any())


def _diagnose(system: System, space: Space, point: _Point) -> Cause:
    """Where the equations already hold and yet the steps stay large, the Jacobian is singular."""
    linear = point.linear
    terms, ends = space.layout.terms(linear, point.jet)
    small = largest(linear.residual) <= HOLDS * largest(terms)  # by equation
    equations_hold = small[system.form.physical].all()
    conditions_hold = np.abs(linear.mismatch).max() <= HOLDS * max(ends.max(), terms.max())
    if equations_hold and conditions_hold and math.isfinite(terms.sum()):
        return Cause.SINGULAR
    return Cause.STALLED
