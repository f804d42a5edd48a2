"""What each operation of the graph computes."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from .catalogue import CATALOGUE

_LARGEST = np.finfo(float).max


def _indicator(holds: Any) -> Any:
    """1.0 where a comparison holds, and 0.0 elsewhere. A product also suits JAX's arrays."""
    return np.float64(1) * holds


OPERATIONS: dict[str, Callable[..., Any]] = {
    # Arithmetic as it was typed
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "truediv": operator.truediv,
    "pow": operator.pow,
    "neg": operator.neg,
    # Products and quotients that the chain rule makes
    "times": operator.mul,
    "over": operator.truediv,
    # Comparisons with zero. `larger` is that of min and max, which have a kink but no jump.
    "above": lambda a: _indicator(a > 0),
    "reached": lambda a: _indicator(a >= 0),
    "larger": lambda a: _indicator(a > 0),
    # A user's Python function, or a derivative of it
    "apply": lambda function, order, a: function(a, int(order)),
    **{entry.name: entry.value for entry in CATALOGUE if entry.value is not None},
}


def _safe_product(a: Any, b: Any) -> Any:
    product = a * b
    overflowed = np.isinf(product) & np.isfinite(a) & np.isfinite(b)
    product = np.where(overflowed, np.sign(a) * np.sign(b) * _LARGEST, product)
    return np.where((a == 0) | (b == 0), 0, product)


def _safe_quotient(a: Any, b: Any) -> Any:
    return np.where((a == 0) | np.isinf(b), 0, a / b)


# 1/(1 + exp(g)) is flat where exp(g) overflows, but the chain rule gives 0 * inf = NaN there. With
# these slower operations a product with a zero factor is zero, however large the other factor.
# Only derivatives use "times" and "over", so the typed text keeps its value.
SAFE_OPERATIONS = {"times": _safe_product, "over": _safe_quotient}
