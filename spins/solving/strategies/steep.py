"""Steep steps and near poles, as in tanh(u/w) and u/(K + u), in equations or conditions.

Newton's method sees nothing of such a term until it is upon it. So the terms are first made blunt,
and then sharpened by continuation. With an easing e that falls to 1:

- a steep argument g of exp, tanh and the like becomes g / e;
- a divisor d becomes d + (e - 1) * shift, where the shift is tiny and has the sign of d.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...notation import Expr, expand
from ...notation.graph import leaf, node, substitute, walk
from ...notation.landmarks import STEEP_FUNCTIONS
from ...splines import subdivide
from ..checks.poles import divisors
from ..checks.verify import Result, verify
from ..discretise.adapt import Solved
from ..discretise.features import find_features
from ..discretise.local import local_errors
from ..reformulate.system import Substitution, System
from .continuation import follow
from .task import ROUGH_TOL, SAMPLES, SystemSolver, Task

# A rule of thumb, which `test_a_diode_from_a_cold_start` needs.
BLUNT = 10  # the range of an argument along the start that Newton's method can cope with
FARTHEST = 1e12  # a divisor's first shift over its last: as far as rounding lets one follow it

_EASING = leaf("input", "easing")


class Blunting(NamedTuple):
    replaced: dict[Expr, Expr]  # each steep term, by one that depends on the easing
    inputs: dict[Any, float]  # the sizes that those read
    first_easing: float


def from_blunt(task: Task, blunting: Blunting, solve_system: SystemSolver) -> Result:
    def eased(easing: float) -> System:
        inputs = blunting.inputs | {"easing": easing}
        return task.system(Substitution(blunting.replaced, inputs))

    rough_task = replace(task, working_tol=max(task.working_tol, ROUGH_TOL))
    blunt = solve_system(rough_task, eased(blunting.first_easing)).iterate
    assert blunt is not None
    task.run.trace.say("the terms are blunted by a factor, which now falls to 1")
    solved = follow(task.run, eased, Solved(blunt, local_errors(blunt)), blunting.first_easing)
    features = find_features(eased(1), task.outline)
    return verify(task.run, features, solved, task.working_tol)


def blunting_of(task: Task) -> Blunting:
    """The terms that are steep, or may have a pole, along the first guess."""
    model = task.instance.model
    equations = tuple(model.equations)
    guess = task.first_guess()
    x = subdivide(guess.knots, SAMPLES)[1:-1]
    replaced: dict[Expr, Expr] = {}
    inputs: dict[Any, float] = {}
    first_easing = 1.0
    for term in walk([*equations, *model.conditions]):  # inner terms come first
        key = ("size", len(inputs))
        size = leaf("input", key)
        if term.op in STEEP_FUNCTIONS and term.has("jet", "point", "constant"):
            (argument,) = term.args
            excess = np.abs(guess.evaluate(expand(argument), x)).max() / BLUNT
            if excess > 1:
                # The divisor is min(easing, excess), so that no term is blunter than it need be.
                divisor = node("where", node("above", _EASING - size), size, _EASING)
                replaced[term] = node(term.op, substitute(argument, replaced) / divisor)
                inputs[key] = excess
                first_easing = max(first_easing, excess)
        elif term in divisors(equations):
            values = guess.evaluate(expand(term), x)
            sign = float(np.sign(values).mean())
            if abs(sign) == 1:  # it has one sign throughout
                # As the square of a root it is undefined beyond its zero, so no step crosses that.
                root = node("sqrt", substitute(term, replaced) * sign + (_EASING - 1) * size)
                replaced[term] = root * root * sign
                inputs[key] = np.abs(values).max() / FARTHEST
                first_easing = max(first_easing, FARTHEST)
    return Blunting(replaced, inputs, first_easing)
