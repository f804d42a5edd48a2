"""An experiment's folder in results/: run.json, and one CSV file per table."""

import json
import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

PACKAGES = ("spins-ode", "numpy", "scipy", "sympy", "pandas", "matplotlib", "snakemake")
DATA = Path(__file__).resolve().parents[1] / "data"
# How near a computed value must come to the printed one: a cell in per cent, a rate absolutely.
AGREEMENT = {"cell": 2, "rate": 0.05}


class Outcome(NamedTuple):
    """What an experiment computes. The frame called "table" goes to paper/tables."""

    headline: str
    frames: dict[str, pd.DataFrame]

    def write(self, folder: Path, settings: dict[str, Any], **details: Any) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        for name, frame in self.frames.items():
            frame.to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")
        versions = {"python": platform.python_version()} | {
            name: version(name) for name in PACKAGES
        }
        record = {"headline": self.headline, "settings": settings, "versions": versions} | details
        (folder / "run.json").write_text(json.dumps(record, indent=2) + "\n")


class Result:
    """A finished experiment. Index it by a table's name."""

    def __init__(self, folder: Path | str) -> None:
        self.folder, self.name = Path(folder), Path(folder).name
        record = json.loads((self.folder / "run.json").read_text())
        self.headline, self.settings = record["headline"], record["settings"]
        self.problem = record.get("problem")  # its names, and its typeset form

    def __getitem__(self, table: str) -> pd.DataFrame:
        return read_table(self.folder / f"{table}.csv")


def printed_table(kind: str) -> pd.DataFrame:
    """The paper's values for the experiments of kind "fit" or "rates"."""
    return read_table(DATA / {"fit": "published_tables.csv", "rates": "published_rates.csv"}[kind])


def read_table(path: Path) -> pd.DataFrame:
    """Names such as NA or 007 stay text."""
    return pd.read_csv(path, keep_default_na=False, na_values=[""], dtype={"experiment": str})
