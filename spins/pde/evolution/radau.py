"""One step in time, by collocation at the five Radau points.

Over a step of length h, each coefficient is a polynomial of degree 5 in time that starts from the
known value and makes the residual vanish at t + c_i h. This is the method Radau IIA of order 9
(Hairer and Wanner, Solving Ordinary Differential Equations II, section IV.8).

The unknowns are the increments Z, of shape (coefficients, stages). The derivatives by time at the
stages are Z D^T / h, with D the differentiation matrix. In the basis of D's eigenvectors, Newton's
equations fall apart into A(lambda_i / h) w_i = r_i, with A the pencil of the Jacobian: one real
system and two complex ones, whose conjugates are the other two.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ...splines import TINY, Array
from ..discretise.discretisation import Discretisation
from ..discretise.space import Space
from .linearisation import Linearisation, as_given, as_real, linearise

STAGES = 5  # they take up to 4.5 times fewer steps than three, for one more factorisation
NODES = np.sort(legendre.legroots([0] * (STAGES - 1) + [-1, 1]) + 1) / 2
NODES[-1] = 1
POWERS = np.arange(1, STAGES + 1)
# Z @ TO_POWERS holds the coefficients of theta, ..., theta^5, where theta runs over [0, 1].
TO_POWERS = np.linalg.inv(NODES[:, None] ** POWERS).T


def interpolation(theta: Array) -> Array:
    """Z @ interpolation(theta) are the increments at these shares of the step."""
    return TO_POWERS @ (theta ** POWERS[:, None])


def differentiation(theta: Array) -> Array:
    """Z @ differentiation(theta) / h are the derivatives by time there."""
    return TO_POWERS @ (POWERS[:, None] * theta ** (POWERS[:, None] - 1))


def _diagonalise() -> tuple[list[complex], Array, Array]:
    """One eigenvalue of each conjugate pair, the real one first, and the changes of basis."""
    eigenvalues, vectors = np.linalg.eig(_AT_STAGES.T)
    kept = np.argsort(eigenvalues.imag)[STAGES // 2 :]
    multiplicity = np.array([1, 2, 2])
    shifts = [eigenvalues[kept[0]].real, *eigenvalues[kept[1:]]]
    return shifts, np.linalg.inv(vectors)[kept], (vectors[:, kept] * multiplicity).T


_AT_STAGES = differentiation(NODES)
SHIFTS, _INTO_EIGENBASIS, _OUT_OF_EIGENBASIS = _diagonalise()


class Checkpoints:
    """Shares of a step, between its stages, at which the residual is looked at."""

    def __init__(self, theta: Array) -> None:
        self.theta = theta
        self.values = interpolation(theta)
        self.slopes = differentiation(theta)


ONE_CHECKPOINT = Checkpoints(np.array([0.72]))  # where a polynomial through the stages errs most
MANY_CHECKPOINTS = Checkpoints(np.arange(32) / 32)  # for a term that may switch anywhere in a step

MAX_ITERATIONS = 12  # of Newton's method; if more are needed, a shorter step is cheaper
SLOWEST_CONTRACTION = 0.6  # over two iterations, since the first from a poor guess may gain nothing
# Of the error allowed in a step. The error at its end is far below that inside it, and only the
# former is handed on, so Newton's method must not add much to it.
NEWTON_SHARE = 0.05
NEGLIGIBLE = 1e-4  # of that share: no Jacobian is so far off that such a correction hides an error


class State(NamedTuple):
    """What one step hands to the next.

    Attributes:
        velocity: the derivative by time, in the frame of the space.
        probe: the mode that grows fastest, as far as it is known.
        increments, length: those of the step that ended here, for a guess at the next.
    """

    space: Space
    time: float
    value: Array
    velocity: Array
    probe: Array
    increments: Array
    length: float

    def on(self, space: Space) -> "State":
        """The nearest state on another space."""
        if space is self.space:
            return self
        if space.frame is not None or self.space.frame is not None:
            return self._in_another_frame(space)
        columns = np.column_stack([self.value, self.velocity, self.probe, self.increments])
        moved = space.transfer(self.space, columns)
        value, velocity, probe = moved[:, :3].T
        return State(space, self.time, value, velocity, probe, moved[:, 3:], self.length)

    def _in_another_frame(self, space: Space) -> "State":
        """The new frame starts now. In it, only the velocity tells how the next step will go."""
        (x,) = space.grid
        frame = self.space.frame
        xi = x if frame is None else frame.label(x, self.time)
        slopes, rates = self.slopes_and_rates(xi)
        if space.frame is not None:
            rates = rates + space.frame.velocity(x) * slopes
        kept = self.space.on_grid(np.column_stack([self.value, self.probe]), [xi])
        moved = space.project([np.column_stack(each) for each in zip(kept, rates, strict=True)])
        value, probe, velocity = moved.T
        increments = velocity[:, None] * (NODES * self.length)
        return State(space, self.time, value, velocity, probe, increments, self.length)

    def slopes_and_rates(self, xi: Array) -> tuple[Array, Array]:
        """u_x and u_t by unknown, as seen at rest, at points of the frame. One axis in space."""
        space = self.space
        parts = zip(space.bases, space.split(self.value), strict=True)
        slopes = np.array([basis.evaluate(own, xi, 0, order=1) for (basis,), own in parts])
        rates = np.array(space.on_grid(self.velocity, [xi]))
        if space.frame is not None:
            slopes = slopes / (1 + space.frame.displacement(xi, self.time, in_space=1))
            rates = rates - space.frame.velocity(xi) * slopes
        return slopes, rates

    def predict(self, h: float, weights: Array) -> Array:
        """A guess at the next increments, from the last polynomial.

        Extrapolation magnifies its error 10,000 times or more. So it is written in Newton's form,
        from the end of the step backwards, and cut off before its terms begin to grow.
        """
        differences = self.increments @ _DIVIDED_DIFFERENCES
        theta = 1 + NODES * (h / self.length)
        products = np.cumprod(theta - _BACKWARDS[:-1, None], axis=0)
        term_sizes = (np.abs(differences) * weights[:, None]).max(axis=0) * products[:, -1]
        kept = term_sizes.argmin() + 1
        return differences[:, :kept] @ products[:kept]


def _divided_differences() -> Array:
    """Z @ this holds the divided differences of orders 1 to 5, on the nodes taken backwards."""
    table = interpolation(_BACKWARDS)
    leading = []
    for order in POWERS:
        table = np.diff(table, axis=1) / (_BACKWARDS[order:] - _BACKWARDS[:-order])
        leading.append(table[:, 0])
    return np.column_stack(leading)


_BACKWARDS = np.append(NODES[::-1], 0)
_DIVIDED_DIFFERENCES = _divided_differences()


class Step:
    """The collocation equations from a state at time t, over a length h of either sign.

    Args:
        times: those of the stages, which the caller may keep on one side of a switch.
    """

    def __init__(
        self, discretisation: Discretisation, start: State, t: float, h: float, times: Array
    ) -> None:
        self._discretisation = discretisation
        self._start = start
        self._t = t
        self._h = h
        self._times = times
        self._second_order = discretisation.scheme.time_order == 2
        self.iterations = 0
        self.contraction = 0.0
        self.finite = True

    def stages(self, increments: Array) -> list[Array]:
        """The values and their derivatives by time, at the stages."""
        to_rates = _AT_STAGES / self._h
        state = [self._start.value[:, None] + increments, increments @ to_rates]
        if self._second_order:
            state.append((state[1] - self._start.velocity[:, None]) @ to_rates)
        return state

    def start_and_stages(self, increments: Array) -> tuple[list[Array], Array]:
        """The same, after the start with the rates of the first stage; and their times."""
        state = [np.column_stack([each[:, 0], each]) for each in self.stages(increments)]
        state[0][:, 0] = self._start.value
        return state, np.append(self._t, self._times)

    def linearise(self, increments: Array, stage: int = STAGES // 2) -> Linearisation:
        """At one stage: by default the middle one, which is nearest to all the others."""
        state = [each[:, stage] for each in self.stages(increments)]
        return linearise(self._discretisation, state, self._times[stage])

    def solve(
        self,
        guess: Array,
        linearisation: Linearisation,
        allowed: Callable[[Array], Array],
        rounding: Array,
        exact: bool,
    ) -> Array | None:
        """The increments by the simplified Newton method, or None if it does not converge.

        Args:
            allowed: gives the error that is allowed in each unknown, were it to reach a value.
            rounding: for each unknown, the correction that rounding errors alone may cause.
            exact: whether one iteration is enough, as for a linear problem that does not change.
        """
        increments = guess
        sizes: list[float] = []  # of the corrections, in units of what may be left
        while self.iterations < MAX_ITERATIONS:
            self.iterations += 1
            residuals = self._discretisation.residual(self.stages(increments), self._times)
            correction = self._correction(residuals, linearisation)
            increments = increments - correction
            if not sizes:
                bounds = NEWTON_SHARE * allowed(self._start.value + increments[:, -1])
            sizes.append((self._start.space.sizes(correction) / bounds).max() + TINY)
            if not math.isfinite(sizes[-1]):
                self.finite = bool(np.isfinite(residuals).all())
                return None
            if exact and linearisation.exact:
                return increments
            if len(sizes) == 1:
                continue
            # With the rate r, the corrections still to come add up to r / (1 - r) times this one.
            self.contraction = sizes[-1] / sizes[-2]
            if sizes[-1] * self.contraction < 1 - self.contraction:
                return increments
            # A small correction that does not shrink is rounding, or else the Jacobian is far off.
            if sizes[-1] < NEGLIGIBLE or (self._start.space.sizes(correction) < rounding).all():
                return increments
            if len(sizes) > 2 and sizes[-1] > sizes[-3] * SLOWEST_CONTRACTION**2:
                return None
        return None

    def _correction(self, residuals: Array, linearisation: Linearisation) -> Array:
        """Newton's correction to the increments. The factors are those for SHIFTS / h."""
        rights = _INTO_EIGENBASIS @ as_real(residuals).T
        solutions = np.empty_like(rights)
        solutions[0] = linearisation.solvers[0](rights[0].real)
        for i in (1, 2):
            solutions[i] = linearisation.solvers[i](rights[i])
        return as_given((solutions.T @ _OUT_OF_EIGENBASIS).real, linearisation.dtype)

    def error(self, increments: Array, linearisation: Linearisation, at: Checkpoints) -> Array:
        """An estimate of the error inside the step, for each coefficient.

        It is the largest residual at the checkpoints, passed through A(s)^-1 with the real shift s.
        For a slow mode that is about its integral over the step; for a stiff one, its response.
        """
        start = self._start
        h = self._h
        value = start.value[:, None] + increments @ at.values
        state = [value, increments @ at.slopes / h]
        if self._second_order:
            # The velocity has a polynomial of its own, and its gap from the slope is an error too.
            gains = increments @ _AT_STAGES / h - start.velocity[:, None]
            gap = state[1] - start.velocity[:, None] - gains @ at.values
            state.append((gains @ at.slopes + SHIFTS[0] * gap) / h)
        residual = self._discretisation.residual(state, self._t + at.theta * h)
        worst = np.abs(residual).argmax(axis=1)
        return linearisation.solve(residual[np.arange(len(residual)), worst])

    def end(self, increments: Array, probe: Array) -> State:
        value = self._start.value + increments[:, -1]
        velocity = increments @ _AT_STAGES[:, -1] / self._h
        return State(
            self._start.space, self._t + self._h, value, velocity, probe, increments, self._h
        )
