"""Refine a solution until its error can be vouched for, or say why it cannot."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...problem import Problem
from ...profile import Profile
from ...quantities import Comparison
from ...solution import Solution
from ...splines import finest_spacing, halve, rescale
from ..discretise.adapt import (
    NEWTON_MARGIN,
    UNRESOLVED,
    Solved,
    remesh,
    resolve,
    solve_on,
    space_on,
)
from ..discretise.estimate import Estimate, estimate
from ..discretise.features import Features
from ..discretise.iterate import Iterate
from ..discretise.newton import NOISE
from ..discretise.roots import competing_layers
from ..outcomes import Cause, Defeat, Stall
from ..reformulate.rewriter import Role
from ..run import Run
from .degeneracy import escaped_conditions, hidden_kinks
from .poles import crossed_pole
from .pulses import overlooked_pulses
from .singular import conditions_depend, resonates

LEAST_TARGET = 1e-14  # for local errors at first; they are rounding not far below
LOCAL_SHARE = 1 / 3  # of the tolerance: local errors add up, but seldom to more
SHORTFALL = (1e-4, 0.3)  # bounds on how much a missed tolerance lowers the target
GENTLE_REFINING = 0.9  # the largest factor on any interval after a missed tolerance,
FIRM_REFINING = 0.5  # and once that has not helped
MAX_SETBACKS = 3  # refinements that fail to halve the error
HOPELESS = 1e-2  # rounding above this leaves no digit to rely on
NOTICEABLE = 1 / 100  # of the tolerance: rounding may be underestimated by so much
AT_SINGULARITY = 10  # finest spacings: an interval this short cannot be refined much further
THIRD_MESH = 0.8  # its intervals over the coarser ones: other errors, yet far above the finer's
MAX_DISCOVERIES = 8  # rounds of finding pulses along the solution


class Result(NamedTuple):
    """A solution with its estimated error.

    Attributes:
        comparisons: the solutions from which the error of any quantity is estimated.
        iterate: the same solution on its last mesh, for those who go on from it.
        regularised: whether it was found as the limit of regularised problems.
        strategies: the names of those that led to it, from the outermost in.
    """

    profile: Profile
    error: float
    comparisons: list[Comparison]
    iterate: Iterate | None = None
    regularised: bool = False
    strategies: tuple[str, ...] = ()

    def solution(
        self, problem: Problem, history: Sequence[float] = (), kind: type[Solution] = Solution
    ) -> Solution:
        knots = self.profile.knots.copy()  # meshes are shared, and the user may change this one
        found = dict(zip(problem.find, self.profile.constants, strict=True))
        curves = self.profile.curves
        return kind(problem, curves, knots, history, found, self.error, rivals=self.comparisons)


def verify(run: Run, features: Features, solved: Solved, working_tol: float) -> Result:
    """Take a first solution to the tolerance, and make sure that it solves the problem.

    Args:
        working_tol: what the mesh is made for. It may be tighter than the run's tolerance.

    Raises:
        Stall: if this solution is lost or is a false one, so that another strategy may do better.
        Defeat: if the tolerance is out of reach.
    """
    system = solved.iterate.system
    if conditions_depend(solved.iterate):
        raise Stall(Cause.DEPENDENT)
    for _ in range(MAX_DISCOVERIES):
        try:
            fine, found = _converge(run, features, solved, working_tol)
        except Stall as stall:
            _refuse_poles(run, solved.iterate)
            if solved.errors.max() < UNRESOLVED and stall.cause is not Cause.SINGULAR:
                raise Stall(Cause.FRAGILE) from None
            raise
        _refuse_poles(run, fine)
        _refuse_degeneracy(run, fine)

        centres, widths = overlooked_pulses(fine)
        if len(centres) == 0:
            return Result(fine.profile, found.error, found.comparisons, fine)
        run.trace.say("the mesh has missed a narrow pulse near %.6g", centres[0])
        features = features.with_peaks(centres, widths)
        mesh = features.mesh_like(fine.space, 2)  # as before the halving
        try:
            solved = solve_on(run, system, mesh, fine, working_tol / NEWTON_MARGIN)
        except Stall:
            break
    raise Defeat(Cause.PULSE, variable=system.instance.model.names.variable, x=centres[0])


def _refuse_poles(run: Run, iterate: Iterate) -> None:
    pole = crossed_pole(iterate.profile, run.limits.tol, iterate.system.regularised)
    if pole is not None:
        raise Stall(Cause.POLE, x=pole) from None


def _refuse_degeneracy(run: Run, iterate: Iterate) -> None:
    ends = escaped_conditions(iterate.profile)
    if ends:
        raise Stall(Cause.MISSED_CONDITION, x=ends[0])
    if not iterate.system.form.having(Role.FLUX):  # a continuous flux allows a kink
        kinks = hidden_kinks(iterate.profile, run.limits.tol)
        if kinks:
            raise Stall(Cause.KINK, x=kinks[0])


def _converge(
    run: Run, features: Features, solved: Solved, working_tol: float
) -> tuple[Iterate, Estimate]:
    """Refine until halving the mesh changes the solution by less than the tolerance.

    Each round adapts the mesh to a target for the local errors, and then estimates the true error.
    If that is too large, the target is lowered in proportion.
    """
    tol = run.limits.tol
    system = solved.iterate.system
    target = max(LOCAL_SHARE * working_tol, LEAST_TARGET)
    solved = _polished(run, solved, target)
    least_error = math.inf
    setbacks = 0
    while True:
        solved = resolve(run, solved, target, with_growth=True)
        solved = _with_competing_layers(run, features, solved, target)
        fine, found = _halve_and_compare(run, solved, min(working_tol, tol))
        if found.error <= tol and found.stable:
            return fine, found

        _keep_if_best(run, fine, found)
        if not found.error < least_error / 2:
            setbacks += 1
        least_error = min(least_error, found.error)
        limited_by_rounding = found.rounding > tol and (found.stable or found.rounding > HOPELESS)
        if limited_by_rounding or setbacks > MAX_SETBACKS:
            raise _diagnose(run, solved, fine, found)

        shortfall = np.clip(LOCAL_SHARE * tol / found.error, *SHORTFALL)
        target = max(min(target, solved.errors.max()) * shortfall, LEAST_TARGET / 10)
        # Errors also grow from places where they are locally small, so refine everywhere.
        most = GENTLE_REFINING if found.stable and setbacks == 0 else FIRM_REFINING
        mesh = remesh(run, solved, target, most)
        newton_tol = min(target, tol / NEWTON_MARGIN**2)
        solved = solve_on(run, system, mesh, fine, newton_tol).after(solved)
        if not found.slow:  # the solution is smooth, so what that mesh leaves is noise
            target = max(target, float(solved.errors.max()))


def _polished(run: Run, solved: Solved, target: float) -> Solved:
    """With more Newton steps, if the mesh is good enough but Newton's method stopped early."""
    iterate = solved.iterate
    stopped_early = LOCAL_SHARE * target < iterate.correction
    if solved.errors.max() <= target and stopped_early:
        return solve_on(run, iterate.system, iterate.space.mesh, iterate, target / NEWTON_MARGIN)
    return solved


