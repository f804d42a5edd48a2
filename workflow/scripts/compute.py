"""Job: run one experiment into its folder in results/."""

import json
import sys
from pathlib import Path
from typing import Any

import spins
from fits import fit, strategy, surfaces
from posing import pose
from solves import solve, sweep
from spins.typeset import TYPST, typeset
from storage import Result
from studies import convergence, payoff, recursion, starts
from summaries import comparison, history, rates, residuals

KINDS: list[Any] = [fit, strategy, surfaces, solve, sweep, history, residuals, rates, comparison]
KINDS += [convergence, starts, payoff, recursion]


def main(job: Any) -> None:
    settings, log = json.loads(job.params.settings), Path(job.log[0])
    run = next(kind for kind in KINDS if kind.__name__ == settings["kind"])
    try:
        outcome = run(settings, *map(Result, job.input.sources))
    except (spins.ProblemError, spins.SolveError) as error:
        log.write_text(f"{error}\n", encoding="utf-8")
        sys.exit(f"\nExperiment {job.wildcards.name} failed: {error}\n")
    outcome.write(Path(job.output[0]), settings, problem=_described(settings))
    log.write_text(f"{outcome.headline}\n", encoding="utf-8")


def _described(settings: dict[str, Any]) -> dict[str, Any] | None:
    """What a report needs to know of the problem, so that drawing does not load SymPy."""
    if "problem" not in settings:
        return None
    problem = pose(settings["problem"], run_files=False)
    names = {"unknowns": problem.unknowns, "variable": problem.variable}
    return names | {"latex": problem._repr_latex_(), "typst": typeset(problem, TYPST)}


if __name__ == "__main__":
    main(globals()["snakemake"])
