"""The splines on one mesh, and the banded equations that project a residual onto them.

An unknown of order m is a spline of degree TEST_DEGREE + m, so that every highest derivative
lies in one test space, of degree TEST_DEGREE. Each lower derivative (a *component*) has B-spline
coefficients of its own, tied to the next by the exact differentiation formula. The matrix is then
conditioned like a first-order system's, 1/h, where u's coefficients alone would give 1/h**m.
"""

from collections.abc import Callable
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline

from .banded import BandPattern
from .basis import Array, gauss_rule, knot_vector, local_basis

# Degree 9 for a second-order equation. Higher is slower on layers, lower at tight tolerances.
TEST_DEGREE = 7
# The fewest that integrate the leading term of the residual against a linear function exactly.
GAUSS_POINTS = 5

Splines = list[list[BSpline]]  # by unknown: its spline, then those of its lower derivatives


class Mesh(NamedTuple):
    """Distinct knots. Where `repeats` is above 1 the splines lose smoothness."""

    knots: Array
    repeats: Array
    uniform: bool = False


class Layout:
    """The order of the rows of a *jet*, the array of all derivatives at all points.

    The components come first, those just below a highest derivative last among them (`leading`),
    and then the highest derivatives.
    """

    def __init__(self, orders: tuple[int, ...]) -> None:
        self.orders = orders
        components = [(k, j) for k, m in enumerate(orders) for j in range(max(m, 1))]
        components.sort(key=lambda each: each[1] == orders[each[0]] - 1)
        self.rows = components + [(k, m) for k, m in enumerate(orders) if m]
        self.index = {row: i for i, row in enumerate(self.rows)}
        self.unknown, self.order = np.array(self.rows).T
        self.width, self.leading = len(components), len(self.rows) - len(components)
        self.values = np.array([self.index[k, 0] for k in range(len(orders))])
        self.last = np.array([self.index[k, max(m - 1, 0)] for k, m in enumerate(orders)])
        self.value_of, self.last_of = self.values[self.unknown], self.last[self.unknown]
        self.degrees = [TEST_DEGREE + orders[k] - j for k, j in components]
        self.degree = max(self.degrees)
        self.ties = [
            (self.index[k, j], self.index[k, j + 1]) for k, j in components if j < orders[k] - 1
        ]
        # The B-splines that are non-zero on an interval, for one row of the jet after another.
        tops = range(self.width - self.leading, self.width)
        sources = [*range(self.width), *tops]
        counts = [self.degrees[source] + 1 for source in sources]
        self.owner, self.source = np.repeat([range(len(sources)), sources], counts, axis=1)
        self.shift = np.concatenate([np.arange(1 - count, 1) for count in counts])
        self.summing = (self.owner == np.arange(len(sources))[:, None]).astype(float)
        self.distinct = sum(counts[: self.width])
        # Lower degrees have fewer B-splines: on the shared knot vector their first ones vanish.
        self.first_column = self.degree - np.array(self.degrees)
        self.first_row = np.minimum(self.first_column + 1, self.degree - TEST_DEGREE)


cached_layout = cache(Layout)


