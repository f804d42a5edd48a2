"""Job: compile the replication report, with Typst's own fonts so that every machine agrees."""

from pathlib import Path
from typing import Any

import typst


def main(job: Any) -> None:
    pdf, warnings = typst.compile_with_warnings(job.input.main, root=".", ignore_system_fonts=True)
    assert isinstance(pdf, bytes)
    Path(job.output[0]).write_bytes(pdf)
    Path(job.log[0]).write_text("".join(f"{each.message}\n" for each in warnings), encoding="utf-8")


if __name__ == "__main__":
    main(globals()["snakemake"])
