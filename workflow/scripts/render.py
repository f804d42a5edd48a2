"""Job: run an experiment's notebook, which writes its table and figure, and save it as a page."""

import json
import os
import sys
import tempfile
from pathlib import Path
from typing import Any

import jupytext
import papermill
from traitlets.config import Config

from pages import page


def execute(source: Path, parameters: dict[str, str], log: Path) -> Any:
    os.environ["JUPYTER_PREFER_ENV_PATH"] = "1"  # this environment's kernel, not the user's
    os.environ.pop("MPLBACKEND", None)
    # Parallel kernels race for TCP ports. Sockets do not, but their paths must be short.
    short = "/tmp" if os.access("/tmp", os.W_OK) and os.name != "nt" else None
    with tempfile.TemporaryDirectory(dir=short) as scratch, log.open("w", encoding="utf-8") as file:
        jupytext.write(jupytext.read(source), notebook := Path(scratch, "notebook.ipynb"))
        sockets = {} if os.name == "nt" else {"transport": "ipc", "ip": f"{scratch}/kernel"}
        return papermill.execute_notebook(
            notebook,
            None,
            parameters,
            kernel_name="python3",
            language="python",
            cwd=source.parent,
            progress_bar=False,
            stdout_file=file,
            stderr_file=file,
            config=Config(KernelManager=sockets),
        )


def main(job: Any) -> None:
    name, log = job.wildcards.name, Path(job.log[0]).resolve()
    try:
        notebook = execute(
            Path(job.input.notebook).resolve(), {"name": name, "root": os.getcwd()}, log
        )
    except papermill.PapermillExecutionError as error:
        log.write_text(str(error), encoding="utf-8")
        sys.exit(
            f"\nThe report of {name} failed: {error.ename}: {error.evalue}; see {job.log[0]}\n"
        )
    cells = [
        cell
        for cell in notebook.cells
        if "injected-parameters" not in cell.metadata.get("tags", [])
    ]
    record = json.loads(Path(job.input.result, "run.json").read_text()) | {"name": name}
    html = page("report.html", title=job.params.title, cells=cells, result=record)
    Path(job.output.html).write_text(html, encoding="utf-8")


if __name__ == "__main__":
    main(globals()["snakemake"])
