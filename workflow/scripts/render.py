"""Job: run an experiment's notebook, which writes its table and figure, and save it as a page."""

import json
from pathlib import Path
from typing import Any

from lab.freshness import attempt
from lab.publishing.pages import page
from lab.publishing.standby import cells_of


def main(job: Any) -> None:
    name, source = job.wildcards.name, Path(job.input.files[0])
    with attempt(job, f"The report of {name}"):
        with open(job.log[0], "w", encoding="utf-8") as log:
            cells = cells_of(source, name, log)
        if missing := [file for file in job.output[:-1] if not Path(file).is_file()]:
            raise RuntimeError(f"{source.name} did not write {missing[0]}")
        record = json.loads(Path(job.input.earlier[0]).read_text()) | {"name": name}
        html = page("report.html", cells=cells, result=record, **job.params.presentation)
        Path(job.output.html).write_text(html, encoding="utf-8")


if __name__ == "__main__":
    main(globals()["snakemake"])
