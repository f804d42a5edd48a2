"""The config of a run. Checking takes seconds, so the last one that passed is remembered."""

import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..errors import ConfigError
from ..records import changed, digest, file_digests, read_record, write_record
from ..software import fingerprint
from .layers import beyond_files
from .schema import Config

REMEMBERED = Path(".snakemake/config.json")


class Checked:
    """config/config.yaml under `overrides`, Snakemake's blend of --configfile and --config.

    `files` are those given to --configfile. A mistake ends the run.
    """

    def __init__(self, files: Sequence[Path | str], overrides: dict[str, Any]) -> None:
        paths = [Path("config/config.yaml"), *map(Path, files)]
        changes = beyond_files(overrides, paths[1:])
        software = fingerprint("checking") | fingerprint("computing")
        self._as_read = file_digests(paths)
        key = digest([self._as_read, repr(changes), software])
        self._record = read_record(REMEMBERED)
        if self._record.get("key") != key or changed(self._record["files"]):
            config = _loaded(paths, changes)
            declared = file_digests(file for each in config.files.values() for file in each)
            self._record = {"key": key, "files": declared, "config": config}
        self.config = Config(*self._record["config"])

    def remember(self) -> None:
        with suppress(OSError):  # then the next run checks again
            write_record(REMEMBERED, self._record)

    def warn_of_edits(self) -> None:
        """A run keeps to the config as it was at the start."""
        for file in changed(self._as_read):
            message = f"outputs may not be current after this run, as {file} changed"
            print(f"Warning: {message}. Run again.", file=sys.stderr)


def _loaded(paths: list[Path], changes: dict[str, Any]) -> Config:
    from .loading import load  # which imports SciPy

    try:
        return load(*paths, changes=changes)
    except ConfigError as error:
        sys.exit(str(error))
