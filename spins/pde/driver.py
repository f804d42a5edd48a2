"""`solve` for partial equations: run a solver, and return only what passes the last checks."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..errors import ProblemError, SolveError, shorten
from ..notation import Expr, to_integer, to_number, to_texts
from ..notation.graph import find
from ..problem import Problem
from ..splines import Array
from ..trace import Trace
from .field import Limits, Result, outside
from .measure.audit import disagreement
from .measure.sampling import Sampler
from .problem import describe, statement_of
from .reading.leaves import FUNCTIONALS, SOLVED_FOR, Places, leaves_of
from .reading.statement import Statement
from .solution import PartialSolution, gauge_of, result_of

LEAST_TOL, LEAST_KNOTS = 1e-14, 17  # as for ordinary equations
NEARLY_ZERO = 1e-3  # of its terms: a quantity below this is held to their size, not its own
MAX_TIGHTENINGS = 3  # each is a whole new run
TIGHTENING = (1e-3, 0.3)  # bounds on the factor by which a missed quantity lowers the tolerance
MARGIN = 0.3  # of its tolerance: where a missed quantity should land, so as not to miss again
TIGHTEST = 1e-13  # rounding leaves more than this in any run


def solve_partial(
    problem: Problem,
    tol: Any,
    quantities: str | Sequence[str],
    verbose: bool,
    *,
    max_knots: Any,
    max_steps: Any,
    max_memory: Any,
) -> PartialSolution:
    """See `spins.solve`."""
    tol = to_number(tol, "tol")
    if not LEAST_TOL <= tol < 1:
        raise ProblemError(f"tol: expected at least {LEAST_TOL:g} and below 1, got {tol:g}")
    limits = Limits(
        to_integer(max_knots, "max_knots", LEAST_KNOTS, 10**7),
        to_integer(max_steps, "max_steps", 1, 10**8),
        to_integer(max_memory, "max_memory", 10**6, 10**15),
    )
    quantities = to_texts(quantities, "quantities")
    problem.check(quantities)
    with Trace(verbose) as trace:
        try:
            return _with_quantities(problem, tol, limits, quantities, trace)
        except SolveError as error:
            trace.say("refused (%s): %s", error.cause, error)
            if error.solution is not None:
                error.solution.stats = trace.stats()
            raise


def _with_quantities(
    problem: Problem, tol: float, limits: Limits, quantities: Sequence[str], trace: Trace
) -> PartialSolution:
    """Solve, then tighten the working tolerance while a quantity misses its own and that helps."""
    wanted = _places(statement_of(problem), quantities)
    working_tol = tol
    solution = _checked(problem, working_tol, limits, trace, wanted)
    excess, worst = _worst_quantity(solution, quantities, tol)
    for _ in range(MAX_TIGHTENINGS):
        if not 1 < excess < np.inf:
            break
        assert solution.error is not None
        factor = float(np.clip(MARGIN / excess, *TIGHTENING))
        working_tol = max(factor * min(working_tol, solution.error), TIGHTEST)
        trace.say(
            "`%s` misses the tolerance %.2g times: again, to %.1e", worst, excess, working_tol
        )
        try:
            tighter = _checked(problem, working_tol, limits, trace, wanted)
        except SolveError:
            break
        tighter_excess, tighter_worst = _worst_quantity(tighter, quantities, tol)
        if not tighter_excess < excess:
            break
        solution = tighter
        excess = tighter_excess
        worst = tighter_worst

    solution.stats = trace.stats()
    if excess > 1:
        raise SolveError(
            f"the quantity `{shorten(worst)}` is {solution.quantity(worst)}, which misses the "
            f"tolerance {tol:g}. It may be singular, or lie where the data contradict each other. "
            "Raise `tol`, or leave it out of `quantities` and ask the solution for it",
            solution,
            cause="quantity",
        )
    return solution


def _checked(
    problem: Problem, tol: float, limits: Limits, trace: Trace, wanted: Sequence[Places]
) -> PartialSolution:
    """One run of the solver that the problem needs, checked against the typed text."""
    statement = statement_of(problem)
    if statement.time is None:
        from .steady.search import settle as solver
    else:
        from .evolution.runs import evolve as solver
    try:
        with np.errstate(all="ignore"):
            result = solver(statement, tol, limits, trace, wanted)
    except SolveError as error:
        if isinstance(error.solution, Result):
            error.solution = PartialSolution(problem, error.solution)
        raise
    except MemoryError:
        message = "the memory of this process ran out; lower `max_memory`, or raise `tol`"
        raise SolveError(message, cause="memory") from None

    solution = PartialSolution(problem, result)
    _check_tables(statement, result_of(solution), tol)
    text = disagreement(statement, result, tol)
    if text is not None:
        raise SolveError(
            f"the result does not satisfy `{shorten(text)}` as it was typed, so it is not "
            "returned. The conditions may contradict the equation; if not, please report this",
            solution,
            cause="disagreement",
        )
    for box in solution.excluded:
        trace.say("the data contradict each other, so the error leaves out %s", describe(box))
    trace.say("checked against the text; estimated error %.1e", solution.error)
    return solution


def _places(statement: Statement, quantities: Sequence[str]) -> list[Places]:
    """Where the quantities take the unknowns. None stands for every value of a variable."""
    places = []
    unread = [statement.formula(text, "quantity") for text in quantities]
    while unread:
        expression = unread.pop()
        places += [each.key[1] for each in leaves_of([expression], "point")]
        unread += [each.key[0] for each in leaves_of([expression], *FUNCTIONALS)]
    return places


def _worst_quantity(
    solution: PartialSolution, quantities: Sequence[str], tol: float
) -> tuple[float, str]:
    """The largest ratio of a quantity's error to what it may be, and that quantity."""
    ratios = [(0.0, "")]
    for text in quantities:
        value, error = solution.quantity(text)
        if error <= tol * abs(value):
            continue
        formula = statement_of(solution.problem).formula(text, "quantity")
        terms = gauge_of(solution).size_of_terms(formula)
        size = abs(value) if abs(value) > NEARLY_ZERO * terms else terms
        ratios.append((error / (tol * size) if size else np.inf, text))
    return max(ratios)


def _check_tables(statement: Statement, result: Result, tol: float) -> None:
    """Refuse a solution that takes a table of an unknown outside its range."""
    field = result.field
    sampler = Sampler(statement, field)
    checked: list[tuple[Expr, Any]] = [(equation, None) for equation in statement.equations]
    checked += [(each.expression, each) for each in statement.conditions]
    for expression, face in checked:
        for call in find([expression], "apply"):
            if not call.has(*SOLVED_FOR):
                continue
            for points in sampler.grids:
                if face is not None:
                    points[face.axis] = np.array([statement.domain[face.axis][face.end]])
                grid = np.ix_(*points)
                counted = outside(result.excluded, grid)

                def supply(leaf: Expr, grid: Any = grid, counted: Array = counted) -> Array:
                    return np.where(counted, sampler.supply(leaf, grid), np.nan)

                statement.check_table(expression, call, grid, supply, slack=10 * tol)
