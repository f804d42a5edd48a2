"""The symbolic form of a problem. It holds no parameter values, so it is built once and cached."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from . import symbolic
from .errors import ProblemError, shorten, suggest
from .symbolic import CONSTANTS, FUNCTIONS, X, above, jet, jets_in, total_derivative
from .syntax import Node, canonical, parse

MAX_ORDER = 12
MAX_NODES = 1000  # in an expression that is to be differentiated again


class Names(NamedTuple):
    """Everything that the user has declared."""

    variable: str = "x"
    unknowns: tuple[str, ...] = ()
    find: tuple[str, ...] = ()
    parameters: tuple[str, ...] = ()
    functions: tuple[str, ...] = ()
    manufacture: tuple[str, ...] = ()


class Model:
    """Equations and conditions as expressions that vanish at the solution.

    Constants to find are numbered after the unknowns. In conditions, a symbol stands for each
    point value (`point_values`) and for each integral (`integrals`).
    """

    def __init__(
        self,
        names: Names,
        equations: tuple[str, ...] = (),
        conditions: tuple[str, ...] = (),
        exact: tuple[tuple[str, str], ...] = (),
    ) -> None:
        self.names = names
        self.point_values: dict[tuple[int, int, sp.Expr], sp.Symbol] = {}
        self.integrals: dict[sp.Expr, sp.Symbol] = {}
        self._formulas: dict[tuple[str, str], sp.Expr] = {}
        self._declare()
        self.trees = {
            "equation": [self._parse(text, "equation") for text in equations],
            "condition": [self._parse(text, "condition") for text in conditions],
        }
        self.equations = self._differences(equations, "equation")
        self.conditions = self._differences(conditions, "condition")
        self.exact = {name: self.formula(text, "exact") for name, text in exact}
        self.exact_trees = {name: self._parse(text, "exact")[0] for name, text in exact}
        jets = set().union(*map(jets_in, self.equations))
        self.orders = tuple(
            max((j for k, j in jets if k == unknown), default=-1)
            for unknown in range(len(names.unknowns))
        )
        for name in names.manufacture if equations else ():
            self._manufacture(name)

    def formula(self, text: str, role: str) -> sp.Expr:
        """An expression without unknowns. In a "guess" or "exact" it may hold the variable."""
        if (text, role) not in self._formulas:
            *left, right = self._parse(text, role)
            with _explained(role, text):
                if left:
                    raise ProblemError("give an expression, without `=`")
                expression = self._number(right, role)
                if jets_in(expression) or expression.free_symbols & set(self._terms.values()):
                    raise ProblemError("it cannot depend on what is being solved for")
                if role not in ("guess", "exact") and expression.has(X):
                    raise ProblemError(f"it cannot depend on {self.names.variable}")
            self._formulas[text, role] = expression
        return self._formulas[text, role]

    def evaluate(self, expression: sp.Expr, x: Any, inputs: list[Any]) -> Any:
        """The value of an expression without unknowns, in the shape of x."""
        if expression.is_Number:
            return np.full(np.shape(x), float(expression))
        compiled = symbolic.to_numpy([X, self.inputs], [expression])
        with np.errstate(all="ignore"):
            return compiled(x, inputs)[0] + np.zeros(np.shape(x))

    def quantity(self, text: str) -> sp.Expr:
        """A number defined by the solution, written like one side of a condition."""
        *left, right = self._parse(text, "quantity")
        with _explained("quantity", text):
            if left:
                raise ProblemError("give an expression such as u'(0), without `=`")
            if (expression := self._number(right, "condition")).has(X, *self._terms.values()):
                raise ProblemError(f"put a point in place of {self.names.variable}")
            return expression

    def _declare(self) -> None:
        names = self.names
        seen = set()
        for name in [names.variable, *(name for group in names[1:] for name in group)]:
            if canonical(name) in seen:
                raise ProblemError(f"the name `{name}` is declared twice")
            seen.add(canonical(name))
        self._unknowns = {canonical(name): k for k, name in enumerate(names.unknowns)}
        self._terms, self._functions, parameters = (
            {canonical(name): sp.Symbol(f"{prefix}{i}") for i, name in enumerate(group)}
            for prefix, group in zip("mfp", (names[5], names[4], names[3]), strict=True)
        )
        self.inputs = [*parameters.values(), *self._functions.values()]
        self._values = (
            {name: value for name, value in CONSTANTS.items() if name not in seen}
            | {canonical(names.variable): X}
            | {
                canonical(name): jet(len(names.unknowns) + i, 0)
                for i, name in enumerate(names.find)
            }
            | parameters
        )
        self._callables = [*self._unknowns, *self._terms, *self._functions, *FUNCTIONS, "integral"]

    def _parse(self, text: str, role: str) -> list[Node]:
        with _explained(role, text):
            return parse(text, self._values, self._callables)

    def _differences(self, texts: tuple[str, ...], role: str) -> list[sp.Expr]:
        differences = []
        for text, trees in zip(texts, self.trees[role], strict=True):
            with _explained(role, text):
                *sides, last = (self._number(tree, role) for tree in trees)
                for difference in [side - last for side in sides] or [last]:
                    solved_for = {*self.point_values.values(), *self.integrals.values()}
                    if not jets_in(difference) and not difference.free_symbols & solved_for:
                        raise ProblemError("it does not involve any unknown")
                    if role == "condition" and difference.has(X, *self._terms.values()):
                        raise ProblemError(f"put the point in place of {self.names.variable}")
                    differences.append(difference)
        return differences

    def _manufacture(self, name: str) -> None:
        term = self._terms[canonical(name)]
        if len(self.exact) < len(self.names.unknowns):
            raise ProblemError("`manufacture` needs `exact`, for every unknown")
        holders = [equation for equation in self.equations if equation.has(term)]
        if len(holders) != 1 or holders[0].diff(term).has(*self._terms.values()):
            raise ProblemError(f"manufacture: `{name}` must appear linearly, in one equation")
        value = -holders[0].subs(term, 0) / holders[0].diff(term)
        if value.has(*self._terms.values()):
            raise ProblemError("manufacture: an equation can hold only one such term")
        if any(k >= len(self.orders) for k, _ in jets_in(value)):
            raise ProblemError(f"manufacture: `{name}` cannot depend on a constant in `find`")
        exact = {
            jet(k, j): differentiate(self.exact[self.names.unknowns[k]], j)
            for k, j in jets_in(value)
        }
        self.equations = [each.xreplace({term: value.xreplace(exact)}) for each in self.equations]

    def _number(self, node: Node, role: str) -> sp.Expr:
        """The expression of a tree. The role is "condition" where unknowns are taken at points."""
        if node.kind == "number":
            digits = node.text.lstrip("0") or "0"
            return _tame(sp.Integer(digits) if digits.isdigit() else _float(float(node.text)))
        if node.kind == "name":
            return self._values[node.text]
        if node.kind == "call":
            return self._call(node, role)
        if node.kind in ("comparison", "logic"):
            raise ProblemError("a comparison belongs in where(comparison, a, b)")
        parts = [self._number(child, role) for child in node.children]
        signed = list(zip(node.operators, parts, strict=False))
        if node.kind == "sum":
            return _tame(sp.Add(*(-part if mark == "-" else part for mark, part in signed)))
        if node.kind == "product":
            return _tame(sp.Mul(*(1 / part if mark == "/" else part for mark, part in signed)))
        if node.kind == "power":
            base, exponent = parts
            if exponent.is_Rational and max(abs(exponent.p), exponent.q) > 100:
                exponent = _float(float(exponent))
            return _tame(base**exponent)
        if node.kind == "prime":
            if role == "condition":
                raise ProblemError("put the prime on the unknown, as in u'(0)")
            kinked = len(node.text) > 1 and parts[0].has(symbolic.magnitude)
            if kinked or parts[0].has(symbolic.Switch, *self._terms.values()):
                raise ProblemError(
                    "a bracket that may jump cannot be differentiated; "
                    "make it an unknown of its own, with one more equation"
                )
            return differentiate(parts[0], len(node.text))
        return parts[0]

    def _truth(self, node: Node, role: str) -> sp.Expr:
        """A comparison as an expression that is 1 where it holds and 0 elsewhere."""
        if node.kind == "group":
            return self._truth(node.children[0], role)
        if node.kind == "logic":
            truths = [self._truth(child, role) for child in node.children]
            return sp.Mul(*truths) if node.text == "and" else 1 - sp.Mul(*(1 - t for t in truths))
        if node.kind != "comparison":
            raise ProblemError("where(...) starts with a comparison, as in where(x < 1, a, b)")
        sides = pairwise(self._number(child, role) for child in node.children)
        truth = sp.S.One
        for mark, (left, right) in zip(node.operators[1:], sides, strict=True):
            gap = left - right if ">" in mark else right - left
            truth *= 1 - above(-gap) if "=" in mark else above(gap)
        return truth

    def _call(self, node: Node, role: str) -> sp.Expr:
        name = node.text.rstrip("'")
        order, given = len(node.text) - len(name), node.children
        declared = name in self._unknowns or name in self._terms or name in self._functions
        if order and name not in self._unknowns:
            raise ProblemError(f"`{name}` is not an unknown, so it takes no prime")
        expected = FUNCTIONS[name][0] if name in FUNCTIONS and not declared else 1
        if len(given) != expected and (given or not declared):
            raise ProblemError(
                f"`{name}` takes {expected} argument(s) in round brackets, not {len(given)}"
            )
        if not declared and name == "integral":
            if role != "condition":
                raise ProblemError("integral(...) belongs in a condition, and cannot be nested")
            integrand = self._number(given[0], "equation")
            if integrand.has(*self._terms.values()):
                raise ProblemError("a manufactured term cannot be integrated")
            return self.integrals.setdefault(integrand, sp.Symbol(f"i{len(self.integrals)}"))
        if not declared:
            first = self._truth if name == "where" else self._number
            arguments = [first(given[0], role), *(self._number(each, role) for each in given[1:])]
            _check_call(name, arguments[0])
            return _tame(FUNCTIONS[name][1](*arguments))
        at = self._number(given[0], role) if given else X
        moving = jets_in(at) or at.has(*self.point_values.values(), *self.integrals.values())
        if name in self._functions:
            if moving or at.has(*self._terms.values()):
                raise ProblemError(f"`{name}` may depend on {self.names.variable} only")
            return symbolic.apply(self._functions[name], at)
        if order > MAX_ORDER:
            raise ProblemError(f"a derivative of order {order} is above the limit of {MAX_ORDER}")
        if role == "condition" and name in self._unknowns:
            if moving or at.has(X, *self._terms.values()):
                raise ProblemError(
                    f"`{node.text}` needs a fixed point, as in {node.text}(0); "
                    "for a free end, scale the domain to [0, 1] and `find` its length"
                )
            key = self._unknowns[name], order, at
            return self.point_values.setdefault(key, sp.Symbol(f"v{len(self.point_values)}"))
        if at != X:
            raise ProblemError(
                f"here `{node.text}` can only be taken at {self.names.variable}; "
                f"for a product write {node.text}*(...)"
            )
        return jet(self._unknowns[name], order) if name in self._unknowns else self._terms[name]


cached_model = lru_cache(maxsize=256)(Model)


@lru_cache(maxsize=256)
def differentiate(expression: sp.Expr, order: int) -> sp.Expr:
    """A total derivative, refused before it grows out of hand."""
    if order + max((j for _, j in jets_in(expression)), default=0) > 2 * MAX_ORDER:
        raise ProblemError(f"the order is above the limit of {MAX_ORDER}")
    for _ in range(order):
        if sum(1 for _ in sp.preorder_traversal(expression)) > MAX_NODES:
            raise ProblemError("the derivative grows too large; simplify the expression")
        expression = total_derivative(expression)
    return expression


def lookup(name: object, declared: tuple[str, ...], what: str) -> str:
    """The declared spelling of a name."""
    for candidate in declared:
        if canonical(candidate) == canonical(name):
            return candidate
    raise ProblemError(f"`{name}` is not {what}; {suggest(name, declared)}")


@contextmanager
def _explained(role: str, text: str) -> Iterator[None]:
    try:
        yield
    except ProblemError as error:
        raise ProblemError(f"{role} `{shorten(text)}`: {error}") from None


def _float(value: float) -> sp.Expr:
    if not math.isfinite(value):
        raise ProblemError("a number in it is too large; the limit is 1e308")
    return sp.Float(value, 17)  # SymPy prints 15 digits unless told


def _check_call(name: str, first: sp.Expr) -> None:
    """SymPy would work for minutes on an exact factorial that overflows anyway."""
    if name.startswith(("gamma", "bessel")) and first.is_Number and abs(first) > 170:
        raise ProblemError(f"the first argument of {name} is too large; the limit is 170")


def _tame(expression: sp.Expr) -> sp.Expr:
    """Keep numbers real and in double precision, so that 9**9**9 is refused, not computed."""
    atoms = expression.atoms()
    if atoms & {sp.zoo, sp.nan, sp.oo, -sp.oo}:
        raise ProblemError("it divides by zero, or is otherwise undefined")
    large = {
        atom: _float(float(atom))
        for atom in atoms
        if (atom.is_Rational and max(abs(atom.p), atom.q) > 10_000)
        or (atom.is_Float and not 1e-300 < abs(float(atom)) < 1e300)
    }
    expression = expression.xreplace(large) if large else expression
    if expression.is_number and not expression.is_Atom:
        with np.errstate(all="ignore"):
            try:
                value = complex(symbolic.to_numpy([], [expression])()[0])
            except ArithmeticError:
                value = math.inf
        if value.imag or math.isnan(value.real):
            raise ProblemError("a number in it is not real")
        if not 1e-15 < abs(value) < 1e15:
            return _float(value.real)
    if sp.I in atoms:
        raise ProblemError("a number in it is not real")
    return expression
