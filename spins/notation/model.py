"""The mathematics of a problem. It holds no parameter values, so it is built once and cached."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from ..errors import ProblemError, shorten
from .calculus import differentiate, expand, partial
from .graph import SWITCHES, ZERO, Expr, X, find, leaf, node, raised, substitute, walk
from .manufacture import manufactured_term
from .meaning import SOLVED_FOR, Names, Scope
from .slips import slips
from .spelling import canonical, normalise, with_primes
from .syntax import Node, parse

# By the role of a formula: which of the things that are solved for it may use. By default none.
_MAY_USE = {"quantity": SOLVED_FOR, "column": SOLVED_FOR, "domain": ("constant",)}
_FUNCTIONS_OF_X = ("guess", "exact", "column")  # the other formulas are single numbers


class Texts(NamedTuple):
    """What the user typed."""

    equations: tuple[str, ...] = ()
    conditions: tuple[str, ...] = ()
    definitions: tuple[str, ...] = ()  # in the order of their names
    exact: tuple[tuple[str, str], ...] = ()  # (unknown, text)


class _Parsed(NamedTuple):
    sides: list[Node]
    doubts: list[str]


class Model:
    """Equations and conditions as expressions that vanish at the solution.

    The `role` of a text, such as "equation" or "guess", is what an error calls it.

    Attributes:
        equations: with their primed brackets and deltas.
        smooth: the equations as they are between jumps.
        orders: by unknown, that of its highest derivative. `highest` has those derivatives.
        terms: the manufactured terms, by name.
        brackets: the insides of the primed brackets, which are continuous.
        functionals: the point values and integrals in equations and conditions. `points` has the
            former, and `integrands` the insides of the latter.
        sources: by equation, the place and strength of each delta.
        places: of all points and sources.
        interfaces: the conditions that name both sides of a place, each with those
            (derivative, place) that it does.
    """

    in_parts = True  # whether complex unknowns are solved for as pairs of real ones

    def __init__(self, names: Names, texts: Texts, complex_names: frozenset[str]) -> None:
        self.names = names
        self.vocabulary = names.vocabulary()
        self._parsed: dict[str, _Parsed] = {}

        defined = dict(zip(map(canonical, names.definitions), texts.definitions, strict=True))
        self.definitions = {name: self.tree(text, "definition") for name, text in defined.items()}
        self.scope = Scope(names, self.definitions, complex_names)
        for name, text in defined.items():  # also those that nothing uses must be valid
            with explained("definition", text):
                self.scope.named(name)
        self.unknowns = [self.scope.named(canonical(name)) for name in names.unknowns]
        self.constants = [self.scope.named(canonical(name)) for name in names.find]
        self.exact = {name: self.formula(text, "exact") for name, text in texts.exact}

        self.equations = self._residuals(texts.equations, "equation")
        self.conditions = [expand(each) for each in self._residuals(texts.conditions, "condition")]
        self.orders = highest_orders(map(expand, self.equations), len(self.unknowns))
        self.highest = [raised(u, m) for u, m in zip(self.unknowns, self.orders, strict=True)]

        self.terms = {name: self._manufactured(name) for name in names.manufacture}
        terms = {self.scope.named(canonical(name)): value for name, value in self.terms.items()}
        self.equations = [substitute(each, terms) for each in self.equations]
        self.smooth = [expand(each) for each in self.equations]

        self.brackets = [each.args[0] for each in find(self.equations, "prime")]
        self.functionals = functionals([*self.smooth, *self.conditions])
        self.points = [each for each in self.functionals if each.op == "point"]
        self.integrands = [each.key for each in self.functionals if each.op == "integral"]
        self.sources = [point_sources(each) for each in self.equations]
        self.places = [point.key[1] for point in self.points]
        self.places += [place for sources in self.sources for place, _ in sources]
        two_sided = {each: self._named_on_both_sides(each) for each in self.conditions}
        self.interfaces = {condition: named for condition, named in two_sided.items() if named}

    def sides(self, text: str, role: str) -> list[Node]:
        """The trees of `a = b = ...`."""
        return self._parse(text, role).sides

    def doubts(self, text: str, role: str) -> list[str]:
        """What may be a slip in a text."""
        return [f"{role} `{shorten(text)}`: {doubt}" for doubt in self._parse(text, role).doubts]

    def tree(self, text: str, role: str) -> Node:
        """The tree of a text that has no `=`."""
        sides = self.sides(text, role)
        if len(sides) > 1:
            raise ProblemError(f"{role} `{shorten(text)}`: give an expression, without `=`")
        return sides[0]

    @lru_cache(maxsize=1024)  # noqa: B019, as models are cached themselves
    def formula(self, text: str, role: str) -> Expr:
        """An expression in the names that its role allows."""
        tree = self.tree(text, role)
        with explained(role, text):
            expression = expand(self.scope.graph(tree))
            forbidden = [kind for kind in SOLVED_FOR if kind not in _MAY_USE.get(role, ())]
            if expression.has("term", *forbidden):
                raise ProblemError("it cannot depend on what is being solved for")
            if role not in _FUNCTIONS_OF_X:
                self._check_is_one_number(expression)
            if not _is_infinity(tree):
                check_finite(expression)
            return expression

    def name_of(self, derivative: Expr) -> str:
        """A jet as it is typed, such as u''."""
        unknown, order = derivative.key
        return self.names.unknowns[unknown] + "'" * order

    @cached_property
    def linear(self) -> bool:
        """Whether everything is linear in what is solved for, and no place depends on that."""
        if any(place.has("constant") for place in self.places):
            return False
        strengths = [strength for sources in self.sources for _, strength in sources]
        parts = [*self.smooth, *self.conditions, *self.integrands, *strengths]
        return all(is_linear(part) for part in parts)

    def check_constants(self, ends: list[Expr]) -> None:
        """Refuse a constant to find that nothing determines."""
        parts = [*self.equations, *self.conditions, *self.places, *self.integrands, *ends]
        for name, constant in zip(self.names.find, self.constants, strict=True):
            if not any(constant in each.leaves for each in parts):
                raise ProblemError(f"find: `{name}` is in no equation or condition")

    def _parse(self, text: str, role: str) -> _Parsed:
        if text not in self._parsed:
            with explained(role, text):
                declared = set(self.names.declared())
                plain = with_primes(normalise(text), self.names.variable, declared)
                sides = parse(plain, self.vocabulary)
                self._parsed[text] = _Parsed(sides, list(slips(plain, sides, declared)))
        return self._parsed[text]

    def _residuals(self, texts: tuple[str, ...], role: str) -> list[Expr]:
        """a = b = c gives a - c and b - c. A text without `=` is its own residual."""
        residuals = []
        for text in texts:
            trees = self.sides(text, role)
            with explained(role, text):
                *sides, last = [self.scope.graph(tree) for tree in trees]
                differences = [node("sub", side, last) for side in sides]
                for residual in differences or [last]:
                    self._check_residual(residual, role)
                    residuals.append(residual)
        return residuals

    def _check_residual(self, residual: Expr, role: str) -> None:
        check_finite(residual)
        if role == "condition":
            self._check_is_one_number(residual)
            if find([residual], "delta"):
                raise ProblemError("delta(...) belongs in an equation")
        if not residual.has(*SOLVED_FOR):
            raise ProblemError("it does not involve any unknown")
        if any(each.op in ("max", "min") for each in functionals([expand(residual)])):
            raise ProblemError("max and min take two arguments here")

    def _check_is_one_number(self, expression: Expr) -> None:
        jets = find([expression], "jet")
        if jets:
            name = self.name_of(jets[0])
            raise ProblemError(f"`{name}` needs a fixed point, as in {name}(0)")
        if expression.has("x", "term"):
            raise ProblemError(f"put a point in place of {self.names.variable}")

    def _named_on_both_sides(self, condition: Expr) -> list[tuple[Expr, Expr]]:
        """The (derivative, place) that a condition names on both sides, highest first.

        Only derivatives below the unknown's order count, as only those would be continuous.
        """
        named = [point.key for point in find([condition], "point")]
        below_order = {}
        for derivative, place, side in named:
            unknown, order = derivative.key
            on_both_sides = side == 1 and (derivative, place, -1) in named
            if on_both_sides and order < self.orders[unknown]:
                below_order[derivative, place] = self.orders[unknown] - order
        return sorted(below_order, key=lambda pair: below_order[pair])

    def _manufactured(self, name: str) -> Expr:
        term = self.scope.named(canonical(name))
        if len(self.exact) < len(self.unknowns):
            raise ProblemError("`manufacture` needs `exact`, for every unknown")

        def with_exact(value: Expr) -> Expr:
            if value.has("constant", "point", "integral"):
                raise ProblemError(
                    f"manufacture: `{name}` cannot depend on `find`, points or integrals"
                )
            exact = {}
            for derivative in find([value], "jet"):
                unknown, order = derivative.key
                exact[derivative] = differentiate(self.exact[self.names.unknowns[unknown]], order)
            return substitute(value, exact)

        equations = [expand(each) for each in self.equations if term in each.leaves]
        return manufactured_term(name, term, equations, with_exact)


def point_sources(equation: Expr) -> list[tuple[Expr, Expr]]:
    """The place and the strength of each delta.

    A term c delta(s x + b) is a source of strength c/|s| at x = -b/s. To find c, the delta is
    replaced by a placeholder, by which the equation is then differentiated.
    """
    deltas = find([equation], "delta")
    if not deltas:
        return []
    placeholders = {delta: leaf("term", i) for i, delta in enumerate(deltas)}
    marked = expand(substitute(equation, placeholders))
    sources = []
    for delta, placeholder in placeholders.items():
        (argument,) = delta.args
        factor = partial(marked, placeholder)
        if argument.has("jet", "point", "integral"):
            raise ProblemError("delta cannot take an unknown; write delta(x - a) for a source at a")
        slope = partial(argument, X)
        if slope is ZERO or slope.has("x") or find([argument], *SWITCHES):
            raise ProblemError("delta takes a linear function of the variable, as in delta(x - a)")
        if factor.has("term") or factor is ZERO:
            raise ProblemError("delta must appear linearly: not times itself, nor in a function")
        place = -substitute(argument, {X: ZERO}) / slope
        sources.append((place, factor / node("abs", slope)))
    return sources


def is_linear(expression: Expr) -> bool:
    """Whether it is linear in what is solved for: no slope and no switch depends on that."""
    slopes = [partial(expression, each) for each in expression.leaves if each.op in SOLVED_FOR]
    switches = find([expression], *SWITCHES)
    return not any(each.has(*SOLVED_FOR) for each in slopes + switches)


def highest_orders(expressions: Iterable[Expr], count: int) -> list[int]:
    """For each of `count` unknowns the order of its highest derivative, or -1 if it is absent."""
    orders = [-1] * count
    for expression in expressions:
        for each in expression.leaves:
            if each.op == "jet":
                unknown, order = each.key
                orders[unknown] = max(orders[unknown], order)
    return orders


def functionals(expressions: Iterable[Expr]) -> list[Expr]:
    """The point values, integrals and extrema, each once and after those that it holds."""
    found = []
    for each in find(expressions, "point", "integral", "max", "min"):
        if each.op != "point":
            found += functionals([each.key])
        found.append(each)
    return list(dict.fromkeys(found))


def _is_infinity(tree: Node) -> bool:
    """Whether it is `inf`, perhaps with a sign or in a bracket."""
    return tree.text == "inf" or [child.text for child in tree.children] == ["inf"]


def check_finite(expression: Expr) -> None:
    """Refuse a constant term or factor that is not finite. Elsewhere one may do no harm."""

    def is_not_finite(each: Expr) -> bool:
        return each.value is not None and not np.isfinite(each.value)

    def passes_it_on(each: Expr) -> bool:
        return each.op in ("add", "sub", "mul", "neg") or is_not_finite(each)

    for each in walk([expression], passes_it_on):  # the innermost shows the cause
        if not is_not_finite(each):
            continue
        if any(arg.value == 0 for arg in each.args):
            raise ProblemError("it divides by zero, or is otherwise undefined")
        if np.isnan(each.value):
            raise ProblemError("a number in it is not real; for complex values, write i")
        raise ProblemError("a number in it is too large; the limit is 1e308")


@contextmanager
def explained(role: str, text: str) -> Iterator[None]:
    """Say in an error which text it is about."""
    try:
        yield
    except ProblemError as error:
        raise ProblemError(f"{role} `{shorten(text)}`: {error}") from None
    except RecursionError:
        raise ProblemError(f"{role} `{shorten(text)}`: it is nested too deeply") from None
