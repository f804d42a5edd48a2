"""Which outputs are current. That rests on content, never on dates or on `.snakemake/`.

Each job leaves a record: the digests of its settings, its software, and the files that it read and
wrote. Its outputs are current exactly while all of these still match.
"""

import os
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from .errors import shorten
from .records import Digests, changed, discard, file_digests, read_record, write_record, written
from .software import fingerprint

INTERRUPTED = "it was interrupted"
UNFINISHED = "the job was stopped: it was interrupted, or it ran out of memory or time"


@dataclass
class Step:
    """One job, as the present inputs define it."""

    name: str
    record: str  # the path of its record
    settings: dict[str, str]  # the digest of each
    software: list[str]  # the sorts of work that it does, as software.py names them
    outputs: list[str]
    files: list[str] = field(default_factory=list)  # those that it is known to read
    after: list["Step"] = field(default_factory=list)  # the steps whose outputs it reads
    origin: str = ""  # the config file that asks for it
    product: str = ""  # its outputs in words, for the reasons of later steps

    @cached_property
    def reason(self) -> str:
        """Why the job has to run. Empty if its outputs are current."""
        for step in self.after:
            if step.reason:
                return f"it uses {step.product}, which must be made first"
        if self.failure:
            return "its last attempt failed, or has not finished"
        if self._change:
            return self._change
        for file in self.files:
            if Path(file).as_posix() not in self._recorded["read"]:
                return f"{file} is a new input"
        for file in changed(self._recorded["wrote"]):
            return f"{file} was {'edited' if os.path.exists(file) else 'deleted'}"
        return ""

    @property
    def flag(self) -> str:
        """A temporary file, by which rules/due.smk tells Snakemake to run the job."""
        return f"results/.due/{self.name}"

    @property
    def current(self) -> bool:
        return not self.reason

    @property
    def failure(self) -> str:
        """Why the last attempt failed, if it did and had the present inputs."""
        return "" if self._change else self._recorded.get("failure", "")

    def order(self) -> dict[str, Any]:
        """What the job needs in order to leave its record."""
        keys = ("record", "settings", "software", "files", "origin")
        order = {key: getattr(self, key) for key in keys}
        return order | {"after": [step.record for step in self.after]}

    @cached_property
    def _recorded(self) -> dict[str, Any]:
        return read_record(self.record)

    @cached_property
    def _change(self) -> str:
        """How the inputs differ from those of the last attempt."""
        last = self._recorded
        if "settings" not in last:
            if not any(map(os.path.exists, self.outputs)):
                return "its outputs do not exist yet"
            return "this workflow has no record of making its outputs"
        settings = _differing(self.settings, last["settings"])
        if settings:
            return f"its settings changed ({shorten(', '.join(settings))})"
        parts = _differing(_fingerprints(self.software), last["software"]) + changed(last["read"])
        return f"{parts[0]} changed" if parts else ""


@dataclass
class Files:
    """What a job read and wrote, beyond what its rule declares."""

    read: Digests = field(default_factory=dict)
    wrote: list[Path] = field(default_factory=list)


@contextmanager
def attempt(job: Any, subject: str) -> Iterator[Files]:
    """Record a Snakemake job's work, or else log its failure and exit with the reason.

    The job takes every digest itself, since a file may have changed since the run was planned.
    """
    order = job.params.step
    path = order["record"]
    software = _fingerprints(order["software"])
    record = {"settings": order["settings"], "software": software, "origin": order["origin"]}
    discard(path)
    write_record(path, record | {"read": {}, "failure": UNFINISHED})
    began = os.stat(path).st_ctime_ns  # by the file system's clock
    earlier = file_digests(file for before in order["after"] for file in written(before))
    declared = file_digests(order["files"])
    files = Files()
    try:
        yield files
    except (Exception, SystemExit, KeyboardInterrupt) as error:
        stopped = isinstance(error, KeyboardInterrupt)
        reason = INTERRUPTED if stopped else str(error) or type(error).__name__
        write_record(path, record | {"read": earlier | declared, "failure": reason})
        with open(job.log[0], "a", encoding="utf-8") as log:
            log.write(f"{reason}\n\n{traceback.format_exc()}")
        sys.exit(f"\n{bad_news(subject, reason)}\n")
    read = files.read | declared
    for file in read:
        if os.path.isfile(file) and os.stat(file).st_ctime_ns >= began:
            read[file] = "changed while the job ran"  # so it may have read either version
    wrote = file_digests([*job.output, *files.wrote])
    write_record(path, record | {"read": earlier | read, "wrote": wrote})


def bad_news(subject: str, reason: str) -> str:
    return f"{subject} was interrupted" if reason == INTERRUPTED else f"{subject} failed: {reason}"


def _fingerprints(software: list[str]) -> dict[str, str]:
    return {part: known for work in software for part, known in fingerprint(work).items()}


def _differing(now: dict[str, str], last: dict[str, str]) -> list[str]:
    return [name for name in now | last if now.get(name) != last.get(name)]
