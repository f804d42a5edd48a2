"""The arguments of a partial problem that are no mathematics: its box, unknowns and guesses."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ...errors import ProblemError, shorten
from ...notation import number
from ...notation.meaning import CONSTANTS, FUNCTIONS, Names
from ...notation.model import Texts, explained
from ...notation.spelling import NAME, canonical, normalise
from ...splines import Array
from .leaves import Box
from .subscripts import Subscripts

SHORTEST, LONGEST = 1e-10, 1e100  # sides, against their distance from zero and absolutely
_INFINITY = re.compile(r"[-+]?\s*\.?(?:inf|infinity|oo)", re.IGNORECASE)


def read_box(domain: Mapping[str, Any], parameters: Mapping[str, Any]) -> Box:
    sides = []
    for name, given in domain.items():
        ends = given.tolist() if isinstance(given, np.ndarray) else given
        if not isinstance(ends, list | tuple) or len(ends) != 2:
            raise ProblemError(
                f"domain: expected two ends for {name}, such as [0, 1], got {shorten(given)}"
            )
        for end in ends:
            words = normalise(str(end))
            if _INFINITY.fullmatch(words):
                raise ProblemError(
                    f"domain: {name} is infinite, and a partial equation needs a finite box. Cut "
                    "it where the solution has died out, and check that a longer cut agrees"
                )
            if isinstance(end, str) and set(re.findall(NAME, words)) & set(domain):
                raise ProblemError(
                    f"domain: an end of {name} depends on a variable, and the domain must be a "
                    "box. Map the shape to one, as polar coordinates do for a disc, or use a "
                    "finite element package"
                )
        low, high = (number(end, parameters, "domain") for end in ends)
        if isinstance(low, complex) or isinstance(high, complex):
            raise ProblemError("domain: the ends must be real")
        if not low < high:
            raise ProblemError(
                f"domain: the first end of {name} must be below the second, got [{low:g}, {high:g}]"
            )
        if not SHORTEST * max(abs(low), abs(high), SHORTEST / LONGEST) < high - low < LONGEST:
            raise ProblemError(
                f"domain: {name} is too short or long for double precision; shift or rescale it"
            )
        sides.append((low, high))
    return tuple(sides)


def unknowns_of(variables: Sequence[str], names: Names, texts: Texts) -> tuple[str, ...]:
    """The names that are differentiated; if they are too few, those that open a condition too."""
    declared = [*names.parameters, *names.functions, *names.manufacture, *names.definitions]
    subscripts = Subscripts(variables, declared)
    found: list[str] = []
    for role, group in (("equation", texts.equations), ("definition", texts.definitions)):
        for text in group:
            with explained(role, text):
                found += subscripts.differentiated([text], FUNCTIONS)
    spelt = {canonical(name): name for name in reversed(found)}
    found = list(dict.fromkeys(spelt[canonical(name)] for name in found))
    for text in texts.conditions:
        opening = re.match(rf"({NAME})\(", normalise(text))
        if opening is None or len(found) >= len(texts.equations):
            continue
        name = canonical(opening[1])
        known = {*subscripts.declared, *map(canonical, found), *FUNCTIONS, *CONSTANTS, "diff"}
        if name not in known and subscripts.split(name) is None:
            found.append(opening[1])
    return tuple(found) if found else ("u",)


def nearest_value(solution: Any, *coordinates: Any) -> Array:
    """An earlier solution's value, at the nearest point of its own domain."""
    sides = solution.domain.values()
    return solution(*(np.clip(each, *side) for each, side in zip(coordinates, sides, strict=True)))


def row(stacked: Callable[..., Any], k: int, *coordinates: Any) -> Any:
    """One unknown of a guess that gives them all."""
    return stacked(*coordinates)[k]


def called(function: Callable[..., Any], name: str, *coordinates: Any) -> Array:
    """The values of a guess in Python, which may take arrays or only numbers."""
    arrays = np.broadcast_arrays(*coordinates)
    for attempt in (function, np.vectorize(function)):
        try:
            return np.broadcast_to(np.asarray(attempt(*arrays)) * 1.0, arrays[0].shape)
        except (TypeError, ValueError, ArithmeticError, LookupError) as error:
            failure = error
    raise ProblemError(f"the guess for {name} fails, given one argument a variable: {failure}")
