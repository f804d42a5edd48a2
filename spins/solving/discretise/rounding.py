"""A sharp bound on the error that rounding leaves, for a solution in a centred space.

The usual bound lets every term be off by a few units of its size, to be safe with one cheap solve.
That is ten times too much where a solution stays near a constant level, as it does before it
leaves an unstable state. Here each rounding is counted as what it can be at most.

Let G(c) be the discrete equations as computed, J their Jacobian, and n a bound on the rounding in
G. To first order, the error in the coefficients c is at most

    |inv(J) G(c)| + |inv(J)| n.

This is the bound of M. Arioli, J. W. Demmel and I. S. Duff, "Solving sparse linear systems with
sparse backward error", SIAM J. Matrix Anal. Appl. 10, 1989. Entry i of its second term is
inv(J) (s n), where s holds the signs in row i of inv(J). One solve with the transpose gives those.
The search for the worst i is that of W. W. Hager, "Condition estimates", SIAM J. Sci. Stat.
Comput. 5, 1984.
"""

import numpy as np

from ...splines import EPS, Array, largest
from .conditioning import UNDERFLOW, worst_change
from .iterate import Iterate
from .local import mismatch_noise, residual_noise
from .scaling import TERM_ROUNDING

SEARCHES = 2  # for the worst coefficient: Hager's method seldom gains from a third


def sharp_rounding(iterate: Iterate, sizes: Array, response: Array) -> float:
    """The largest error, relative to the `sizes` of the reported unknowns.

    Args:
        response: the change in the coefficients under some load, from which the search starts.
    """
    space = iterate.space
    linear = iterate.linear
    solve = iterate.jacobian.solve
    reported = iterate.system.form.reported

    differences, rises = space.constraint_terms(iterate.coefficients)
    left_over = solve(space.moments(linear.residual, linear.mismatch) + (differences - rises))
    noise = _noise(iterate) + EPS * np.abs(rises)

    worst = np.zeros(len(reported))
    for row in space.layout.values[reported]:
        change = response
        for _ in range(SEARCHES):
            change = worst_change(iterate, noise, row, change)
            worst = np.maximum(worst, largest(space.values(change))[reported])
    return float(((largest(space.values(left_over))[reported] + worst) / sizes).max())


def _noise(iterate: Iterate) -> Array:
    """(size,): the rounding of the jet as the equations pass it on, and that of their own steps."""
    space = iterate.space
    last_addition = np.spacing(np.abs(iterate.jet)) / 2 + TERM_ROUNDING * UNDERFLOW
    in_jet = last_addition + TERM_ROUNDING * space.variations(iterate.coefficients)
    in_equations, in_conditions = space.layout.terms(iterate.linear, in_jet)
    in_equations += residual_noise(iterate)
    in_conditions += mismatch_noise(iterate)
    return space.moments(in_equations, in_conditions)
