"""Start a run, or start it afresh where the data jump in time.

The data may contradict a condition, or jump, and an unknown with no derivative by time has none.
One very short step of the implicit Euler method deals with all three. It meets every condition,
solves the algebraic members, and smooths a jump with no overshoot and no loss of mass. Its error is
of second order in its length. The mesh is adapted to its result, so no corner has to be looked for.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import minimum_filter1d

from ...splines import TINY, Array
from ..discretise.discretisation import Discretisation
from ..discretise.space import Space
from .adapting import Mesher, largest_of, refining_only
from .breakdown import Breakdown, Symptom
from .linearisation import Linearisation, column_sizes, linearise
from .radau import NODES, State
from .scales import Sizes, layer_excess
from .setting import Setting

MAX_MESHES = 60  # each shortens an interval up to 4 times, so these reach any spacing
MAX_ITERATIONS = 40  # of the damped Newton method, which may start far from an algebraic member
SHORTEST_DAMPING = 1e-4
NEWTON_SHARE = 0.01  # of the error that is allowed
GROSS_ERROR = 3  # tolerances: the brief Euler step will not make the data so much smoother
MAX_FAILURES = 12  # meshes on which Newton's method may fail, for a jump that they cannot resolve
BRIEF = 1e-3  # of a time in which the solution changes altogether
# Times the tolerance: the share of the first instants that the Euler step takes. A kink is rounded
# over the root of its length, so that two runs must differ tenfold in it to show that error.
EULER_SHARE = 30
FIRST_NUDGES = 32  # its least length in the first run, which leaves two in the fifth
PILOT_TOL = 1e-2  # a run so rough only looks for the sizes of the unknowns, and may blur its start
# With no diffusion, a jump never fades. It shows as a change of so many tolerances in the Euler
# step, or as data that intervals of this share of the domain do not resolve.
VISIBLE_JUMP, FINEST_DATA = 100, 1e-7
ECHO_INTERVALS = 40  # over which the projection of a jump rings, falling by 0.6 in each
FIRST_CHANGE = 1e-2  # by which the next step may move an unknown, at the rate of the Euler step
FIRST_SHARE = 1e-4  # of the span, its greatest length: steps then grow past every rate of growth


class Start(NamedTuple):
    """The result of the Euler step.

    Attributes:
        smooth: whether it left the data nearly as they were.
        next_length: that of the step to follow.
    """

    discretisation: Discretisation
    state: State
    smooth: bool
    next_length: float


class _Solved(NamedTuple):
    """If Newton's method failed, `increment` is its first iterate, which shows where to refine."""

    increment: Array
    linearisation: Linearisation
    converged: bool


def euler_length(setting: Setting, tol: float, clock: float, rank: int) -> float:
    """Short enough for its error to be below the tolerance once the first instants are over.

    Far from zero, the clock cannot tell so short a time. The least length then halves with the
    rank of the run, so that the gap between two runs shows the error that it causes.
    """
    scales = setting.scales
    shortest_time = min(scales.instants, BRIEF * scales.reaction)
    if tol >= PILOT_TOL:
        length = BRIEF * min(scales.span, scales.reaction)
    elif scales.reach.any():
        length = EULER_SHARE * tol * shortest_time
    else:  # nothing is forgotten, and a velocity is handed on with an error of first order
        length = tol * shortest_time
    floor = FIRST_NUDGES / 2 ** (rank - 1) * setting.nudge if clock else 0.0
    return (clock + max(length, floor)) - clock


