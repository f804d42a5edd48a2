// How results reach the page. Users' text arrives as strings, which Typst never reads as markup.
#let facts = json("/results/paper/facts.json")
#let (experiments, claims, sections) = facts

// Whether one of the replication's own experiments has results. workflow/lab/publishing/outline.py
// says which section each belongs to.
#let finished(name) = name in experiments and "table" in experiments.at(name)
#let has(name) = finished(name) and name not in sections.rest.names
#let missing = experiments.keys().filter(name => not finished(name))

#let grey = luma(40%)
#let alert = rgb("8f2d00")

// 1.5e-03 as a power of ten.
#let number(digits) = {
  if " ± " in digits { return box(digits.split(" ± ").map(number).join([ ± ])) }
  let parts = digits.match(regex("^(-?[\d.]+)e([-+]\d+)$"))
  if parts == none { return digits.replace(regex("^-"), "−") }
  let (mantissa, exponent) = parts.captures
  if float(mantissa) == 0 and int(exponent) == 0 { return "0" }
  box[#mantissa.replace("-", "−")#h(0.1em)×#h(0.1em)10#super(typographic: false, size: 0.7em, str(int(exponent)))]
}

// Text whose symbols workflow/lab/publishing/labels.py has marked, with those as mathematics.
#let with-symbols(line) = {
  let letters(part) = if part.match(regex("^[Α-Ω∞]$")) == none { math.italic(part) } else { part }
  let start = 0
  for found in line.matches(regex("\\x02([^\\W_]+)(?:_([^\\W_]+|∞))?\\x03")) {
    let (base, index) = found.captures
    [#line.slice(start, found.start)]
    math.equation(if index == none { letters(base) } else { math.attach(letters(base), b: letters(index)) })
    start = found.end
  }
  [#line.slice(start)]
}

// A message, with what it quotes between backticks as code. `prose` sets the rest.
#let with-code(line, prose: part => part) = {
  let start = 0
  for found in line.matches(regex("`([^`]+)`")) {
    [#prose(line.slice(start, found.start))#raw(found.captures.first())]
    start = found.end
  }
  [#prose(line.slice(start))]
}

#let problem(name) = {
  let it = experiments.at(name)
  if it.problem == none { return }
  block(breakable: false, sticky: true, width: 100%, inset: (y: 0.3em), layout(page => {
    let lines = it.problem.typst.map(line => math.equation(math.display(eval(line, mode: "math"))))
    set text(top-edge: "bounds", bottom-edge: "bounds")
    for line in lines {
      let factor = calc.min(1, page.width / measure(line).width)
      align(center, block(spacing: 0.7em, scale(factor * 100%, reflow: true, box(line))))
    }
  }))
  if it.symbols != "" { block(sticky: true, width: 100%, text(size: 9.5pt, with-symbols(it.symbols))) }
}

// The config's own words on an experiment, and any doubts about how its text was read.
#let remarks(name) = {
  let it = experiments.at(name)
  for paragraph in it.text.split("\n\n").filter(each => each != "") {
    // A short paragraph goes to the next page with the problem and its figure.
    block(sticky: paragraph.len() < 600, width: 100%, par(paragraph.split().join(" ")))
  }
  for warning in it.warnings { par(text(fill: alert)[*Warning:* #with-code(warning)]) }
}

// Results in words, with their numbers set as in the tables.
#let stated(line) = {
  show regex("-?[\d.]+e[-+]\d+"): it => number(it.text)
  show regex(" -\d"): it => it.text.replace("-", "−")
  with-symbols(line)
}

#let caption(label, body) = block(width: 100%, align(left, text(size: 9.5pt)[*#label.* #body]))

// With `printed`, the paper's value stands in grey beside each of ours.
#let results-table(name, label, body, printed: false) = {
  let it = experiments.at(name)
  let (header, numeric, rows) = it.table
  let cell(i, j) = {
    let value = rows.at(i).at(j)
    if not numeric.at(j) { return (with-symbols(value),) }
    if not printed or j < 2 { return (number(value),) }
    (number(value), text(fill: grey, number(it.printed.at(i).at(j))))
  }
  let span(j) = if printed and j >= 2 { 2 } else { 1 }
  let sides = range(header.len()).map(j => (if numeric.at(j) { right } else { left },) * span(j))
  let gap = if it.leading > 0 { 0.42em } else { 0.3em }
  let first-row = if printed { 2 } else { 1 }
  block(breakable: rows.len() > 12, width: 100%, above: 1.9em, below: 1.3em, {
    block(sticky: true, below: 0.6em, caption(label, body + if it.cut [ The CSV file has the rest of the table.]))
    set text(size: if printed { 8.5pt } else { 9pt }, number-width: "tabular")
    set par(justify: false)
    let part(columns) = table(
      columns: columns.map(span).sum(),
      align: columns.map(j => sides.at(j)).flatten(),
      stroke: none,
      // The first row needs room for its exponents below the rule.
      inset: (_, y) => (x: 0.5em, bottom: gap, top: if y == first-row { 0.55em } else { gap }),
      table.hline(stroke: 0.8pt),
      table.header(
        ..columns.map(j => {
          table.cell(colspan: span(j), align: if span(j) > 1 { center } else { auto }, with-symbols(header.at(j)))
        }),
        ..if printed { ([], []) + ([ours], text(fill: grey)[printed]) * (header.len() - 2) },
      ),
      table.hline(stroke: 0.4pt),
      ..range(rows.len()).map(i => columns.map(j => cell(i, j))).flatten(),
      table.hline(stroke: 0.8pt),
    )
    layout(page => {
      let factor(columns) = calc.min(1, page.width / measure(part(columns)).width)
      // Rather than shrink much, a table goes on below, with the columns that name its rows.
      let parts(columns) = {
        let (keys, rest) = (columns.slice(0, it.leading), columns.slice(it.leading))
        if it.leading == 0 or rest.len() < 2 or factor(columns) > 0.88 { return (columns,) }
        rest.chunks(calc.ceil(rest.len() / 2)).map(half => parts(keys + half)).sum()
      }
      for columns in parts(range(header.len())) {
        let (body, size) = (part(columns), factor(columns))
        align(center, if size < 1 { scale(size * 100%, reflow: true, box(width: measure(body).width, body)) } else { body })
      }
    })
  })
}

#let results-figure(name, label, body) = block(breakable: false, width: 100%, above: 1.3em, layout(page => {
  let picture = image("/paper/figures/" + name + ".pdf", width: 0.92 * page.width)
  let factor = calc.min(1, 17cm / measure(picture).height)
  align(center, scale(factor * 100%, reflow: true, picture))
  caption(label, body)
}))

