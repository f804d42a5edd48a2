"""What the text of a partial equation means: its graphs, given the declared names."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ...errors import ProblemError, shorten
from ...notation import Expr
from ...notation.graph import ZERO, leaf, node, number, rebuild, substitute
from ...notation.meaning import Names, Scope
from ...notation.model import explained
from ...notation.slips import slips
from ...notation.spelling import canonical
from ...notation.syntax import Node
from . import leaves
from .leaves import SOLVED_FOR, Box, coordinate, leaves_of
from .subscripts import MAX_ORDER, Subscripts

SAME_PLACE = 1e-14  # of the coordinates' size: rounding in a short formula


def less_the_last(sides: Sequence[Any]) -> list[Any]:
    """What vanishes if a = b = c: a - c and b - c. A single side stands for itself."""
    if len(sides) == 1:
        return list(sides)
    return [side - sides[-1] for side in sides[:-1]]


class Reader:
    """Parses the texts of one problem, each once."""

    def __init__(self, variables: Sequence[str], names: Names) -> None:
        # To the parser, further variables are like constants to find: plain values.
        self.names = names._replace(variable=variables[0], find=tuple(variables[1:]))
        self.variables = [canonical(name) for name in variables]
        self._vocabulary = self.names.vocabulary()
        self._subscripts = Subscripts(variables, self.names.declared())
        self._parsed: dict[str, tuple[list[Node], list[str]]] = {}

    def sides(self, text: str, role: str) -> list[Node]:
        """The trees of `a = b = ...`."""
        if text not in self._parsed:
            with explained(role, text):
                plain, trees = self._subscripts.parse(text, self._vocabulary)
                self._parsed[text] = trees, list(slips(plain, trees, self.names.declared()))
        return self._parsed[text][0]

    def tree(self, text: str, role: str) -> Node:
        *left, right = self.sides(text, role)
        if left:
            raise ProblemError(f"{role} `{shorten(text)}`: give an expression, without `=`")
        return right

    def doubts(self, text: str, role: str) -> list[str]:
        """What may be a slip in a text."""
        self.sides(text, role)
        return [f"{role} `{shorten(text)}`: {doubt}" for doubt in self._parsed[text][1]]

    def lumped_axes(self, trees: Sequence[Node]) -> dict[int, int]:
        """For each unknown that is given one argument, as in w(0), the axis that it depends on."""
        nodes = [each for tree in trees for each in _nodes(tree)]
        found = {}
        for k, name in enumerate(map(canonical, self.names.unknowns)):
            calls = [each for each in nodes if each.kind == "at" and each.text == name]
            if not calls or any(len(each.children) > 2 for each in calls):
                continue
            words = {each.children[1].text for each in calls}
            for each in nodes:
                if each.kind == "partial" and each.children[0].text == name:
                    words.update(each.operators)
            axes = [axis for axis, variable in enumerate(self.variables) if variable in words]
            if len(axes) != 1:
                raise ProblemError(
                    f"`{name}` needs an argument for each variable, as in "
                    f"{name}({', '.join(self.variables)}); only an unknown of time alone takes one"
                )
            found[k] = axes[0]
        return found


def _nodes(tree: Node) -> Iterator[Node]:
    yield tree
    for child in tree.children:
        yield from _nodes(child)


class BoxScope(Scope):
    """The graph of any tree, on a box.

    The derivative of anything but an unknown stays a node `bracket(content, axis)` until `expand`
    works it out, since the content is a flux.
    """

    def __init__(
        self,
        reader: Reader,
        definitions: dict[str, Node],
        domain: Box,
        inputs: Sequence[Any],
        lumped: Mapping[int, int],
        is_complex: bool,
    ) -> None:
        names = reader.names
        values = dict(zip(names.parameters, inputs, strict=False))
        super().__init__(names, definitions, [k for k in values if np.iscomplexobj(values[k])])
        self.variables = reader.variables
        self.domain = domain
        self.inputs = inputs
        self.lumped = lumped
        self.functions = {canonical(name) for name in names.functions}
        for axis, name in enumerate(self.variables):
            self.known[name] = coordinate(axis)
        for k, name in enumerate(names.unknowns):
            self.known[canonical(name)] = leaves.jet(k, [0] * len(domain), is_complex)

    def graph(self, tree: Node) -> Expr:
        if tree.kind == "partial":
            return self._partial(tree)
        if tree.kind == "at" and tree.text in self.functions:
            if len(tree.children) > 2:
                raise ProblemError(f"`{tree.text}` is a Python function, which takes one argument")
            return super().graph(Node("call", tree.text, tree.children[1:]))
        if tree.kind == "at":
            return self._at(tree)
        if tree.kind == "call" and tree.text in self.functions:
            raise ProblemError(f"give `{tree.text}` its argument, as in {tree.text}(x)")
        if tree.kind == "call" and tree.text in leaves.FUNCTIONALS and len(tree.children) == 1:
            return self._functional(tree)
        if tree.kind == "call" and tree.text == "delta" and tree.children:
            raise ProblemError("a partial equation takes no delta; write a narrow Gaussian instead")
        return super().graph(tree)

    def expand(self, expression: Expr) -> Expr:
        """The expression with its brackets worked out."""

        def worked_out(each: Expr) -> Expr:
            if each.op != "bracket":
                return each
            slope = leaves.differentiate(each.args[0], int(each.args[1].value))
            vanishing = [jet for jet in leaves_of([slope], "jet") if self._vanishes(jet)]
            return substitute(slope, dict.fromkeys(vanishing, ZERO))

        return rebuild(expression, worked_out)

    def free_axes(self, expression: Expr) -> tuple[int, ...]:
        """The axes along which an expression varies."""
        axes = {each.key for each in leaves_of([expression], "x")}
        for each in leaves_of([expression], "jet"):
            axes.update(self._axes_of(each))
        for each in leaves_of([expression], "point"):
            derivative, places = each.key
            axes.update(axis for axis in self._axes_of(derivative) if places[axis] is None)
        return tuple(sorted(axes))

    def _axes_of(self, derivative: Expr) -> Sequence[int]:
        unknown = derivative.key[0]
        return [self.lumped[unknown]] if unknown in self.lumped else range(len(self.domain))

    def _vanishes(self, derivative: Expr) -> bool:
        """Whether it differentiates an unknown of time alone in space."""
        orders = derivative.key[1]
        return sum(orders) > sum(orders[axis] for axis in self._axes_of(derivative))

    def _partial(self, tree: Node) -> Expr:
        value = self.graph(tree.children[0])
        if len(tree.operators) > MAX_ORDER:
            raise ProblemError(f"a derivative's order is above the limit of {MAX_ORDER}")
        if value.has("term"):
            raise ProblemError("a manufactured term cannot be differentiated")
        for name in tree.operators:
            axis = self.variables.index(name)
            if value.has(*SOLVED_FOR) and axis not in self.free_axes(value):
                raise ProblemError(
                    f"what is differentiated by {name} does not depend on it; for a derivative at "
                    f"a place, put the subscript on the unknown, as in u_{name}(...)"
                )
            if value.op == "jet":
                value = leaves.raised(value, axis)
            else:
                value = node("bracket", value, number(axis))
        return value

    def _at(self, tree: Node) -> Expr:
        value, *arguments = map(self.graph, tree.children)
        everywhere = [coordinate(axis) for axis in range(len(self.domain))]
        if arguments == everywhere:
            return value
        in_full = f"{tree.text}({', '.join(self.variables)})"
        if value.has("term"):
            raise ProblemError(f"a manufactured term can only be taken as {in_full}")
        axes = self.argument_axes(tree)
        if len(axes) != len(arguments):
            raise ProblemError(
                f"`{tree.text}` takes its arguments as in {in_full}; "
                f"for a product write {tree.text}*(...)"
            )
        if any(argument.complex for argument in arguments):
            raise ProblemError(f"the arguments of `{tree.text}` must be real")
        moved = {coordinate(axis): each for axis, each in zip(axes, arguments, strict=True)}
        if not value.has(*SOLVED_FOR):
            return substitute(self.expand(value), moved)
        places: list[float | None] = [None] * len(self.domain)
        for axis, argument in zip(axes, arguments, strict=True):
            if argument is coordinate(axis):
                continue
            if argument.op == "x":
                raise ProblemError(f"the arguments of `{tree.text}` come in the order {in_full}")
            if argument.has("x", "term", *SOLVED_FOR):
                raise ProblemError(
                    f"each argument of `{tree.text}` is a fixed number or its own variable, in the "
                    f"order {in_full}. If this is a side that is slanted or curved: the domain is "
                    "a box, so map the shape to one, or use a finite element package"
                )
            places[axis] = self._place(argument, axis)
        if all(place is None for place in places):
            return value
        return leaves.at_places(self.expand(value), tuple(places))

    def argument_axes(self, tree: Node) -> Sequence[int]:
        """The axes that the arguments of an `at` stand for: all, or those on which it depends."""
        if len(tree.children) - 1 == len(self.domain):
            return range(len(self.domain))
        axes = self.free_axes(self.named(tree.text))
        if not axes:  # a constant takes any arguments
            return range(len(tree.children) - 1)
        return axes

    def _place(self, argument: Expr, axis: int) -> float:
        """A fixed coordinate. Within rounding of an end means at that end."""
        place = float(leaves.evaluate([argument], (), self.inputs)[0])
        low, high = self.domain[axis]
        for end in (low, high):
            if abs(place - end) <= SAME_PLACE * max(abs(low), abs(high)):
                return end
        if not low < place < high:
            raise ProblemError(
                f"{self.variables[axis]} = {place!r} is outside the domain [{low!r}, {high!r}]; "
                f"arguments come in the order ({', '.join(self.variables)})"
            )
        return place

    def _functional(self, tree: Node) -> Expr:
        inside = self.expand(self.graph(tree.children[0]))
        if inside.complex and tree.text != "integral":
            raise ProblemError(f"{tree.text} needs real values; use re, im or abs")
        if inside.has("term"):
            raise ProblemError(f"{tree.text} cannot take a manufactured term")
        axes = self.free_axes(inside)
        if not axes:
            raise ProblemError(f"{tree.text} runs over the variables left free, and there is none")
        return leaf(tree.text, (inside, axes), inside.complex)
