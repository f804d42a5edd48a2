"""Reach a hard problem through easier ones: with more viscosity, or on shorter intervals."""

from copy import copy
from functools import partial

import numpy as np

from .adapt import UNRESOLVED, Defeat, Run
from .basis import Array
from .estimate import condition_number
from .features import Features
from .newton import SINGULAR, Iterate, Stall
from .space import Mesh, Space, derivative
from .start import Start
from .system import System

ROUGH_TOL = 1e-4  # enough to follow a branch
PATIENCE = 8  # Newton steps; a start that needs more is too far away


def thin_viscosity(run: Run, system: System, mesh: Mesh, start: Start) -> tuple[Iterate, Array]:
    """Solve F(x, u, ..., s * highest derivative) = 0, from a large s down to 1.

    With s large the highest derivative dominates, and the problem is nearly linear and free of
    layers. They then sharpen step by step, and the mesh follows.
    """
    system = copy(system)
    system.viscosity = _dominant_viscosity(system, mesh, start)
    for attempt in range(4):
        try:
            iterate, errors = run.solve_on(system, mesh, start, ROUGH_TOL / 10)
            iterate, errors = run.resolve(system, iterate, errors, ROUGH_TOL, start)
            break
        except Stall:
            if attempt == 3:
                raise
            system.viscosity *= 30
    ratio = 5.0
    while (reached := system.viscosity) > 1:
        system.viscosity = max(1.0, reached / ratio)
        try:
            mesh = run.remesh(iterate, errors, ROUGH_TOL / 30)
            trial, trial_errors = run.solve_on(system, mesh, iterate, ROUGH_TOL / 10, PATIENCE)
            if trial_errors.max() > 10 * UNRESOLVED:
                raise Stall
            quick = trial.iterations <= 4 and trial_errors.max() < UNRESOLVED
            iterate, errors = run.resolve(system, trial, trial_errors, UNRESOLVED / 3)
            ratio = min(ratio**1.5, 10 if reached < 1e3 else 100) if quick else ratio
        except Stall:
            ratio, system.viscosity = (reached / system.viscosity) ** 0.4, reached
            if ratio < 1.002:
                if condition_number(system, iterate) > 1e5:  # a fold would give about 100
                    raise Stall(SINGULAR) from None
                raise Stall(
                    f"solutions exist with the highest derivative multiplied by {reached:.4g}, "
                    "but their branch ends there, before that factor is 1"
                ) from None
    return iterate, errors


def _dominant_viscosity(system: System, mesh: Mesh, start: Start) -> float:
    """The factor at which the highest derivatives balance the other terms, across the domain."""
    space, layout, (a, b) = (
        Space.on(system.layout, mesh, system.points),
        system.layout,
        system.domain,
    )
    n, count = space.count, len(system.problem.unknowns)
    partials = np.abs(system.linearise(space.x, start(space))[1][:count, ..., :n])
    terms = partials.mean(axis=(2, 3)) / (b - a) ** layout.order
    highest = terms[:, layout.width :].sum(axis=1)
    ratios = terms[:, : layout.width].sum(axis=1)[highest > 0] / highest[highest > 0]
    return float(np.clip(np.nan_to_num(ratios.max(initial=0) / 5), 5, 1e30))


def march(run: Run, system: System, features: Features, start: Start) -> tuple[Iterate, Array]:
    """Solve an initial value problem window by window, then once more as a whole."""
    (a, b), origin = system.domain, float(system.points[0])
    layout, target = system.layout, max(min(run.tol, 1e-6), 1e-14)
    windows: list[Iterate] = []
    low = high = origin
    length = b - a
    while (low, high) != (a, b):
        window = copy(system)
        edge = high if high < b else low
        reach = [
            a if low - length * 1.2 < a else low - length,
            b if high + length * 1.2 > b else high + length,
        ]
        if windows:
            window.domain = (high, reach[1]) if high < b else (reach[0], low)
            splines = windows[-1 if high < b else 0].splines
            window.points = np.full(len(system.points), edge)
            window.state = np.array(
                [derivative(splines[k], np.array(edge), j) for k, j in layout.rows]
            )
            start = partial(_frozen, window.state)
        else:
            window.domain = (reach[0], reach[1])
        try:
            mesh = features.first_mesh(*window.domain)
            iterate, errors = run.solve_on(
                window, mesh, start, target / 10, PATIENCE if windows else 20
            )
            if errors.max() > UNRESOLVED and (length > 1e-6 * (b - a) or windows):
                raise Stall("the solution changes too fast")
            easy = iterate.iterations <= 6 and errors.max() < UNRESOLVED / 30
            iterate, errors = run.resolve(window, iterate, errors, target)
            if length < 1e-3 * (b - a) and not iterate.settled():
                raise Stall("Newton's method did not converge")
        except Stall:
            length = min(length, window.domain[1] - window.domain[0]) / 3
            if length > 1e-11 * abs(edge) + 1e-14 * (b - a):
                continue
            if not windows:
                raise
            raise Defeat(
                f"the problem has no solution on the whole domain: it blows up or ends near "
                f"{system.problem.variable} = {edge:.6g}. Shorten the domain"
            ) from None
        windows.insert(len(windows) if high < b else 0, iterate)
        low, high = min(low, window.domain[0]), max(high, window.domain[1])
        length *= 2 if easy else 1
    if len(windows) == 1:
        return iterate, errors
    try:
        return run.solve_on(system, *_joined(windows, features), target / 10)
    except Stall:
        raise Defeat(
            "the solution is too sensitive to its initial values to vouch for. Shorten the domain"
        ) from None


def _frozen(state: Array, space: Space) -> Array:
    return state[:, None, None] + 0 * space.x


def _joined(windows: list[Iterate], features: Features) -> tuple[Mesh, Start]:
    knots = np.concatenate(
        [w.space.mesh.knots[:-1] for w in windows] + [windows[-1].space.mesh.knots[-1:]]
    )
    steps = np.diff(knots)
    edges = [window.space.mesh.knots[0] for window in windows[1:]]

    def start(space: Space) -> Array:
        x = space.x.ravel()
        order = np.argsort(x)
        jet = np.empty((len(space.layout.rows), len(x)))
        for window, i in zip(windows, np.split(order, x[order].searchsorted(edges)), strict=True):
            jet[:, i] = [derivative(window.splines[k], x[i], j) for k, j in space.layout.rows]
        return jet.reshape(-1, *space.x.shape)

    return features.mesh(knots, np.append(steps, steps[-1])), start
