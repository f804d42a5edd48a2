// The replication report.
#import "results.typ": alert, claims, experiments, missing, sections, shown

// A number stays on the line of its word.
#show regex("(Example|Figure|Strategy|Study|Table) (\d+|I+)\b"): box

#align(center)[
  An independent test of _A Spline-based Physics-Informed Numerical Scheme: \
  Accurate Smooth Solutions for Differential Equations_, \
  by Ayman Mourad and Fatima Mroué (arXiv:2605.19564)
]

#v(0.8em)
We wrote the method anew from the paper's text, without the authors' code or involvement. This
report sets our results beside theirs and gives a verdict on each claim. Numbered tables and figures
carry the paper's numbers; everything else is marked as ours. One command, `snakemake --cores 4`,
computes all of it, and each computed number in the text is read from those results.

#if missing.len() > 0 {
  text(fill: alert)[This report is incomplete. The appendix says why #missing.len() of its experiments #if missing.len() == 1 [has] else [have] no results.]
}

#include "method.typ"
#if claims.len() > 0 { include "verdicts.typ" }
#include "replication.typ"
#include "conventions.typ"
#include "extensions.typ"

#let rest = experiments.keys().filter(name => name in sections.rest.names or name in missing)
#if rest.len() > 0 [
  #heading(numbering: none)[Appendix: further experiments]
  #for name in rest { shown(name) }
]
