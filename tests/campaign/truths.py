"""Answers that owe nothing to `spins`: Python reads the formulas, and SymPy differentiates them."""

import re
from functools import cache

import numpy as np
import sympy
from scipy import special
from scipy.integrate import solve_ivp
from scipy.linalg import eigh_tridiagonal

from .cases import CLOSED_FORM, Case, posed

EPS = np.finfo(float).eps
SAFETY = 4  # on the change between two runs of a reference method
_NUMPY = "exp expm1 log sqrt sin cos tan sinh cosh tanh asin acos atan atan2 atanh abs where pi e"
_NAMES = {name: getattr(np, name) for name in _NUMPY.split()}
_NAMES |= {"erf": special.erf, "erfc": special.erfc, "besselj": special.jv, "i": 1j}


@cache
def _compiled(text):
    text = re.sub(r"(?<=\d)i\b", "j", text.replace("^", "**"))
    return compile(text, "<formula>", "eval")


def value(formula, **names):
    """A formula of the campaign or the problem sets, as Python computes it."""
    if not isinstance(formula, str):
        return formula
    with np.errstate(all="ignore"):
        return eval(_compiled(formula), _NAMES | names)


def closed_form(formulas, parameters, variables=("x",)):
    """The `exact` of a case, from a formula for each unknown."""
    numbers = {}
    for name, formula in parameters.items():
        numbers[name] = value(formula, **numbers)

    def exact(*coordinates):
        names = numbers | dict(zip(variables, coordinates, strict=True))
        zeros = np.zeros(np.broadcast(*coordinates).shape)
        return {unknown: value(formula, **names) + zeros for unknown, formula in formulas.items()}

    return exact


def solved_by(formulas, equation, domain, conditions, parameters, **others):
    """A case with a closed form: one formula if the unknown is u, or else a mapping."""
    if isinstance(formulas, str):
        formulas = {"u": formulas}
    variables = tuple(domain) if isinstance(domain, dict) else ("x",)
    exact = closed_form(formulas, parameters, variables)
    return Case(posed(equation, domain, conditions, parameters), exact=exact, **others)


@cache
def applied(operator, formulas, names):
    """An operator such as u'' - u or u_t - u_xx, applied to (unknown, formula) pairs."""
    symbols = {name: sympy.Symbol(name, real=True) for name in names}
    known = {unknown: sympy.sympify(formula, symbols) for unknown, formula in formulas}
    text = re.sub(r"(\w+)('+)", lambda match: f"diff({match[1]}, x, {len(match[2])})", operator)
    text = re.sub(r"(\w+)_([xyt]+)", lambda match: f"diff({match[1]}, {', '.join(match[2])})", text)
    return str(sympy.sympify(text, symbols | known)).replace("**", "^")


def manufactured(formulas, operators, domain, conditions, parameters, **others):
    """A case whose right sides are made to fit its solution.

    The caller picks operators and conditions for which that solution is the only one.

    Args:
        formulas: the solution: one formula if the unknown is u, or else a mapping.
        operators: the left side of each equation; or a whole equation that the solution meets.
        conditions: each an operator with its point, such as ("u' + u", 0). For a partial equation
            the point is a variable with its value, such as ("u_x", ("x", 0)).
    """
    if isinstance(formulas, str):
        formulas = {"u": formulas}
    variables = tuple(domain) if isinstance(domain, dict) else ("x",)
    unknown = re.compile(rf"\b(?:{'|'.join(formulas)})(?:_[xyt]+)?\b'*")

    def right_side(operator):
        return applied(operator, tuple(formulas.items()), (*variables, *parameters))

    def condition(operator, point):
        fixed, at = point if isinstance(point, tuple) else ("x", point)
        arguments = ", ".join(repr(at) if name == fixed else name for name in variables)
        left = unknown.sub(rf"\g<0>({arguments})", operator)
        if len(variables) == 1:
            return f"{left} = {float(value(right_side(operator), x=at, **parameters))!r}"
        right = re.sub(rf"\b{fixed}\b", f"({at!r})", right_side(operator))
        return f"{left} = {right}"

    equations = [each if "=" in each else f"{each} = {right_side(each)}" for each in operators]
    texts = [condition(*each) for each in conditions]
    case = solved_by(formulas, equations, domain, texts, parameters, **others)
    case.problem["unknowns"] = list(formulas)
    return case


def integrated(slopes, start, length, parameters):
    """The initial value problem y' = slopes on (0, length), with its truth from solve_ivp.

    A second run is looser and starts a round-off away. Its gap to the first gives the accuracy, and
    so covers the problem's own sensitivity.
    """
    names = list(slopes)

    def slope(x, y):
        state = parameters | dict(zip(names, y, strict=True))
        return [value(slopes[name], x=x, **state) for name in names]

    def run(y, tol):
        settings = {"method": "DOP853", "rtol": tol, "atol": tol / 1000, "dense_output": True}
        return solve_ivp(slope, (0, length), y, **settings).sol

    tight = run(np.array(start, float), 1e-13)
    loose = run(np.array(start) * (1 + 10 * EPS), 1e-12)
    x = np.linspace(0, length, 500)
    values = tight(x)
    gaps = np.abs(values - loose(x)).max(axis=1) / np.abs(values).max(axis=1)
    equations = [f"{name}' = {slopes[name]}" for name in names]
    conditions = [f"{name}(0) = {y!r}" for name, y in zip(names, start, strict=True)]
    return Case(
        posed(equations, (0, length), conditions, parameters),
        exact=lambda x: dict(zip(names, tight(x), strict=True)),
        accuracy=CLOSED_FORM + SAFETY * gaps.max(),
    )


def tridiagonal_eigenvalues(p, q, w, domain, parameters, indices, steps=600):
    """Eigenvalues of -(p u')' + q u = E w u with zero ends, and their absolute errors.

    Central differences on three grids have errors in h^2, h^4, ..., which Richardson's
    extrapolation removes. The error is the last correction, plus round-off.

    The levels of two wells move at different rates, so a close pair may change places between the
    grids. Extrapolation then mixes them up, and their gap counts as an error too.
    """
    a, b = domain

    def on_grid(count):
        x, h = np.linspace(a, b, count + 1, retstep=True)
        inner = x[1:-1]
        stiffness = value(p, x=x[:-1] + h / 2, **parameters) * np.ones(count) / h**2
        mass = value(w, x=inner, **parameters) * np.ones(count - 1)
        diagonal = (stiffness[:-1] + stiffness[1:] + value(q, x=inner, **parameters)) / mass
        beside = -stiffness[1:-1] / np.sqrt(mass[:-1] * mass[1:])
        round_off = 4 * EPS * np.abs(beside).max()
        wanted = {"select": "i", "select_range": indices, "tol": round_off / 4}
        return eigh_tridiagonal(diagonal, beside, eigvals_only=True, **wanted), round_off

    (coarse, _), (middle, _), (fine, round_off) = (on_grid(steps * k) for k in (1, 2, 4))
    rough = middle + (middle - coarse) / 3
    better = fine + (fine - middle) / 3
    correction = (better - rough) / 15

    gaps = np.diff([coarse, middle, fine])  # (grids, pairs of neighbours)
    may_swap = SAFETY * np.ptp(gaps, axis=0) > gaps.min(axis=0)
    doubts = np.where(may_swap, gaps.max(axis=0), 0)
    from_swaps = np.append(0, doubts) + np.append(doubts, 0)
    return better + correction, np.abs(correction) + SAFETY * round_off + from_swaps
