"""Initial value problems: advance window by window, and then solve once more as a whole.

Newton's method on the whole domain would need a guess of the whole trajectory. In a short window,
the state at its edge is guess enough. The last solve joins the windows into one smooth spline,
whose error is then estimated like that of any other problem.
"""

from functools import partial

import numpy as np

from ...splines import Array, Curve, Mesh, Space, largest
from ..discretise.adapt import NEWTON_MARGIN, UNRESOLVED, Solved, resolve, solve_on
from ..discretise.features import Features, first_intervals
from ..discretise.iterate import Iterate
from ..discretise.local import residual_noise
from ..discretise.newton import NEARBY, NOISE
from ..outcomes import Cause, Defeat, Stall
from ..reformulate.system import Start, System
from ..run import Run
from .task import ROUGH_TOL, Task

WINDOW_TOL = 1e-6  # at least, since the windows' errors add up
EASY = 6  # Newton steps in a window that can be doubled
WINDOW_GROWTH = 40  # e-folds: more would make even a change of one rounding error a large one
SHRINKING = 3  # the divisor of a window that has failed
REMAINDER = 1.2  # a window grows by up to this factor, rather than leave a sliver of the domain
SURGE = 100  # a growth that marks a blow-up; even u' = 1/u has far more in the shortest window

# Shares of an unknown's peak. See `test_a_species_that_dies_out`.
DECAYED = 1e-4  # from here down, noise may matter at the tightest tolerance
DECAY_FLOOR = 1e-30  # a decay that is followed further would soon count as exactly zero

# Shares of the domain. The first two are rules of thumb, with cases in `test_mechanisms.py`.
SINGULAR_WINDOW = 1e-6  # a first window this short keeps what it cannot resolve: a singular origin
SHORT_WINDOW = 1e-3  # in a shorter one, Newton's steps may be small merely because it is short
LEAST_WINDOW = 1e-14  # the shortest of all
LEAST_RELATIVE = 1000 * LEAST_WINDOW  # likewise of |x|, so that its Gauss points are distinct


def march(task: Task, system: System, features: Features, start: Start) -> Solved:
    """From the place of the conditions to the right end, and then to the left end."""
    run = task.run
    target = min(task.working_tol, WINDOW_TOL)
    with run.trace.quietly():
        windows = _solve_windows(run, system, features, start, target)
    run.trace.say("the domain is covered by %d window(s)", len(windows))
    if len(windows) == 1:
        return windows[0]
    iterates = [window.iterate for window in windows]
    mesh = _joined_mesh(iterates, features)
    try:
        return solve_on(run, system, mesh, partial(_joined, iterates), target / NEWTON_MARGIN)
    except Stall:
        raise Defeat(Cause.SENSITIVE) from None


def _solve_windows(
    run: Run, system: System, features: Features, start: Start, target: float
) -> list[Solved]:
    """The solutions in windows that cover the domain, from left to right."""
    a, b = system.domain
    origin = system.probes.points[0]
    low = high = origin  # the windows so far cover [low, high]
    length = b - a
    peaks = np.zeros(len(system.layout.orders))  # by unknown, its largest size so far
    windows: list[Solved] = []
    while low > a or high < b:
        forward = high < b
        edge = high if forward else low
        left = a if low - REMAINDER * length < a else low - length
        right = b if high + REMAINDER * length > b else high + length
        if windows:
            last = windows[-1 if forward else 0].iterate
            domain = (high, right) if forward else (left, low)
            window = system.window(domain, edge, last.curves, _floors(last, edge, peaks, target))
            start = partial(_frozen, last.curves, edge)
        else:
            window = system.window((left, right), origin)

        share = length / (b - a)
        try:
            solved, was_easy = _solve_window(run, window, features, start, target, share, windows)
        except Stall:
            length = min(length, window.domain[1] - window.domain[0]) / SHRINKING
            if length > LEAST_RELATIVE * abs(edge) + LEAST_WINDOW * (b - a):
                continue
            if not windows:
                raise
            variable = system.instance.model.names.variable
            cause = Cause.BLOW_UP if _has_surged(windows, forward) else Cause.DEAD_END
            raise Defeat(cause, variable=variable, x=edge) from None

        run.trace.say("solved from %.6g to %.6g", *window.domain)
        windows.insert(len(windows) if forward else 0, solved)
        low = min(low, window.domain[0])
        high = max(high, window.domain[1])
        peaks = np.maximum(peaks, solved.iterate.sizes[system.layout.values])
        if was_easy:
            length *= 2
    return windows


