"""The sizes, lengths and times against which the errors of an evolution problem are measured."""

from typing import NamedTuple

import numpy as np

from ...splines import EPS, Array
from ..discretise.discretisation import Jacobian, Term
from ..discretise.space import Space
from ..reading.leaves import leaves_of
from .symbols import ShortWaves

RESOLVED = 100 * EPS  # of an unknown's magnitude: no smaller error is asked of it
FAINTEST_RIPPLE = 1e-8  # of that magnitude: a fainter one is resolved no better than this one
FADING = 0.1  # the most by which a size falls in a step of a careful run
SMALLEST_SIZE = 1e-150  # stands in for zero; its square and its inverse are still numbers

# Where the data contradict each other, the solution is not resolved in the first instants: this
# share of the time span, or of the time that diffusion needs to cross the domain if that is less.
# By the number of axes in space, since every knot that grades a side costs a whole row of cells.
FIRST_INSTANTS = {1: 1e-6, 2: 1e-3, 3: 1e-2}
MOST_LENIENCY = 1e4  # the largest factor by which an error may pass the tolerance in that time
LOOSEST = 1e-2  # and the largest error; with more, Newton's method may leave a function's domain
# An error made on the length l has shrunk by (l / reach)^3 or more once diffusion has that reach,
# because the method keeps its first moments right.
FORGETTING = 3

# Flow towards a fixed value makes a layer there. If the last interval is more than about 20 times
# as wide, the discrete problem has modes that grow, even while the layer is absent.
LAYER_WIDTHS = 12
THINNEST_LAYER = 1e-11  # of the domain: at a degenerate end, the width shrinks with the interval


class Lessons(NamedTuple):
    """What a run learns from those before it.

    Attributes:
        expected: for each unknown, a size that it will reach, and that need not be awaited.
        careful: whether sizes fall again with the solution, and intervals are short everywhere.
            That costs more, but keeps the digits of a solution that is faint and then grows.
        rank: the number of the run among those that are compared.
    """

    expected: Array
    careful: bool = False
    rank: int = 1


class Sizes:
    """For each unknown, how large it has been so far, and so what error is allowed in it.

    The size is the largest magnitude, or twice the largest departure from the first mean if that is
    less. So a small ripple on a large constant is resolved, which matters if it is going to grow.
    """

    def __init__(self, space: Space, value: Array, lessons: Lessons) -> None:
        self._means = np.array([each.mean() for each in space.split(value)])
        self._lessons = lessons
        self.magnitudes = np.full(len(self._means), SMALLEST_SIZE)
        self.departures = np.full(len(self._means), SMALLEST_SIZE)
        self.noise = np.zeros(len(self._means))

    def including(self, space: Space, value: Array) -> tuple[Array, Array]:
        """The magnitudes and departures, were this value to be accepted."""
        # On a box, the coefficients near a jump are thousands of times the values.
        measure = space.sizes if len(space.axes) == 1 else space.largest
        departures = measure(value - space.spread(self._means))
        return np.maximum(self.magnitudes, measure(value)), np.maximum(self.departures, departures)

    def accept(self, space: Space, value: Array) -> None:
        if self._lessons.careful:
            self.magnitudes = np.maximum(FADING * self.magnitudes, SMALLEST_SIZE)
        self.magnitudes, self.departures = self.including(space, value)

    def allowed(self, tol: float, reached: tuple[Array, Array] | None = None) -> Array:
        """The error that is allowed in each unknown."""
        magnitudes, departures = reached or (self.magnitudes, self.departures)
        size = np.minimum(magnitudes, 2 * departures + FAINTEST_RIPPLE * magnitudes)
        size = np.maximum(size, self._lessons.expected)
        return tol * size + RESOLVED * magnitudes + self.noise


class Scales(NamedTuple):
    """What the coefficients at the start say of the problem's times and lengths.

    Attributes:
        span: the length of the run, or the time in which diffusion crosses the domain, if less.
        reaction: the shortest time in which a term with no derivative changes an unknown.
        instants: the length of the first instants.
        reach: for each axis, how far diffusion gets in them. It is 0 where there is none.
        reaction_length: how far it gets in the time of a reaction. It is inf where there is none.
    """

    span: float
    reaction: float
    instants: float
    reach: Array
    reaction_length: Array

    def leniency(self, age: float, tol: float) -> float:
        """By what factor an error may pass the tolerance, so long after a start."""
        if age >= self.instants or not self.reach.any():
            return 1.0
        forgotten = (self.instants / age) ** (FORGETTING / 2)
        return max(min(forgotten, MOST_LENIENCY, LOOSEST / tol), 1.0)

    def forgive(self, errors: list[Array], space: Space, leniency: float) -> list[Array]:
        """Discount the errors of those intervals that diffusion will soon have crossed."""
        if leniency == 1:
            return errors
        discounted = []
        for own, axis, reach in zip(errors, space.axes, self.reach, strict=True):
            discounted.append(own / ((reach / axis.lengths) ** FORGETTING).clip(1, leniency))
        return discounted


