"""`solve`: pick a route to the solution, and return it only with an error estimate."""

from collections.abc import Callable, Iterator
from copy import copy
from functools import partial

import numpy as np

from .adapt import FRAGILE, NOT_ISOLATED, UNRESOLVED, Defeat, Run
from .basis import Array
from .continuation import ROUGH_TOL, march, thin_viscosity
from .errors import ProblemError, SolveError
from .features import FIRST_INTERVALS, Features, overlooked, survey
from .modes import graded_mesh
from .newton import MAX_ITERATIONS, SINGULAR, UNDEFINED, Iterate, Stall
from .problem import Problem, to_integer, to_number
from .solution import Solution
from .space import Mesh, Space
from .start import Start, starts, zero
from .system import System

LEAST_TOL = 1e-14
MOST_KNOTS = 1_000_000
MAX_DISCOVERIES = 8  # rounds of finding features along the solution


def solve(problem: Problem, tol: float = 1e-6, *, max_knots: int = 50_000) -> Solution:
    """Solve a problem to a tolerance, on knots that are chosen for it.

    Args:
        tol: bound on the estimated largest error of each unknown, relative to its largest size.
        max_knots: the limit on knots. The limit on work grows with it.

    Raises:
        SolveError: if no answer can be vouched for, with the cause, a remedy and the best attempt.
    """
    if not isinstance(problem, Problem):
        raise ProblemError(f"expected a spins.Problem, got {type(problem).__name__}")
    run = Run(*checked_limits(tol, max_knots))
    system = System(problem)
    with np.errstate(all="ignore"):
        reasons = []
        try:
            for route in _routes(run, system, features := survey(system)):
                try:
                    return _solution(run, system, *_verified(run, system, features, *route()))
                except Stall as stall:
                    reasons.append(str(stall))
                    if problem._guess and reasons[-1] == SINGULAR:
                        break  # other routes would leave the branch that the guess selects
            message = _no_route(reasons)
        except Defeat as defeat:
            message = str(defeat)
        best = _solution(run, system, run.best, run.best_error) if run.best else None
        raise SolveError(message, best)


def checked_limits(tol: float = 1e-6, max_knots: int = 50_000) -> tuple[float, int]:
    tol = to_number(tol, "tol")
    if not LEAST_TOL <= tol < 1:
        raise ProblemError(f"tol: expected at least {LEAST_TOL:g} and below 1, got {tol:g}")
    return tol, to_integer(max_knots, "max_knots", 2 * FIRST_INTERVALS + 1, MOST_KNOTS)


def _routes(
    run: Run, system: System, features: Features
) -> Iterator[Callable[[], tuple[Iterate, Array]]]:
    """Ways to a first solution, cheapest first."""
    guess, (a, b) = system.problem._guess, system.domain
    mesh = features.first_mesh(a, b)
    if system.initial_value:
        for start in starts(system):
            yield partial(march, run, system, features, start)
        return
    if system.linear:
        yield partial(_linear, run, system, features, mesh)
        return
    if isinstance(guess, Solution):
        c, d = guess._problem.domain
        knots = a + (guess.knots[:-1] - c) * ((b - a) / (d - c))
        steps = np.diff(knots, append=b)
        spacing = np.minimum(2 * np.append(steps, steps[-1]), (b - a) / FIRST_INTERVALS)
        mesh = features.mesh(np.append(knots, b), spacing)
    bold = copy(system)
    bold.bold = True
    for start in starts(system):
        yield partial(_first_attempt, run, system, features, mesh, start)
        if not guess:
            yield partial(thin_viscosity, run, system, mesh, start)
        for count in (100, 1000) if guess else (200,):  # a guess may hold fine detail
            yield partial(_direct, run, system, features.first_mesh(a, b, count), start, True)
        # Careful steps end where the Jacobian turns singular. Full ones can jump across.
        yield partial(_direct, run, bold, features.first_mesh(a, b, 32), start, True)
        if guess:
            yield partial(thin_viscosity, run, system, mesh, start)


