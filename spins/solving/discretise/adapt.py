"""The loop at the heart of `solve`: solve on a mesh, find the local errors, choose a better mesh.

Each new mesh equidistributes the local errors, as in C. de Boor, "Good approximation by splines
with variable knots", in Spline Functions and Approximation Theory, Birkhäuser, 1973. Where a
constant below is called a rule of thumb, `test_it_saves_work` has a problem that needs it.
"""

import math
from typing import NamedTuple

import numpy as np

from ...splines import EPS, TEST_DEGREE, Array, Layout, Mesh, Space, finest_spacing, halve, rescale
from ..outcomes import Cause, Defeat, Stall
from ..reformulate.system import Start, System
from ..run import Run
from .features import first_intervals
from .growth import RESOLVED_GROWTH
from .iterate import Iterate
from .local import local_errors
from .newton import DAMPED, NOISE, NewtonOptions, newton, solve_linear
from .roots import ORDER, wave_limit

UNRESOLVED = 3e-3  # local errors above this mean that the mesh does not yet show the shape
SHAPELESS = 10 * UNRESOLVED  # and above this, that the iterate is no use as a start (rule of thumb)
MARGIN = 0.1  # new meshes are made for this share of the target, so that they seldom just miss it
NEWTON_MARGIN = 10  # Newton's method goes this far below a target, to leave the mesh the rest

# The factor on an interval's length, from one mesh to the next.
MOST_REFINING = 0.125  # local errors that ask for more are too far off to be believed
MOST_COARSENING = 2.5  # which multiplies a local error by 1e4
FREE_MESHES = 12  # after so many, meshes may be going round in a circle,
LATE_COARSENING = 1.15  # and so coarsening is reined in (rule of thumb)
MAX_MESHES = 100  # a factor of 8 each could cross any range that double precision holds
FEWEST_INTERVALS = 12  # fewer save nothing, as the overhead of a solve is larger
FOCUS = 0.7  # unresolved errors spread; this power keeps refinement at their cause (rule of thumb)
WAVE_SHARE = 1 / 2  # of the knots: the other half is for the check
FULL = 0.97  # of the knots allowed: equidistribution rounds its counts, so it may stay just below
AT_FINEST = 3  # times the finest spacing: a shorter interval could not be refined and then halved

# Rules of thumb for a singularity at an end.
END_SINGULARITY = 300  # an end's local error over its third neighbour's: 2.5**6, beyond the order
LINGERING = 1 / 3  # likewise over that on the mesh before, where a smooth one would be far less
FIRST_MESHES = 3  # on which a thin layer looks just like such a singularity
END_REFINING = (1e-3, 0.1)  # bounds on the factor there, where the error falls only like h

# Work is counted in intervals times Newton steps, for a system with up to four lower derivatives.
STEP_OVERHEAD = 60  # intervals that cost as much as the fixed part of a step,
MESH_OVERHEAD = 200  # and as making a mesh, its splines and its local errors
NARROW = 4
BACKTRACKING = 3  # the cost of a step that leads to a stall, with all its trials, over a plain one
FACTORING = 2  # the memory of a space while it is factored, over what it holds afterwards

WIDE = 4  # derivative constraints, from which the primal layout repays its worse conditioning
PRIMAL_ROUNDING = NOISE / 30  # the most that it may bring, so that Newton's method still ends


class Solved(NamedTuple):
    """An iterate with its local errors.

    Attributes:
        errors: by interval.
        earlier: the largest local error on each of the meshes that this one was adapted from.
    """

    iterate: Iterate
    errors: Array
    earlier: tuple[float, ...] = ()

    def after(self, parent: "Solved") -> "Solved":
        """The same, as the successor of a solution on another mesh."""
        return self._replace(earlier=(*parent.earlier, float(parent.errors.max())))


def space_on(run: Run, system: System, mesh: Mesh) -> Space:
    """The splines on a mesh, if the limits and the budget allow them."""
    if len(mesh.knots) > run.limits.max_knots:
        raise _out_of_knots(run)
    run.budget.check_work()
    layout, size = _affordable_layout(run, system, mesh)
    space = Space.on(layout, mesh, system.probes)
    run.budget.hold(space, size)
    return space.centred() if system.centred else space


