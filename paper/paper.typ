#import "source/results.typ": claims, rest, shown

#set document(title: "SPINS: a replication report", date: none)
#set page(paper: "a4", margin: (x: 2.25cm, y: 2.3cm), numbering: "1")
#set text(size: 10.5pt, lang: "en", region: "gb")
#set par(justify: true)
#set heading(numbering: (..levels) => if levels.pos().len() == 1 { str(levels.pos().first()) })
#show heading: set block(above: 1.5em, below: 0.8em)
#show heading.where(level: 2): it => block(text(size: 11.5pt, it.body))

#align(center)[
  #text(size: 19pt, weight: "bold")[SPINS: a replication report]

  An independent test of _A Spline-based Physics-Informed Numerical Scheme: \
  Accurate Smooth Solutions for Differential Equations_, \
  by Ayman Mourad and Fatima Mroué (arXiv:2605.19564)
]

#v(0.8em)
We wrote the method anew from the paper's text, without the authors' code or involvement. This
report sets our results beside theirs and gives a verdict on each claim. Numbered tables and figures
carry the paper's numbers; everything else is marked as ours. One command, `snakemake --cores 4`,
computes all of it, and each computed number in the text is read from those results.

#include "source/method.typ"
#if claims.len() > 0 { include "source/verdicts.typ" }
#include "source/replication.typ"
#include "source/conventions.typ"
#include "source/extensions.typ"

#if rest.len() > 0 [
  #pagebreak(weak: true)
  #heading(numbering: none)[Appendix: further experiments]
  #for name in rest { shown(name) }
]
