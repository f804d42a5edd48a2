"""The outputs that draw on all experiments: the index, and the PDF with its facts.

`contents` holds the config's title and authors, and each experiment's kind, title and text. An
experiment without current results has a `failure`, or is `pending`.
"""

import json
import sys
from pathlib import Path
from typing import Any

import typst

from ..errors import rounded
from ..storage import Result
from . import fonts, outline
from .pages import page

Contents = dict[str, Any]


def write_index(path: Path, contents: Contents, benchmark: str) -> None:
    headlines = {name: result.headline for name, result in _results(contents).items()}
    html = page("index.html", **_front(contents), headlines=headlines, benchmark=benchmark)
    path.write_text(html, encoding="utf-8")


def write_facts(path: Path, contents: Contents) -> None:
    from . import entries  # these two import pandas, which the index and the PDF do without
    from .claims import judge

    facts, results = _front(contents), _results(contents)
    own = facts["sections"]["rest"]["names"]  # which may bear the names of the paper's
    claims = judge({name: result for name, result in results.items() if name not in own})
    if stale := [name for name, claim in claims.items() if not claim["supported"]]:
        message = f"The PDF withholds verdicts that this run does not support: {', '.join(stale)}"
        print(message, file=sys.stderr)
    experiments = {
        name: entry | (entries.described(results[name], name not in own) if name in results else {})
        for name, entry in contents["experiments"].items()
    }
    for entry in experiments.values():
        if "failure" in entry:
            entry["failure"] = rounded(entry["failure"])
    facts |= {"experiments": experiments, "claims": claims}
    for message in fonts.warnings(facts):
        print(f"Warning: {message}", file=sys.stderr)
    path.write_text(json.dumps(facts, indent=1))


def write_pdf(path: Path) -> list[str]:
    """With Typst's own fonts, so that every machine agrees. Returns its warnings."""
    pdf, warnings = typst.compile_with_warnings(
        "paper/paper.typ", root=".", ignore_system_fonts=True
    )
    assert isinstance(pdf, bytes)
    path.write_bytes(pdf)
    return [each.message for each in warnings]


def _front(contents: Contents) -> Contents:
    replication = outline.is_replication(contents["experiments"])
    title = contents["title"] or ("SPINS: a replication report" if replication else "Results")
    sections = outline.sections(contents["experiments"])
    return contents | {"title": title, "replication": replication, "sections": sections}


def _results(contents: Contents) -> dict[str, Result]:
    return {
        name: Result(Path("results", name))
        for name, entry in contents["experiments"].items()
        if not {"failure", "pending"} & set(entry)
    }