// An experiment of ours or of the user's, with all that it produced.
#let shown(name, level: 2) = {
  let it = experiments.at(name)
  heading(level: level, it.title)
  remarks(name)
  if "failure" in it {
    par(text(fill: alert)[*Failed:* #with-code(it.failure)])
  } else if not finished(name) {
    par[Not yet computed from the present inputs.]
  } else {
    problem(name)
    // The replication's numbers are the paper's, so there ours go by name.
    let label = if facts.replication [(#raw(name))] else { context counter(heading).display("1") }
    results-figure(name, [Figure #label], with-symbols(it.description))
    if it.table != none { results-table(name, [Table #label], stated(it.caption)) }
    if it.statements.len() > 0 { par(it.statements.map(with-code.with(prose: stated)).join([ ])) }
  }
}

// A claim, our verdict, and the evidence as a function of the numbers that its test returns.
#let verdict(key, claim, evidence) = if key in claims {
  let (verdict, supported, numbers) = claims.at(key)
  let word = if supported { verdict } else { "no verdict" }
  block(breakable: false, grid(
    columns: (2.5cm, 1fr),
    column-gutter: 0.8em,
    par(justify: false, text(weight: "bold", fill: rgb("0061a0"), word)),
    [
      *#claim.*
      #if supported { evidence(numbers.pairs().map(((k, v)) => (k, number(v))).to-dict()) } else [
        These results fail the test behind our verdict, so it is withheld.
      ]
    ],
  ))
}
