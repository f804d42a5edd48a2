"""What every method is given for a partial equation in two variables, and how it is measured."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy  # it loads `scipy.stats` on first use, which spares the check of a config 0.5 s

import spins

from ..errors import ConfigError
from .task import Answer, distance

TEST_POINTS = 2**14  # of Sobol's sequence: about a hundred lie in a front of 1/150 of the width
SIDE_TEST_POINTS = 1000
REFERENCE_TOL = 1e-9  # without `exact`: a thousandth of the tightest tolerance that competes


class Side(NamedTuple):
    """Where a condition gives the unknown's values: the variable `axis` is at `place` there."""

    axis: int
    place: float


class RectangleTask:
    """As `Task`. A set of points has a row for each variable.

    Attributes:
        grid: the centres of equal cells, where `fit` takes the residual.
        sides: for each condition.
    """

    dimensions = 2

    def __init__(self, problem: Any, settings: Mapping[str, Any]) -> None:
        self.problem = problem
        ((self.name, orders),) = problem.orders.items()
        self.order: int = max(orders.values())
        self.learn: dict[str, float] = {}
        self.points: int = settings["points"]
        self.box: list[tuple[float, float]] = list(problem.domain.values())
        self.sides = sides_of(problem)

        centres = (np.arange(self.points - 1) + 0.5) / (self.points - 1)
        self.grid = self._in_box(np.reshape(np.meshgrid(centres, centres), (2, -1)))
        self.x_test = self._in_box(scipy.stats.qmc.Sobol(2, rng=0).random(TEST_POINTS).T)
        exact = problem.exact(*self.x_test)
        if exact:
            self.solutions = [exact[self.name]]
        else:
            self.solutions = [spins.solve(problem, REFERENCE_TOL)(*self.x_test)]

    def scattered(self, seed: int) -> np.ndarray:
        """As many points as the grid has, from Halton's sequence."""
        return self._in_box(scipy.stats.qmc.Halton(2, rng=seed).random(self.grid.shape[1]).T)

    def diagonal(self, count: int) -> np.ndarray:
        """`Problem.mismatches` moves these on to each side, which they then cover evenly."""
        return self._in_box(np.tile(np.linspace(0, 1, count), (2, 1)))

    def errors(self, answers: Sequence[Answer]) -> list[float]:
        errors = [distance(values, self.solutions[0]) for values, _ in answers]
        return np.nan_to_num(errors, nan=np.inf, posinf=np.inf).tolist()

    def mismatch(self, values: Callable[..., Any]) -> float:
        """By how much a function of the two variables misses the conditions, at most."""
        points = self.diagonal(SIDE_TEST_POINTS)
        missed = self.problem.mismatches(points, lambda name, orders, x: values(*x))
        return float(np.abs(missed).max())

    def of_spline(self, solution: Any, degree: int | None) -> tuple[float, Answer, float]:
        """As `Task.of_spline`. The knots of `solve` change in time, so it is given no count."""
        unknowns = np.nan
        if degree:
            unknowns = math.prod(len(knots) + degree - 1 for knots in solution.knots.values())
        failed = solution.domain != dict(self.problem.domain)  # a refusal may end early in time
        if failed:
            return unknowns, Answer(np.full(TEST_POINTS, np.inf), np.array([])), np.nan
        return unknowns, Answer(solution(*self.x_test), np.array([])), self.mismatch(solution)

    def _in_box(self, fractions: np.ndarray) -> np.ndarray:
        low, high = np.transpose(self.box)[..., None]
        return low + (high - low) * fractions


def sides_of(problem: Any) -> list[Side]:
    """Found by watching where each condition takes the unknown. Only values can be built in."""
    centre = [np.mean(ends) for ends in problem.domain.values()]
    asked = []

    def watched(name: str, orders: tuple[int, ...], x: Sequence[float]) -> float:
        asked.append((orders, x))
        return 0.0

    def missed(value: float) -> np.ndarray:
        return np.array(problem.mismatches(centre, lambda *_: value))

    count = len(problem.mismatches(centre, watched))
    of_values = len(asked) == count and not any(any(orders) for orders, _ in asked)
    slopes = missed(1.0) - missed(0.0)
    linear = np.allclose(missed(-2.0), missed(0.0) - 2 * slopes)
    if not (of_values and linear):
        raise ConfigError(
            "on a rectangle, the networks need conditions that give the unknown's values, such as "
            "`u(0, y) = sin(y)`; slopes and periodic or nonlinear conditions cannot be built in"
        )
    sides = []
    for _, x in asked:
        axis = 0 if x[0] != centre[0] else 1
        sides.append(Side(axis, float(x[axis])))
    return sides
