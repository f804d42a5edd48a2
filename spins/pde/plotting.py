"""Draw the solution of a partial equation: a map over two variables, or curves along one."""

from itertools import product
from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..errors import ProblemError
from ..notation import lookup, to_number
from ..splines import Array
from .field import outside
from .problem import Order, read_orders
from .reading.statement import Statement

CURVE_POINTS, MAP_POINTS = 1001, 201  # finer than the eye follows
BANDS = 23  # of colour; a prime, so that no level lies at a simple fraction of the range
MARGIN = 1e-3  # of the range, on each side of it, so that a round extreme gets its tick
FLAT = 1e-9  # of the values: a smaller range is only rounding
DASHES = ("-", "--", ":", "-.")  # by unknown, where the colour tells the fixed values apart


def plot(
    solution: Any,
    statement: Statement,
    order: Order,
    ax: Axes | None,
    unknown: str | None,
    given: dict[str, Any],
) -> Axes:
    """See `PartialSolution.plot`."""
    variables = statement.variables
    orders = read_orders(order, variables)
    subscript = "".join(name * count for name, count in zip(variables, orders, strict=True))
    names = [lookup(unknown, statement.unknowns, "an unknown")] if unknown else statement.unknowns
    labels = {name: f"{name}_{subscript}" if subscript else name for name in names}

    fixed = {}
    for name, values in given.items():
        numbers = [to_number(each, name, statement.parameters) for each in np.ravel(values)]
        fixed[lookup(name, variables, "a variable")] = numbers
    free = [name for name in variables if name not in fixed]
    if not free:
        raise ProblemError("plot: leave a variable free to draw along")
    if len(free) > 2 and solution.problem.time in free:
        low, high = solution.domain[solution.problem.time]
        fixed[solution.problem.time] = [high if statement.start < statement.finish else low]
        free.remove(solution.problem.time)
    while len(free) > 2:
        name = free.pop()
        fixed[name] = [sum(solution.domain[name]) / 2]

    if ax is None:
        _, ax = pyplot.subplots(layout="constrained")
    if len(free) == 1:
        _curves(solution, ax, labels, orders, free[0], fixed)
    else:
        mapped = [name for name in names if not statement.lumped[statement.unknowns.index(name)]]
        name = mapped[0] if mapped else names[0]
        _map(solution, ax, name, labels[name], orders, free, fixed)
    return ax


def _curves(
    solution: Any,
    ax: Axes,
    labels: dict[str, str],
    orders: tuple[int, ...],
    free: str,
    fixed: dict[str, list[float]],
) -> None:
    low, high = solution.domain[free]
    for colour, places in enumerate(product(*fixed.values())):
        at = dict(zip(fixed, places, strict=True))
        along = np.union1d(np.linspace(low, high, CURVE_POINTS), _grid(solution, at)[free])
        curves: dict[str, Any] = {}
        for name, label in labels.items():
            values = solution[name](order=orders, **at, **{free: along})
            if np.iscomplexobj(values):
                curves |= {f"Re {label}": values.real, f"Im {label}": values.imag}
            else:
                curves[label] = values
        for i, (label, values) in enumerate(curves.items()):
            dashes = DASHES[i % len(DASHES)]
            ax.plot(along, values, dashes, color=f"C{colour}", label=f"{label} at {_places(at)}")
    ax.set_xlabel(free)
    ax.legend()


def _map(
    solution: Any,
    ax: Axes,
    name: str,
    label: str,
    orders: tuple[int, ...],
    free: list[str],
    fixed: dict[str, list[float]],
) -> None:
    if any(len(values) != 1 for values in fixed.values()):
        raise ProblemError("plot: a map takes one value for each variable that is fixed")
    at = {variable: values[0] for variable, values in fixed.items()}
    grid = _grid(solution, at)
    points = at | {free[0]: grid[free[0]][:, None], free[1]: grid[free[1]]}
    time = solution.problem.time
    if time in free and not at:
        (space,) = set(free) - {time}
        points = {time: grid[time], space: _following(solution, space, time, grid[time])}
    first, second = np.broadcast_arrays(points[free[0]], points[free[1]])
    values = solution[name](order=orders, **points)
    if np.iscomplexobj(values):
        values = values.real
        label = f"Re {label}"

    # What happens in a neighbourhood that is left out must not set the colours.
    coordinates = [points[variable] for variable in solution.knots]
    trusted = values[outside([tuple(box.values()) for box in solution.excluded], coordinates)]
    if trusted.size:
        values = values.clip(trusted.min(), trusted.max())
    # Levels at round values would run through a plateau, and draw its noise.
    margin = max(MARGIN * np.ptp(values), FLAT * np.abs(values).max()) or 1
    levels = np.linspace(values.min() - margin, values.max() + margin, BANDS + 1)
    contours = ax.contourf(first, second, values, levels=levels)
    title = f"{label} at {_places(at)}" if at else label
    ax.figure.colorbar(contours, ax=ax, label=title, ticks=MaxNLocator())
    ax.set_xlabel(free[0])
    ax.set_ylabel(free[1])


def _grid(solution: Any, at: dict[str, float]) -> dict[str, Array]:
    return dict(zip(solution.knots, solution.grid(**at), strict=True))


def _following(solution: Any, space: str, time: str, times: Array) -> Array:
    """A column of places for each time, crowded as the knots are then, so as to follow a front."""
    shares = np.linspace(0, 1, MAP_POINTS)
    columns = []
    for t in times:
        own = _grid(solution, {time: t})[space]
        columns.append(np.interp(shares, np.linspace(0, 1, len(own)), own))
    return np.column_stack(columns)


def _places(at: dict[str, float]) -> str:
    return ", ".join(f"{name} = {value:g}" for name, value in at.items())
