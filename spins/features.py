"""Find what a coarse mesh could step over: jumps, kinks and narrow peaks in the coefficients."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from .basis import Array
from .curves import MAX_BREAKS, SHARP, find_roots, narrow_features, rough_panels, turning_points
from .errors import SolveError
from .mesh import equidistribute, finest_spacing
from .newton import Iterate
from .space import TEST_DEGREE, Mesh, derivative
from .symbolic import (
    Switch,
    X,
    apply,
    is_root_or_pole,
    jet,
    jets_in,
    magnitude,
    rounded_down,
    to_numpy,
)
from .system import LocalForm, System

FIRST_INTERVALS = 24
_SCAN = np.linspace(0, 1, 1025)
_FINE_SCAN = np.linspace(0, 1, 2**14 + 1)


class Features(NamedTuple):
    breaks: Array
    repeats: Array
    centres: Array  # of narrow features
    widths: Array

    def mesh(self, knots: Array, spacing: Array | float) -> Mesh:
        """A mesh over the range of `knots`: the spacing given there, and finer at features."""
        a, b = knots[0], knots[-1]
        breaks = (self.breaks - a > 1e-12 * (b - a)) & (b - self.breaks > 1e-12 * (b - a))
        near = (a <= self.centres) & (self.centres <= b)
        centres = np.sort(self.centres[near])
        between = (centres[1:] + centres[:-1]) / 2  # where the spacing may grow again
        x = np.unique(np.concatenate([knots, self.breaks[breaks], centres, between]))
        wanted, repeats = np.interp(x, knots, spacing + 0 * knots), np.ones(len(x), dtype=int)
        np.minimum.at(wanted, x.searchsorted(self.centres[near]), self.widths[near])
        repeats[x.searchsorted(self.breaks[breaks])] = self.repeats[breaks]
        return equidistribute(Mesh(x, repeats), wanted, 10**6)

    def plus(self, centres: ArrayLike, widths: ArrayLike) -> "Features":
        return self._replace(
            centres=np.append(self.centres, centres), widths=np.append(self.widths, widths)
        )

    def first_mesh(self, a: float, b: float, count: int = FIRST_INTERVALS) -> Mesh:
        if len(self.breaks) or len(self.centres):
            return self.mesh(np.linspace(a, b, count + 1), (b - a) / count)
        knots = a + np.arange(count + 1) * ((b - a) / count)
        knots[-1] = b
        return Mesh(knots, np.ones(count + 1, dtype=int), uniform=True)


def survey(system: System) -> Features:
    """Text is searched through the arguments of its functions; Python functions by bisection."""
    switches, exponents, opaque = _suspects(system.form, False)
    a, b = system.domain
    breaks, centres, widths = _scan(system, switches, exponents, system.problem._evaluate)
    for call in opaque:
        middles, lengths = rough_panels(partial(system.problem._evaluate, call), a, b)
        sharp = lengths < SHARP * (b - a)
        breaks = np.append(breaks, _sharpest(middles[sharp], lengths[sharp], 1e-6 * (b - a)))
        far = np.abs(middles - _nearest(breaks, middles)) > 3 * lengths
        centres, widths = np.append(centres, middles[far]), np.append(widths, lengths[far])
    if not len(breaks):
        return Features(breaks, np.empty(0, dtype=int), centres, widths)
    ordered = np.unique(np.concatenate([[a, b], breaks.clip(a, b)]))
    apart = np.diff(ordered) > 50 * finest_spacing(ordered)[1:] + 1e-15 * (b - a)
    breaks = ordered[1:-1][apart[:-1] & (b - ordered[1:-1] > 1e-12 * max(abs(b), b - a))]
    if len(breaks) > MAX_BREAKS:
        raise SolveError(f"the coefficients have over {MAX_BREAKS} jumps or kinks; smooth them")
    return Features(breaks, TEST_DEGREE + _jumps(system, breaks), centres, widths)


def overlooked(system: System, iterate: Iterate) -> tuple[Array, Array]:
    """The centres and widths of narrow features in terms of the unknowns that the mesh missed.

    Where such a feature lies is known only once there is a solution.
    """
    switches, exponents, _ = _suspects(system.form, True)
    if not switches and not exponents:
        return np.empty(0), np.empty(0)
    space, rows, inputs = iterate.space, system.layout.rows, system.problem._inputs
    arguments = [X, [jet(*row) for row in rows], system.form.model.inputs]
    sampled = to_numpy(arguments, exponents)(space.x, iterate.jet, inputs)
    steep = [  # the others change too little between Gauss points to hide anything
        g
        for g, at in zip(exponents, sampled, strict=True)
        if not np.abs(np.diff(at.T[: space.count].ravel())).max() < 1
    ]
    if not switches and not steep:
        return np.empty(0), np.empty(0)

    def jet_at(x: Array) -> Array:
        return np.array([derivative(iterate.splines[k], x, j) for k, j in rows])

    roots, centres, widths = _scan(
        system, switches, steep, lambda g, x: to_numpy(arguments, [g])(x, jet_at(x), inputs)[0]
    )
    edges = np.union1d(roots, system.domain)  # a pulse lies between two of these
    centres = np.append(centres, (edges[1:] + edges[:-1]) / 2)
    widths = np.append(widths, np.diff(edges) / 2)
    i = (space.mesh.knots.searchsorted(centres) - 1).clip(0, space.count - 1)
    residual = np.abs(system.form.table(centres, jet_at(centres), inputs)[:, 0])
    terms = np.einsum("erkn,r->ekn", np.abs(iterate.partials[..., i]), iterate.sizes)
    seen = (10 * np.abs(iterate.residual[..., i]) + 1e-9 * terms).max(axis=1)
    missed = (
        (residual > seen).any(axis=0)
        & (widths < space.steps[i] / 2)
        & (widths > finest_spacing(space.mesh.knots)[i])
    )
    return centres[missed], widths[missed]


def _scan(
    system: System,
    switches: list[sp.Expr],
    exponents: list[sp.Expr],
    evaluate: Callable[[sp.Expr, Array], Array],
) -> tuple[Array, Array, Array]:
    """The roots of the switches, and the centres and widths of the exponents' narrow features."""
    a, b = system.domain
    roots = centres = widths = np.empty(0)
    for switch in switches:  # inner ones first, so that their roots join the grid
        curve = partial(evaluate, switch)
        grid = np.union1d(a + (b - a) * _FINE_SCAN, roots)
        grid = np.union1d(grid, turning_points(curve, grid, curve(grid), 0))
        roots = np.concatenate([roots, find_roots(curve, grid)])
    for exponent in exponents:
        found = narrow_features(partial(evaluate, exponent), a + (b - a) * _SCAN)
        centres, widths = np.append(centres, found[0]), np.append(widths, found[1])
    return roots, centres, widths


