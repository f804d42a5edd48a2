"""Derivatives of graphs, by the chain rule (forward-mode algorithmic differentiation)."""

from collections.abc import Callable
from functools import lru_cache

from ..errors import ProblemError
from .catalogue import BY_OPERATION, Builtin
from .graph import BUILDER, ONE, SWITCHES, ZERO, Expr, X, lifted, node, raised, rebuild, walk

MAX_NODES = 20_000  # in an expression that is to be differentiated again: about a second's work

# The derivative of f, from f, its arguments and their derivatives. The catalogue has the functions.
_ARITHMETIC: dict[str, Callable[..., Expr]] = {
    "neg": lambda f, a, da: -da,
    "add": lambda f, a, b, da, db: da + db,
    "sub": lambda f, a, b, da, db: da - db,
    "mul": lambda f, a, b, da, db: da * b + a * db,
    "times": lambda f, a, b, da, db: da * b + a * db,
    "truediv": lambda f, a, b, da, db: (da - f * db) / b,
    "over": lambda f, a, b, da, db: (da - f * db) / b,
    "pow": lambda f, a, b, da, db: b * a ** (b - 1) * da + f * node("log", a) * db,
}


def partial(expression: Expr, by: Expr) -> Expr:
    """The derivative by one leaf, with all other leaves fixed."""
    return directional(expression, {by: ONE})


@lru_cache(maxsize=256)
def differentiate(expression: Expr, order: int = 1) -> Expr:
    """The total derivative by x, through the unknowns too. Jumps contribute nothing.

    For F(x, u, u', ...) it is dF/dx + dF/du u' + dF/du' u'' + ..., taken `order` times.
    """
    for _ in range(order):
        if len(walk([expression])) > MAX_NODES:
            raise ProblemError("the derivative grows too large; simplify the expression")
        slopes = {each: raised(each, 1) for each in expression.leaves if each.op == "jet"}
        slopes[X] = ONE
        expression = directional(expression, slopes)
    return expression


@lru_cache(maxsize=1024)
def expand(expression: Expr) -> Expr:
    """The expression between its jumps: primed brackets are worked out, and deltas vanish."""

    def between_jumps(each: Expr) -> Expr:
        if each.op == "prime":
            return differentiate(each.args[0])
        if each.op == "delta":
            return ZERO
        return each

    return rebuild(expression, between_jumps)


def rounding_error(expression: Expr, exact_x: bool = False) -> Expr:
    """A running error bound, in units of the machine's epsilon. It is large where terms cancel.

    An operation f(a_1, ..., a_n) rounds its result, and passes on the errors of its arguments:

        bound(f) = |f| + sum_i |df/da_i| bound(a_i),    bound(x) = |x|.

    Constants and the unknowns themselves count as exact. So does the argument of a Python function,
    whose derivative is not known. With `exact_x` so does x: the unknowns are read at that number.
    """

    def is_varying_operation(each: Expr) -> bool:
        return bool(each.args) and each.has("x", "jet", "constant", "point", "integral")

    bounds = {} if exact_x else {X: node("abs", X)}
    for each in walk([expression], is_varying_operation):
        bound = ZERO if each.op in SWITCHES else node("abs", each)
        for i, arg in enumerate(each.args):
            inherited = bounds.get(arg, ZERO)
            if inherited is ZERO or each.op == "apply":
                continue
            slopes = [ZERO] * len(each.args)
            slopes[i] = ONE
            bound += node("abs", _chain_rule(each, slopes)) * inherited
        bounds[each] = bound
    return bounds.get(expression, ZERO)


def directional(expression: Expr, slopes: dict[Expr, Expr]) -> Expr:
    """The rate of change, given that of the leaves that vary. `slopes` gains the inner nodes."""
    varying = frozenset(slopes)
    for each in walk([expression], lambda each: not varying.isdisjoint(each.leaves)):
        inner = [slopes.get(arg, ZERO) for arg in each.args]
        if any(slope is not ZERO for slope in inner):
            slopes[each] = _chain_rule(each, inner)
    return slopes.get(expression, ZERO)


def _chain_rule(f: Expr, slopes: list[Expr]) -> Expr:
    """The derivative of one node, from those of its arguments."""
    if f.op in _ARITHMETIC:
        return _ARITHMETIC[f.op](f, *f.args, *slopes)
    if f.op in SWITCHES:
        return ZERO
    if f.op == "apply":
        function, order, argument = f.args
        return node("apply", function, order + 1, argument) * slopes[2]
    entry = BY_OPERATION[f.op]
    assert entry.derivative is not None, f"the catalogue lacks the derivative of {f.op}"
    if entry.constant:
        slopes = _without_constant_arguments(entry, slopes)
    return lifted(entry.derivative(BUILDER, f, *f.args, *slopes))


def _without_constant_arguments(entry: Builtin, slopes: list[Expr]) -> list[Expr]:
    kept = []
    for argument, slope in zip(entry.arguments, slopes, strict=True):
        if argument not in entry.constant:
            kept.append(slope)
        elif slope is not ZERO:
            call = f"{entry.typed[0]}({', '.join(entry.arguments)})"
            raise ProblemError(
                f"in {call}, {argument} must be a constant: it cannot vary, nor be solved for"
            )
    return kept
