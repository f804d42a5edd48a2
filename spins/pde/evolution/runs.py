"""Solve an evolution problem to a tolerance on its global error.

Control of each step's error says little about the error of the whole, which was seen to be hundreds
of times larger. So the problem is run twice, the second time with shorter steps and finer meshes.
The gap between the two is about the error of the coarser run, and so bounds that of the finer,
which is returned. If the gap is too large, finer runs follow.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...errors import SolveError
from ...splines import EPS, Array
from ...trace import Trace
from ..field import Box, Field, Limits, Result
from ..reading.statement import Statement
from .breakdown import Breakdown, Symptom
from .diagnosis import check_posedness, explain
from .history import compare
from .marching import Run
from .scales import Lessons
from .setting import Setting
from .starting import PILOT_TOL
from .symbols import growth_at_the_ends

FIRST_SHARE = 0.3  # of `tol`, for each step of the first run: enough unless errors pile up
LOOSEST = 3e-3  # for each step: a looser run is no quicker, and may go astray
RATIO, MOST_RATIO = 10, 1000  # between the tolerances of two runs
TIGHTEST = 1e-13  # for each step: below this, rounding decides
MAX_RUNS = 5
MAGNIFIED = 1e5  # a gap of so many tolerances of a step comes of errors that grow, not just add up
UNRELATED = 0.1  # and so does one as large as this, at any tolerance
HARMLESS_GROWTH = 5  # e-foldings of a disturbance in a run: two runs still differ by its effect
SAME_BLOW_UP = 0.01  # of the time to it: two runs that end this close have met the same one
FAR_FROM_ZERO = 1e4  # spans: a start so late costs digits of the time that a run may need
GAP_WEIGHT = 1.5  # on the gap near a quantity, where the two runs may by chance err alike
# Two runs may happen to take a like step, so the error is at least the finer one's largest in a
# step. That estimate was seen to fall short by a third, and gets this weight.
STEP_WEIGHT = 3
# They may err alike in other ways, so it is also at least this many tolerances of a step.
# With no diffusion, both may have damped away a wave that is just below their tolerance. And a step
# across a switch in the unknown errs by up to its tolerance, in either run and by chance.
# In a moving frame, what Newton's method and the new meshes leave is a matter of chance too.
LEAST_ERROR, LEAST_ERROR_BY_CHANCE = 0.01, 3

# An unknown that starts from a constant has no size to measure its first errors against. A rough
# run then looks ahead, and this share of what it sees counts as reached from the start.
PILOT_STEPS, EXPECTED_SHARE = 200, 0.3
# An unknown is zero in effect if it is within so many times its rounding errors; or if it is no
# larger than its error, and below this share of the error that the largest unknown is allowed.
NEGLIGIBLE, VANISHING = 100, 0.01

_SENSITIVE = (
    "The solution magnifies small errors, as a chaotic or unstable one does, or is not smooth, or "
    "rounding sets the limit. Shorten the time span, or raise `tol`"
)


@np.errstate(all="ignore")
def evolve(
    statement: Statement, tol: float, limits: Limits, trace: Trace, wanted: Sequence[Any] = ()
) -> Result:
    """The solution over all of space and time, with a relative error estimated below `tol`.

    Args:
        wanted: points at which values are asked for, with None for a free coordinate. They are
            kept out of the first instants that the error leaves out.

    Raises:
        SolveError: with the cause, and with the result so far if there is any.
    """
    trace.strategy = "Radau IIA"
    try:
        return _evolve(Setting(statement, limits, trace, wanted, guess=0.0), tol)
    except SolveError as error:
        known = {each.unknown for each in statement.initial} | set(statement.guess)
        if error.cause != "start" or len(known) == len(statement.unknowns):
            raise
    trace.say("the unknowns with no initial data were not found from 0: again from 1")
    return _evolve(Setting(statement, limits, trace, wanted, guess=1.0), tol)


def _evolve(setting: Setting, tol: float) -> Result:
    check_posedness(setting, setting.survey, setting.waves, setting.statement.start, None)
    return _refine(setting, tol, _expected_sizes(setting))


def _expected_sizes(setting: Setting) -> Array:
    statement = setting.statement
    nothing = np.zeros(len(statement.unknowns))
    if all(each.value.has("x") for each in statement.initial if each.order == 0):
        return nothing
    try:
        pilot = Run(
            setting, PILOT_TOL, Lessons(nothing), min(PILOT_STEPS, setting.limits.max_steps)
        )
        pilot.march()
    except Breakdown as breakdown:
        if breakdown.symptom is not Symptom.STEPS:  # then the sizes may be those of a blow-up
            return nothing
    setting.trace.say(
        "a rough run found the sizes of the unknowns in %d steps", pilot.history.steps
    )
    return EXPECTED_SHARE * pilot.sizes.departures


def _first_run(setting: Setting, step_tol: float, expected: Array) -> Run:
    """A run that finishes. A blow-up is believed only if a careful and tighter run meets it too."""
    try:
        return _run(setting, step_tol, Lessons(expected, _has_unstable_end(setting)), 0, None)
    except SolveError as error:
        if error.cause != "blow_up" or error.solution is None:
            raise
        reached = np.ptp(error.solution.field.domain[setting.statement.time or 0])
    setting.trace.say("a run blew up: again with more care, in case its own errors did")
    try:
        return _run(setting, step_tol / 3, _careful(setting), 0, None)
    except SolveError as error:
        if error.cause != "blow_up" or error.solution is None:
            raise
        again = np.ptp(error.solution.field.domain[setting.statement.time or 0])
        if abs(again - reached) < SAME_BLOW_UP * reached:
            raise
        raise SolveError(
            f"two runs blow up at different times. {_SENSITIVE}", error.solution, cause="sensitive"
        ) from None


def _has_unstable_end(setting: Setting) -> bool:
    """Whether a front may invade an unstable state. On a box, care costs too much to start with."""
    if len(setting.statement.space) > 1:
        return False
    growth = growth_at_the_ends(setting.survey, setting.direction)
    return growth * setting.duration > HARMLESS_GROWTH


def _careful(setting: Setting) -> Lessons:
    return Lessons(np.zeros(len(setting.statement.unknowns)), careful=True)


def _refine(setting: Setting, tol: float, expected: Array) -> Result:
    """Compare ever finer runs, until the last two agree."""
    first_tol = min(max(FIRST_SHARE * tol, RATIO * TIGHTEST), LOOSEST)
    run = _first_run(setting, first_tol, expected)
    # If this run damped away what the rough one saw grow, the next must not do the same.
    seen = np.minimum(run.lessons.expected, EXPECTED_SHARE * run.sizes.departures)
    lessons = run.lessons._replace(expected=seen)
    best = Result(run.history.field())
    kept_bytes = 0
    errors: list[float] = []
    ratio = float(RATIO)
    while True:
        coarse = best.field
        step_tol = run.tol / ratio
        kept_bytes += run.history.bytes
        del run
        lessons = lessons._replace(rank=len(errors) + 2)
        run = _run(setting, step_tol, lessons, kept_bytes, best)
        fine = run.history.field()
        error, excluded = _global_error(run, fine, coarse, tol)
        errors.append(error)
        setting.trace.say("the last two runs differ by %.1e", error)
        best = Result(fine, [(GAP_WEIGHT, coarse)], error, excluded, errors)
        if error <= tol:
            return best
        # If errors go as the tolerance, the finer run has the error `error / ratio`. Where that
        # misses `tol`, the next run aims to meet it, and the one after that confirms it.
        wanted_ratio = error / ratio / (FIRST_SHARE * tol)
        ratio = min(max(wanted_ratio, RATIO), MOST_RATIO, step_tol / TIGHTEST)
        if error > min(MAGNIFIED * step_tol, UNRELATED) and not lessons.careful:
            lessons = _careful(setting)  # that gains more than a tighter tolerance would
            ratio = min(ratio, RATIO)
        if ratio < RATIO / 2 or len(errors) + 1 == MAX_RUNS:
            message = f"the finest runs still differ by {error:.1e}, above tol = {tol:g}. "
            raise SolveError(message + _advice(setting), best, cause="sensitive")


def _advice(setting: Setting) -> str:
    statement = setting.statement
    if abs(statement.start) < FAR_FROM_ZERO * setting.duration:
        return _SENSITIVE
    time = statement.variables[statement.time or 0]
    return f"{_SENSITIVE}. First of all, count {time} from the start: it is too large for its span"


def _run(
    setting: Setting, step_tol: float, lessons: Lessons, other_bytes: float, best: Result | None
) -> Run:
    run = None
    try:
        run = Run(setting, step_tol, lessons, setting.limits.max_steps)
        run.march(other_bytes)
    except Breakdown as breakdown:
        raise explain(setting, breakdown.symptom, run, best) from None
    setting.trace.say(
        "a run at %.1e a step took %d steps, on up to %d coefficients",
        step_tol,
        run.history.steps,
        run.most_coefficients,
    )
    return run


def _global_error(run: Run, fine: Field, coarse: Field, tol: float) -> tuple[float, list[Box]]:
    """The largest relative gap, and the first instants after each start that it leaves out.

    They are left out only where the gap in them is the largest of all, and above the tolerance.
    """
    setting = run.setting
    times, gaps, sizes = compare(fine, coarse)
    vanishing = (sizes < 2 * gaps.max(axis=1)) & (sizes < VANISHING * tol * sizes.max())
    negligible = vanishing | (sizes < NEGLIGIBLE * run.sizes.noise)
    relative = (gaps / sizes[:, None])[~negligible].max(axis=0, initial=0)
    clocks = setting.direction * times
    instants = setting.scales.instants if setting.scales.reach.any() else 0.0
    windows = [(start <= clocks) & (clocks < start + instants) for start in run.starts]
    error = relative[~np.any(windows, axis=0)].max()
    excluded = []
    for start, window in zip(run.starts, windows, strict=True):
        early = relative[window].max(initial=0)
        if early <= tol:
            error = max(error, early)
            continue
        box = list(setting.statement.domain)
        low, high = sorted([setting.direction * start, setting.direction * (start + instants)])
        box[setting.statement.time or 0] = (float(low), float(high))
        excluded.append(tuple(box))
    by_chance = setting.features.switches_with_solution or not setting.scales.reach.any()
    by_chance = by_chance or any(fine.frames)
    of_one_step = STEP_WEIGHT * run.largest_step_error
    least = max(of_one_step, LEAST_ERROR_BY_CHANCE if by_chance else LEAST_ERROR)
    rounding_of_time = EPS * np.abs(times).max() / setting.scales.span
    return float(max(error, least * run.tol, rounding_of_time)), excluded
