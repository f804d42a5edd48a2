"""Job: run one experiment into its folder in results/."""

import json
import sys
from pathlib import Path
from typing import Any

import spins
from fits import fit, strategy, surfaces
from solves import solve, sweep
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
    outcome.write(Path(job.output[0]), settings)
    log.write_text(f"{outcome.headline}\n", encoding="utf-8")


if __name__ == "__main__":
    main(globals()["snakemake"])
