"""Number the coefficients and the equations along a mesh, so that the matrix is banded.

All components share the knot vector of the highest degree. A *slot* is the index of a B-spline on
it. The columns of the matrix go through the slots from left to right, and within a slot through
the components. The rows do the same. In a slot, a component's row is

- an equation, tested against that slot's test function, if it is the last component of an unknown;
- else the derivative constraint that gives that slot's coefficient of the next component.

Either way the row belongs to a B-spline of one degree less than the component's, or m less in the
primal layout. So there are fewer rows than columns, by the sum of the orders, and by that again
for each interface. The conditions make up the difference. Each goes amid the slots that it reads.

For u'' = f with a condition at each end, in the mixed layout and with degree 9:

    slot        0     1       2       3       ...   last
    columns     u     u, u'   u, u'   u, u'   ...   u, u'
    rows        -     D       D, E    D, E    ...   D, E

Here D is a derivative constraint and E the tested equation. The rows of the two conditions are put
before slot 5 and before the fifth slot from the end.
"""

import numpy as np

from .banded import Pattern
from .basis import Array, knot_vector
from .layout import TEST_DEGREE, Layout


class Numbering:
    """The numbers depend on how often each knot repeats, but not on where the knots lie.

    Args:
        repeats: of each knot.
        probed: the interval of each probe.

    Attributes:
        spans: (intervals + probes,), the last slot that is nonzero there.
        local: (rows of the jet, B-splines, intervals + probes), the coefficients that each takes.
        row_of: by coefficient, the row of the jet that it belongs to.
        of_component: by component, the numbers of its coefficients.
        rows: (intervals, test functions, equations), the matrix row to which each integral adds.
        condition_rows: the matrix row of each condition.
        constraint_knots: (2, constraints), the indices i and i + d in the knot vector, for the
            derivative constraint c[i] - c[i - 1] = slope[i] * (t[i + d] - t[i]) / d.
        constraint_rows, constraint_columns: the row of each, and (constraints, 3) its columns.
        pattern: of the matrix. Its three groups are the equations, conditions and constraints.
    """

    def __init__(self, layout: Layout, repeats: tuple[int, ...], probed: tuple[int, ...]) -> None:
        self.layout = layout
        self._intervals = intervals = len(repeats) - 1
        t = knot_vector(np.arange(intervals + 1), layout.degree, np.array(repeats))
        self.spans = t.searchsorted([*range(intervals), *probed], "right") - 1

        # Tables of the shape (slots, components) say where there is a column, and its number.
        has_column = _nonzero_splines(t, layout.degree, layout.degrees)
        self._columns = _count_off(has_column)
        _, component_of = has_column.nonzero()
        self.row_of = layout.components[component_of]
        self.of_component = [
            self._columns[has_column[:, i], i] for i in range(len(layout.components))
        ]
        self.local = self.locate(self.spans)

        # Likewise for the rows.
        row_degrees = layout.degrees - 1
        row_degrees[layout.tops] = TEST_DEGREE
        has_row = _nonzero_splines(t, layout.degree, row_degrees)
        rows, self.condition_rows = _insert_conditions(_count_off(has_row), self._condition_slots())
        test_slots = self.spans[:intervals, None] + np.arange(-TEST_DEGREE, 1)
        self.rows = rows[test_slots][..., layout.tops]

        # Each derivative constraint has a slot, and a component that it differentiates.
        slots, which = has_row[:, layout.constraints].nonzero()
        components = layout.constraints[which]
        self.constraint_knots = np.array([slots, slots + layout.degrees[components]])
        self.constraint_rows = rows[slots, components]
        self.constraint_columns = self._constraint_columns(slots, components)

        constraint_group = self.constraint_rows[None, None], self.constraint_columns[None]
        groups = [self._equation_group(), self._condition_group(), constraint_group]
        orders = None
        if layout.by_unknown(len(rows)):
            orders = self._orders_by_unknown(rows, has_row)
        self.pattern = Pattern(groups, len(self.row_of), orders)

    def locate(self, spans: Array) -> Array:
        """The coefficients that the jet takes on these spans: (rows, B-splines, spans)."""
        slots = spans + self.layout.shifts[..., None]
        return self._columns[slots, self.layout.source[:, None, None]]

    def _condition_slots(self) -> Array:
        """For each condition, the middle one of the slots that it reads."""
        couplings = self.layout.couplings
        middles = self.spans[self._intervals + couplings.probe] - self.layout.degree // 2
        sums = np.bincount(couplings.condition, middles).astype(int)
        return sums // np.bincount(couplings.condition)

    def _equation_group(self) -> tuple[Array, Array]:
        """A block for each interval and partial: test functions by B-splines."""
        couplings = self.layout.couplings
        rows = self.rows[..., couplings.equation]
        columns = self.local[couplings.row, :, : self._intervals].transpose(2, 0, 1)
        return rows, columns

    def _condition_group(self) -> tuple[Array, Array]:
        """A block for each gradient: one row, by the B-splines at its probe."""
        couplings = self.layout.couplings
        rows = self.condition_rows[couplings.condition]
        columns = self.local[couplings.condition_row, :, self._intervals + couplings.probe]
        return rows[None, None], columns[None]

    def _constraint_columns(self, slots: Array, components: Array) -> Array:
        """For each derivative constraint, those of c[i - 1], c[i] and slope[i]."""
        previous = self._columns[slots - 1, components]
        current = self._columns[slots, components]
        slope = self._columns[slots, components + 1]
        return np.array([previous, current, slope]).T

    def _orders_by_unknown(self, rows: Array, has_row: Array) -> Array:
        """The rows and the columns, listed unknown after unknown along the layout's chain."""
        layout = self.layout
        couplings = layout.couplings
        _, component_of = has_row.nonzero()
        row_unknowns = np.empty(len(self.row_of), dtype=int)
        row_unknowns[rows[has_row]] = layout.unknown[layout.components[component_of]]
        # Of the unknowns that a condition reads, the last one is kept.
        condition_rows = self.condition_rows[couplings.condition]
        row_unknowns[condition_rows] = layout.unknown[couplings.condition_row]
        column_unknowns = layout.unknown[self.row_of]

        places, _ = layout.chain
        return places[np.array([row_unknowns, column_unknowns])].argsort(kind="stable")


def _nonzero_splines(t: Array, top_degree: int, degrees: Array) -> Array:
    """(slots, degrees): whether that B-spline is nonzero anywhere.

    One of a lower degree vanishes if all its knots coincide, as at the ends and at interfaces.
    """
    slots = np.arange(len(t) - top_degree - 1)[:, None]
    return t[slots + degrees + 1] > t[slots]


def _count_off(present: Array) -> Array:
    """Number the true entries in reading order. A false one repeats the number before it."""
    return present.cumsum().reshape(present.shape) - 1


def _insert_conditions(rows: Array, slots: Array) -> tuple[Array, Array]:
    """Put each condition's row just before those of its slot.

    Returns:
        The table `rows`, moved on to make room, and the row of each condition.
    """
    left_to_right = slots.argsort(kind="stable")
    conditions_before = left_to_right.argsort()
    other_rows_before = rows[slots - 1, -1] + 1
    inserted = slots[left_to_right].searchsorted(np.arange(len(rows)), "right")
    return rows + inserted[:, None], other_rows_before + conditions_before
