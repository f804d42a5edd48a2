"""Narrow features in terms of the solution, which a step or an interval could pass unseen.

Latent heat may be written where(273 < u < 274, ...), or exp(-((u - 273)/0.05)^2), or as a table of
u. If u passes that *window* between two stages, or between two Gauss points, no residual shows it.
So after each step, the range that u took in every cell is set against the windows of the text.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...errors import ProblemError
from ...notation import Expr
from ...notation.graph import find, substitute
from ...notation.landmarks import Suspects, suspects
from ...splines import Array
from ..reading.leaves import SOLVED_FOR, coordinate, leaves_of
from ..reading.statement import Statement
from .discretisation import Block, Discretisation
from .features import ACTIVE, FINEST, allowed_variation, is_logarithm
from .marks import PANELS_TO_A_CELL, find_marks
from .rows import Place, RowGroup, Scheme

WINDOWS_TO_A_CELL = 3  # an argument may move so many widths of a window; a sample then lies in it
LEAST_RANGE = 0.1  # of an argument's magnitude: the first search reaches so far on each side


class Argument:
    """An expression, such as u or x - t, and the windows that the terms which take it have.

    They are searched for over the range that it has taken, and as far again on each side.
    """

    def __init__(self, statement: Statement, expression: Expr) -> None:
        self._statement = statement
        self._expression = expression
        self._suspected = Suspects([], [], [])
        self._searched = (np.inf, -np.inf)
        self._windows = np.empty((0, 2))

    def add(self, kind: str, term: Expr) -> None:
        """Add a term of one of the kinds of `Suspects`, as a function of one variable."""
        getattr(self._suspected, kind).append(substitute(term, {self._expression: coordinate(0)}))

    def excess(self, lows: Array, highs: Array) -> Array:
        """How many times too wide each of these ranges is for the windows that it meets."""
        self._cover(float(lows.min()), float(highs.max()))
        spans = (highs - lows) / WINDOWS_TO_A_CELL
        excess = np.zeros(lows.shape)
        widths = self._windows[:, 1] - self._windows[:, 0]
        for low, high in self._windows[widths < 4 * spans.max()]:  # the others are far from binding
            met = (lows < high) & (low < highs)
            excess = np.maximum(excess, np.where(met, spans / (high - low), 0))
        return excess

    def _cover(self, low: float, high: float) -> None:
        covered = self._searched[0] <= low and high <= self._searched[1]
        if covered or not np.isfinite(high - low):
            return
        reach = max(high - low, LEAST_RANGE * max(abs(low), abs(high))) or 1.0
        try:
            self._search(low - reach, high + reach)
        except ProblemError:  # a Python function may have no values out there
            if low < high:
                self._search(low, high)

    def _search(self, low: float, high: float) -> None:
        marks = find_marks(self._statement, self._suspected, np.array([low, high]))
        between_switches = np.column_stack([marks.switches[:-1], marks.switches[1:]])
        half_widths = marks.lengths / PANELS_TO_A_CELL / 2
        around_peaks = np.column_stack([marks.rough - half_widths, marks.rough + half_widths])
        self._windows = np.concatenate([between_switches, around_peaks])
        self._searched = (low, high)


class Windows:
    """The exponents and the arguments that depend on the solution, for each group of rows.

    Attributes:
        has_switches: whether there are terms other than exponentials, which may kink or jump.
    """

    def __init__(self, scheme: Scheme) -> None:
        self._exponents: dict[RowGroup, list[Expr]] = {}
        self._arguments: dict[RowGroup, dict[Expr, Argument]] = {}
        for group in scheme.groups:
            exponents = suspects(group.expressions, True).exponents
            self._exponents[group] = [each for each in exponents if not is_logarithm(each)]
            arguments: dict[Expr, Argument] = {}
            self._arguments[group] = arguments
            for kind, term, expression in _terms_with_windows(group):
                if expression not in arguments:
                    arguments[expression] = Argument(scheme.statement, expression)
                arguments[expression].add(kind, term)

        self.has_switches = any(self._arguments.values())

    def __bool__(self) -> bool:
        return self.has_switches or any(self._exponents.values())

    def excess(
        self, discretisation: Discretisation, state: list[Array], times: Array, tol: float
    ) -> tuple[list[Array], float]:
        """How many times too long each interval is, by axis, and how many times the step is.

        The vectors of the state have a last axis for the `times`, which span the step.
        """
        axes = discretisation.space.axes
        in_space = [np.zeros(len(axis.lengths)) for axis in axes]
        in_time = 0.0
        for block in discretisation.blocks:
            for measure, values in self._measures(block, state, times, tol):
                values = np.broadcast_to(values, (*block.grid_shape, len(times)))
                in_time = max(in_time, measure(values.min(axis=-1), values.max(axis=-1)).max())
                for a, axis in enumerate(axes):
                    if block.group.stations[a].place in (Place.INTERIOR, Place.WHOLE):
                        own = measure(*_ranges(values, a, len(axis.lengths))).max(axis=1)
                        down_to_finest = axis.lengths / (FINEST * axis.lengths.sum())
                        in_space[a] = np.fmax(in_space[a], np.minimum(own, down_to_finest))
        return in_space, in_time

    def _measures(
        self, block: Block, state: list[Array], times: Array, tol: float
    ) -> Iterator[tuple[Any, Array]]:
        """Values on the block's grid, each with the function from their ranges to an excess."""

        def of_exponent(lows: Array, highs: Array) -> Array:
            distances = np.maximum(lows, -highs)  # from zero
            # The unknown may race through the tail of a peak, where no error control sees it.
            active = distances - (highs - lows) / 2 < ACTIVE - np.log(tol)
            return np.where(active, highs - lows, 0) / allowed_variation(tol)

        exponents = self._exponents[block.group.at_rest]
        arguments = self._arguments[block.group.at_rest]
        measures = [of_exponent] * len(exponents) + [each.excess for each in arguments.values()]
        if measures:
            parts = [block.group.in_own_frame(each) for each in [*exponents, *arguments]]
            values = block.evaluate(parts, state, times)
            yield from zip(measures, values, strict=True)


