= The method in brief

Take an equation $F(x, u, u', dots, u^((m))) = 0$ on $[a, b]$, with $m$ conditions at the ends.
A spline $S$ of degree $q > m$ on $n$ knots is fixed by its values $bold(y)$ at the knots and by
$q - 1$ derivatives at the ends. SPINS does not leave those derivatives free. It finds them from
_closure equations_: first the conditions, then $F = 0$ at the ends, then $dif F slash dif x = 0$
there, until there are enough. So every $bold(y)$ gives a spline that meets the conditions, and
what remains is to minimise
$ J(bold(y)) = 1 / (2 N) sum_(j = 1)^N F(xi_j, S(xi_j), S'(xi_j), dots)^2 $
over a handful of numbers, with $xi_j$ a dense set of points. The gradient of $J$ is exact: the
spline is linear in its data, and the implicit function theorem carries the derivative through the
closure. The optimiser is L-BFGS-B, started from random values.

The paper adds two ways to move the knots during the descent. Strategy I starts on few knots and
goes on to more. Strategy II puts the knots at the extrema and inflection points of the current
spline.
