"""Keep the steps of a run, turn them into a field, and compare two runs."""

from collections.abc import Sequence
from math import comb, prod
from typing import NamedTuple

import numpy as np
from scipy.interpolate import NdBSpline

from ...splines import TINY, Array
from ..axis import Basis
from ..discretise.space import Space
from ..field import Field, spline_on_grid
from ..frame import Frame
from ..reading.statement import Statement
from .radau import NODES, STAGES

# Where in each step two runs are compared: at its start, and where its own error peaks.
COMPARED_AT = np.array([0.0, 0.43, 0.72])
COMPARED_AT_ONCE = 2_000_000  # values, which bounds the memory of a comparison


def _to_bernstein() -> Array:
    """Z @ this are the increments' coefficients in Bernstein's basis, the B-splines of one step."""
    theta = np.append(0, NODES)
    basis = [comb(STAGES, i) * theta**i * (1 - theta) ** (STAGES - i) for i in range(STAGES + 1)]
    return np.linalg.inv(basis)[1:]


_TO_BERNSTEIN = _to_bernstein()


class _Patch(NamedTuple):
    """Steps on one mesh. Each has coefficients of shape (size of the space, STAGES + 1)."""

    bases: list[list[Basis]]
    frame: Frame | None
    times: list[float]
    steps: list[Array]


class History:
    """The accepted steps, in the order in which they were taken."""

    def __init__(self, statement: Statement) -> None:
        self._statement = statement
        self._patches: list[_Patch] = []
        self._space: Space | None = None
        self.steps = 0
        self.bytes = 0

    def add(self, space: Space, start: float, end: float, value: Array, increments: Array) -> None:
        if space is not self._space:
            self._space = space
            bare = [[Basis(basis.t, basis.degree) for basis in bases] for bases in space.bases]
            self._patches.append(_Patch(bare, space.frame, [start], []))
        coefficients = value[:, None] + increments @ _TO_BERNSTEIN
        self._patches[-1].times.append(end)
        self._patches[-1].steps.append(coefficients)
        self.steps += 1
        self.bytes += coefficients.nbytes

    def field(self) -> Field:
        forwards = self._statement.start < self._statement.finish
        patches = self._patches if forwards else self._patches[::-1]
        splines = [self._splines(patch) for patch in patches]
        return Field(splines, self._statement.time, [patch.frame for patch in patches])

    def _splines(self, patch: _Patch) -> list[NdBSpline]:
        time = self._statement.time or 0
        coefficients = np.concatenate(patch.steps, axis=1)
        time_knots = np.repeat(patch.times, STAGES + 1)
        if time_knots[-1] < time_knots[0]:
            time_knots = time_knots[::-1]
            coefficients = coefficients[:, ::-1]
        splines = []
        first = 0
        for bases in patch.bases:
            shape = [basis.size for basis in bases]
            count = prod(shape)
            tensor = coefficients[first : first + count].reshape(*shape, -1)
            first += count
            knots = [basis.t for basis in bases]
            degrees = [basis.degree for basis in bases]
            knots.insert(time, time_knots)
            degrees.insert(time, STAGES)
            splines.append(NdBSpline(tuple(knots), np.moveaxis(tensor, -1, time), tuple(degrees)))
        return splines


class Gaps(NamedTuple):
    """How far two runs are apart.

    Attributes:
        times: those at which they were compared.
        gaps: the largest over space, in the shape (unknowns, times).
        sizes: each unknown's largest magnitude in the finer run.
    """

    times: Array
    gaps: Array
    sizes: Array


def compare(fine: Field, coarse: Field) -> Gaps:
    """Compare in every step of the finer run, at its knots and between them."""
    time = fine.time or 0
    unknowns = range(len(fine.patches[0]))
    orders = [0] * len(fine.domain)
    others = tuple(axis for axis in range(len(fine.domain)) if axis != time)
    all_times = []
    gaps: list[list[Array]] = [[] for _ in unknowns]
    sizes = np.full(len(unknowns), TINY)
    for patch in range(len(fine.patches)):
        breakpoints = fine.knots(patch)
        grid = [_inside(knots, (0.0, 0.5)) for knots in breakpoints]
        times = _inside(breakpoints[time], COMPARED_AT)
        if patch < len(fine.patches) - 1:
            times = times[:-1]  # the next patch begins there
        all_times.append(times)
        count = len(times) * prod(len(grid[axis]) for axis in others)
        for chunk in np.array_split(times, min(count // COMPARED_AT_ONCE + 1, len(times))):
            grid[time] = chunk
            places = fine.positions(patch, np.ix_(*grid))
            for k in unknowns:
                values = spline_on_grid(fine.patches[patch][k], orders, grid)
                gaps[k].append(np.abs(values - coarse(k, orders, places)).max(axis=others))
                sizes[k] = max(sizes[k], np.abs(values).max())
    return Gaps(np.concatenate(all_times), np.array([np.concatenate(own) for own in gaps]), sizes)


def _inside(knots: Array, shares: Sequence[float] | Array) -> Array:
    """The points at these shares of each interval, and the last knot."""
    points = knots[:-1, None] + np.diff(knots)[:, None] * np.asarray(shares)
    return np.append(points, knots[-1])
