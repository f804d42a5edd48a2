"""One run from the start to the finish, with the errors of each step held to a tolerance."""

from itertools import pairwise

import numpy as np

from ...splines import Array
from ..frame import Frame
from .adapting import CROWDED, Mesher, largest_of, refining_only
from .breakdown import Breakdown, Symptom
from .following import Follower
from .history import History
from .radau import NODES, State, differentiation
from .scales import Lessons, Sizes, layer_excess
from .setting import Setting
from .starting import Start, Starter
from .stepping import Attempt, Stepper
from .symbols import fastest_spiral, misplaced_conditions

SHORTEST_STEP = 1e-13  # of the time since a start: at this, the steps have collapsed
LAST_DIGITS = 1e-15  # of the clock: a step so short would not move it
MAX_ATTEMPTS = 200  # at one step; across a jump in a term, each gains little
MESH_ATTEMPTS = 2  # if so many new meshes do not serve a step, it moves a front too far
# Every so many steps the pace is judged. A run ends if its pace has not doubled since the last
# time, and would need the limit on steps so many times over. Diffusion may yet calm things down,
# unless a jump in a term keeps moving.
PACE_STEPS = 250
HOPELESS, HOPELESS_WITH_DIFFUSION = 2, 1000
SURVEYS = 30  # of the coefficients, in a run; each costs about as much as a step


