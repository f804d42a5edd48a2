"""Drive the projected residual to zero on one mesh, by damped Newton steps."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .basis import Array
from .space import GAUSS_POINTS, Layout, Space, Splines
from .system import System

MAX_ITERATIONS = 60  # an exponential loses only one e-fold per step
LEAST_DAMPING = 1e-4
# Corrections that stop shrinking below this size are rounding noise, not divergence.
NOISE = 1e-7
CHATTER = 1e-4  # likewise, where a switch on an unknown flips to and fro at a Gauss point
ASLEEP = 1e-40  # the size of an unknown that is zero so far, relative to the largest
STRAY = 0.9  # of a step's length: how far it may leave the Newton path
SINGULAR = "the linearised problem is singular"
STIFF = 4  # e-folds per interval
UNDEFINED = "the equations are not finite at the start"


class Stall(Exception):
    """An attempt ended without an answer. The message says why."""


@dataclass
class Iterate:
    """A solution on one mesh, with the last linearisation."""

    space: Space
    coefficients: Array
    jet: Array
    sizes: Array  # of each row of the jet
    start: Array  # the jet that Newton's method began with
    residual: Array
    partials: Array  # as factored
    last_partials: Array  # at the solution
    solve: Callable[[Array], Array]
    iterations: int
    correction: float  # the last one, relative

    @cached_property
    def splines(self) -> Splines:
        return self.space.splines(self.coefficients)

    def settled(self) -> bool:
        """Whether the last step left the Jacobian nearly as it was.

        Small steps alone prove nothing: around a large offset they are small without any solution.
        """
        if self.last_partials is self.partials:
            return True
        change = np.abs(self.last_partials - self.partials).sum(axis=(2, 3)) @ self.sizes
        return bool((change <= 0.1 * np.abs(self.partials).sum(axis=(2, 3)) @ self.sizes).all())


def largest(rows: Array) -> Array:
    return np.maximum.reduce(np.abs(rows.reshape(len(rows), -1)), axis=1)


def sizes_of(system: System, jet: Array) -> Array:
    """The largest value of each row; for a derivative at least |u| / length**order."""
    layout, (a, b) = system.layout, system.domain
    sizes = largest(jet).tolist()  # plain floats are quicker on so few
    values = [sizes[row] for row in layout.values.tolist()]
    for k, guess in enumerate(system.problem._find.values(), start=len(system.problem.unknowns)):
        values[k] = max(values[k], 1e-3 * (abs(guess) or 1))  # it may be zero; its guess has units
    tiny = ASLEEP * max(values) or 1
    return np.array(
        [
            max(size, (values[k] or tiny) / (b - a) ** j)
            for size, (k, j) in zip(sizes, layout.rows, strict=True)
        ]
    )


def _awake(layout: Layout, sizes: Array) -> Array:
    """Sizes to pivot by. An unknown that is zero so far may well grow as large as the others."""
    if len(layout.orders) == 1:
        return sizes
    values = sizes[layout.value_of]
    return np.where(values <= 1e3 * ASLEEP * values.max(), sizes * (values.max() / values), sizes)


def _damp_fast_modes(system: System, space: Space, partials: Array) -> None:
    """Lean the weights upstream on the intervals where a mode decays very fast.

    With symmetric weights its remains would ring on through every long interval; leaning does what
    Radau's points do against Gauss's. It would excite a fast mode that runs the other way, so it
    is kept to initial value problems, and to single equations away from their turning points.
    """
    layout, count = system.layout, len(system.problem.unknowns)
    middle = partials[:count, :, GAUSS_POINTS // 2, : space.count]
    if system.initial_value:
        lower, highest = (
            middle[:, layout.width - layout.leading : layout.width],
            middle[:, layout.width :],
        )
        decay = (lower * highest).sum(axis=1) / ((highest**2).sum(axis=1) + 1e-300)
        forward = space.mesh.knots[:-1] >= system.points[0]
        decay = np.where(forward, decay.max(axis=0).clip(min=0), decay.min(axis=0).clip(max=0))
    elif count == 1 and not (system.linear and space.mesh.uniform):
        order = layout.orders[0]
        decay = middle[0, layout.last[0]] / middle[0, layout.width]
        if not np.abs(decay * space.steps).max() > STIFF:
            return
        for j in range(order - 1):
            slower = np.abs(middle[0, layout.index[0, j]]) * (space.steps / STIFF) ** (
                order - 1 - j
            )
            decay[slower > np.abs(middle[0, layout.last[0]])] = 0
    else:
        return
    decay = np.nan_to_num(decay * space.steps / STIFF)
    space.lean(np.sign(decay) * (np.abs(decay) - 1).clip(0, 1))


def newton(
    system: System,
    space: Space,
    jet: Array,
    sizes: Array,
    tol: float,
    patience: int = MAX_ITERATIONS,
) -> Iterate:
    """Solve from the jet of a start, which need not lie in the space.

    Steps are damped until the next correction is smaller than this one (Deuflhard's natural
    monotonicity test), which no scaling of the equations can fool.
    """
    layout, x, watched = system.layout, space.x, system.form.watched
    coefficients = np.zeros(space.size)
    own = jet if system.linear else np.zeros(jet.shape)  # the jet of the coefficients
    start, (residual, partials) = jet, system.linearise(x, jet)
    _damp_fast_modes(system, space, partials)

    def advance(jet: Array, residual: Array) -> tuple[Array, Array]:
        """Where the present linearisation leads from a jet."""
        if jet is not own:
            residual = residual + np.einsum("erkn,rkn->ekn", partials, own - jet)
        target = coefficients - solve(space.moments(residual))
        return target, space.jet(target)

    def distance(one: Array, other: Array) -> float:
        return float((largest(one - other) / sizes)[watched].max())

    def result(iteration: int, left: float) -> Iterate:
        return Iterate(
            space,
            coefficients,
            own,
            reached,
            start,
            residual,
            partials,
            next_partials,
            solve,
            iteration,
            left,
        )

    damping, next_partials = 1.0, partials
    for iteration in range(1, patience + 1):
        solve = space.factor(partials, _awake(layout, sizes))
        coefficients, own = advance(jet, residual)
        reached = sizes_of(system, own)
        if not math.isfinite(sum(reached.tolist())):
            defined = np.isfinite(residual).all() and np.isfinite(partials).all()
            raise Stall("Newton's method overflowed" if defined or iteration > 1 else UNDEFINED)
        vanished = [
            k for k, row in enumerate(layout.values.tolist()) if reached[row] < 1e-13 * sizes[row]
        ]
        if vanished:  # what is left is rounding; the next step finds the true size, if any
            for component in np.flatnonzero(np.isin(layout.unknown[: layout.width], vanished)):
                coefficients[space.columns(int(component))] = 0
            own = space.jet(coefficients)
        if system.linear:
            residual, jet = residual + np.einsum("erkn,rkn->ekn", partials, own - jet), own
            if not vanished or iteration > 1:
                return result(iteration, 0)
            sizes = reached
            continue
        sizes = np.maximum(sizes, reached)
        step = distance(own, jet)
        while True:
            trial = own if damping == 1 else jet + damping * (own - jet)
            residual, next_partials = system.linearise(x, trial)
            full = damping == 1 and not vanished
            if full and step <= tol and math.isfinite(residual.sum()):
                return result(iteration, step)
            corrected, corrected_jet = advance(trial, residual)
            # Ever smaller steps would keep aiming at the same point. How far has the aim moved?
            moved, scales = largest(corrected_jet - own)[watched], sizes[watched]
            correction = float((moved / scales).max())
            stray = correction / (damping * step + 1e-300)
            if stray <= STRAY:
                break
            noise = (moved / scales)[moved > 1e-15 * scales.max()].max(initial=0)
            if full and math.isfinite(stray) and noise < (CHATTER if system.form.rough else NOISE):
                return result(iteration, noise)
            waking = (scales < 1e-12 * scales.max()) & (moved > 1e3 * scales)  # zero until now
            if math.isfinite(stray) and (
                system.bold or (moved / scales)[~waking].max() <= STRAY * damping * step
            ):
                stray = STRAY / 2
                break
            damping *= max(0.1, min(0.5, 0.5 * STRAY / stray)) if math.isfinite(stray) else 0.2
            if damping < LEAST_DAMPING:
                raise _stall(system, x, jet, "Newton's method stalled")
        if full and stray < 0.3:  # the correction is a good step too, and needs no new factors
            after = system.linearise(x, corrected_jet)
            if math.isfinite(after[0].sum()):
                coefficients, own, trial = corrected, corrected_jet, corrected_jet
                residual, next_partials = after
                if (left := correction * min(1, 4 * stray)) <= tol:
                    return result(iteration, left)
        jet, partials = trial, next_partials
        sizes = reached if damping == 1 else sizes_of(system, trial)
        damping = min(1.0, damping * max(1.2, min(10, 0.8 * STRAY / (stray + 1e-9))))
    raise _stall(system, x, jet, "Newton's method did not converge")


def _stall(system: System, x: Array, jet: Array, reason: str) -> Stall:
    """Where the equations already hold and the steps stay large, the Jacobian is singular."""
    residual, partials = system.linearise(x, jet)
    terms = np.einsum("erkn,rkn->ekn", np.abs(partials), np.abs(jet))
    holds = (largest(residual) <= 1e-6 * largest(terms))[: len(system.problem.unknowns)].all()
    return Stall(SINGULAR if holds and math.isfinite(terms.sum()) else reason)
