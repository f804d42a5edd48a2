"""Drive the projected residual to zero on one mesh, by damped Newton steps."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .basis import Array
from .space import Space, Splines
from .system import System

MAX_ITERATIONS = 60  # an exponential loses only one e-fold per step
LEAST_DAMPING = 1e-4
# Corrections that stop shrinking below this size are rounding noise, not divergence.
NOISE = 1e-7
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
    partials: Array
    solve: Callable[[Array], Array]
    iterations: int
    correction: float  # the last one, relative

    @cached_property
    def splines(self) -> Splines:
        return self.space.splines(self.coefficients)


def largest(rows: Array) -> Array:
    return np.maximum.reduce(np.abs(rows.reshape(len(rows), -1)), axis=1)


def sizes_of(system: System, jet: Array) -> Array:
    """The largest value of each row; for a derivative at least |u| / length**order."""
    layout, (a, b) = system.layout, system.domain
    sizes = largest(jet)
    values = sizes[layout.values]
    if system.problem._find:  # a constant may rightly be zero; its guess shows its units
        guesses = [1e-3 * (abs(guess) or 1) for guess in system.problem._find.values()]
        constants = values[len(system.problem.unknowns) : system.form.reported]
        np.maximum(constants, guesses, out=constants)
    if 0 in values.tolist():
        values[values == 0] = 1e-40 * values.max() or 1
    return np.maximum(sizes, values[layout.unknown] / (b - a) ** layout.order)


def newton(
    system: System, space: Space, jet: Array, sizes: Array, tol: float, patience: int = MAX_ITERATIONS
) -> Iterate:
    """Solve from the jet of a start, which need not lie in the space.

    Steps are damped until the next correction is smaller than this one (Deuflhard's natural
    monotonicity test), which no scaling of the equations can fool.
    """
    layout, x, watched = system.layout, space.x, system.form.watched
    coefficients = np.zeros(space.size)
    own = jet if system.linear else np.zeros(jet.shape)  # the jet of the coefficients
    start, (residual, partials) = jet, system.linearise(x, jet)

    def advance(jet: Array, residual: Array) -> tuple[Array, Array]:
        """Where the present linearisation leads from a jet."""
        if jet is not own:
            residual = residual + np.einsum("erkn,rkn->ekn", partials, own - jet)
        target = coefficients - solve(space.moments(residual))
        return target, space.jet(target)

    def distance(one: Array, other: Array) -> float:
        return float((largest(one - other) / sizes)[watched].max())

    damping = 1.0
    for iteration in range(1, patience + 1):
        solve = space.factor(partials, sizes)
        coefficients, own = advance(jet, residual)
        reached = sizes_of(system, own)
        if not math.isfinite(sum(reached.tolist())):
            defined = np.isfinite(residual).all() and np.isfinite(partials).all()
            raise Stall("Newton's method overflowed" if defined or iteration > 1 else UNDEFINED)
        vanished = (reached < 1e-13 * sizes)[layout.values].nonzero()[0]
        if len(vanished):
            for component in np.flatnonzero(np.isin(layout.unknown[: layout.width], vanished)):
                coefficients[space.columns(component)] = 0  # what is left is rounding
            own = space.jet(coefficients)
        elif system.linear and iteration == 1:
            residual = residual + np.einsum("erkn,rkn->ekn", partials, own)
            return Iterate(space, coefficients, own, reached, start, residual, partials, solve, 1, 0)
        sizes = np.maximum(sizes, reached)
        step = distance(own, jet)
        while True:
            trial = own if damping == 1 else jet + damping * (own - jet)
            residual, next_partials = system.linearise(x, trial)
            if damping == 1 and step <= tol and not len(vanished) and math.isfinite(residual.sum()):
                return Iterate(space, coefficients, own, reached, start, residual, partials, solve, iteration, step)
            corrected, corrected_jet = advance(trial, residual)
            correction = distance(corrected_jet, trial)
            if correction <= (1 - damping / 4) * step or (damping == 1 and correction < NOISE):
                break
            damping /= 2 if correction < 10 * step else 5
            if damping < LEAST_DAMPING:
                raise Stall("Newton's method stalled")
        rate = correction / step if step else 0
        if damping == 1 and not len(vanished) and (rate < 0.3 or correction < NOISE):
            # The correction is a good step itself, and comes without a new factorisation.
            after = system.linearise(x, corrected_jet)
            if math.isfinite(after[0].sum()):
                coefficients, own, trial = corrected, corrected_jet, corrected_jet
                residual, next_partials = after
                left = correction * min(1, 4 * rate)
                if left <= tol or rate >= 0.3:
                    return Iterate(space, coefficients, own, reached, start, residual, partials, solve, iteration, left)
        partials = next_partials
        jet, sizes = trial, reached if damping == 1 else sizes_of(system, trial)
        damping = min(1.0, damping * (4 if rate < 1 - damping * 0.75 else 1.5))
    raise Stall("Newton's method did not converge")
