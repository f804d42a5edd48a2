"""Attempt steps in time, judge their errors, and choose the length of the next."""

import math
from typing import NamedTuple

import numpy as np

from ...splines import TINY, Array
from ..discretise.discretisation import Discretisation, Jacobian
from ..discretise.space import Space
from .adapting import Mesher
from .linearisation import Linearisation, column_sizes
from .radau import (
    MANY_CHECKPOINTS,
    NODES,
    ONE_CHECKPOINT,
    SHIFTS,
    STAGES,
    State,
    Step,
    interpolation,
)
from .scales import Sizes
from .setting import Setting

SAFETY = 0.85  # of the step that would just meet the tolerance
MOST_SHRINKING, MOST_GROWTH = 0.1, 4.0  # from one step to the next
KEEP_FACTORS = (0.95, 1.3)  # a step is not changed by a factor in this range, if its LU can stay
FAST_CONTRACTION = 1e-3  # of Newton's method, with which the Jacobian is good for another step
SLOW_ITERATIONS = 8  # after so many, a longer step would not converge
TELLING_ERROR = 1e-2  # a smaller error is mostly noise, and shows no trend

# Radau IIA misses the growth exp(z) of a step by 2.2e-9 z^10 of it, and for z far above 6 it damps
# instead. A mode that is still too small to show in the error may grow to be all there is. So it is
# given the same relative accuracy as the rest, over twenty steps.
GROWTH_ERROR = 20 * 2.2e-9
HARMLESS_EXPONENT = 0.5  # below this, it is not measured again while the factors stay

# Once a step crosses this share of what a window allows, and for so many steps more, a small error
# in the unknown may be a large one in the term. It then counts against the change in the step, down
# to a share of the usual bound. Such errors come by chance, so a later run is stricter still.
IN_WINDOW, WINDOW_STEPS, WINDOW_SHARE = 0.02, 30, 1e-3

_START_MIDDLE_END = interpolation(np.array([0, 0.5, 1]))


class Attempt(NamedTuple):
    """A step whose equations were solved. Its errors are in units of what is allowed."""

    step: Step
    start: State
    increments: Array
    time_error: float
    space_errors: list[Array]
    excess: list[Array]  # how many times too long each interval is for a window; see `windows`