def _affordable_layout(run: Run, system: System, mesh: Mesh) -> tuple[Layout, float]:
    """The cheapest layout that rounding allows, and its bytes, which must fit the budget."""
    layout = system.layout
    if system.may_be_primal and len(layout.constraints) >= WIDE:
        # Each derivative of u's own spline magnifies rounding by degree / h.
        magnification = layout.degree * (mesh.knots[-1] - mesh.knots[0]) / np.diff(mesh.knots)
        rounding = EPS * (magnification ** (max(layout.orders) - 1)).sum()
        if rounding < PRIMAL_ROUNDING:
            layout = system.form.primal_layout
    size = layout.bytes(sum(mesh.repeats.tolist()) + layout.degree)
    run.budget.check_memory(FACTORING * size)
    return layout, size


def solve_on(
    run: Run,
    system: System,
    mesh: Mesh | Space,
    start: Start | Iterate,
    tol: float,
    options: NewtonOptions = DAMPED,
) -> Solved:
    """Solve on one mesh, until Newton's corrections are below `tol`.

    Raises:
        Stall: if Newton's method fails.
    """
    space = mesh if isinstance(mesh, Space) else space_on(run, system, mesh)
    try:
        iterate = _solve(system, space, start, tol, options)
    except Stall as stall:
        steps = stall.details.get("steps", 1)
        _charge(run, space, steps, BACKTRACKING)
        ending = "reaches its limit" if steps == options.max_steps else "finds no way on"
        run.trace.say("%d knots: Newton's method %s at step %d", space.count + 1, ending, steps)
        raise
    _charge(run, space, iterate.iterations)

    errors = local_errors(iterate)
    worst = float(errors.max())
    line = "%d knots, %d Newton steps: local error %.0e"
    run.trace.say(line, space.count + 1, iterate.iterations, worst)
    if not math.isfinite(worst):  # the solution has overflowed
        raise Stall(Cause.STALLED)
    run.record.history.append(worst)
    if system.whole and run.record.best_error == np.inf:
        run.record.best = lambda: iterate.profile
    return Solved(iterate, errors)


def _solve(
    system: System, space: Space, start: Start | Iterate, tol: float, options: NewtonOptions
) -> Iterate:
    in_one_step = system.form.linear and not system.centred  # further steps remove rounding
    if in_one_step and system.whole:  # which needs no start
        return solve_linear(system, space, _expected_sizes(system, start))
    if isinstance(start, Iterate):
        jet, sizes = start.start(space), start.sizes
    else:
        jet = start(space)
        sizes = system.sizes(jet)
    if in_one_step:  # in a window, one unknown may have decayed far below the others
        return solve_linear(system, space, sizes)
    return newton(system, space, jet, sizes, tol, options)


def _expected_sizes(system: System, start: Start | Iterate) -> Array:
    """Sizes to choose pivots by: 1 for each unknown, and derivatives in their known proportion.

    In a thin layer the slope is huge. Pivots that ignore this leave its rounding in the value.
    In a system, an unknown may be mere noise, whose proportions would mislead.
    """
    if isinstance(start, Iterate) and len(system.layout.orders) == 1:
        return start.sizes / start.sizes[0]
    return 1 / system.lengths


def _charge(run: Run, space: Space, steps: int, weight: float = 1) -> None:
    width = max(1, len(space.layout.lower) / NARROW)
    work = MESH_OVERHEAD + (space.count + STEP_OVERHEAD) * width * weight * steps
    run.budget.spent += work
    run.trace.count(meshes=1, newton_steps=steps, work=work)


def resolve(
    run: Run,
    solved: Solved,
    target: float,
    guess: Start | None = None,
    options: NewtonOptions = DAMPED,
    with_growth: bool = False,
) -> Solved:
    """Adapt the mesh until the local errors meet the target, wherever it can be refined.

    Args:
        guess: where to start again for as long as the iterates have no shape.
        with_growth: whether to resolve the modes of `growth` too. A rough iterate may show some
            that the solution lacks.
    """
    for attempt in range(MAX_MESHES):
        iterate = solved.iterate
        errors = _counting_growth(solved, target) if with_growth else solved.errors
        if errors.max() <= target:
            return solved
        errors = _reducible(iterate.space, errors, target)
        if errors.max() <= target:
            return solved
        most: Array | float = MOST_COARSENING if attempt < FREE_MESHES else LATE_COARSENING
        if attempt >= FIRST_MESHES and errors.max() > UNRESOLVED:
            most = _admitting_waves(run, iterate, most)
        mesh = remesh(run, solved._replace(errors=errors), target, most)
        restart = guess if errors.max() > SHAPELESS else None
        try:
            _affordable_layout(run, iterate.system, halve(mesh))  # as its check must fit too
        except Defeat:
            if restart:  # a shapeless iterate is no evidence that the solution needs this mesh
                raise Stall(Cause.UNRESOLVED) from None
            raise
        start = restart or iterate
        successor = solve_on(run, iterate.system, mesh, start, target / NEWTON_MARGIN, options)
        solved = successor.after(solved)
    raise Stall(Cause.UNRESOLVED)


