"""The method of manufactured solutions, for ordinary and partial equations alike."""

from collections.abc import Callable, Sequence

from ..errors import ProblemError
from .calculus import partial
from .graph import ZERO, Expr, find, substitute


def manufactured_term(
    name: str, term: Expr, equations: Sequence[Expr], with_exact: Callable[[Expr], Expr]
) -> Expr:
    """The term f that makes the exact solution solve its equation.

    The equation is r(u) + c(u) f = 0, so f = -r(u)/c(u), with the exact solution as u.

    Args:
        equations: those that hold the term, with their brackets worked out.
        with_exact: puts the exact solution in the place of the unknowns.
    """
    factor = partial(equations[0], term) if len(equations) == 1 else ZERO
    if factor is ZERO or factor.has("term"):
        raise ProblemError(f"manufacture: `{name}` must appear linearly, in one equation")
    value = -substitute(equations[0], {term: ZERO}) / factor
    if value.has("term"):
        raise ProblemError("manufacture: an equation can hold only one such term")

    value = with_exact(value)
    for call in find([value], "apply"):
        _, order, _ = call.args
        if order.value > 0:
            raise ProblemError("manufacture: a Python function has no exact derivative")
    return value