def _with_competing_layers(run: Run, features: Features, solved: Solved, target: float) -> Solved:
    iterate = solved.iterate
    layers = competing_layers(iterate.space, iterate.linear.partials)
    if layers is None:
        return solved
    run.trace.say("layers compete across a trough, so each gets knots")
    mesh = features.with_peaks(*layers).mesh_like(iterate.space, 1)
    return solve_on(run, iterate.system, mesh, iterate, target / NEWTON_MARGIN)


def _halve_and_compare(run: Run, solved: Solved, tol: float) -> tuple[Iterate, Estimate]:
    """The solution with every interval halved, and its estimated error."""
    coarse = solved.iterate
    system = coarse.system
    space = space_on(run, system, halve(coarse.space.mesh))
    rows = system.layout.values[system.form.reported]
    newton_tol = min(tol / NEWTON_MARGIN, NOISE)
    if system.form.linear:  # which needs no start, so the other rows are not worth sampling
        coarse_values = space.sample(coarse.space, coarse.coefficients, rows)
        halved = solve_on(run, system, space, coarse, newton_tol)
    else:
        jet = coarse.start(space)
        coarse_values = jet[rows]
        halved = solve_on(run, system, space, lambda _: jet, newton_tol)

    fine = halved.iterate
    found = estimate(coarse, fine, coarse_values, solved.errors.max(), halved.errors.max())
    if found.may_be_chance and found.error <= run.limits.tol:
        found = _with_third_mesh(run, coarse, halved, found, newton_tol)
    line = "from the last two meshes, the error is %.0e, with %.0e of rounding"
    if not found.stable:
        line += "; but the problem may be singular"
    run.trace.say(line, found.error, found.rounding)
    return fine, found


def _with_third_mesh(
    run: Run, coarse: Iterate, halved: Solved, found: Estimate, newton_tol: float
) -> Estimate:
    """The larger of this estimate and the one from a mesh between the two."""
    fine = halved.iterate
    factors = np.full(coarse.space.count, THIRD_MESH)
    mesh = rescale(coarse.space.mesh, factors, fine.space.count)
    try:
        third = solve_on(run, fine.system, mesh, fine, newton_tol)
    except Stall:  # rounding can stop Newton's method on any one mesh
        return found
    other = third.iterate
    rows = fine.system.layout.values[fine.system.form.reported]
    values = fine.space.sample(other.space, other.coefficients, rows)
    second = estimate(other, fine, values, third.errors.max(), halved.errors.max())
    return second._replace(stable=found.stable) if second.error > found.error else found


def _keep_if_best(run: Run, fine: Iterate, found: Estimate) -> None:
    if found.error < run.record.best_error:
        run.record.best = lambda: fine.profile
        run.record.best_error = found.error


def _diagnose(run: Run, solved: Solved, fine: Iterate, found: Estimate) -> Defeat:
    """Why refining no longer helps."""
    tol = run.limits.tol
    best_error = run.record.best_error
    knots = solved.iterate.space.mesh.knots
    worst = solved.errors.argmax()
    at_finest = np.diff(knots)[worst] < AT_SINGULARITY * finest_spacing(knots)[worst + 1]
    if at_finest and best_error < HOPELESS:
        return Defeat(Cause.SINGULARITY, x=knots[worst], error=best_error, tol=tol)

    if found.stable and found.rounding < HOPELESS:
        cause = Cause.ROUNDING if found.rounding > NOTICEABLE * tol else Cause.STAGNANT
        # An earlier error within the tolerance was an unstable one, and says nothing.
        reached = best_error if best_error > tol else found.error
        if cause is Cause.ROUNDING and reached > HOPELESS:  # refinement was merely cut short
            reached = found.rounding
        return Defeat(cause, error=max(reached, found.rounding), tol=tol)
    if fine.system.initial_value:
        return Defeat(Cause.SENSITIVE)
    return Defeat(Cause.RESONANT if resonates(fine) else Cause.SINGULAR)
