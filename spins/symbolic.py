"""SymPy building blocks: the allowed functions, total derivatives, and compilation to NumPy.

Every symbol has a generated name, so no text of the user's reaches the compiled code.
"""

from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from typing import Any

import numpy as np
import sympy as sp
from scipy import special
from sympy.printing.numpy import NumPyPrinter

from .errors import ProblemError

X = sp.Symbol("x")


@cache
def jet(unknown: int, order: int) -> sp.Symbol:
    """The symbol for a derivative of an unknown."""
    return sp.Symbol(f"z_{unknown}_{order}")


def jets_in(expression: sp.Expr) -> set[tuple[int, int]]:
    """The (unknown, order) of each derivative that appears."""
    names = (symbol.name.split("_") for symbol in expression.free_symbols)
    return {(int(name[1]), int(name[2])) for name in names if name[0] == "z"}


# SymPy's own piecewise functions simplify slowly and differentiate into delta functions.
class Switch(sp.Function):
    """A function that is constant between its jumps."""

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        return sp.S.Zero


class above(Switch):
    """1 where the argument is positive, else 0."""


class signum(Switch):
    pass


class rounded_down(Switch):
    pass


class magnitude(sp.Function):
    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return signum(self.args[0])


class choose(sp.Function):
    """The second argument where the first is not 0, else the third."""

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        yes, no = (branch.diff(symbol) for branch in self.args[1:])
        return yes if yes == no else choose(self.args[0], yes, no)


class apply(sp.Function):
    """A Python function, which arrives at run time as the first argument."""

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        raise ProblemError(
            "a Python function cannot be differentiated; make the bracket an unknown of its own"
        )


_SAME_NAME = "exp log sqrt sin cos tan sinh cosh tanh asin acos atan asinh acosh atanh erf erfc"
FUNCTIONS: dict[str, tuple[int, Callable[..., sp.Expr]]] = {
    **{name: (1, getattr(sp, name)) for name in [*_SAME_NAME.split(), "gamma"]},
    **{f"arc{name}": (1, getattr(sp, f"a{name}")) for name in _SAME_NAME.split()[3:9]},
    **{name: (2, getattr(sp, name)) for name in ("besselj", "bessely", "besseli", "besselk")},
    "ln": (1, sp.log),
    "log10": (1, lambda a: sp.log(a) / sp.log(10)),
    "cot": (1, lambda a: sp.cos(a) / sp.sin(a)),
    "sec": (1, lambda a: 1 / sp.cos(a)),
    "csc": (1, lambda a: 1 / sp.sin(a)),
    "coth": (1, lambda a: 1 / sp.tanh(a)),
    "sech": (1, lambda a: 1 / sp.cosh(a)),
    "csch": (1, lambda a: 1 / sp.sinh(a)),
    "abs": (1, magnitude),
    "sign": (1, signum),
    "floor": (1, rounded_down),
    "min": (2, lambda a, b: choose(above(a - b), b, a)),
    "max": (2, lambda a, b: choose(above(a - b), a, b)),
    "where": (3, choose),
}
CONSTANTS = {"pi": sp.pi, "e": sp.E, "E": sp.E}

_NUMERIC = {
    "above": lambda a: np.heaviside(a, 0.0),
    "signum": np.sign,
    "rounded_down": np.floor,
    "magnitude": np.abs,
    "choose": np.where,
    "apply": lambda function, x: function(x),
    "besselj": special.jv,
    "bessely": special.yv,
    "besseli": special.iv,
    "besselk": special.kv,
    **{name: getattr(special, name) for name in ("erf", "erfc", "gamma", "polygamma")},
}


def is_root_or_pole(node: sp.Expr) -> bool:
    """Whether this is a power whose exponent is not a positive whole number."""
    return bool(node.is_Pow and not (node.exp.is_Integer and node.exp > 0))


def total_derivative(expression: sp.Expr) -> sp.Expr:
    """d/dx, through the unknowns too."""
    chain = (partial(expression, jet(k, j)) * jet(k, j + 1) for k, j in jets_in(expression))
    return sp.Add(partial(expression, X), *chain)


def partial(expression: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
    """A partial derivative. SymPy's p*u**p/u is NaN at u = 0, so such powers are merged."""
    if symbol not in expression.free_symbols:
        return sp.S.Zero
    derivative = expression.diff(symbol)
    if derivative.has(sp.Derivative):
        raise ProblemError("the order of a Bessel function must be a constant")
    if derivative.has(sp.I):
        raise ProblemError("a negative number to a varying power is not real")
    if any(not power.exp.is_Number for power in derivative.atoms(sp.Pow)):
        return sp.powsimp(derivative, combine="exp", deep=True)
    return derivative


def to_numpy(arguments: Sequence[Any], expressions: Sequence[sp.Expr]) -> Callable[..., list[Any]]:
    """A function of the (nested) arguments that returns a list with each expression's value."""
    nested = (tuple(each) if isinstance(each, list) else each for each in arguments)
    return _lambdify(tuple(nested), tuple(expressions))


@lru_cache(maxsize=1024)
def _lambdify(arguments: tuple[Any, ...], expressions: tuple[sp.Expr, ...]) -> Any:
    settings = {"user_functions": {name: name for name in _NUMERIC}}
    printer = NumPyPrinter(settings | {"fully_qualified_modules": False, "order": "none"})
    return sp.lambdify(
        arguments,
        list(expressions),
        modules=[_NUMERIC, vars(np)],
        printer=printer,
        cse=lambda listed: sp.cse(listed, order="none"),
        use_imps=False,
        docstring_limit=0,
    )