@lru_cache(maxsize=256)
def _suspects(form: LocalForm, in_unknowns: bool) -> tuple[list[sp.Expr], ...]:
    """Expressions whose roots are breaks, those that may peak, and Python calls."""
    switches, exponents, opaque = [], [], []
    for equation in form.equations:
        for node in sp.postorder_traversal(equation):
            if is_root_or_pole(node):
                found = [node.exp * sp.log(magnitude(node.base))]
            else:
                found = list(node.args[-1:]) if node.is_Function else []
            varying = (each for each in found if each.has(X) or jets_in(each))
            for argument in (each for each in varying if bool(jets_in(each)) == in_unknowns):
                if isinstance(node, apply):
                    opaque.append(node)
                elif isinstance(node, rounded_down):
                    switches.append(sp.sin(sp.pi * argument))
                elif isinstance(node, Switch | magnitude):
                    switches.append(argument)
                elif node.is_Pow or isinstance(
                    node, sp.exp | sp.tanh | sp.cosh | sp.erf | sp.erfc | sp.atan
                ):
                    exponents.append(argument)
    return tuple(list(dict.fromkeys(each)) for each in (switches, exponents, opaque))


def _sharpest(middles: Array, lengths: Array, gap: float) -> Array:
    """The middle of the shortest panel in each cluster."""
    order = np.argsort(middles)
    clusters = np.split(order, np.flatnonzero(np.diff(middles[order]) > gap) + 1)
    return np.array([middles[each[lengths[each].argmin()]] for each in clusters if len(each)])


def _nearest(points: Array, x: Array) -> Array:
    points = np.sort(np.append(points, [-np.inf, np.inf]))
    i = points.searchsorted(x)
    return np.where(x - points[i - 1] < points[i] - x, points[i - 1], points[i])


def _jumps(system: System, breaks: Array) -> Array:
    """1 where the equations jump, so that the highest derivative does; 0 at a mere kink."""
    a, b = system.domain
    room = np.diff(np.concatenate([[a], breaks, [b]]))
    step = np.minimum(
        1e-8 * (b - a) + 1e-14 * np.abs(breaks), np.minimum(room[1:], room[:-1]) / 200
    )
    x = breaks + step * np.array([[-1], [1], [-100], [100]])
    generic = np.linspace(0.3, 0.9, len(system.layout.rows))[:, None, None] + 0 * x
    left, right, far_left, far_right = system.form.table(x, generic, system.problem._inputs)[
        :, 0
    ].swapaxes(0, 1)
    slope = np.abs(far_left - left) + np.abs(far_right - right)
    return (~(np.abs(right - left) <= slope / 10)).any(axis=0).astype(int)
