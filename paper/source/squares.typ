// Does the method carry over to two dimensions? The tests behind the findings are in claims.py.
#import "results.typ": experiments, has, problem, remarks, results-figure, results-table, sections, verdict

#if sections.squares.names.any(has) [
  = #sections.squares.heading

  The paper names tensor-product splines as future work, so everything in this section is ours. We
  take its first two problems to a square. The Laplacian replaces $u''$, the terms in $u'$ are taken
  in both variables, and the exact solution is the product of the paper's solutions in $x$ and $y$.

  The spline meets each condition at the Greville points of its side. So it meets data that are
  splines, such as our zeros, along the whole side, and it interpolates other data. L-BFGS-B moves
  the values at the inner Greville points, from a random start. Two things differ from the paper.
  The equation is not imposed on the boundary, because at a corner the conditions may forbid that.
  And the loss is taken at the centres of equal cells, about ten to an interval in each variable.

  #verdict("square_accuracy", [The method carries over, and is as accurate], n => [
    On $10 times 10$ knots the $L^2$ errors are #n.ours per cent, against #n.theirs in Tables 1
    and 2. All three errors fall at each refinement. In all #n.fits fits, the residual is below the
    interpolant's, and the largest error in a condition is #n.missed.
  ])
  #verdict("square_orders", [The orders are those of interpolation], n => [
    Over the last refinement, the $L^2$ orders are #n.cubic for cubics, and #n.quintic for quintics.
    Both solutions are smooth up to the corners. Many on a square are not, and converge more slowly.
  ])
  #verdict("square_iterations", [L-BFGS-B needs many more iterations], n => [
    To come within 1% of the least residual on ten knots, it takes #n.ours, against #n.theirs on the
    interval. So on a rectangle, `spins.fit` uses Gauss-Newton unless it is told otherwise.
  ])
  #verdict("square_strategy", [Strategy I does not cure that], n => [
    With ten iterations on five knots first, it takes #n.staged in all, against #n.plain from a
    random start, and ends at the same minimum. Each count is from a single seed, and a longer
    first stage might do better.
  ])

  We fixed the tests behind the first three findings before the first run. For the fourth we had
  fixed the test that Strategy I saves iterations on both squares, and it failed. The present one,
  that it saves less than half on either, was written afterwards.
]

#for (name, table) in (("square1", 1), ("square2", 2)).filter(((name, _)) => has(name)) [
  == #experiments.at(name).title
  #remarks(name)
  #problem(name)
  #results-figure(name, [Our figure])[The spline with its knot lines, and its error.]
  #results-table(name, [Our table])[
    The counterpart of Table #table, with so many knots in each variable. The interpolant passes
    through the exact values at the inner Greville points.
  ]
]
#if has("square_orders") [
  == #experiments.square_orders.title
  #results-figure("square_orders", [Our figure])[
    The error against the intervals in each variable, with the slopes of interpolation theory.
  ]
  #results-table("square_orders", [Our table])[
    Orders of the $L^2$ error, over the first refinement and over the last.
  ]
]
