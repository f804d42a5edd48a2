"""Compile graphs to functions on arrays.

The source holds only generated names, so no text of the user's is ever run. That of x*exp(u) is

    def at(x, inputs):
        v0 = x
        def run(out, values):
            v1 = values[0]
            v2 = exp(v1)
            v3 = mul(v0, v2)
            out[0] = v3
            return out
        return run

What depends on x and the inputs alone stands in the outer function. So Newton's method computes
it once on each mesh, and not in every step.
"""

import cmath
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ..splines import Array
from .graph import Expr, walk
from .numeric import OPERATIONS, SAFE_OPERATIONS


class Program:
    """Some expressions as one function of x, the values of `leaves`, and the problem's inputs.

    A part that several of them share is computed once.
    """

    def __init__(self, leaves: Sequence[Expr], expressions: Sequence[Expr]) -> None:
        self.size = len(expressions)
        self.dtype = complex if any(each.complex for each in expressions) else float
        source, self._constants = _source(leaves, expressions)
        self._code = compile(source, "<spins>", "exec")
        self._plain = self._bind(OPERATIONS)
        self._may_be_mended = any(f"{op}(" in source for op in SAFE_OPERATIONS)

    def __call__(self, x: Any, values: Any, inputs: Any) -> Array:
        """An array of shape (expressions, *x.shape)."""
        return self.at(x, inputs)(values)

    def at(self, x: Any, inputs: Any) -> Callable[[Any], Array]:
        """The same as a function of the values alone, for many calls at the same points."""
        shape = (self.size, *getattr(x, "shape", ()))
        run = self._plain(x, inputs)

        def table(values: Any) -> Array:
            out = run(np.empty(shape, self.dtype), values)
            if not self._may_be_mended:
                return out
            flat = out.ravel()
            if cmath.isfinite(flat.dot(flat)):  # the quickest test that all of them are finite
                return out
            return self._overflow_safe(x, inputs)(out, values)

        return table

    def using(self, library: Any, x: Any, values: Any, inputs: Any) -> list[Any]:
        """The values by another library with NumPy's names, such as jax.numpy."""
        operations = {op: getattr(library, op, ours) for op, ours in OPERATIONS.items()}
        operations["pow"] = pow
        run = self._bind(operations)(x, inputs)
        return run([None] * self.size, values)

    @cached_property
    def _overflow_safe(self) -> Callable[..., Any]:
        return self._bind(OPERATIONS | SAFE_OPERATIONS)

    def _bind(self, operations: Mapping[str, Any]) -> Callable[..., Any]:
        """The compiled function, with these meanings for the names of its operations."""
        namespace = {**operations, **self._constants}
        exec(self._code, namespace)
        return namespace["at"]


def _source(leaves: Sequence[Expr], expressions: Sequence[Expr]) -> tuple[str, dict[str, Any]]:
    """The Python source, with a line for each node, and the constants that it names."""
    position = {each: i for i, each in enumerate(leaves)}
    names: dict[Expr, str] = {}
    constants: dict[str, Any] = {}
    outer = ["def at(x, inputs):"]
    inner = ["def run(out, values):"]
    varying: set[Expr] = set()
    for i, each in enumerate(walk(expressions)):
        name = f"v{i}"
        names[each] = name
        if each.value is not None:
            constants[name] = each.value
        elif each in position:
            varying.add(each)
            inner.append(f"{name} = values[{position[each]}]")
        elif each.args:
            arguments = ", ".join([names[arg] for arg in each.args])
            line = f"{name} = {each.op}({arguments})"
            if varying.isdisjoint(each.args):
                outer.append(line)
            else:
                varying.add(each)
                inner.append(line)
        elif each.op == "x":
            outer.append(f"{name} = x")
        elif each.op == "input":
            outer.append(f"{name} = inputs[{each.key!r}]")
        else:
            raise KeyError(f"a leaf of the kind `{each.op}` is not among the program's leaves")
    for i, each in enumerate(expressions):
        inner.append(f"out[{i}] = {names[each]}")
    inner.append("return out")
    outer.append("\n        ".join(inner))
    outer.append("return run")
    return "\n    ".join(outer), constants


@lru_cache(maxsize=1024)
def compiled(expressions: tuple[Expr, ...]) -> tuple[list[Expr], Program]:
    """The leaves that a solution must supply, and the program that takes them."""
    given = ("x", "input", "number")
    leaves = [each for each in walk(expressions) if not each.args and each.op not in given]
    return leaves, Program(leaves, expressions)


def evaluate(
    expression: Expr, x: Any, inputs: Any, supply: Callable[[Expr, Any], Any] | None = None
) -> Array:
    """The value in the shape of x. `supply(leaf, x)` gives whatever depends on the solution."""
    if expression.value is not None:
        return np.full(np.shape(x), expression.value)
    leaves, program = compiled((expression,))
    x = np.asarray(x, dtype=float)
    with np.errstate(all="ignore"):
        values = [supply(each, x) for each in leaves] if supply else []
        return program(x, values, inputs)[0]