def _linear(run: Run, system: System, features: Features, mesh: Mesh) -> tuple[Iterate, Array]:
    iterate, errors = run.solve_on(system, mesh, zero, run.tol)
    # The zero solution has no residual on any mesh, but its uniqueness must still be checked.
    if (errors.max() > run.tol or not iterate.jet.any()) and (
        graded := graded_mesh(features, iterate.space, iterate.partials, run.tol)
    ):
        return run.solve_on(system, graded, zero, run.tol)
    return iterate, errors


def _first_attempt(
    run: Run, system: System, features: Features, mesh: Mesh, start: Start
) -> tuple[Iterate, Array]:
    guess, space = system.problem._guess, Space.on(system.layout, mesh, system.points)
    jet = start(space)
    if not isinstance(guess, Solution):
        graded = graded_mesh(features, space, system.linearise(space.x, jet)[1], run.tol)
        if graded:
            return _direct(run, system, graded, start, bool(guess))
    return _direct(run, system, space, lambda at: jet if at is space else start(at), bool(guess))


def _direct(
    run: Run, system: System, mesh: Mesh | Space, start: Start, trusted: bool
) -> tuple[Iterate, Array]:
    """Newton's method from the start. On too coarse a mesh it can land on any branch."""
    tol, patience = min(run.tol, 1e-2) / 10, MAX_ITERATIONS if trusted else 12
    if not trusted and sum(system.problem._model.orders) > 2:
        # Boundary-layer flows have spurious branches, where a long Newton path can end.
        tol, patience = ROUGH_TOL, 4
    iterate, errors = run.solve_on(system, mesh, start, tol, patience)
    if errors.max() > 10 * UNRESOLVED and not trusted:
        raise Stall("Newton's method found no smooth solution")
    return run.resolve(system, iterate, errors, UNRESOLVED, start)


def _verified(
    run: Run, system: System, features: Features, iterate: Iterate, errors: Array
) -> tuple[Iterate, float]:
    """The solution and its error, once no narrow feature hides between the mesh's points."""
    for _ in range(MAX_DISCOVERIES):
        iterate, error = run.verify(system, iterate, errors)
        centres, widths = overlooked(system, iterate)
        if not len(centres):
            return iterate, error
        knots, features = iterate.space.mesh.knots, features.plus(centres, widths)
        mesh = features.mesh(knots, 2 * np.gradient(knots))
        try:
            iterate, errors = run.solve_on(system, mesh, iterate, run.tol / 10)
        except Stall:
            break
    raise Defeat(
        f"near {system.problem.variable} = {centres[0]:.6g} the unknowns cross a narrow peak or "
        "pulse of the equation, which could not be resolved. Widen it, and take that as the guess"
    )


def _no_route(reasons: list[str]) -> str:
    if set(reasons) == {UNDEFINED}:
        return (
            f"{UNDEFINED}. Check for a division by zero or a negative root or logarithm, "
            "and give a guess at which they are defined"
        )
    if SINGULAR in reasons:
        return NOT_ISOLATED
    if FRAGILE in reasons:
        return FRAGILE
    reasons = [reason for reason in reasons if reason != UNDEFINED]
    reason = next((reason for reason in reasons if "branch" in reason), reasons[0])
    return (
        f"no solution was found: {reason}. The problem may have no solution; "
        "if it has one, give a guess, or approach it from other parameter values"
    )


def _solution(run: Run, system: System, iterate: Iterate, error: float) -> Solution:
    problem, splines = system.problem, iterate.splines
    count = len(problem.unknowns)
    found = {
        name: float(splines[k][0].c.mean()) for k, name in enumerate(problem._find, start=count)
    }
    return Solution(problem, splines[:count], iterate.space.mesh.knots, run.history, found, error)