class Space:
    """The splines on a mesh.

    Arrays over points are (Gauss point, interval). After the intervals comes one column for each
    condition, with all its points at the condition's, so that the same code serves both.
    """

    def __init__(self, layout: Layout, mesh: Mesh, points: Array) -> None:
        self.layout, self.mesh = layout, mesh
        self.unit: Space | None = None  # the same on [0, 1], where that is on record
        knots, degree = mesh.knots, layout.degree
        self.count = n = len(knots) - 1
        self.steps = knots[1:] - knots[:-1]
        self.t = t = knot_vector(knots, degree, mesh.repeats)
        nodes, weights = gauss_rule(GAUSS_POINTS)
        spans = t[: -degree - 1].searchsorted(np.concatenate([knots[:-1], points]), "right") - 1
        offsets = np.empty((GAUSS_POINTS, len(spans)))
        offsets[:, :n] = nodes * self.steps
        offsets[:, n:] = points - t[spans[n:]]
        self.x = t[spans] + offsets
        self._basis, tests = self._tabulate(spans, offsets)
        self._tests = np.ones((len(spans), TEST_DEGREE + 1, GAUSS_POINTS))
        self._tests[:n] = (tests[..., :n] * (weights * self.steps)).transpose(2, 0, 1)
        self._number(spans)

    @classmethod
    def on(cls, layout: Layout, mesh: Mesh, points: Array) -> "Space":
        """The space on a mesh. Most solves start on equal intervals, whose tables only scale."""
        a, b, places = float(mesh.knots[0]), float(mesh.knots[-1]), points.tolist()
        if not mesh.uniform or len(mesh.knots) * layout.width > 400 or set(places) - {a, b}:
            return cls(layout, mesh, points)
        unit = _unit_space(layout, len(mesh.knots), places.count(a), places.count(b))
        space = cls.__new__(cls)
        vars(space).update(vars(unit))  # the tests keep their scale, which cancels
        space.unit, space.mesh, space.t = (
            unit,
            mesh,
            knot_vector(mesh.knots, layout.degree, mesh.repeats),
        )
        space.x, space.steps = a + (b - a) * unit.x, (b - a) * unit.steps
        if b - a != 1:
            space._basis = unit._basis.copy()
            space._basis[layout.distinct :] /= b - a
            space._ties = [tie * np.array([1, 1, b - a]) for tie in unit._ties]
        return space

    def _tabulate(self, spans: Array, offsets: Array) -> tuple[Array, Array]:
        """The B-splines for each row of the jet, and the test functions."""
        degrees = [*self.layout.degrees, TEST_DEGREE]
        *values, tests, slopes = local_basis(self.t, spans, offsets, degrees, TEST_DEGREE + 1)
        return np.concatenate(values + [slopes] * self.layout.leading), tests

    def _locate(self, spans: Array) -> Array:
        return self._columns[spans + self.layout.shift[:, None], self.layout.source[:, None]]

    def _number(self, spans: Array) -> None:
        """Number the coefficients and the equations along the mesh, for a banded matrix."""
        layout, n, t = self.layout, self.count, self.t
        index = np.arange(len(t) - layout.degree - 1)[:, None]
        live = index >= layout.first_column
        self._components = live.nonzero()[1]
        self._columns = columns = live.cumsum().reshape(live.shape) - 1
        self.size = len(self._components)
        # Conditions are sorted by point, and each goes amid the coefficients that it involves.
        slots = spans[n:] - layout.degree // 2
        rows = (index >= layout.first_row).cumsum().reshape(live.shape) - 1
        condition_rows = rows[slots - 1, -1] + np.arange(1, len(slots) + 1)
        rows += slots.searchsorted(index, "right")
        self._local = self._locate(spans)
        self._rows = rows[spans[:, None] + np.arange(-TEST_DEGREE, 1)][..., layout.last]
        self._rows[n:] = condition_rows[:, None, None]
        local = self._local[: layout.distinct]
        groups = [(self._rows[..., None], local.T[:, None, None])]
        lower = (self._rows[:, -1].max(axis=1) - local.min(axis=0)).max()
        upper = (local.max(axis=0) - self._rows[:, 0].min(axis=1)).max()
        self._ties = []
        for low, high in layout.ties:  # c[i] - c[i - 1] = slope[i] * (t[i + d] - t[i]) / d
            i, d = layout.first_row[low], layout.degrees[low]
            tied = np.array([columns[i:, low], columns[i - 1 : -1, low], columns[i:, high]]).T
            tie = np.empty(tied.shape)
            tie[:, :2], tie[:, 2] = (1, -1), (t[i : len(index)] - t[i + d : len(index) + d]) / d
            groups.append((rows[i:, low, None], tied))
            self._ties.append(tie)
        # A tie spans two slots, and the conditions move its row by at most their number.
        reach = 2 * layout.width + len(slots)
        self._pattern = BandPattern(
            groups, self.size, max(int(lower), reach), max(int(upper), reach)
        )

    def lean(self, sides: Array) -> None:
        """Shift each interval's weight to the left (side 1) or to the right (side -1)."""
        self._tests = self._tests.copy()
        self._tests[: self.count] *= 1 + sides[:, None, None] * (
            1 - 2 * gauss_rule(GAUSS_POINTS)[0].T
        )

    def jet(self, coefficients: Array) -> Array:
        """Every derivative at every point."""
        terms = self._basis * coefficients.take(self._local)[:, None]
        return self.layout.summing.dot(terms.reshape(len(terms), -1)).reshape(-1, *self.x.shape)

    def sample(self, other: "Space", coefficients: Array, rows: Array | None = None) -> Array:
        """The jet, or some of its rows, of splines from another space."""
        layout = self.layout
        if self.unit and other.unit:
            basis, local = _unit_transfer(self.unit, other.unit)
            jet = layout.summing.dot(basis * coefficients.take(local)).reshape(-1, *self.x.shape)
            jet[layout.width :] /= self.t[-1] - self.t[0]
            return jet if rows is None else jet[rows]
        splines = other.splines(coefficients)
        wanted = layout.rows if rows is None else [layout.rows[row] for row in rows]
        return np.array([derivative(splines[k], self.x, j) for k, j in wanted])

    def moments(self, residual: Array) -> Array:
        """The discrete equations: the residual's integral against each test function."""
        return np.bincount(self._rows.ravel(), (self._tests @ residual.T).ravel(), self.size)

    def factor(self, partials: Array, sizes: Array) -> Callable[[Array], Array]:
        """Factor the Jacobian of `moments`, given the residual's derivatives by the jet."""
        layout = self.layout
        images = partials.take(layout.owner, axis=1)
        images *= self._basis
        merged, slopes = images[:, : layout.distinct], images[:, layout.distinct :]
        merged[:, -slopes.shape[1] :] += slopes
        by_interval = merged.transpose(3, 2, 0, 1).reshape(len(self._tests), GAUSS_POINTS, -1)
        return self._pattern.factor(
            [self._tests @ by_interval, *self._ties], sizes[self._components]
        )

    def columns(self, component: int) -> Array:
        """Where a component's coefficients are."""
        return self._columns[self.layout.first_column[component] :, component]

    def splines(self, coefficients: Array) -> Splines:
        layout, t = self.layout, self.t
        splines: Splines = [[] for _ in layout.orders]
        for i, degree in enumerate(layout.degrees):
            cut = layout.degree - degree
            spline = BSpline.construct_fast(
                t[cut : len(t) - cut], coefficients[self.columns(i)], degree
            )
            splines[layout.rows[i][0]].append(spline)
        return splines


@lru_cache(maxsize=32)
def _unit_space(layout: Layout, knots: int, left: int, right: int) -> Space:
    mesh = Mesh(np.linspace(0, 1, knots), np.ones(knots, dtype=int))
    return Space(layout, mesh, np.repeat([0.0, 1.0], [left, right]))


@lru_cache(maxsize=32)
def _unit_transfer(to: Space, source: Space) -> tuple[Array, Array]:
    """The B-splines of one space at the points of another, and which coefficients they take."""
    layout, x = to.layout, to.x.ravel()
    spans = source.t[: -layout.degree - 1].searchsorted(x, "right") - 1
    return source._tabulate(spans, (x - source.t[spans])[None])[0][:, 0], source._locate(spans)


def derivative(splines: list[BSpline], x: Array, order: int) -> Array:
    """A derivative of one unknown, from the nearest spline that is stored for it."""
    stored = min(order, len(splines) - 1)
    return splines[stored](x, order - stored)
