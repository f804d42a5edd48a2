"""Partial differential equations on boxes.

There is one mechanism. Each axis has splines, and a box has their tensor product. The residual is
projected on splines of a lower degree, which leaves room for the conditions. A steady problem is
Newton's method on that space, and an evolution problem is Radau IIA on it. Both find their error
from a second, finer solve.

Start at `driver`. Each part imports only from those below it:

    driver                 `solve`: the arguments, the quantities and the last check
    solution, plotting     what comes back
    problem                what goes in
    steady/, evolution/    the two solvers
    measure/               quantities with their errors, and the last check against the text
    discretise/            the splines, the discrete equations and their linear algebra
    field, frame           a function on a box; coordinates that move with a front
    reading/               from the text to a statement
    axis                   the splines on one axis
"""
