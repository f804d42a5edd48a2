"""A frame of reference that moves along the one axis of space, and the chain rule for it.

The point of the frame that is at xi at the time t0 moves to

    x = xi + d(xi, t),    with the displacement d = (t - t0) V(xi).

The velocity V is smooth, and vanishes at both ends. If it is that of a front, the front stands
still in xi. So U(xi, t) = u(x, t) changes slowly, and is found in long steps on fixed knots. This
is the arbitrary Lagrangian-Eulerian form of an equation. Its derivatives follow from

    d/dx = 1 / (1 + d_xi) d/dxi,    d/dt at fixed x = d/dt at fixed xi - d_t d/dx.
"""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy.interpolate import BSpline, NdBSpline, PPoly

from ..notation import Expr
from ..notation.graph import ZERO, leaf, substitute
from ..splines import Array
from .reading.leaves import coordinate, differentiate, evaluate, jet, leaves_of, raised

MAX_ITERATIONS = 20  # of Newton's method for xi, which needs four or five
LAST_MISS = 1e-9  # of the domain: the next miss goes as its square, and so is only rounding

_DISPLACEMENT = jet(-1, (0, 0))  # while the chain rule is applied, d counts as one more unknown


class Frame:
    """The velocity V, and the time t0 at which xi is x."""

    def __init__(self, velocity: BSpline, origin: float) -> None:
        self.velocity = velocity
        self.origin = origin

    @cached_property
    def _polynomials(self) -> PPoly:
        """V again. This form is evaluated four times sooner, but is not exactly 0 at the ends."""
        knots = np.unique(self.velocity.t)
        orders = range(self.velocity.k, -1, -1)
        # `PPoly.from_spline` goes through FITPACK, which does not take such a high degree.
        taylor = [self.velocity(knots[:-1], order) / math.factorial(order) for order in orders]
        return PPoly(taylor, knots)

    def displacement(self, xi: Any, t: Any, in_space: int = 0, in_time: int = 0) -> Array:
        """A derivative of d, of order 0 or 1 in time."""
        velocity = self.velocity(xi, in_space)
        return velocity if in_time else velocity * (t - self.origin)

    def position(self, xi: Any, t: Any) -> Array:
        """Where the points xi of the frame are at the times t."""
        return xi + self.displacement(xi, t)

    def label(self, x: Any, t: Any) -> Array:
        """The points xi of the frame that are at x at the times t: the inverse of `position`."""
        velocity = self._polynomials
        width = np.ptp(velocity.x)
        age = t - self.origin
        xi = x
        for _ in range(MAX_ITERATIONS):
            miss = xi + age * velocity(xi) - x
            xi = xi - miss / (1 + age * velocity(xi, 1))
            if not np.any(np.abs(miss) > LAST_MISS * width):
                break
        return xi

    def derivative(
        self, spline: NdBSpline, orders: Sequence[int], points: Array, time: int
    ) -> Array:
        """A derivative of u at some points, from the spline U.

        The last axis of `points` holds their coordinates, of which the one at `time` is t.
        """
        t = points[..., time]
        xi = self.label(points[..., 1 - time], t)
        labels = np.stack([t, xi] if time == 0 else [xi, t], axis=-1)

        def supply(each: Expr) -> Array:
            if each.op == "frame":
                return self.displacement(xi, t, *each.key)
            return spline(labels, nu=np.array(each.key[1]))

        expression = in_frame(jet(0, orders, np.iscomplexobj(spline.c)), time)
        return evaluate([expression], (), (), supply)[0]


@lru_cache(maxsize=256)
def in_frame(expression: Expr, time: int, lumped: tuple[bool, ...] = ()) -> Expr:
    """The expression in terms of xi, the jets of U, and leaves of the kind `frame`.

    The key of such a leaf holds the orders in space and in time of a derivative of d.

    Args:
        time: the axis of time, 0 or 1. The other is that of space.
        lumped: whether each unknown depends on time alone, and so is the same in every frame.
    """
    space = 1 - time
    changes = {coordinate(space): coordinate(space) + _DISPLACEMENT}
    for each in leaves_of([expression], "jet"):
        if not (lumped and lumped[each.key[0]]):
            changes[each] = _chain_rule(each, time)
    expression = substitute(expression, changes)

    displacements = {}
    for each in leaves_of([expression], "jet"):
        unknown, orders = each.key
        if unknown == _DISPLACEMENT.key[0]:
            linear_part = leaf("frame", (orders[space], orders[time]))
            displacements[each] = linear_part if orders[time] < 2 else ZERO
    return substitute(expression, displacements)


def _chain_rule(derivative: Expr, time: int) -> Expr:
    space = 1 - time
    unknown, orders = derivative.key
    stretch = raised(_DISPLACEMENT, space) + 1
    velocity = raised(_DISPLACEMENT, time)
    result = jet(unknown, (0, 0), derivative.complex)
    for _ in range(orders[space]):
        result = differentiate(result, space) / stretch
    for _ in range(orders[time]):
        result = differentiate(result, time) - velocity * (differentiate(result, space) / stretch)
    return result