class Starter:
    """Takes the Euler step at a clock reading: from the initial data, or from an earlier state."""

    def __init__(
        self, setting: Setting, mesher: Mesher, sizes: Sizes, tol: float, clock: float, rank: int
    ) -> None:
        self._setting = setting
        self._mesher = mesher
        self._sizes = sizes
        self._tol = tol
        self.length = euler_length(setting, tol, clock, rank)
        self._h = setting.direction * self.length
        self._t = setting.direction * (clock + self.length)

    def start(self, discretisation: Discretisation, earlier: State | None) -> Start:
        failures = 0
        for _ in range(MAX_MESHES):
            space = discretisation.space
            value, velocity, guess = self._data(space, earlier)
            gross_errors = self._gross_errors(space, value)
            if gross_errors is not None:
                none = [np.zeros_like(each) for each in gross_errors]
                discretisation = self._finer(discretisation, gross_errors, none)
                continue
            solved = self._solve(discretisation, value, velocity, guess)
            if not solved.converged:
                failures += 1
            result = value + solved.increment
            allowed = self._sizes.allowed(self._tol, self._sizes.including(space, result))
            change = self._change(space, solved.increment, allowed)
            errors = self._errors(space, result, velocity, allowed)
            if not self._setting.scales.reach.any() and self._tol < PILOT_TOL:
                errors = self._without_diffusion(space, value, allowed, change) or errors
            if earlier is None and len(space.axes) == 1:
                errors = largest_of(errors, [self._misfit(space, value, allowed)])
            excess = self._excess(solved.linearisation, earlier is None)
            resolved = max(each.max() for each in errors + excess) <= 1
            if resolved and solved.converged:
                self._sizes.accept(space, result)
                still = np.zeros((space.size, len(NODES)), value.dtype)
                state = State(space, self._t, result, velocity, still[:, 0], still, self._h)
                smooth = change < FIRST_CHANGE
                return Start(discretisation, state, smooth, self._next_length(change))
            if resolved or failures > MAX_FAILURES:
                break
            discretisation = self._finer(discretisation, errors, excess)
        raise Breakdown(Symptom.START)

    def _finer(
        self, discretisation: Discretisation, errors: list[Array], excess: list[Array]
    ) -> Discretisation:
        return self._mesher.adapted(discretisation, refining_only(errors), excess, self._t, age=0)

    def _gross_errors(self, space: Space, value: Array) -> list[Array] | None:
        """The errors of the data, if they show that a step on this mesh would be wasted.

        Only intervals count that diffusion does not cross in the first instants.
        """
        reach = self._setting.scales.reach
        if not reach.all() or self._tol >= PILOT_TOL:
            return None
        allowed = self._sizes.allowed(self._tol, self._sizes.including(space, value))
        errors = self._mesher.errors(space, value, allowed)
        by_axis = zip(errors, space.axes, reach, strict=True)
        errors = [np.where(axis.lengths > own_reach, own, 0) for own, axis, own_reach in by_axis]
        return errors if max(own.max() for own in errors) > GROSS_ERROR else None

    def _errors(self, space: Space, value: Array, velocity: Array, allowed: Array) -> list[Array]:
        setting = self._setting
        errors = self._mesher.errors(space, value, allowed)
        if setting.scheme.time_order == 2:
            in_velocity = self._tol * space.sizes(velocity) + allowed / setting.duration
            errors = largest_of(errors, self._mesher.errors(space, velocity, in_velocity))
        leniency = setting.scales.leniency(self.length, self._tol)
        return setting.scales.forgive(errors, space, leniency)

    def _misfit(self, space: Space, value: Array, allowed: Array) -> Array:
        """By interval, how far the projection is from the initial data, in units of `allowed`.

        It shows waves that are too short for the mesh, which the projection just leaves out. It
        does not count where diffusion is about to smooth the data, since they may jump there.
        """
        setting = self._setting
        lengths = space.axes[0].lengths
        given = setting.initial_values(0, [space.grid] * len(space.bases))
        projected = space.on_grid(value, space.grid)
        with_data = [each.unknown for each in setting.statement.initial]
        gaps = np.array([np.abs(given[k] - projected[k]) / allowed[k] for k in with_data])
        misfit = gaps.reshape(len(gaps), len(lengths), -1).max(axis=(0, 2))
        near_jump = minimum_filter1d(lengths, 2 * ECHO_INTERVALS + 1) < setting.scales.reach[0]
        return np.where(near_jump, 0, misfit)

    def _next_length(self, change: float) -> float:
        scales = self._setting.scales
        longest = min(FIRST_SHARE * scales.span, scales.reaction)
        at_this_rate = self.length * FIRST_CHANGE / (change + TINY)
        return max(min(at_this_rate, longest), self.length)

    def _data(self, space: Space, earlier: State | None) -> tuple[Array, Array, Array]:
        """The value and the velocity to step from, and a guess at the value after the step."""
        if earlier is not None:
            moved = earlier.on(space)
            return moved.value, moved.velocity, moved.value
        setting = self._setting
        grids = [space.grid] * len(space.bases)
        value, velocity = (space.project(setting.initial_values(q, grids)) for q in (0, 1))
        if not np.isfinite([value, velocity]).all():
            raise Breakdown(Symptom.INITIAL_DATA)
        if setting.statement.linear:
            return value, velocity, value
        # Near a jump the projection overshoots, and may leave the domain of a function.
        return value, velocity, setting.plain_start(space)[0]

    def _solve(
        self, discretisation: Discretisation, value: Array, velocity: Array, guess: Array
    ) -> _Solved:
        """Newton's method, damped until the next correction is smaller (Deuflhard's test)."""
        space = discretisation.space

        def state(increment: Array) -> list[Array]:
            rate = increment / self._h
            return [value + increment, rate, (rate - velocity) / self._h]

        def correct(increment: Array) -> Array:
            return linearisation.solve(discretisation.residual(state(increment), self._t))

        increment = guess - value
        first_iterate = None
        for _ in range(MAX_ITERATIONS):
            self._setting.trace.count(newton_steps=1, work=space.size)
            linearisation = linearise(discretisation, state(increment), self._t)
            magnitudes, _ = self._sizes.including(space, value + increment)
            linearisation.factor([1 / self._h], column_sizes(magnitudes))
            correction = correct(increment)
            if not np.isfinite(correction).all():
                break
            undamped = increment - correction
            if first_iterate is None:
                first_iterate = undamped
            self._sizes.noise = linearisation.noise(value + undamped)
            allowed = self._sizes.allowed(self._tol, self._sizes.including(space, value + undamped))
            following = correct(undamped)
            size = (space.sizes(correction) / allowed).max()
            next_size = (space.sizes(following) / allowed).max()
            if next_size < NEWTON_SHARE or (size < 1 and next_size < 1):
                return _Solved(undamped - following, linearisation, converged=True)
            damping = 1.0
            while damping > SHORTEST_DAMPING and not next_size < (1 - damping / 4) * size:
                damping /= 3
                next_size = (space.sizes(correct(increment - damping * correction)) / allowed).max()
            if damping <= SHORTEST_DAMPING:
                break
            increment = increment - damping * correction
        if first_iterate is None:
            raise Breakdown(Symptom.START)
        return _Solved(first_iterate, linearisation, converged=False)

    def _excess(self, linearisation: Linearisation, from_data: bool) -> list[Array]:
        setting = self._setting
        meshes = linearisation.space.meshes
        kinds = [layer_excess(linearisation.jacobian), setting.features.excess(meshes, self._tol)]
        if from_data:
            kinds.append(setting.initial_features.excess(meshes, self._tol))
        return largest_of(*kinds)

    def _without_diffusion(
        self, space: Space, value: Array, allowed: Array, change: float
    ) -> list[Array] | None:
        """Refuse a jump. Returns the errors of the data themselves, until those are resolved."""
        errors = self._mesher.errors(space, value, allowed)
        for axis, own in zip(space.axes, errors, strict=True):
            finest = axis.lengths < FINEST_DATA * axis.lengths.sum()
            if (own[finest] > max(VISIBLE_JUMP, BRIEF / self._tol)).any():
                raise Breakdown(Symptom.DISCONTINUITY)
        if max(own.max() for own in errors) > 1:
            return errors
        if change > max(VISIBLE_JUMP * self._tol, BRIEF):
            raise Breakdown(Symptom.DISCONTINUITY)
        return None

    def _change(self, space: Space, increment: Array, allowed: Array) -> float:
        """The largest change in an unknown that has initial data, relative to its size."""
        with_data = [each.unknown for each in self._setting.statement.initial]
        relative = space.largest(increment) / allowed * self._tol
        return float(relative[with_data].max())
