"""Job: list the SHA-256 digest of each input."""

from hashlib import sha256
from pathlib import Path
from typing import Any


def main(job: Any) -> None:
    paths = map(Path, job.input)
    lines = [f"{sha256(p.read_bytes()).hexdigest()}  {p.parent.name}/{p.name}\n" for p in paths]
    Path(job.output[0]).write_text("".join(lines))


if __name__ == "__main__":
    main(globals()["snakemake"])
