"""Check the config before any job starts, and resolve each experiment's settings."""

import json
import re
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from inspect import signature
from pathlib import Path
from typing import Any

import numpy as np
from jsonschema import Draft202012Validator, ValidationError

import spins
from posing import fit_keywords, function_files, pose
from reading import ConfigError, read_yaml
from spins.errors import shorten, suggest
from spins.fitting import Fit
from spins.model import Model, lookup
from spins.problem import to_number
from spins.solving import checked_limits

SCHEMA = json.loads(
    (Path(__file__).resolve().parents[1] / "schemas/config.schema.json").read_text()
)
NAME = r"[^\W_][\w-]{0,63}"
RESERVED = r"reports|logs|index|paper|benchmark|con|prn|aux|nul|com\d|lpt\d"
# The kinds that `of` may name, where that is not just `fit`.
SOURCES = {"comparison": ("fit", "rates"), "payoff": ("fit", "strategy", "surfaces")}
FIT_DEFAULTS = {key: each.default for key, each in signature(spins.fit).parameters.items()}
_TYPES = {
    "object": "`key: value` entries",
    "array": "a list",
    "string": "text",
    "integer": "a whole number",
    "number": "a number",
    "boolean": "true or false",
}

Settings = dict[str, Any]


def load_or_exit(path: str, overrides: Settings) -> dict[str, Settings]:
    try:
        return load(Path(path), overrides)
    except ConfigError as error:
        sys.exit(f"{path}: {error}")


def load(path: Path, overrides: Settings | None = None) -> dict[str, Settings]:
    """Each experiment's complete settings, its problem included, by name."""
    config = read_yaml(path)
    if isinstance(config, dict):
        config = _listed(_merged(config, overrides or {}), SCHEMA)
    errors = Draft202012Validator(SCHEMA).iter_errors(config)
    # A misspelt key also leaves a required one missing; name the misspelling.
    if error := min(errors, key=lambda e: e.validator != "additionalProperties", default=None):
        raise ConfigError(
            f"{'.'.join(map(str, error.absolute_path)) or 'top level'}: {_explain(error)}"
        )
    for name, keywords in config.get("problems", {}).items():
        with _entry(f"problems.{name}"):
            pose(keywords, run_files=False)
            for file in (file for file in function_files(keywords) if not Path(file).is_file()):
                raise ConfigError(
                    f"functions: there is no file {file}; paths start at the Snakefile"
                )
    _check_names(config["experiments"])
    experiments = {}
    for name, entry in config["experiments"].items():
        with _entry(f"experiments.{name}"):
            experiments[name] = {"title": name} | _resolve(entry, config)
    for name, settings in experiments.items():
        with _entry(f"experiments.{name}"):
            _check_sources(settings, experiments)
    return experiments


def description(kind: str) -> str:
    return str(SCHEMA["$defs"].get(kind, {}).get("description", ""))


@contextmanager
def _entry(name: str) -> Iterator[None]:
    try:
        yield
    except (spins.ProblemError, ConfigError) as error:
        raise ConfigError(f"{shorten(name, 90)}: {error}") from None


def _merged(base: Settings, changes: Settings) -> Settings:
    """Snakemake's --config and --configfile go on top of the file."""
    return base | {
        key: _merged(base[key], value)
        if isinstance(value, dict) and isinstance(base.get(key), dict)
        else value
        for key, value in changes.items()
    }


def _listed(value: Any, schema: Any) -> Any:
    """The value without its empty entries, and with a list wherever one item stands for a list."""
    if not isinstance(schema, dict):
        return value
    schema = SCHEMA["$defs"][schema["$ref"].split("/")[-1]] if "$ref" in schema else schema
    if "allOf" in schema and isinstance(value, dict):
        kind = str(value.get("kind")).lower()
        if kind in schema["properties"]["kind"]["enum"]:
            value, schema = value | {"kind": kind}, SCHEMA["$defs"][kind]
    types = schema.get("type", "object")
    if isinstance(value, dict) and "object" in types:
        known = schema.get("properties", {})
        return {
            key: _listed(
                {} if item is None and key == "experiments" else item,
                known.get(key, schema.get("additionalProperties")),
            )
            for key, item in value.items()
            if item is not None or key not in known or key == "experiments"
        }
    return [value] if "items" in schema and not isinstance(value, list) else value


def _explain(error: ValidationError) -> str:
    rule, wanted, found = error.validator, error.validator_value, error.instance
    if rule == "additionalProperties":
        key = next(key for key in found if key not in error.schema["properties"])
        if found[key] is None and " " in key:
            return f"`{shorten(key)}` is not a key; inside {{...}}, put text with a comma in quotes"
        return f"unknown key `{shorten(key)}`; {suggest(key, error.schema['properties'])}"
    if rule == "required":
        missing = next(key for key in wanted if key not in found)
        near = [key for key in found if suggest(key, [missing]).startswith("did")]
        return f"`{missing}` is missing; " + (
            f"is `{near[0]}` meant to be it?" if near else "add it"
        )
    if rule == "enum":
        return f"`{shorten(found)}` is unknown; {suggest(found, wanted)}"
    if rule == "type":
        kinds = " or ".join(
            _TYPES[each] for each in ([wanted] if isinstance(wanted, str) else wanted)
        )
        return f"expected {kinds}, got {'nothing' if found is None else shorten(found)}"
    if rule == "pattern":
        return f"expected {error.schema['description']}"
    size = f"{len(found)} items" if isinstance(found, list | dict) else shorten(found)
    return f"expected at {'least' if str(rule).startswith('min') else 'most'} {wanted}, got {size}"


