"""What happens before a run's first job, and after its last."""

import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from .config import Config
from .freshness import UNFINISHED, Step, bad_news
from .ownership import Backups, written_by_first_release
from .plan import FACTS, INDEX, PDF, Plan
from .records import discard, file_digest, file_digests, read_record, write_record, written


class Upkeep:
    """`requested` names the steps that this run's targets need, be they current or not."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.requested: set[str] = set()
        self.backups = Backups()

    def prepare(self, plan: Plan) -> None:
        """Back up what a job may overwrite, and clear away the experiments that are gone."""
        due = [step for step in plan.steps.values() if not step.current]
        for step in due:
            if step.name in self.requested:
                _check_writable(step)
        for step in due:
            if not self._running_elsewhere(step):
                for file in _unrecorded(step):
                    self.backups.add(file)
        for folder in Path("results").glob("*/"):
            if folder.is_dir() and folder.name not in (*self.config.defined, "benchmark"):
                self._remove_orphan(folder)

    def after_success(self) -> None:
        plan = Plan(self.config)  # a new one, as the records have changed
        self._finish(plan)
        for step in plan.steps.values():
            if step.name in self.requested and not step.current:
                message = f"{step.name} is not current after this run, as {step.reason}"
                print(f"Warning: {message}. Run again.", file=sys.stderr)
                break

    def after_errors(self) -> None:
        """Withdraw the outputs of the experiments that failed, and publish the rest."""
        plan = Plan(self.config)
        try:
            contents = plan.contents()
            for name, entry in contents["experiments"].items():
                reason = self.failure(plan, name)
                if reason:
                    subject = "The report of" if plan.compute[name].current else "Experiment"
                    print(bad_news(f"{subject} {name}", reason), file=sys.stderr)
                    entry["failure"] = reason
                    _withdraw(plan.compute[name])
                    _withdraw(plan.report[name])
                elif not plan.report[name].current:
                    entry["pending"] = True
            if any("failure" in entry for entry in contents["experiments"].values()):
                _publish(plan, contents)
        finally:
            self._finish(plan)

    def failure(self, plan: Plan, name: str) -> str:
        for source in plan.experiments[name].get("of", []):
            if self.failure(plan, source):
                return f"it draws on {source}, which failed"
        for step in (plan.compute[name], plan.report[name]):
            if step.failure and not self._running_elsewhere(step):
                return step.failure
        return ""

    def _finish(self, plan: Plan) -> None:
        self.backups.settle()
        for name in self.requested:  # Snakemake keeps a temporary file that a target asked for
            Path(plan.steps[name].flag).unlink(missing_ok=True)
        for name, step in plan.compute.items():
            if step.name in self.requested and step.current:
                _pass_on_warning(name, step)

    def _running_elsewhere(self, step: Step) -> bool:
        """Snakemake's locks let two runs share a folder only if they make different files."""
        return step.failure == UNFINISHED and step.name not in self.requested

    def _remove_orphan(self, folder: Path) -> None:
        """Delete what was written for an experiment that its config file no longer holds."""
        record = read_record(folder / ".compute.json")
        old_files = written_by_first_release(folder.name)
        if record:
            origin = record.get("origin", "")
            defined_elsewhere = origin not in self.config.sources and Path(origin).is_file()
            run = (folder / "run.json").as_posix()
            users_copy = "wrote" in record and run not in record["wrote"]
            if defined_elsewhere or users_copy:
                return
        elif old_files:
            for file in old_files:
                self.backups.add(file)  # nothing shows whether it was edited
                file.unlink()
            (folder / ".snakemake_timestamp").unlink(missing_ok=True)
        else:
            return
        discard(folder / ".compute.json")
        discard(folder / ".report.json")
        for suffix in ("compute.log", "compute.tsv", "report.log"):
            Path(f"results/logs/{folder.name}.{suffix}").unlink(missing_ok=True)
        with suppress(OSError):  # the user's own files keep the folder
            folder.rmdir()


def _pass_on_warning(name: str, step: Step) -> None:
    """After the last job, since what a job prints is soon scrolled out of sight."""
    warning = read_record(step.outputs[0]).get("warning")
    if warning:
        print(f"Warning: experiment {name}: {warning}. Its report says why.", file=sys.stderr)


def _check_writable(step: Step) -> None:
    for file in map(Path, [*step.outputs, step.record]):
        folder = next(parent for parent in file.parents if parent.exists())
        if not os.access(folder, os.W_OK):
            sys.exit(f"Cannot write {file}, as the folder {folder} is read-only for you.")


def _unrecorded(step: Step) -> list[Path]:
    """The files that its job may replace, and that are not as a job left them."""
    files = [Path(file) for file in step.outputs]
    if files[0].name == "run.json":
        files += files[0].parent.glob("*.csv")
    wrote = written(step.record)
    present = (file for file in files if file.is_file())
    return [file for file in present if file_digest(file) != wrote.get(file.as_posix())]


def _withdraw(step: Step) -> None:
    if step.current:
        return
    if not step.failure:
        discard(step.record)
    for file in step.outputs:
        Path(file).unlink(missing_ok=True)


def _publish(plan: Plan, contents: dict[str, Any]) -> None:
    """With records that show the files as ours but hold no settings, so that they stay due."""
    from .publishing import summary  # which imports pandas and Typst

    steps = (plan.index, plan.facts, plan.pdf)
    for step in steps:
        _check_writable(step)
        for file in map(Path, [step.record, *step.outputs]):
            file.parent.mkdir(parents=True, exist_ok=True)
            file.unlink(missing_ok=True)
    summary.write_index(Path(INDEX), contents, plan.benchmark())
    summary.write_facts(Path(FACTS), contents)
    summary.write_pdf(Path(PDF))
    for step in steps:
        write_record(step.record, {"wrote": file_digests(step.outputs)})