def _solve_window(
    run: Run,
    window: System,
    features: Features,
    start: Start,
    target: float,
    share: float,
    earlier: list[Solved],
) -> tuple[Solved, bool]:
    """The solution in a window with this share of the domain, and whether it came easily."""
    mesh = features.first_mesh(*window.domain, first_intervals(window))
    first = solve_on(run, window, mesh, start, target / NEWTON_MARGIN, NEARBY)
    at_singular_origin = not earlier and share <= SINGULAR_WINDOW
    if first.errors.max() > UNRESOLVED and not at_singular_origin:
        raise Stall(Cause.UNRESOLVED)
    growth = first.iterate.growth
    too_much_growth = growth is not None and growth.sum() > WINDOW_GROWTH
    if too_much_growth and not at_singular_origin:
        raise Stall(Cause.UNRESOLVED)
    solved = resolve(run, first, target, with_growth=True)
    if share < SHORT_WINDOW and not solved.iterate.settled():
        raise Stall(Cause.STALLED)
    was_easy = first.iterate.iterations <= EASY and first.errors.max() < ROUGH_TOL
    return solved, was_easy


def _floors(last: Iterate, edge: float, peaks: Array, target: float) -> Array:
    """By unknown, the least size that the next window's errors are measured against.

    A decay is followed far down, since the solution may grow back from there. But it cannot be
    followed below the noise that cancellation in the equation leaves, as in sqrt(1 - u) - 1.
    """
    floors = DECAY_FLOOR * peaks
    values = np.abs([curve(edge) for curve in last.curves])
    if (values >= DECAYED * peaks).all():
        return floors
    space = last.space
    load = space.moments(residual_noise(last), np.zeros_like(last.linear.mismatch))
    noise = np.abs([curve(edge) for curve in space.curves(last.jacobian.solve(load))])
    clear_of_noise = noise * NEWTON_MARGIN / min(target, NOISE)
    return np.fmax(floors, np.minimum(clear_of_noise, DECAYED * peaks))


def _has_surged(windows: list[Solved], forward: bool) -> bool:
    """Whether some derivative is far larger in the last window than it was at the origin."""
    first, last = (windows[0], windows[-1]) if forward else (windows[-1], windows[0])
    at_origin = largest(first.iterate.jet)
    return bool((largest(last.iterate.jet) > SURGE * at_origin).any())


def _frozen(curves: list[Curve], x: float, space: Space) -> Array:
    """The jet that has everywhere the values of these curves at x."""
    return space.layout.jet_of(curves, x)[:, None, None] + space.zeros()


def _joined_mesh(windows: list[Iterate], features: Features) -> Mesh:
    knots = np.unique(np.concatenate([window.space.mesh.knots for window in windows]))
    steps = np.diff(knots)
    return features.mesh(knots, np.append(steps, steps[-1]))


def _joined(windows: list[Iterate], space: Space) -> Array:
    """The jet that has at each point the values of the window there."""
    x = space.x.ravel()
    order = np.argsort(x)
    edges = [window.space.mesh.knots[0] for window in windows[1:]]
    groups = np.split(order, x[order].searchsorted(edges))
    jet = np.empty((len(space.layout.rows), len(x)))
    for window, points in zip(windows, groups, strict=True):
        jet[:, points] = space.layout.jet_of(window.curves, x[points])
    return jet.reshape(-1, *space.x.shape)
