"""Where Newton's method starts: the user's guess, or simple curves that meet the conditions."""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np
from scipy.interpolate import make_interp_spline

from .basis import Array
from .errors import ProblemError
from .solution import Solution
from .space import Layout, Space, derivative
from .system import System

Start = Callable[[Space], Array]  # gives a jet on any mesh

# Coefficients of 1, t, t**2 on [0, 1]. Zero comes first; the others are for equations that are
# singular or undefined there, such as eigenvalue problems, 1/u and log(u).
_SEEDS = ((0.0, 0.0, 0.0), (1.0, 0.0, 0.0), (0.0, 4.0, -4.0))


def zero(space: Space) -> Array:
    return np.zeros((len(space.layout.rows), *space.x.shape))


def starts(system: System) -> Iterator[Start]:
    """The starts to try, in order. A complete guess is the only one, as it selects a branch."""
    problem, guess = system.problem, system.problem._guess
    if isinstance(guess, Solution):
        given = {k: _stretched(guess, k, problem.domain) for k in range(len(problem.unknowns))}
    else:
        given = {
            problem.unknowns.index(name): _smooth(system, name, each)
            for name, each in guess.items()
        }
    constants = problem._find | (guess.parameters if isinstance(guess, Solution) else {})
    for k, name in enumerate(problem._find, start=len(problem.unknowns)):
        given[k] = lambda x, j, value=constants[name]: np.full(np.shape(x), 0.0 if j else value)
    complete = all(k in given for k in range(len(problem.unknowns)))
    for i, seed in enumerate(_SEEDS[: 1 if complete else None]):
        yield _completed(system, given, seed, conform=not complete and i < 2)
    if not complete:
        yield _completed(system, given, _SEEDS[1], conform=False)


def _stretched(solution: Solution, k: int, domain: tuple[float, float]) -> Callable[..., Array]:
    """An unknown of an earlier solution, mapped onto this domain."""
    (a, b), (c, d) = domain, solution._problem.domain
    ratio = (d - c) / (b - a)
    return lambda x, j: derivative(solution._splines[k], c + (x - a) * ratio, j) * ratio**j


def _smooth(system: System, name: str, guess: Callable[[Array], Array]) -> Callable[..., Array]:
    """A spline through a guess, which may itself have no derivatives, or no value at an end."""
    (a, b), order = system.domain, system.layout.orders[system.problem.unknowns.index(name)]
    count = 1000 if order <= 2 else 100  # high derivatives amplify the rounding in close samples
    x = a + (b - a) * (np.arange(count) + 0.5) / count
    values = guess(x)
    if not np.isfinite(values).all():
        bad = x[~np.isfinite(values)][0]
        raise ProblemError(
            f"the guess for {name} is not finite at {system.problem.variable} = {bad:g}"
        )
    return make_interp_spline(x, values, k=order + 1 + order % 2)


def _completed(
    system: System, given: dict[int, Callable[..., Array]], seed: tuple[float, ...], conform: bool
) -> Start:
    """What is given, and for each other unknown a polynomial near the seed."""
    layout, form, (a, b) = system.layout, system.form, system.domain
    free = np.array([k not in given and k < form.reported for k in range(len(layout.orders))])
    factors, exponents = _monomials(layout)
    factors = factors * (free[layout.unknown] / (b - a) ** layout.order)[:, None]
    coefficients = np.zeros((len(free), factors.shape[1]))
    coefficients[:, :3] = seed
    carried = [(layout.index[form.first_copy + i, 0], at) for i, at in enumerate(form.carried)]

    def jet_at(x: Array) -> Array:
        jet = np.zeros((len(layout.rows), *x.shape))
        t = (x - a) / (b - a)
        terms = factors * coefficients[layout.unknown]
        for row, power in zip(*terms.nonzero(), strict=True):
            jet[row] += terms[row, power] * t ** exponents[row, power]
        for row, (k, j) in enumerate(layout.rows):
            if k in given:
                jet[row] = given[k](x, j)
        return jet

    def with_copies(x: Array) -> Array:
        jet = jet_at(x)
        for row, (k, j, place) in carried:
            jet[row] = jet_at(np.array([system.places[place]]))[layout.index[k, j], 0]
        return jet

    if conform:  # the least change that meets the linear conditions, preferring low powers
        table = system.conditions(with_copies(system.points))
        values, gradients = table[0], table[1:]
        t = (system.points[:, None, None] - a) / (b - a)
        weights = 0.01 ** np.arange(factors.shape[1])
        terms = gradients.T[..., None] * factors * t**exponents * weights
        by_unknown = np.einsum(
            "crp,kr->ckp", terms, layout.unknown == np.arange(len(free))[:, None]
        )
        matrix = by_unknown.reshape(len(values), -1)
        norms = np.abs(matrix).max(axis=1)
        usable = form.linear_conditions & (norms > 0) & np.isfinite(norms + values)
        if form.first_copy > form.reported or carried:
            usable &= ~gradients[layout.unknown >= form.reported].any(axis=0)
        scaled = matrix[usable] / norms[usable, None]
        change = np.linalg.lstsq(scaled, values[usable] / norms[usable])[0]
        coefficients -= (
            change.reshape(coefficients.shape)
            * weights
            * (np.abs(change) > 0).reshape(coefficients.shape)
        )
    return lambda space: with_copies(space.x)


@cache
def _monomials(layout: Layout) -> tuple[Array, Array]:
    """Row r of the jet of t**p is factors[r, p] * t**exponents[r, p]."""
    powers = np.arange(max(3, max(layout.orders) + 1))
    factors = np.array(
        [[np.prod(p - np.arange(j)) for p in powers] for j in layout.order], dtype=float
    )
    return factors, np.maximum(powers - layout.order[:, None], 0)