def _counting_growth(solved: Solved, target: float) -> Array:
    """The local errors, raised above the target where an interval steps over a growing mode."""
    growth = solved.iterate.growth
    if growth is None:
        return solved.errors
    as_errors = target * (growth / RESOLVED_GROWTH) ** (TEST_DEGREE - 1)
    return np.maximum(solved.errors, as_errors.clip(max=max(UNRESOLVED, 2 * target)))


def _reducible(space: Space, errors: Array, target: float) -> Array:
    """The local errors, where those on the shortest intervals possible count as met."""
    at_finest = space.steps <= AT_FINEST * finest_spacing(space.mesh.knots)[1:]
    return np.where(at_finest, np.minimum(errors, MARGIN * target), errors)


def _admitting_waves(run: Run, iterate: Iterate, most: Array | float) -> Array | float:
    """A bound on the factors that also lets the equation's waves through."""
    limit = wave_limit(iterate.space, iterate.linear.partials)
    affordable = (1 / limit).sum() < WAVE_SHARE * run.limits.max_knots
    # An unresolved iterate of a nonlinear problem can suggest any frequency. See
    # `test_the_waves_of_a_wild_iterate_are_not_resolved`.
    if iterate.system.form.linear or affordable:
        return np.minimum(most, limit)
    return most


def remesh(run: Run, solved: Solved, target: float, most: Array | float = MOST_COARSENING) -> Mesh:
    """The mesh on which every local error should come a little below the target.

    Args:
        most: the largest factor on the length of an interval, for all or for each.
    """
    space = solved.iterate.space
    factors = _length_factors(solved.errors, target)
    factors = np.minimum(np.maximum(factors, MOST_REFINING), most)

    fewest = min(FEWEST_INTERVALS, first_intervals(solved.iterate.system))
    longest = (space.mesh.knots[-1] - space.mesh.knots[0]) / fewest
    factors = np.minimum(factors, longest / space.steps)

    tips = [1.0, 1.0]  # further factors, towards each end
    for end in (0, -1):
        if solved.errors[end] > target and _is_singular_end(solved, end):
            tips[end] = np.clip(target / solved.errors[end], *END_REFINING) / factors[end]

    allowed = (run.limits.max_knots - 1) // 2  # the other half is for the check
    mesh = rescale(space.mesh, factors, allowed, tuple(tips))
    if min(len(mesh.knots), space.count) > FULL * allowed:  # both this mesh and the next
        raise _out_of_knots(run)
    return mesh


def _length_factors(errors: Array, target: float) -> Array:
    """By interval, the factor (error / wanted)**(-1 / order) on its length."""
    excess = errors / (MARGIN * target)
    # Errors reach their full order only in the end, so count on less when refining.
    factors = excess ** np.where(excess > 1, -1 / (TEST_DEGREE - 1), -1 / ORDER)
    worst = errors.max()
    if worst <= UNRESOLVED:
        return factors
    # An unresolved layer spoils the errors far around it, and they fall only like h**2. So refine
    # hard at the worst interval, and ever less as the errors fall away from it.
    at_worst = max(min(factors.min(), (UNRESOLVED / worst) ** 0.5), MOST_REFINING)
    return np.maximum(factors, 1).clip(max=at_worst * (worst / errors) ** FOCUS)


def _is_singular_end(solved: Solved, end: int) -> bool:
    """Whether an end's local error stands far above its neighbours', or hardly falls."""
    if len(solved.earlier) < FIRST_MESHES:
        return False
    errors = solved.errors
    inner = 2 if end == 0 else -3
    stands_out = errors[end] > END_SINGULARITY * errors[inner]
    lingers = errors[end] == errors.max() > LINGERING * solved.earlier[-1]
    return stands_out or lingers


def _out_of_knots(run: Run) -> Defeat:
    return Defeat(Cause.KNOTS, tol=run.limits.tol, max_knots=run.limits.max_knots)
