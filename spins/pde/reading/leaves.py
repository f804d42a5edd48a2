"""The leaves that partial equations add to the graphs of `notation`, and calculus on them.

Axes are numbered in the order of the domain, time included. The kinds of leaf, with their keys:

    x          axis                 a coordinate
    jet        (unknown, orders)    a partial derivative, with an order for each axis
    point      (jet, places)        a jet where some coordinates are fixed; the others are None
    integral,  (expression, axes)   taken over these axes
    max, min
    frame      orders               a derivative of the displacement of a moving frame; see `frame`
"""

from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from ...notation import Expr, Program, partial
from ...notation.calculus import directional
from ...notation.graph import ONE, ZERO, find, leaf, node, number, substitute
from ...splines import Array

Box = tuple[tuple[float, float], ...]
Orders = tuple[int, ...]
Places = tuple[float | None, ...]
Supply = Callable[[Expr], Any]

FUNCTIONALS = ("integral", "max", "min")
SOLVED_FOR = ("jet", "point", *FUNCTIONALS)


def coordinate(axis: int) -> Expr:
    return leaf("x", axis)


def jet(unknown: int, orders: Sequence[int], is_complex: bool = False) -> Expr:
    return leaf("jet", (unknown, tuple(orders)), is_complex)


def point(derivative: Expr, places: Sequence[float | None]) -> Expr:
    """A jet at some places. With none fixed, that is the jet itself."""
    if all(place is None for place in places):
        return derivative
    return leaf("point", (derivative, tuple(places)), derivative.complex)


def raised(derivative: Expr, axis: int, by: int = 1) -> Expr:
    """The jet whose order along an axis is higher by `by`."""
    unknown, orders = derivative.key
    higher = list(orders)
    higher[axis] += by
    return jet(unknown, higher, derivative.complex)


def leaves_of(expressions: Iterable[Expr], *kinds: str) -> list[Expr]:
    """The leaves of these kinds, in an order that is the same in every run."""
    found = find(expressions, *kinds)
    if kinds == ("jet",):
        return sorted(found, key=lambda each: each.key)
    return found


@lru_cache(maxsize=1024)
def differentiate(expression: Expr, axis: int) -> Expr:
    """The total derivative along an axis, through the unknowns too. Jumps contribute nothing."""
    slopes = {coordinate(axis): ONE}
    for each in leaves_of([expression], "jet"):
        slopes[each] = raised(each, axis)
    for each in leaves_of([expression], "point"):
        derivative, places = each.key
        if places[axis] is None:
            slopes[each] = point(raised(derivative, axis), places)
    return directional(expression, slopes)


def differentiate_by(expression: Expr, orders: Sequence[int]) -> Expr:
    """The mixed total derivative with an order for each axis."""
    for axis, order in enumerate(orders):
        for _ in range(order):
            expression = differentiate(expression, axis)
    return expression


def real_partials(expression: Expr, by: Expr) -> tuple[Expr, Expr]:
    """The derivatives by the real part of a complex leaf, and by its imaginary part."""
    step = leaf("term", "step")
    slopes = []
    for direction in (ONE, number(1j)):
        moved = substitute(expression, {by: node("add", by, direction * step)})
        slopes.append(substitute(partial(moved, step), {step: ZERO}))
    return slopes[0], slopes[1]


def at_places(expression: Expr, places: Places) -> Expr:
    """The expression with some coordinates fixed."""
    changes = {}
    for axis, place in enumerate(places):
        if place is not None:
            changes[coordinate(axis)] = number(place)
    for each in leaves_of([expression], "jet"):
        changes[each] = point(each, places)
    for each in leaves_of([expression], "point"):
        derivative, own = each.key
        merged = [new if old is None else old for old, new in zip(own, places, strict=True)]
        changes[each] = point(derivative, merged)
    return substitute(expression, changes)


def evaluate(
    expressions: Sequence[Expr],
    coordinates: Sequence[Any],
    inputs: Sequence[Any],
    supply: Supply | None = None,
) -> list[Array]:
    """The value of each expression, in the shape to which its own leaves broadcast.

    Args:
        coordinates: a number or an array for each axis.
        inputs: the values of the parameters, then the user's functions.
        supply: gives the values of each leaf that depends on the solution.
    """
    expressions = tuple(expressions)
    leaves, program = compiled(expressions)
    values = []
    for each in leaves:
        if each.op == "x":
            values.append(np.asarray(coordinates[each.key], dtype=float))
        else:
            assert supply is not None
            values.append(np.asarray(supply(each)))
    template, selections = _broadcasting(expressions, tuple(each.shape for each in values))
    with np.errstate(all="ignore"):
        stacked = program(template, values, inputs)
    return [
        stacked[selection] if each.complex else stacked[selection].real
        for each, selection in zip(expressions, selections, strict=True)
    ]


@lru_cache(maxsize=1024)
def compiled(expressions: tuple[Expr, ...]) -> tuple[list[Expr], Program]:
    """The leaves whose values must be given, and the program that takes them."""
    leaves = find(expressions, "x", "frame", *SOLVED_FOR)
    return leaves, Program(leaves, expressions)


@lru_cache(maxsize=1024)
def _broadcasting(
    expressions: tuple[Expr, ...], shapes: tuple[tuple[int, ...], ...]
) -> tuple[Array, list[tuple[Any, ...]]]:
    """An array of the common shape, and for each expression the index that drops its repeats."""
    shape_of = dict(zip(compiled(expressions)[0], shapes, strict=True))
    common = np.broadcast_shapes(*shapes)
    selections = []
    for i, expression in enumerate(expressions):
        own = np.broadcast_shapes(*(shape_of.get(each, ()) for each in expression.leaves))
        absent = [0] * (len(common) - len(own))
        selections.append((i, *absent, *(slice(length) for length in own), ...))
    return np.broadcast_to(0.0, common), selections
