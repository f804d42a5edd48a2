"""The steps of a run, and what each is made from."""

import os
from pathlib import Path
from typing import Any

from .config import Config, description
from .freshness import Step
from .ownership import report_files
from .records import digest
from .software import WORKFLOW

INDEX, FACTS, PDF = "results/reports/index.html", "results/paper/facts.json", "paper/paper.pdf"
BENCHMARK = {"kind": "benchmark", "title": "The solver against its peers"}
PRESENTATION = ("title", "text", "warnings")  # the settings that no computation reads
NETWORK_KINDS = ("networks", "pinn")
FURTHER_SOFTWARE = {"benchmark": ["timing"], "networks": ["training"]}  # by kind


class Plan:
    """`compute` and `report` hold each experiment's steps; `index`, `facts` and `pdf` follow."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.experiments = config.experiments | {"benchmark": BENCHMARK}
        self.compute: dict[str, Step] = {}
        self.report = {name: self._report(name) for name in self.experiments}

        # Training takes minutes and needs JAX, so it waits to be asked for.
        self.left_out = [
            name
            for name, entry in config.experiments.items()
            if entry["kind"] in NETWORK_KINDS
            and not (config.networks or self.compute[name].current)
        ]
        self.published = [name for name in config.experiments if name not in self.left_out]
        results = [self.compute[name] for name in self.published]
        reports = [self.report[name] for name in self.published]
        contents = self.contents()
        listed = contents | {"benchmark": self.benchmark()}
        self.index = _gathering("index", INDEX, listed, results + reports)
        self.facts = _gathering("facts", FACTS, contents, results)
        self.facts.product = "the tables gathered from all experiments"
        self.pdf = _gathering("pdf", PDF, contents, [self.facts, *reports])
        self.pdf.files = _paper_source()

        steps = [*self.compute.values(), *self.report.values(), self.index, self.facts, self.pdf]
        self.steps = {step.name: step for step in steps}

    def settings(self, name: str) -> dict[str, Any]:
        entry = self.experiments[name]
        return {key: value for key, value in entry.items() if key not in PRESENTATION}

    def presentation(self, name: str) -> dict[str, Any]:
        entry = self.experiments[name]
        defaults = {"text": "", "warnings": [], "description": description(entry["kind"])}
        return defaults | {key: entry[key] for key in PRESENTATION if key in entry}

    def contents(self) -> dict[str, Any]:
        """What the index and the PDF need to know of the config."""
        experiments = {}
        for name in self.published:
            entry = self.experiments[name]
            subject = {"kind": entry["kind"], "equation": entry.get("problem", {}).get("equation")}
            experiments[name] = self.presentation(name) | subject
        general = {key: getattr(self.config, key) for key in ("title", "authors", "warnings")}
        return general | {"experiments": experiments, "left_out": self.left_out}

    def benchmark(self) -> str:
        """The index links it, but does not ask for it: each change would time the solvers again."""
        step = self.report["benchmark"]
        if not Path(step.outputs[-1]).exists():
            return ""
        return "current" if step.current else "stale"

    def _compute(self, name: str) -> Step:
        if name not in self.compute:
            settings = self.settings(name)
            self.compute[name] = Step(
                name=f"{name}.compute",
                record=f"results/{name}/.compute.json",
                settings=_digests(settings),
                software=["computing", *FURTHER_SOFTWARE.get(settings["kind"], [])],
                outputs=[f"results/{name}/run.json"],
                files=self.config.files.get(name, []),
                after=[self._compute(source) for source in settings.get("of", [])],
                origin=self.config.origins.get(name, ""),
                product=f"the results of {name}",
            )
        return self.compute[name]

    def _report(self, name: str) -> Step:
        notebook = WORKFLOW / "notebooks" / f"{self.experiments[name]['kind']}.py"
        return Step(
            name=f"{name}.report",
            record=f"results/{name}/.report.json",
            settings=_digests(self.presentation(name)),
            software=["drawing"],
            outputs=report_files(name),
            files=[os.path.relpath(notebook)],
            after=[self._compute(name)],
            product=f"the report of {name}",
        )


def _gathering(name: str, output: str, settings: dict[str, Any], after: list[Step]) -> Step:
    record = f"results/paper/.{name}.json"
    return Step(name, record, _digests(settings), ["gathering"], [output], after=after)


def _digests(settings: dict[str, Any]) -> dict[str, str]:
    """One for each setting, down to the problem's parameters, so that a reason can name it."""
    flat = dict(settings)
    for key, value in flat.pop("problem", {}).items():
        if key == "parameters":
            flat |= {f"parameter {name}": each for name, each in value.items()}
            value = list(value)  # their order may matter too
        flat[f"the problem's {key}"] = value
    if settings.get("kind") == "sweep":  # each of its solves replaces these values
        for axis in filter(None, [settings, settings.get("family")]):
            del flat[f"parameter {axis['parameter']}"]
    return {key: digest(value) for key, value in flat.items()}


def _paper_source() -> list[str]:
    """With what the user may have put into paper/, such as a picture or a bibliography."""
    made = ("tables", "figures", "paper.pdf")
    files = (file for file in Path("paper").rglob("[!.]*") if file.parts[1] not in made)
    return sorted(file.as_posix() for file in files if file.is_file())
