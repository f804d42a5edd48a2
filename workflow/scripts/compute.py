"""Job: run one experiment into its folder in results/."""

import logging
from pathlib import Path
from typing import Any

from lab.freshness import attempt


def main(job: Any) -> None:
    sources = [Path(file).parent for file in job.input.earlier]
    folder = Path(job.output[0]).parent
    log = logging.getLogger("spins")  # on which the solver says what it tries
    log.addHandler(logging.FileHandler(job.log[0], encoding="utf-8"))
    log.setLevel(logging.INFO)
    with attempt(job, f"Experiment {job.wildcards.name}") as files:
        from lab.running import run  # slow, so an interruption often falls here

        headline, files.read, files.wrote = run(
            job.params.settings, sources, folder, job.config["defined"]
        )
        log.info(headline)


if __name__ == "__main__":
    main(globals()["snakemake"])
