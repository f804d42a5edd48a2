"""A solution on one mesh, with the factored Jacobian that gave it.

A *jet* holds every derivative of every unknown at every point of a space. Its shape is
(rows, Gauss points, intervals + probes): a row is one derivative of one unknown, and a probe is a
point at which a condition is read.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...profile import Profile
from ...splines import Array, Curve, Linearisation, Space
from ..reformulate.system import System
from .growth import uncontrolled_growth
from .scaling import pivot_sizes

# Near a solution the last step changes the Jacobian by about the tolerance. Without one, it
# changes it by about its own size. Rule of thumb: see `test_it_refuses_for_the_right_cause`.
SETTLED = 0.1


class Jacobian:
    """The derivative of the discrete equations by the spline coefficients, factored.

    Attributes:
        solve: takes a vector of discrete residuals, and returns the change that explains them.
    """

    def __init__(self, space: Space, linear: Linearisation, sizes: Array) -> None:
        self.space = space
        self.linear = linear
        self.solve = space.factor(linear, pivot_sizes(space, linear, sizes))


@dataclass
class Iterate:
    """Where Newton's method has ended on one mesh.

    Attributes:
        jacobian: the last that was factored, a step or two before the end.
        linear: the residual and its derivatives at the end.
        sizes: (rows,), the scale of each row of the jet.
        iterations: how many Jacobians were factored.
        correction: the relative error that Newton's method has left.
    """

    system: System
    jacobian: Jacobian
    coefficients: Array
    jet: Array
    linear: Linearisation
    sizes: Array
    iterations: int
    correction: float

    @property
    def space(self) -> Space:
        return self.jacobian.space

    @cached_property
    def curves(self) -> list[Curve]:
        """The unknowns of the standard form, as functions."""
        return self.space.curves(self.coefficients)

    @cached_property
    def profile(self) -> Profile:
        """The user's unknowns and constants."""
        return self.system.profile(self.curves, self.space.mesh.knots)

    @cached_property
    def growth(self) -> Array | None:
        """By interval, |r| h of a growing mode exp(r x) that the mesh steps over, if any."""
        return uncontrolled_growth(self.system, self.space, self.linear.partials, self.sizes)

    def start(self, space: Space) -> Array:
        """The jet at the points of another space, for Newton's method to start from there."""
        return space.sample(self.space, self.coefficients)

    def settled(self) -> bool:
        """Whether the last step left the Jacobian nearly as it was.

        Small steps alone prove nothing: around a large offset, as in exp(u - 1e12), they are
        small relative to u even if there is no solution.
        """
        before = self.jacobian.linear.partials
        after = self.linear.partials
        if before is after:  # a linear problem
            return True
        change = self._size_by_equation(after - before)
        return bool((change <= SETTLED * self._size_by_equation(before)).all())

    def _size_by_equation(self, partials: Array) -> Array:
        layout = self.space.layout
        totals = np.abs(partials).sum(axis=(1, 2))
        return layout.by_equation(totals * self.sizes[layout.couplings.row])