class Run:
    """Marches with adaptive steps and meshes, and raises `Breakdown` where it cannot go on.

    Attributes:
        clock, state: how far the run has come, and the solution there. The state stays on the mesh
            of the last accepted step, so that a mesh that fails loses nothing of it.
        starts: the clock readings at which it started, or started afresh.
        largest_step_error: the largest estimated error in time of a step, in units of `tol`.
    """

    def __init__(self, setting: Setting, tol: float, lessons: Lessons, max_steps: int) -> None:
        self.setting = setting
        self.tol = tol
        self.lessons = lessons
        self.history = History(setting.statement)
        self.clock = setting.first_clock
        self.starts: list[float] = []
        self.state: State
        self.most_coefficients = 0
        self.largest_step_error = 0.0
        self._max_steps = max_steps
        self._mesher = Mesher(setting, tol, lessons.careful)
        self._follower = Follower(setting, tol, lessons.careful)
        self.discretisation = self._mesher.first()
        space = self.discretisation.space
        self.sizes = Sizes(space, np.nan_to_num(setting.plain_start(space)[0]), lessons)
        self._stepper = Stepper(setting, self._mesher, self.sizes, tol, lessons.rank)
        self._unrecorded: Start | None = None
        self._last_pace = (self.clock, 0.0)
        self._next_survey = self.clock

    def march(self, other_bytes: float = 0) -> None:
        """Run to the finish. `other_bytes` of the memory are taken by other runs."""
        setting = self.setting
        self._start()
        for last_stop, stop in pairwise([setting.first_clock, *setting.stops]):
            while self.clock < stop:
                self._advance(last_stop, stop)
                self._check_limits(other_bytes)
                self._survey()
            if stop in setting.jumps:
                self._start()

    def _start(self) -> None:
        starter = Starter(
            self.setting, self._mesher, self.sizes, self.tol, self.clock, self.lessons.rank
        )
        at_rest = self._mesher.at_rest(self.discretisation, self.setting.direction * self.clock)
        start = starter.start(at_rest, self.state if self.starts else None)
        self.starts.append(self.clock)
        self.discretisation = start.discretisation
        self.state = start.state
        self.clock += starter.length
        self._unrecorded = start
        self._stepper.begin(start.next_length)

    def _advance(self, last_stop: float, stop: float) -> None:
        """Take one step, after as many attempts as it needs."""
        stepper = self._stepper
        failed_meshes = 0
        for _ in range(MAX_ATTEMPTS):
            end = stepper.end_of_step(self.clock, last_stop, stop, self._expiry)
            length = end - self.clock
            age = self.clock - self.starts[-1]
            if length < max(SHORTEST_STEP * age, LAST_DIGITS * abs(end)):
                break
            *excess, excess_in_time = self._feature_excess(end)
            if excess_in_time[0] > 1:
                stepper.shorten(length, 1 / excess_in_time[0])
                continue
            space = self.discretisation.space
            start = self.state.on(space)
            if _worst(excess) > 1:
                allowed = self.sizes.allowed(self.tol)
                self._remesh(self._mesher.errors(space, start.value, allowed), excess)
                continue
            attempt = stepper.attempt(self.discretisation, start, self.clock, end, age)
            if attempt is None:
                continue
            space_error = _worst(attempt.space_errors)
            excess = largest_of(excess, attempt.excess)
            seen = _worst(excess) <= 1
            if attempt.time_error <= 1 and space_error <= 1 and seen:
                self._accept(attempt, end)
                if self._wants_new_mesh(attempt.space_errors):
                    self._remesh(attempt.space_errors, excess)
                return
            stepper.reject(attempt, length)
            # A step that is far too long shows errors in space that a shorter one would not have.
            if not seen or space_error > max(1, attempt.time_error / 10):
                failed_meshes += 1
                if failed_meshes > MESH_ATTEMPTS:
                    stepper.shorten(length, 0.5)
                errors = attempt.space_errors
                self._remesh(errors if failed_meshes == 1 else refining_only(errors), excess)
        raise Breakdown(Symptom.COLLAPSE if stepper.finite else Symptom.UNDEFINED)

    def _wants_new_mesh(self, errors: list[Array]) -> bool:
        """Whether the next step is better off on another mesh, given the errors of the last."""
        if self.clock == self.setting.stops[-1]:
            return False
        if _worst(errors) > CROWDED or self._mesher.is_roomy(errors):
            return True
        if self.state.space.frame is not None:
            return self.clock + self._stepper.wanted_length > self._expiry
        return self.clock >= self._next_survey and self._best_frame() is not None

    @property
    def _expiry(self) -> float:
        return self._follower.expiry(self.discretisation.space.frame)

    def _best_frame(self) -> Frame | None:
        sizes = self.sizes.allowed(self.tol) / self.tol
        return self._follower.frame(self.state, sizes, self.setting.stops[-1] - self.clock)

    def _feature_excess(self, end: float) -> list[Array]:
        direction = self.setting.direction
        earlier, later = sorted([direction * self.clock, direction * end])
        space = self.discretisation.space
        return self.setting.features.excess(space.meshes, self.tol, (earlier, later), space.frame)

    def _accept(self, attempt: Attempt, end: float) -> None:
        direction = self.setting.direction
        space = attempt.start.space
        if self._unrecorded is not None:
            self._record_euler_step(self._unrecorded, attempt, end)
            self._unrecorded = None
        times = (direction * self.clock, direction * end)
        self.history.add(space, *times, attempt.start.value, attempt.increments)
        self.state = self._stepper.accept(attempt, end - self.clock)
        self.clock = end
        self.most_coefficients = max(self.most_coefficients, space.size)
        self.largest_step_error = max(self.largest_step_error, attempt.time_error)
        line = "step %d reached the time %.9g, on %d coefficients"
        self.setting.trace.detail(line, self.history.steps, times[1], space.size)

    def _record_euler_step(self, start: Start, following: Attempt, end: float) -> None:
        """Let the result of the Euler step stand for all of it.

        Where the start was smooth, it takes the slope of the step that follows, which makes the
        initial data and their rate right.
        """
        value = following.start.value
        change = np.zeros_like(value)
        if start.smooth:
            slope = following.increments @ differentiation(np.zeros(1))[:, 0] / (end - self.clock)
            change = slope * (self.clock - self.starts[-1])
        direction = self.setting.direction
        times = (direction * self.starts[-1], direction * self.clock)
        self.history.add(following.start.space, *times, value - change, change[:, None] * NODES)

    def _remesh(self, errors: list[Array], excess: list[Array]) -> None:
        jacobian = self._stepper.jacobian_on(self.discretisation)
        if jacobian is not None:
            excess = largest_of(excess, layer_excess(jacobian))
        age = self.clock - self.starts[-1]
        frame = self._best_frame()
        now = self.state.time
        old = self.discretisation
        self.discretisation = self._mesher.adapted(old, errors, excess, now, age, frame)

    def _survey(self) -> None:
        """Now and then, look at the coefficients for what no error of a step would show."""
        setting = self.setting
        jacobian = self._stepper.jacobian_on(self.discretisation)
        if jacobian is None or self.clock < self._next_survey:
            return
        self._next_survey = self.clock + setting.duration / SURVEYS
        if setting.constant_jacobian:
            self._next_survey = np.inf
        self._stepper.spiral_rate = fastest_spiral(jacobian, setting.duration, setting.direction)
        # If the flow has turned at an end, the rows would go on, and invent the inflow.
        odd = any(orders[setting.statement.space[0]] % 2 for orders in setting.statement.orders)
        if odd and misplaced_conditions(jacobian, setting.duration, setting.direction):
            raise Breakdown(Symptom.TURNED)

    def _check_limits(self, other_bytes: float) -> None:
        setting = self.setting
        steps = self.history.steps
        # The history is copied once, when it becomes a field.
        if other_bytes + 2 * self.history.bytes + self._mesher.bytes > setting.limits.max_memory:
            raise Breakdown(Symptom.MEMORY)
        left = setting.stops[-1] - self.clock
        if left > 0 and steps >= self._max_steps:
            raise Breakdown(Symptom.STEPS)
        if steps % PACE_STEPS == 0:
            last_clock, last_progress = self._last_pace
            progress = self.clock - last_clock
            self._last_pace = (self.clock, progress)
            calming = setting.scales.reach.any() and not setting.features.moving_jumps
            hopeless = HOPELESS_WITH_DIFFUSION if calming else HOPELESS
            too_slow = PACE_STEPS * left / progress > hopeless * self._max_steps
            if too_slow and progress < 2 * last_progress:
                raise Breakdown(Symptom.PACE)


def _worst(by_axis: list[Array]) -> float:
    return max(each.max() for each in by_axis)