def _terms_with_windows(group: RowGroup) -> Iterator[tuple[str, Expr, Expr]]:
    """The kind of each term that `Features` cannot place, the term, and its one argument."""
    found = suspects(group.expressions)
    for call in found.calls:
        if call.has(*SOLVED_FOR) or len(leaves_of([call], "x")) > 1:
            yield "calls", call, call.args[2]
    # A divisor makes a peak, and not a pole, only if it holds a power.
    divisors = [each for each in found.exponents if is_logarithm(each) and find([each], "pow")]
    for kind, terms in (("switches", found.switches), ("exponents", divisors)):
        for term in terms:
            argument = _only_argument(term)
            if argument is not None and argument.has(*SOLVED_FOR) and not argument.complex:
                yield kind, term, argument


def _only_argument(term: Expr) -> Expr | None:
    """The innermost part through which alone a term varies, such as u - v in u - v < 1."""
    parts = [each for each in term.args if each.has("x", *SOLVED_FOR)]
    inner = set()
    for part in parts:
        argument = _only_argument(part)
        inner.add(part if argument is None else argument)
    return inner.pop() if len(inner) == 1 else None


def _ranges(values: Array, a: int, intervals: int) -> tuple[Array, Array]:
    """The least and the largest value in each interval of axis a, on each line of the grid.

    The first point of the next interval counts too, so that nothing lies between two ranges.
    """
    lines = values.swapaxes(0, a).reshape(intervals, values.shape[a] // intervals, -1)
    following = np.concatenate([lines[1:, :1], lines[-1:, -1:]])
    lines = np.concatenate([lines, following], axis=1)
    return lines.min(axis=1), lines.max(axis=1)
