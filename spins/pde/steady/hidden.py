"""Features of a steady problem that two meshes could both miss, and so agree on a wrong answer.

`Features` sees the narrow peaks of the text in x, and `Windows` those in the unknowns. These are
two more, each found as an expression that varies too much across a cell:

    the phase of a sine, which coarse points would alias;
    the logarithm of a leading coefficient, since a dip in k is a far narrower peak in 1/k.
"""

from collections.abc import Sequence

import numpy as np

from ...notation import Expr, partial
from ...notation.graph import JUMPS, find, node
from ...splines import Array, Mesh
from ..discretise.features import CELL_SAMPLES
from ..reading.conditions import GENERIC
from ..reading.leaves import leaves_of
from ..reading.statement import Statement

# How much each may vary across a cell.
PHASE_STEP = 5.0  # radians: a cell's Gauss points then follow the wave
LOGARITHM_STEP = 1.5  # a factor of 4.5, as from the bottom of a dip to twice its width
END_CELLS = 3  # so many are exempt at an end where a leading coefficient vanishes, as r^2 does
NEAR_END = (1e-12, 1e-9)  # of a side: where that is told, nearer than any dip that is resolved
FINEST = 1e-8  # of a side: no cell is cut below this, for an expression that is singular


def jumps_across_cells(expressions: Sequence[Expr]) -> bool:
    """Whether a term jumps where no knot can lie: along a curve, or with an unknown."""
    switches = find(expressions, *JUMPS)
    return any(each.has("jet") or len(leaves_of([each], "x")) > 1 for each in switches)


class Hidden:
    """Tells, for each axis and interval, how many times too long it is to see these features."""

    def __init__(self, statement: Statement) -> None:
        self._statement = statement
        expressions = [*statement.equations, *(each.expression for each in statement.conditions)]
        waves = [each.args[0] for each in find(expressions, "sin", "cos")]
        self._phases = [node("real", each) for each in waves if not each.has("jet")]
        self._beside_singular_ends: list[list[int]] = [[] for _ in statement.domain]
        self._logarithms = []
        for equation in statement.equations:
            jets = leaves_of([equation], "jet")
            order = max(sum(each.key[1]) for each in jets)
            for each in jets:
                if max(each.key[1]) < order:
                    continue
                leading = partial(equation, each)
                if leading.has("x") and not jumps_across_cells([leading]):
                    self._logarithms.append(node("log", node("abs", leading)))
        for a, cells in enumerate(self._beside_singular_ends):
            if self._is_singular(a, 0):
                cells.extend(range(END_CELLS))
            if self._is_singular(a, 1):
                cells.extend(range(-END_CELLS, 0))

    def _is_singular(self, a: int, end: int) -> bool:
        """Whether a leading coefficient keeps changing towards an end, as a power does."""
        if not self._logarithms:
            return False
        domain = self._statement.domain
        here = domain[a][end]
        coordinates = [np.linspace(*side, 3) for side in domain]
        coordinates[a] = here + np.array(NEAR_END)[:, None] * (domain[a][1 - end] - here)
        for each in self._statement.evaluate(self._logarithms, coordinates, lambda _: GENERIC):
            if each.ndim == 2 and (np.abs(each[0] - each[1]) > 1).any():
                return True
        return False

    def in_text(self, meshes: Sequence[Mesh]) -> list[Array]:
        excess = [np.zeros(len(mesh.knots) - 1) for mesh in meshes]
        for expressions, step in ((self._phases, PHASE_STEP), (self._logarithms, LOGARITHM_STEP)):
            for expression in expressions:
                (values,) = self._statement.evaluate([expression], _grid(meshes), lambda _: GENERIC)
                for a, variation in enumerate(_variations(_by_cell(values, len(meshes)))):
                    own = np.broadcast_to(_along(variation, a) / step, excess[a].shape).copy()
                    if expressions is self._logarithms:
                        own[self._beside_singular_ends[a]] = 0
                    excess[a] = np.maximum(excess[a], own)
        return _down_to_finest(excess, meshes)


def _grid(meshes: Sequence[Mesh]) -> tuple[Array, ...]:
    samples = [
        each.knots[:-1, None] + np.diff(each.knots)[:, None] * CELL_SAMPLES for each in meshes
    ]
    return np.ix_(*(each.ravel() for each in samples))


def _by_cell(values: Array, dimensions: int) -> Array:
    """In the shape (intervals, samples, intervals, samples, ...), and NaN where not finite."""
    shape: list[int] = []
    for length in (1,) * (dimensions - values.ndim) + values.shape:
        shape += [1, 1] if length == 1 else [length // len(CELL_SAMPLES), len(CELL_SAMPLES)]
    return np.where(np.isfinite(values), values, np.nan).reshape(shape)


def _variations(values: Array) -> list[Array]:
    """For each axis, the most that the values vary along it in each cell."""
    sample_axes = tuple(range(1, values.ndim, 2))
    variations = []
    for axis in sample_axes:
        highest = np.fmax.reduce(values, axis, keepdims=True)
        lowest = np.fmin.reduce(values, axis, keepdims=True)
        variations.append(np.fmax.reduce(highest - lowest, axis=sample_axes, initial=0))
    return variations


def _along(by_cell: Array, a: int) -> Array:
    """For each interval of one axis, the largest value among its cells."""
    return by_cell.max(axis=tuple(b for b in range(by_cell.ndim) if b != a))


def _down_to_finest(excess: Sequence[Array], meshes: Sequence[Mesh]) -> list[Array]:
    return [
        np.minimum(own, np.diff(mesh.knots) / (FINEST * np.ptp(mesh.knots)))
        for own, mesh in zip(excess, meshes, strict=True)
    ]
