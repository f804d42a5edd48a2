"""`Problem`: a differential equation with its conditions, checked and ready to solve."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from numbers import Real
from types import MappingProxyType
from typing import Any, cast

import numpy as np
import sympy as sp

from .errors import ProblemError, shorten
from .model import MAX_ORDER, Names, cached_model, lookup
from .symbolic import jets_in
from .typeset import LATEX, typeset

MAX_UNKNOWNS = 50
MAX_NAMES = 200  # in any one list or mapping

Scalar = float | str
Function = Callable[[Any], Any]


class Problem:
    """Ordinary differential equations, typed as text, with their conditions.

    >>> bratu = Problem("u'' + lam*exp(u) = 0", (0, 1), ["u(0) = 0", "u(1) = 0"], {"lam": 1})

    Args:
        equation: one equation per unknown, implicit and of any order up to 12.
        domain: its two ends, as numbers or text such as "2*pi".
        conditions: as many as the orders add up to, plus one for each constant in `find`.
        parameters: named constants. Each may use those before it.
        unknowns, variable: names.
        exact: the known solution, for `Solution.metrics` and `manufacture`. No solver reads it.
        guess: an expression, a callable, a mapping of those by unknown, or an earlier solution.
        manufacture: a term (a list, for a system) chosen so that `exact` solves the equation.
        find: unknown constants with their first guesses.
        functions: named Python functions of the variable.

    Raises:
        ProblemError: for any bad input.
    """

    def __init__(
        self,
        equation: str | Sequence[str],
        domain: Sequence[Scalar],
        conditions: str | Sequence[str],
        parameters: Mapping[str, Scalar] | None = None,
        *,
        unknowns: str | Sequence[str] = ("u",),
        variable: str = "x",
        exact: Scalar | Mapping[str, Scalar] | None = None,
        guess: Any = None,
        manufacture: str | Sequence[str] | None = None,
        find: Mapping[str, Scalar] | None = None,
        functions: Mapping[str, Function] | None = None,
    ) -> None:
        self.unknowns, self.variable = _texts(unknowns, "unknowns"), _text(variable, "variable")
        if not 1 <= len(self.unknowns) <= MAX_UNKNOWNS:
            raise ProblemError(f"unknowns: expected 1 to {MAX_UNKNOWNS}, got {len(self.unknowns)}")
        self._parameters = _constants(parameters, "parameters", {})
        self._find = _constants(find, "find", self._parameters)
        functions = _mapping(functions, "functions")
        self._equation, self._conditions = (
            _texts(equation, "equation"),
            _texts(conditions, "conditions"),
        )
        declared = self.unknowns, tuple(self._find), tuple(self.parameters), tuple(functions)
        self._model = model = cached_model(
            Names(self.variable, *declared, _texts(manufacture, "manufacture")),
            self._equation,
            self._conditions,
            tuple(
                (name, _text(text, "exact"))
                for name, text in self._by_unknown(exact, "exact").items()
            ),
        )
        self._inputs: list[Any] = [np.float64(value) for value in self.parameters.values()]
        self._domain = _domain(domain, self._parameters)
        self._ends = [end if isinstance(end, str) else f"{float(end):.10g}" for end in domain]
        self._inputs += [_vectorised(name, each) for name, each in functions.items()]
        self._check_counts()
        self._points = {key: self._locate(*key) for key in model.point_values}
        self._guess = self._read_guess(guess)

    # Read-only, since the checks and the conditions' points rest on them.
    @property
    def domain(self) -> tuple[float, float]:
        return self._domain

    @property
    def parameters(self) -> Mapping[str, float]:
        """For other values make a new Problem, which repeats none of the symbolic work."""
        return MappingProxyType(self._parameters)

    def __repr__(self) -> str:
        equations, conditions = "; ".join(self._equation), ", ".join(self._conditions)
        return (
            f"<Problem {equations} on [{self.domain[0]:g}, {self.domain[1]:g}] with {conditions}>"
        )

    def _repr_latex_(self) -> str:
        lines = "\\\\\n".join(f"&{line}" for line in typeset(self, LATEX))
        return f"\\begin{{align*}}\n{lines}\n\\end{{align*}}"

    def _evaluate(self, expression: sp.Expr, x: Any = 0.0) -> Any:
        return self._model.evaluate(expression, x, self._inputs)

    def _by_unknown(self, value: Any, keyword: str) -> dict[str, Any]:
        if value is None:
            return {}
        if isinstance(value, Mapping):
            return {lookup(name, self.unknowns, "an unknown"): each for name, each in value.items()}
        listed = value if isinstance(value, list | tuple) else [value]
        if len(listed) != len(self.unknowns):
            raise ProblemError(f"{keyword}: give a mapping by unknown ({', '.join(self.unknowns)})")
        return dict(zip(self.unknowns, listed, strict=True))

    def _read_guess(self, guess: Any) -> Any:
        """An earlier solution as it is; anything else as functions by unknown."""
        from .solution import Solution

        if isinstance(guess, Solution):
            if guess._problem.unknowns != self.unknowns:
                raise ProblemError(f"guess: the solution's unknowns are not {self.unknowns}")
            return guess
        if callable(guess) and len(self.unknowns) > 1:
            stacked = guess
            guess = [lambda x, k=k: stacked(x)[k] for k in range(len(self.unknowns))]
        functions = {}
        for name, each in self._by_unknown(guess, "guess").items():
            if not callable(each):
                formula = self._model.formula(_text(each, "guess"), "guess")
                each = partial(self._evaluate, formula)
            functions[name] = _vectorised(f"the guess for {name}", each)
        return functions

    def _check_counts(self) -> None:
        model, orders = self._model, self._model.orders
        if len(model.equations) != len(orders):
            raise ProblemError(
                f"there are {len(model.equations)} equation(s) for {len(orders)} unknown(s) "
                f"({', '.join(self.unknowns)}); list one name per equation under `unknowns`"
            )
        if min(orders) < 0:
            raise ProblemError(f"the unknown `{self.unknowns[orders.index(-1)]}` is in no equation")
        if not 1 <= max(orders) <= MAX_ORDER:
            raise ProblemError(f"expected derivatives of order 1 to {MAX_ORDER}, written as u''")
        needed = sum(orders) + len(self._find)
        if len(model.conditions) != needed:
            constants = f" with {len(self._find)} constant(s) to find" if self._find else ""
            raise ProblemError(
                f"a problem of order {sum(orders)}{constants} needs {needed} condition(s), "
                f"but has {len(model.conditions)}"
            )
        if len(set(model.conditions)) < needed:
            raise ProblemError("the same condition is given twice")
        used = set().union(*map(jets_in, [*model.equations, *model.conditions, *model.integrals]))
        for k, name in enumerate(self._find, start=len(orders)):
            if (k, 0) not in used:
                raise ProblemError(f"find: `{name}` is in no equation or condition")
        for k, j in used | {key[:2] for key in model.point_values}:
            if j > (orders[k] if k < len(orders) else 0):
                name = [*self.unknowns, *self._find][k]
                raise ProblemError(f"the derivative of order {j} of `{name}` is above its order")

    def _locate(self, unknown: int, order: int, point: sp.Expr) -> float:
        """Where a point value is taken. Within rounding of an end means at that end."""
        (a, b), at = self.domain, float(self._evaluate(point))
        for end in (a, b):
            if abs(at - end) <= 1e-14 * max(abs(end), b - a):
                return end
        if not a < at < b:
            name = self.unknowns[unknown] + "'" * order
            raise ProblemError(f"the point in {name}({at!r}) is outside the domain [{a!r}, {b!r}]")
        return at


def to_number(value: Any, keyword: str, parameters: Mapping[str, float] | None = None) -> float:
    """A finite number, given as one or as text such as "2*pi"."""
    if isinstance(value, str):
        known = parameters or {}
        model = cached_model(Names("_", parameters=tuple(known)))
        inputs = [np.float64(each) for each in known.values()]
        number = float(model.evaluate(model.formula(value, keyword), 0.0, inputs))
    else:
        number = value if type(value) is float else float(_text(value, keyword))
    if not math.isfinite(number):
        raise ProblemError(f"{keyword}: expected a finite number, got {shorten(value)}")
    return number


def to_integer(value: Any, keyword: str, least: int, most: int) -> int:
    """A whole number within limits."""
    number = to_number(value, keyword)
    if not number.is_integer() or not least <= number <= most:
        raise ProblemError(
            f"{keyword}: expected a whole number from {least} to {most}, got {value}"
        )
    return int(number)


def _text(value: Any, keyword: str) -> str:
    if isinstance(value, np.generic | np.ndarray) and not value.ndim:
        value = value.item()
    if isinstance(value, str):
        return value
    if isinstance(value, int | Real) and not isinstance(value, bool):
        if not -1e308 < cast(float, value) < 1e308:
            raise ProblemError(f"{keyword}: expected a finite number below 1e308")
        return repr(float(value))
    raise ProblemError(f"{keyword}: expected text or a number, got {shorten(repr(value))}")


def _texts(value: Any, keyword: str) -> tuple[str, ...]:
    listed = value if isinstance(value, list | tuple) else [] if value is None else [value]
    if len(listed) > MAX_NAMES:
        raise ProblemError(f"{keyword}: {len(listed)} items are above the limit of {MAX_NAMES}")
    return tuple(_text(each, keyword) for each in listed)


def _mapping(value: Any, keyword: str) -> Mapping[str, Any]:
    if value is not None and not (isinstance(value, Mapping) and len(value) <= MAX_NAMES):
        raise ProblemError(f"{keyword}: expected a mapping of up to {MAX_NAMES} names to values")
    return value or {}


def _constants(given: Any, keyword: str, known: dict[str, float]) -> dict[str, float]:
    values: dict[str, float] = {}
    for name, value in _mapping(given, keyword).items():
        values[name] = to_number(value, f"{keyword}: {name}", known | values)
    return values


def _domain(domain: Any, parameters: dict[str, float]) -> tuple[float, float]:
    ends = domain.tolist() if isinstance(domain, np.ndarray) else domain
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise ProblemError(f"domain: expected two ends such as [0, 1], got {shorten(domain)}")
    if any(str(end).strip(" +-.").lower() in ("inf", "infinity", "oo", "∞") for end in ends):
        raise ProblemError("domain: the ends must be finite; cut it off where the solution settles")
    a, b = (to_number(end, "domain", parameters) for end in ends)
    if not a < b:
        raise ProblemError(f"domain: the first end must be below the second, got [{a:g}, {b:g}]")
    if not 1e-10 * max(abs(a), abs(b), 1e-90) < b - a < 1e100:
        raise ProblemError("domain: too short or long for double precision; shift or rescale it")
    return a, b


def _vectorised(name: str, function: Any) -> Function:
    if not callable(function):
        raise ProblemError(f"functions: `{name}` must be a Python function of the variable")
    return partial(_on_arrays, name, function)


def _on_arrays(name: str, function: Function, x: Any) -> Any:
    """The user's function on an array of any shape, whether it takes arrays or only numbers."""
    flat = np.ravel(x)
    try:
        values = np.broadcast_to(function(flat), flat.shape)
    except (TypeError, ValueError, ArithmeticError):
        try:
            values = np.reshape([function(point) for point in flat], flat.shape)
        except (TypeError, ValueError, ArithmeticError) as error:
            raise ProblemError(f"{name} fails inside the domain: {error}") from error
    if values.dtype.kind not in "biuf":
        raise ProblemError(f"{name} must return real numbers, not {values.dtype}")
    return values.astype(float).reshape(np.shape(x))
