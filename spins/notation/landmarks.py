"""Find what a coarse mesh could step over: the jumps, kinks and narrow peaks of expressions.

Sampling an expression would miss a narrow peak too. But exp(-((x - a)/w)^2) has an argument that
is smooth for any w, and whose extremum is easy to find. So the search looks at arguments.
"""

from collections.abc import Callable, Iterable
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from ..splines import Array, find_roots, narrow_features, subdivide, turning_points
from .catalogue import CATALOGUE
from .graph import SWITCHES, Expr, node, number, walk

SCAN = 1024  # steps across the domain in which to look for peaks; their exponents are smooth
FINE_SCAN = 2**14  # likewise for switches, which may come in close pairs
HIGH_POWER = 100  # from this on, sin(x)^p is a peak ten times narrower than the sine
STEEP_FUNCTIONS = tuple(entry.name for entry in CATALOGUE if entry.steep)


class Suspects(NamedTuple):
    """The parts of some expressions that may hide a feature."""

    switches: list[Expr]  # functions that jump or kink, inner ones first
    exponents: list[Expr]  # arguments of functions that turn where these change by 1
    calls: list[Expr]  # of Python functions


@lru_cache(maxsize=256)
def suspects(expressions: tuple[Expr, ...], in_unknowns: bool | None = None) -> Suspects:
    """Those that depend on the solution (True), those that depend on x alone (False), or both."""
    found = Suspects([], [], [])
    for each in walk(expressions):
        if not each.has("x", "jet"):
            continue
        depends_on_solution = each.has("jet", "constant", "point", "integral")
        if in_unknowns is not None and in_unknowns != depends_on_solution:
            continue

        is_real_abs = each.op == "abs" and not each.args[0].complex
        if each.op == "apply":
            found.calls.append(each)
        elif each.op in SWITCHES or is_real_abs:
            found.switches.append(each)
        else:
            exponent = _exponent(each)
            if exponent is not None:
                found.exponents.append(node("real", exponent))
    return found


def _exponent(each: Expr) -> Expr | None:
    """The g of exp(g), tanh(g) and their kin. A root, a pole or a high power is exp(p log|b|)."""
    if each.op in STEEP_FUNCTIONS:
        return each.args[0]
    parts = root_or_pole(each) or _high_power(each)
    if parts is None:
        return None
    base, power = parts
    if base.has("x", "jet") or power.has("x", "jet"):
        return power * node("log", node("abs", base))
    return None


def _high_power(each: Expr) -> tuple[Expr, ...] | None:
    if each.op != "pow" or each.args[1].value is None:
        return None
    return each.args if abs(each.args[1].value) >= HIGH_POWER else None


def root_or_pole(each: Expr) -> tuple[Expr, Expr] | None:
    """The base and exponent, if this holds a power other than 0, 1, 2, ..."""
    if each.op in ("truediv", "over"):
        return each.args[1], number(-1)
    if each.op == "sqrt":
        return each.args[0], number(0.5)
    if each.op != "pow":
        return None
    base, exponent = each.args
    power = exponent.value
    if power is not None and power.real >= 0 and power == round(power.real):
        return None
    return base, exponent


def trigger(switch: Expr) -> Expr:
    """An expression that changes sign where the switch acts."""
    argument = switch.args[0]
    if switch.op == "floor":
        return node("sin", argument * np.pi)
    return argument


def switch_points(
    switches: Iterable[Expr], evaluate: Callable[[Expr, Array], Array], outline: Array
) -> dict[float, Expr]:
    """Where each switch acts. The search is as dense as the points of `outline` are."""
    found: dict[float, Expr] = {}
    for switch in switches:
        curve = partial(evaluate, trigger(switch))
        # Two close roots lie on either side of an inner switch or of an extremum.
        grid = np.union1d(subdivide(outline, FINE_SCAN), list(found))
        grid = np.union1d(grid, turning_points(curve, grid, curve(grid), 0))
        roots = find_roots(curve, grid).tolist()
        found = dict.fromkeys(roots, switch) | found  # a shared point stays the inner switch's
    return found


def peaks(
    exponents: Iterable[Expr], evaluate: Callable[[Expr, Array], Array], outline: Array
) -> tuple[Array, Array]:
    """The centres and widths of narrow features."""
    centres = np.empty(0)
    widths = np.empty(0)
    for exponent in exponents:
        curve = partial(evaluate, exponent)
        new_centres, new_widths = narrow_features(curve, subdivide(outline, SCAN))
        centres = np.append(centres, new_centres)
        widths = np.append(widths, new_widths)
    return centres, widths
