"""Every strategy of `solve`: when it applies, and in which order it is tried.

There are four levels. At each, the strategies are tried in turn until one succeeds, and each calls
on the level below. An easy problem is solved as it is given, as typed, by Newton's method.

1. Where to start (`solve_problem`)
   - from the nearest eigenfunction, for an eigenvalue problem with no guess;
   - from the problem as it is given;
   - from a solution with the constants to find fixed at their guesses.

2. The domain (`solve_on_domain`)
   - as it is, if it is finite;
   - or else truncated, ever further out, until the solution no longer changes (`infinite`).

3. The form of the equations (`formulations`)
   - as typed;
   - with each bracket as an unknown flux, which comes first if a bracket is nonlinear;
   - with the places of the switches as unknowns, which comes first if a switch jumps (`switches`);
   - by continuation from blunter terms, if some are steep or have poles (`steep`);
   - as the limit of regularised equations, if they are not smooth (`regularise`).

4. A first solution (`first_solutions`), from each initial guess in turn
   - one linear solve, for a linear problem;
   - marching in windows, for an initial value problem (`marching`);
   - otherwise, from a cold start: a few steps of Newton's method (`direct`), then continuation in
     viscosity (`continuation`), then Newton's method without damping;
   - or from a guess: Newton's method, then the same on finer meshes, then without damping, and
     continuation last.

   `checks.verify` then takes that solution to the tolerance (`verify_with_second_try`).

A strategy fails by raising a `Stall`, after which another may succeed, or a `Defeat`, after which
only another form of the equations may. To add one, write its function in a module of its own,
and yield it from the generator of its level. At level 3 it takes the task and `solve_system`, and
returns a `Result`, as `switches.locate` does. At level 4 it takes the task, the system and what
else it needs, and returns a `Solved`, as `direct.undamped` does in three lines.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...errors import ProblemError
from ...notation import expand
from ...notation.graph import JUMPS
from ...notation.model import is_linear
from ...problem import Problem, guess_of, instance_of
from ..checks.verify import Result, verify
from ..discretise.adapt import NEWTON_MARGIN, UNRESOLVED, Solved, solve_on
from ..discretise.features import FIRST_INTERVALS, Features, find_features, first_intervals
from ..eigen import nearest_mode
from ..outcomes import LIMITS, Cause, Failure, Stall, most_telling
from ..reformulate.system import Substitution, System
from ..run import Run
from . import constants, continuation, direct, infinite, marching, regularise, steep, switches
from .start import Guess, guessed_constants, users_guess
from .task import Task
from .truncation import Truncator

FINER = (100, 1000)  # intervals to try from a guess, whose fine detail may select a branch
# After one of these, other first solutions would only leave the branch that a guess selects.
KEEP_TO_THE_GUESS = (Cause.SINGULAR,)
FIRST_SOLUTION_SHARE = 1 / 3  # of the work left: verifying it costs twice as much again
PLAIN = ""  # the name of the ordinary choice at a level, which the trace need not mention


class Strategy(NamedTuple):
    name: str
    solve: Callable[[], Result]


def attempt(run: Run, strategy: Strategy) -> Result | Failure:
    """Try a strategy, and tell the trace. A failure is returned, not raised."""
    try:
        if strategy.name == PLAIN:
            return strategy.solve()
        with run.trace.section("try %s", strategy.name):
            result = strategy.solve()
    except Failure as failure:
        if strategy.name != PLAIN:
            run.trace.say("that failed (%s)", failure.cause.label)
        return failure.without_traceback()
    return result._replace(strategies=(strategy.name, *result.strategies))


# Level 1: where to start


def solve_problem(run: Run, problem: Problem, guess: Guess | None, working_tol: float) -> Result:
    """The solution with its error. If every start fails, the plain one gives the cause.

    Args:
        guess: in place of the user's.
    """
    failures = {}
    for strategy in starts(run, problem, guess, working_tol):
        outcome = attempt(run, strategy)
        if isinstance(outcome, Result):
            return outcome
        if not isinstance(outcome, Stall):
            raise outcome
        failures[strategy.name] = outcome
    raise failures[PLAIN]


def starts(
    run: Run, problem: Problem, guess: Guess | None, working_tol: float
) -> Iterator[Strategy]:
    has_guess = guess is not None or bool(guess_of(problem))

    mode = None if has_guess else nearest_mode(run, problem)
    if mode:  # it may yet fail, if the normalising condition is blind to that mode
        from_mode = partial(solve_on_domain, run, problem.replace(guess=mode), None, working_tol)
        yield Strategy("a start from the nearest eigenfunction", from_mode)

    yield Strategy(PLAIN, partial(solve_on_domain, run, problem, guess, working_tol))

    if not has_guess and constants.can_be_fixed(problem):
        fixed = partial(constants.fix_then_free, run, problem, working_tol, solve_on_domain)
        yield Strategy("a start with the constants fixed at their guesses", fixed)


# Level 2: the domain


def solve_on_domain(run: Run, problem: Problem, guess: Guess | None, working_tol: float) -> Result:
    if instance_of(problem).infinite:
        return infinite.solve_infinite(Truncator(run, problem, working_tol, guess), solve_finite)
    return solve_finite(finite_task(run, problem, guess, working_tol))


def finite_task(run: Run, problem: Problem, guess: Guess | None, working_tol: float) -> Task:
    instance = instance_of(problem)
    domain = instance.domain_at(guess.constants if guess else guessed_constants(problem))
    guess = guess or users_guess(problem, domain)
    return Task(run, instance, np.array(domain), guess, working_tol)


# Level 3: the form of the equations


def solve_finite(task: Task) -> Result:
    """If every form fails, the one that was typed gives the cause, unless more is known."""
    failures = {}
    for strategy in formulations(task):
        outcome = attempt(task.run, strategy)
        if isinstance(outcome, Result):
            return outcome
        failures[strategy.name] = outcome
    for failure in failures.values():
        if failure.cause is Cause.SINGULARITY:  # that form has all but solved the problem
            raise failure
    place = regularise.degenerate_end(task)
    if place is not None:
        raise Stall(Cause.DEGENERATE, x=place)
    raise failures[PLAIN]


def formulations(task: Task) -> Iterator[Strategy]:
    system = task.system()
    brackets = task.instance.model.brackets
    moving_switches = switches.moving(task, system)
    jumps = any(each.op in JUMPS for each in moving_switches)

    as_typed = Strategy(PLAIN, partial(solve_system, task, system))
    in_fluxes = Strategy("the brackets as fluxes", partial(_solve_in_fluxes, task))
    located = Strategy("the switches as unknowns", partial(switches.locate, task, solve_system))
    as_limit = Strategy("regularisation", partial(regularise.as_limit, task, solve_system))

    # A flux is smoother than a slope, and a nonlinear equation is often linear in it.
    if not brackets:
        preferred, other = as_typed, None
    elif all(is_linear(expand(each)) for each in brackets):
        preferred, other = as_typed, in_fluxes
    else:
        preferred, other = in_fluxes, as_typed

    if task.guess.regularised:  # a shorter domain or a looser tolerance has needed it
        yield as_limit
    if jumps:  # Newton's method cannot see a jump move
        yield located
    yield preferred
    if moving_switches and not jumps:  # a mere kink is usually quicker to resolve than to locate
        yield located
    if other:
        yield other
    if system.form.linear:
        return
    blunting = steep.blunting_of(task)
    if blunting.replaced:
        from_blunt = partial(steep.from_blunt, task, blunting, solve_system)
        yield Strategy("blunter terms at first", from_blunt)
    if regularise.nonsmooth_terms(task) and not task.guess.regularised:
        yield as_limit


def _solve_in_fluxes(task: Task) -> Result:
    try:
        system = task.system(Substitution())
    except ProblemError:  # such brackets have no single flux; being smooth, they need none
        raise Stall(Cause.STALLED) from None
    return solve_system(task, system)


# Level 4: a first solution


def solve_system(task: Task, system: System) -> Result:
    """If every first solution fails, the most telling failure gives the cause."""
    stalls = []
    for strategy in first_solutions(task, system):
        outcome = attempt(task.run, strategy)
        if isinstance(outcome, Result):
            assert outcome.iterate is not None
            # Whoever goes on from it may have no error estimate, so takes no primal layout.
            return outcome._replace(iterate=replace(outcome.iterate, system=system))
        if not isinstance(outcome, Stall):
            raise outcome
        stalls.append(outcome)
        if outcome.cause is Cause.POLE:  # the others would cross it too
            break
        if task.guess.shapes and outcome.cause in KEEP_TO_THE_GUESS:
            break
    raise most_telling(stalls)


def first_solutions(task: Task, system: System) -> Iterator[Strategy]:
    features = find_features(system, task.outline)
    guessed = bool(task.guess.shapes)
    mesh = task.first_mesh(features, FIRST_INTERVALS if guessed else first_intervals(system))
    # The error estimate watches the rounding that the primal layout adds, so here it is safe.
    system = replace(system, may_be_primal=True)
    is_sure = system.form.linear or system.initial_value  # to be on the way to the one solution

    def strategy(name: str, first_solution: Callable[..., Solved], *arguments: object) -> Strategy:
        def solve() -> Result:
            find = partial(first_solution, task, system, *arguments)
            solved = find() if is_sure else _unless_it_runs_away(task.run, find)
            return verify_with_second_try(task, features, solved)

        return Strategy(name, solve)

    if system.form.linear and not system.initial_value:
        yield strategy("a linear solve", direct.linear, features, mesh)
        return

    for name, profile in task.named_guesses():
        start = system.start(profile)
        if system.initial_value:
            yield strategy(f"marching, from {name}", marching.march, features, start)
            continue

        newton = f"Newton's method from {name}"
        undamped = strategy(f"undamped {newton}", direct.undamped, features, start)
        viscous = strategy(
            f"continuation in viscosity, from {name}", continuation.in_viscosity, mesh, start
        )
        if guessed:  # continuation comes last, as it forgets the branch that the guess selects
            yield strategy(newton, direct.from_guess, features, mesh, start)
            for count in FINER:
                finer = features.first_mesh(*task.domain, count)
                yield strategy(f"{newton}, on {count} intervals", direct.on_mesh, finer, start)
            yield undamped
            yield viscous
        else:
            yield strategy(newton, direct.from_cold_start, features, mesh, start)
            yield viscous
            yield undamped


def _unless_it_runs_away(run: Run, find: Callable[[], Solved]) -> Solved:
    """An iterate that no mesh resolves need not be near a solution, so the limits are not to blame.

    Nor may it use up the work of the strategies that follow.
    """
    run.budget.check_work()
    try:
        with run.budget.share(FIRST_SOLUTION_SHARE):
            return find()
    except Failure as failure:
        if failure.cause in (Cause.KNOTS, Cause.WORK):
            raise Stall(Cause.UNRESOLVED) from None
        raise


def verify_with_second_try(task: Task, features: Features, solved: Solved) -> Result:
    """A solution that is lost on the way to the tolerance may be saved in one of three ways."""
    run = task.run
    iterate = solved.iterate
    try:
        return verify(run, features, solved, task.working_tol)
    except Failure as error:
        failure = error.without_traceback()

    def solved_as(system: System) -> Solved:
        return solve_on(run, system, iterate.space.mesh, iterate, task.working_tol / NEWTON_MARGIN)

    if not iterate.space.layout.mixed and failure.cause not in LIMITS:
        run.trace.say("again in the mixed layout, which has less rounding")
        mixed = replace(iterate.system, may_be_primal=False)
        return verify_with_second_try(task, features, solved_as(mixed))

    if failure.cause is Cause.ROUNDING:
        run.trace.say("again with less rounding, and a sharper bound on it")
        centred = replace(iterate.system, may_be_primal=False, centred=True)
        try:
            return verify(run, features, solved_as(centred), task.working_tol)
        except Failure as error:
            if error.cause is Cause.ROUNDING:  # with the smaller figure
                raise

    if failure.cause is Cause.FRAGILE and task.working_tol < UNRESOLVED:
        # Beside a root that reaches zero, local errors ask for knots too close for rounding.
        run.trace.say("again, refining only as far as the error estimate asks")
        try:
            return verify(run, features, solved, UNRESOLVED)
        except Failure:
            pass
    raise failure
