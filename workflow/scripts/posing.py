"""Turn settings from the config into the package's arguments."""

import runpy
from functools import cache
from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator

import spins

FIT_KEYS = ("degree", "spacing", "points", "norm", "optimizer", "seed", "rescue")

_run_once = cache(runpy.run_path)  # a sweep poses its problem anew for each value


def fit_keywords(settings: dict[str, Any]) -> dict[str, Any]:
    return {key: settings[key] for key in FIT_KEYS}


def pose(keywords: dict[str, Any], run_files: bool = True) -> spins.Problem:
    """The problem. Checking or typesetting it needs no Python file of the user's to be run."""
    functions = {
        name: _function(name, source, run_files)
        for name, source in keywords.get("functions", {}).items()
    }
    problem = spins.Problem(**keywords | {"functions": functions})
    for name, table in functions.items():
        if (
            isinstance(table, PchipInterpolator)
            and not table.x[0] <= problem.domain[0] < problem.domain[1] <= table.x[-1]
        ):
            raise spins.ProblemError(f"functions: the table of `{name}` does not cover the domain")
    return problem


def function_files(keywords: dict[str, Any]) -> list[str]:
    sources = keywords.get("functions", {}).values()
    return [source.rpartition(":")[0] for source in sources if isinstance(source, str)]


def _function(name: str, source: Any, run_files: bool) -> Any:
    if isinstance(source, dict):
        if len(source["x"]) != len(source["y"]) or np.diff(source["x"]).min() <= 0:
            raise spins.ProblemError(f"functions: `{name}` needs rising x, and one y for each")
        return PchipInterpolator(source["x"], source["y"])
    if not run_files:
        return np.zeros_like
    file, _, attribute = source.rpartition(":")
    if attribute not in (defined := _run_once(file)):
        raise spins.ProblemError(f"functions: {file} does not define `{attribute}`")
    return defined[attribute]