def _check_names(experiments: Settings) -> None:
    taken: dict[str, str] = {}
    for name in experiments:
        folded = unicodedata.normalize("NFKC", name).casefold()
        with _entry(f"experiments.{name}"):
            if not re.fullmatch(NAME, name):
                raise ConfigError(
                    "the name is unsafe as a path; use up to 64 letters, digits, _ and -"
                )
            if re.fullmatch(RESERVED, folded):
                raise ConfigError(
                    "the name is reserved and would collide with other files; rename it"
                )
            if taken.setdefault(folded, name) != name:
                raise ConfigError(
                    f"its files would collide with those of `{taken[folded]}`; rename it"
                )


def _resolve(entry: Settings, config: Settings) -> Settings:
    """Fill in the problem and the defaults, and let the package check them."""
    kind, problems = entry["kind"], config.get("problems", {})
    if "problem" not in entry:
        return entry
    if entry["problem"] not in problems:
        raise ConfigError(
            f"there is no problem `{entry['problem']}`; {suggest(entry['problem'], problems)}"
        )
    settings = entry | {"problem": problems[entry["problem"]]}
    problem = pose(settings["problem"], run_files=False)
    if kind in ("solve", "sweep"):
        limits = checked_limits(**{key: entry[key] for key in ("tol", "max_knots") if key in entry})
        settings |= {
            "tol": limits[0],
            "max_knots": limits[1],
            "quantities": entry.get("quantities", []),
        }
        model = Model(problem._model.names)
        for text in settings["quantities"]:
            model.quantity(text)
        for key in model.point_values:
            problem._locate(*key)
        return settings | (_sweep(settings, problem) if kind == "sweep" else {})
    settings = fit_keywords(FIT_DEFAULTS) | {"seed": config.get("seed", 0)} | settings
    if kind == "strategy":
        fits = [Fit(problem, stages=entry["stages"], **fit_keywords(settings))]
        last = len(entry["stages"])
        settings["show"] = entry.get("show", sorted({0, 1, last}))
        if max(settings["show"]) > last:
            raise ConfigError(f"show: there are only {last} stages")
    else:
        knots = entry.get("knots", [FIT_DEFAULTS["knots"]])
        positions = len(knots) > 2 and any(
            not isinstance(k, list) and not (isinstance(k, int) and k > 2) for k in knots
        )
        settings["knots"] = (
            [knots] if positions and not any(isinstance(k, list) for k in knots) else knots
        )
        fits = [Fit(problem, each, **fit_keywords(settings)) for each in settings["knots"]]
    if kind == "surfaces":
        settings["ranges"] = [
            sorted(to_number(end, "ranges") for end in pair) for pair in entry["ranges"]
        ]
        if any(len(fit.loss(np.asarray(fit.stages[0].knots)).free) != 2 for fit in fits):
            raise ConfigError("a surface needs exactly two free knot values; change the knots")
    return settings | {"degree": fits[0].degree}


def _sweep(settings: Settings, problem: spins.Problem) -> Settings:
    if not problem.parameters:
        raise ConfigError(
            f"parameter: give `{settings['parameter']}` a value under the problem's `parameters`"
        )
    values = settings["values"]
    if isinstance(values, dict):
        ends = [to_number(values[key], f"values: {key}") for key in ("from", "to")]
        if (log := values.get("spacing") == "log") and np.sign(ends).prod() <= 0:
            raise ConfigError("values: with log spacing, `from` and `to` need the same sign")
        values = [
            float(f"{value:.15g}")
            for value in (np.geomspace if log else np.linspace)(ends[0], ends[1], values["count"])
        ]
    middle = f"{problem.unknowns[0]}({sum(problem.domain) / 2:.15g})"
    return {
        "parameter": lookup(
            settings["parameter"], tuple(problem.parameters), "one of the problem's parameters"
        ),
        "values": [to_number(value, "values") for value in values],
        "quantities": settings["quantities"] or ([] if problem._find else [middle]),
    }


def _check_sources(settings: Settings, experiments: dict[str, Settings]) -> None:
    kind = settings["kind"]
    for name in settings.get("of", []):
        if name not in experiments:
            raise ConfigError(
                f"of: there is no experiment `{name}`; list one that exists, or remove this entry"
            )
        source, allowed = experiments[name], SOURCES.get(kind, ("fit",))
        if source["kind"] not in allowed:
            raise ConfigError(
                f"of: `{name}` is a {source['kind']}; expected a {' or '.join(allowed)}"
            )
        if kind in ("convergence", "payoff") and "exact" not in source["problem"]:
            raise ConfigError(f"of: the problem of `{name}` needs `exact`, to measure errors")
        if kind == "convergence":
            keywords = fit_keywords(FIT_DEFAULTS) | {"degree": min(settings["degrees"])}
            Fit(pose(source["problem"]), FIT_DEFAULTS["knots"], **keywords)
    if kind == "payoff" and all(experiments[name]["kind"] == "surfaces" for name in settings["of"]):
        raise ConfigError("of: list at least one fit or strategy")