class Stepper:
    """Holds the length of the next step, and the factors that it may reuse.

    Args:
        rank: 1 for the first run, 2 for the next, and so on. Where no error sets the steps, it
            makes those of a later run shorter, or else two runs would agree on their errors.

    Attributes:
        finite: whether the equations had finite values in the last attempt.
        spiral_rate: that of an oscillation that may be growing, which the steps must follow.
    """

    def __init__(
        self, setting: Setting, mesher: Mesher, sizes: Sizes, tol: float, rank: int
    ) -> None:
        self._setting = setting
        self._mesher = mesher
        self._sizes = sizes
        self._tol = tol
        self._longest = setting.duration / mesher.least_intervals
        self._rank = rank
        self._most_growth = 1 + (MOST_GROWTH - 1) / min(rank, 3)
        self._growth_limit = (tol / GROWTH_ERROR) ** 0.1
        switching = setting.features.switches_with_solution or setting.windows.has_switches
        self._checkpoints = MANY_CHECKPOINTS if switching else ONE_CHECKPOINT
        self._linearisation: Linearisation | None = None
        self._factored_length = 0.0
        self._growth = 0.0  # the exponent z of the fastest mode, over the factored length
        self._probe = np.empty(0)
        self._window_steps = 0
        self.finite = True
        self.spiral_rate = 0.0
        self.begin(0.0)

    def begin(self, length: float) -> None:
        """Forget the steps so far."""
        self._length = length
        self._last_error: float | None = None
        self._retrying = False
        self._stale = True

    @property
    def wanted_length(self) -> float:
        return min(self._length, self._longest, self._growth_limit / (self.spiral_rate + TINY))

    def end_of_step(self, clock: float, last_stop: float, stop: float, expiry: float) -> float:
        """Where the next step should end, in a frame that expires. It leaves no sliver."""
        length = min(self.wanted_length, (stop - last_stop) / self._rank, expiry - clock)
        left = stop - clock
        if left < 1.05 * length:
            return stop
        return clock + min(length, left / 2)

    def shorten(self, length: float, share: float) -> None:
        """Try again, with a little less than this share of the length."""
        self._length = length * max(SAFETY * share, MOST_SHRINKING)
        self._retrying = True

    def jacobian_on(self, discretisation: Discretisation) -> Jacobian | None:
        """The latest Jacobian, if it belongs to this discretisation."""
        if self._linearisation is None or self._linearisation.space is not discretisation.space:
            return None
        return self._linearisation.jacobian

    def attempt(
        self, discretisation: Discretisation, start: State, clock: float, end: float, age: float
    ) -> Attempt | None:
        """Solve a step's equations and judge its errors, or else shorten the next attempt.

        Args:
            age: the time since the run started, or started afresh.
        """
        setting = self._setting
        space = start.space
        length = end - clock
        h = setting.direction * length
        # The last stage stays just before the end, in case something switches there.
        times = setting.direction * clock + NODES * h
        if end in setting.stops:
            times[-1] -= setting.direction * setting.nudge
        step = Step(discretisation, start, setting.direction * clock, h, times)
        guess = start.predict(h, space.spread(1 / self._sizes.allowed(self._tol)))
        linearisation = self._factors(discretisation, step, start, guess, length)
        if self._growth > self._growth_limit:
            self.shorten(length, self._growth_limit / self._growth)
            return None

        def allowed_at(value: Array) -> Array:
            allowed = self._sizes.allowed(self._tol, self._sizes.including(space, value))
            if self._window_steps <= 0:
                return allowed
            for_the_step = self._tol * space.sizes(value - start.value)
            strict = for_the_step.clip(WINDOW_SHARE * allowed, allowed)
            if not setting.windows.has_switches:  # at a jump, no step would be short enough
                strict /= self._rank**3
            return np.maximum(strict, self._sizes.allowed(0.0))

        exact = self._has_constant_jacobian(space) and setting.statement.linear
        rounding = self._sizes.allowed(0.0)
        increments = step.solve(guess, linearisation, allowed_at, rounding, exact)
        setting.trace.count(newton_steps=step.iterations, work=step.iterations * space.size)
        self.finite = step.finite
        if increments is None:
            self._stale = True
            self.shorten(length, 0.6)
            return None
        excess = [np.zeros(len(axis.lengths)) for axis in space.axes]
        if setting.windows:
            samples = step.start_and_stages(increments)
            excess, excess_in_time = setting.windows.excess(discretisation, *samples, self._tol)
            if excess_in_time > IN_WINDOW:
                self._window_steps = WINDOW_STEPS
            if excess_in_time > 1:
                self.shorten(length, 1 / excess_in_time)
                return None
        # The start is among the values, so that a new mesh serves all of the step.
        values = start.value[:, None] + increments @ _START_MIDDLE_END
        reached = self._sizes.including(space, values[:, -1])
        leniency = setting.scales.leniency(age + length, self._tol)
        error = step.error(increments, linearisation, self._checkpoints)
        largest = space.largest(error)
        # Across a window, the Jacobian may be quite another at either end of the step.
        if self._window_steps > 0 and setting.windows.has_switches:
            for stage in (0, -1):
                there = step.linearise(increments, stage)
                there.factor([SHIFTS[0] / h], column_sizes(self._sizes.magnitudes))
                error = step.error(increments, there, MANY_CHECKPOINTS)
                largest = np.maximum(largest, space.largest(error))
        time_error = (largest / allowed_at(values[:, -1])).max()
        time_error = time_error / leniency if math.isfinite(time_error) else math.inf
        space_errors = self._mesher.errors(space, values, self._sizes.allowed(self._tol, reached))
        space_errors = setting.scales.forgive(space_errors, space, leniency)
        return Attempt(step, start, increments, time_error, space_errors, excess)

    def _has_constant_jacobian(self, space: Space) -> bool:
        return self._setting.constant_jacobian and space.frame is None

    def _factors(
        self, discretisation: Discretisation, step: Step, start: State, guess: Array, length: float
    ) -> Linearisation:
        """The Jacobian, factored for this length. Measures the noise and the growth with it."""
        setting = self._setting
        same_space = self.jacobian_on(discretisation) is not None
        same_length = math.isclose(length, self._factored_length, rel_tol=1e-11)
        reuse = same_space and same_length and not self._stale
        if not reuse and not (same_space and self._has_constant_jacobian(discretisation.space)):
            self._linearisation = None  # frees the old factors before the new ones are made
            self._linearisation = step.linearise(guess)
        linearisation = self._linearisation
        assert linearisation is not None
        sizes = column_sizes(self._sizes.magnitudes)
        if not reuse:
            linearisation.factor([shift / (setting.direction * length) for shift in SHIFTS], sizes)
            self._factored_length = length
            self._stale = False
            self._sizes.noise = linearisation.noise(start.value)
        if not reuse or self._growth > HARMLESS_EXPONENT:
            rate, self._probe = linearisation.growth(start.probe, sizes)
            self._growth = rate * SHIFTS[0].real
        return linearisation

    def reject(self, attempt: Attempt, length: float) -> None:
        self._length = length
        if attempt.time_error > 1:
            self.shorten(length, _just_enough(attempt.time_error))

    def accept(self, attempt: Attempt, length: float) -> State:
        """Choose the next length, and return the state at the end of the step."""
        step = attempt.step
        error = attempt.time_error
        factor = min(SAFETY * _just_enough(error), self._most_growth)
        if self._last_error is not None and error > TELLING_ERROR:
            # Gustafsson's control: if the error grew for its length, expect it to do so again.
            trend = _just_enough(error / self._last_error) * length / abs(attempt.start.length)
            factor *= min(max(trend, 0.5), 1)
        if self._retrying or step.iterations >= SLOW_ITERATIONS:
            factor = min(factor, 1)
        factor = min(factor, SAFETY * self._growth_limit / (self._growth + TINY))
        self._stale = step.contraction > FAST_CONTRACTION
        if not self._stale and KEEP_FACTORS[0] < factor < KEEP_FACTORS[1]:
            factor = 1
        self._length = length * factor
        self._last_error = max(error, TELLING_ERROR)
        self._retrying = False
        self._window_steps -= 1
        state = step.end(attempt.increments, self._probe)
        self._sizes.accept(state.space, state.value)
        return state


def _just_enough(error: float) -> float:
    """The share of a step that would bring this error, of order STAGES + 1, to 1."""
    return (error + TINY) ** (-1 / (STAGES + 1))
