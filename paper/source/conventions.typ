= Conventions and misprints

The paper leaves some choices open. These are the ones that reproduce its tables.

- The number of knots includes both ends. Chebyshev knots are the extrema of the Chebyshev
  polynomial, not its roots.
- The 100 points of the loss include both ends too.
- The tabulated residual is the root mean square $sqrt(2 J)$, not $sqrt(J)$.
- The interpolant takes its end derivatives from the closure equations, as SPINS does, and not from
  the exact solution.

In other places we had to choose for ourselves.

- The optimiser runs until the loss stops falling, since the error still moves where it is flat.
- The strategies' stages are as long as `config/config.yaml` says; the paper gives no counts.
- For fourth-order problems, the paper takes the four conditions to fix the four end derivatives.
  A condition on a value alone, as on a clamped beam, fixes none. We then go on to $F = 0$ at that
  end and to its derivatives, which is the paper's own rule for second order.
- The $L^infinity$ loss is not smooth, so we minimise it as a constrained problem, starting from
  the $L^2$ minimum.

We found three misprints. None affects a result.

- The formula for uniform knots lacks the offset $a$.
- In Section 6, the text gives two entries of $bold(A)_i$ as $plus.minus 1 slash h_i^2$. They are
  $plus.minus 1 slash h_i^3$, as in the matrix displayed there.
- Section 4.5 numbers the end derivatives $alpha_i$ in another order than the sections around it.
