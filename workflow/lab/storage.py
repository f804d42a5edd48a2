"""An experiment's folder in results/: run.json, and one CSV file per table."""

from __future__ import annotations

import json
import platform
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    import pandas as pd

PACKAGES = ("spins-ode", "numpy", "scipy", "sympy", "pandas", "matplotlib", "snakemake")
DATA = Path(__file__).resolve().parents[1] / "data"
# How near a computed value must come to the printed one: a cell in per cent, a rate absolutely.
AGREEMENT = {"cell": 2, "rate": 0.05}

Settings = dict[str, Any]


class Outcome(NamedTuple):
    """What an experiment computes.

    The frame "table" goes to paper/tables. A frame "shown", of text, takes its place wherever
    people read it, and "shown_quantities" follows it in the LaTeX file.
    `statements` are results in words, for the report and the PDF.
    `warning` tells, at the end of a run, that a part of the experiment failed.
    """

    headline: str
    frames: dict[str, pd.DataFrame]
    statements: Sequence[str] = ()
    warning: str = ""

    def write(self, folder: Path, settings: Settings, **details: Any) -> list[Path]:
        """Returns the CSV files."""
        folder.mkdir(parents=True, exist_ok=True)
        for name, frame in self.frames.items():
            frame.to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")
        versions = {name: version(name) for name in PACKAGES}
        record = {
            "headline": self.headline,
            "statements": list(self.statements),
            "tables": list(self.frames),
            "settings": settings,
            "versions": {"python": platform.python_version()} | versions,
        }
        if self.warning:
            record["warning"] = self.warning
        text = json.dumps(record | details, indent=2, allow_nan=False)
        (folder / "run.json").write_text(text + "\n")
        return [folder / f"{name}.csv" for name in self.frames]


class Result:
    """A finished experiment. Index it by a table's name."""

    def __init__(self, folder: Path | str) -> None:
        self.folder, self.name = Path(folder), Path(folder).name
        record = json.loads((self.folder / "run.json").read_text())
        self.headline, self.settings = record["headline"], record["settings"]
        self.versions = record["versions"]
        self.problem = record.get("problem")  # its names, and its typeset form
        self.statements = record.get("statements", [])
        self._tables = record.get("tables") or [path.stem for path in self.folder.glob("*.csv")]

    def __contains__(self, table: str) -> bool:
        return table in self._tables

    def __getitem__(self, table: str) -> pd.DataFrame:
        # Only where an experiment draws on others is a column "experiment" a column of names.
        names = {"experiment": str} if "of" in self.settings else None
        return _read(self.folder / f"{table}.csv", str if table.startswith("shown") else names)


def printed_table(kind: str) -> pd.DataFrame:
    """The paper's values for the experiments of kind "fit" or "rates"."""
    return _read(DATA / {"fit": "published_tables.csv", "rates": "published_rates.csv"}[kind])


def _read(path: Path, types: Any = None) -> pd.DataFrame:
    """Names such as NA or 007 stay text, and numbers keep their last digit."""
    import pandas as pd  # here, since the jobs that read no table would wait 0.4 s for it

    release = tuple(map(int, pd.__version__.split(".")[:2]))
    exactly = {"float_precision": "round_trip"} if release < (3, 1) else {}  # later ones always do
    return pd.read_csv(path, keep_default_na=False, na_values=[""], dtype=types, **exactly)
