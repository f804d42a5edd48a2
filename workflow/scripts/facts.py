"""Job: gather every table, number and verdict that paper/paper.pdf prints."""

import json
import sys
from pathlib import Path
from typing import Any

from claims import judge
from storage import Result, printed_table
from tables import present

MAX_ROWS, MAX_COLUMNS = 40, 8  # what a page can hold


def described(result: Result, title: str) -> dict[str, Any]:
    table, kind = result["table"], result.settings["kind"]
    facts = {
        "title": title,
        "headline": result.headline,
        "settings": result.settings,
        "problem": result.problem,
    }
    facts["table"] = present(table.iloc[:MAX_ROWS, :MAX_COLUMNS], kind)
    facts["cut"] = len(table) > MAX_ROWS or len(table.columns) > MAX_COLUMNS
    if kind in ("fit", "rates"):
        printed = printed_table(kind)
        if kind == "fit":
            printed = printed[printed.experiment == result.name]
        beside = table.iloc[:MAX_ROWS, :2].merge(printed, how="left")[table.columns]
        # A user's own experiment may happen to bear the name of one of the paper's.
        if ((beside.residual / table.residual - 1).abs() < 0.5).any():
            facts["printed"] = present(beside, kind)["rows"]
    return facts


def main(job: Any) -> None:
    results = {result.name: result for result in map(Result, job.input.results)}
    titles, claims = json.loads(job.params.titles), judge(results)
    if stale := [name for name, claim in claims.items() if not claim["supported"]]:
        print(
            f"The PDF withholds verdicts that this run does not support: {', '.join(stale)}",
            file=sys.stderr,
        )
    experiments = {name: described(result, titles[name]) for name, result in results.items()}
    Path(job.output[0]).write_text(
        json.dumps({"experiments": experiments, "claims": claims}, indent=1)
    )


if __name__ == "__main__":
    main(globals()["snakemake"])
