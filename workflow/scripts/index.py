"""Job: the page that links every report."""

import json
from pathlib import Path
from typing import Any

from pages import page
from storage import Result


def main(job: Any) -> None:
    titles = json.loads(job.params.titles)
    cards = [(titles[result.name], result) for result in map(Result, job.input.results)]
    Path(job.output[0]).write_text(
        page("index.html", title="Reports", cards=cards, benchmark=job.params.benchmark),
        encoding="utf-8",
    )


if __name__ == "__main__":
    main(globals()["snakemake"])