def measure_scales(
    jacobian: Jacobian, waves: list[ShortWaves], duration: float, earliest_wanted: float
) -> Scales:
    """The scales of a problem whose first instants must be over by `earliest_wanted`."""
    meshes = jacobian.discretisation.space.meshes
    diffusions = []
    for each in waves:
        diffusion = each.diffusion()
        if diffusion is not None:
            diffusions.append((each.axis, *diffusion))
    span = min([duration, *(1 / rate for _, _, rate in diffusions)])
    instants = min(FIRST_INSTANTS[len(meshes)] * span, earliest_wanted)
    reaction = 1 / max(_fastest_reaction(jacobian), 1 / duration)
    reach = np.zeros(len(meshes))
    reaction_length = np.full(len(meshes), np.inf)
    for a, order, rate in diffusions:
        width = np.ptp(meshes[a].knots)
        reach[a] = max(reach[a], width * (rate * instants) ** (1 / order))
        reaction_length[a] = min(reaction_length[a], width * (rate * reaction) ** (1 / order))
    return Scales(span, reaction, instants, reach, reaction_length)


def _fastest_reaction(jacobian: Jacobian) -> float:
    """The largest rate that an equation's terms with no derivative in space give."""
    by_equation: dict[object, list[Term]] = {}
    for term in jacobian.terms:
        if term.block.group.axis is None and not any(term.orders):
            by_equation.setdefault((term.block, term.index), []).append(term)
    fastest = 0.0
    for terms in by_equation.values():
        inertia = max(terms, key=lambda term: term.time_order)
        for term in terms:
            gap = inertia.time_order - term.time_order
            if gap:
                ratio = np.atleast_1d(np.abs(term.coefficient / inertia.coefficient))
                fastest = max(fastest, ratio[np.isfinite(ratio)].max(initial=0) ** (1 / gap))
    return fastest


def layer_excess(jacobian: Jacobian) -> list[Array]:
    """For each axis and interval, how many times too long it is for a layer at a fixed value.

    In a u_xx + b u_x, the layer is exp(-b x / a), at the end towards which that grows.
    """
    discretisation = jacobian.discretisation
    statement = discretisation.scheme.statement
    space = discretisation.space
    excess = [np.zeros(len(axis.lengths)) for axis in space.axes]
    for condition in statement.conditions:
        jets = leaves_of([condition.expression], "jet")
        if len(jets) != 1 or jets[0].key[1][condition.axis] > 0:
            continue
        a = statement.space.index(condition.axis)
        lengths = space.axes[a].lengths
        end = -condition.end
        outwards = 1 if condition.end else -1
        for rate in _growth_in_space(jacobian, jets[0].key[0], a):
            lines = outwards * rate.swapaxes(0, a).reshape(len(space.grid[a]), -1)
            in_last_interval = lines.reshape(len(lengths), -1, lines.shape[1])[end]
            steepness = in_last_interval.min(axis=0).max()
            steepness = min(steepness, LAYER_WIDTHS / (THINNEST_LAYER * lengths.sum()))
            excess[a][end] = max(excess[a][end], steepness * lengths[end] / LAYER_WIDTHS)
    return excess


def _growth_in_space(jacobian: Jacobian, unknown: int, a: int) -> list[Array]:
    """-b / a on the Gauss grid, for each equation that holds a u_xx + b u_x along this axis."""
    interior = jacobian.discretisation.blocks[0]
    coefficients = {}
    for term in jacobian.terms:
        plain = term.leaf.op == "jet" and not term.time_order and sum(term.orders) == term.orders[a]
        if term.block is interior and term.unknown == unknown and plain:
            coefficients[term.index, term.orders[a]] = term.coefficient
    rates = []
    for index, order in coefficients:
        if order == 2 and (index, 1) in coefficients:
            rate = np.real(-coefficients[index, 1] / coefficients[index, 2])
            rates.append(np.broadcast_to(np.nan_to_num(rate), interior.grid_shape))
    return rates
