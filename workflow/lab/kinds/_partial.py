"""What the kinds share for partial equations: where to cut a solution, and what to keep of it.

Problems and solutions are typed as Any, since their attributes differ from an ordinary equation's.
"""

import re
from typing import Any

import numpy as np
import pandas as pd

import spins

from ..errors import ConfigError, shorten, suggest
from ..storage import Settings
from ._digits import least_error, most_digits
from ._names import names_in, spelt_out
from ._solving import labelled, real_columns, real_number

# Where curves and planes cut a steady problem, as shares of a side. No two mirror each other, since
# a symmetric solution would then hide one behind the other. Time is cut as many times.
CURVES_AT, PLANES_AT = (0.05, 0.2, 0.5, 0.7, 0.9), (0.1, 0.5, 0.75)
TABLE_POINTS = {2: 6, 3: 4, 4: 3}  # on each axis, by the number of variables
VAGUE = 0.05  # of an unknown's largest value: with a larger error, even the first digit is unknown
SLICE_POINTS = 61  # equally spaced, on each axis of a slice, besides those that follow the knots
FOLLOWED_TIMES = 50  # besides the ends. Each costs a quantity with its error, some milliseconds


def with_views(settings: Settings, problem: Any) -> Settings:
    """Check `slices` and `follow`. A variable without values is left to `_slices`."""
    views: Settings = {"slices": {problem.time or problem.variables[-1]: []}}
    for name, given in settings.get("slices", {}).items():
        spelt = {spelt_out(each): each for each in problem.variables}
        if spelt_out(name) not in spelt:
            raise ConfigError(
                f"slices: `{name}` is no variable; {suggest(name, problem.variables)}"
            )
        name = spelt[spelt_out(name)]
        low, high = problem.domain[name]
        values = [real_number(value, "slices", problem.parameters) for value in given]
        if not low <= min(values) <= max(values) <= high:
            raise ConfigError(f"slices: {name} lies between {low:g} and {high:g}")
        views["slices"] = {name: sorted(set(values))}
    if "follow" in settings:
        if problem.time is None:
            raise ConfigError("follow: this problem has no time to follow a quantity through")
        views["follow"] = labelled(settings["follow"], "follow", problem.variables)
        for text in views["follow"].values():
            _check_followed(text, settings["problem"], problem)
    return settings | views


def _check_followed(text: str, keywords: Settings, problem: Any) -> None:
    """Without its arguments, an unknown in `max` or `integral` would range over all time."""
    time, definitions = spelt_out(problem.time), keywords.get("definitions", {})
    moving = {time, *map(spelt_out, problem.unknowns)}
    for name in definitions:
        texts = [v for k, v in definitions.items() if spelt_out(k) in names_in([name], keywords)]
        if moving & set(re.findall(r"[^\W\d_][^\W_]*", spelt_out(" ".join(map(str, texts))))):
            moving.add(spelt_out(name))
    uncalled = re.findall(r"[^\W\d]\w*+(?!'*\s*\()", spelt_out(text))
    bare = [word for word in uncalled if {word, word.rpartition("_")[0]} & (moving - {time})]
    if bare or time not in uncalled:
        example = f"{problem.unknowns[0]}({', '.join(problem.variables)})"
        raise ConfigError(
            f"follow: in `{shorten(text)}`, write each unknown with its arguments and leave "
            f"{problem.time} free, as in integral({example})"
        )
    problem.check(_at_time(text, problem.time, problem.time_span[1]))


def _at_time(text: str, time: str, value: float) -> str:
    def replaced(word: re.Match[str]) -> str:
        return f"({value!r})" if spelt_out(word[0]) == spelt_out(time) else word[0]

    return re.sub(r"[^\W\d]\w*", replaced, text)


def frames(solution: Any, settings: Settings) -> dict[str, pd.DataFrame]:
    """The values on a grid and on slices, the knots, what is left out, and what is followed."""
    knots = [pd.DataFrame({"variable": name, "knot": at}) for name, at in solution.knots.items()]
    found = _tables(solution, most_digits(settings)) | {
        "solution": _on_grid(solution, solution.grid()),
        "slices": _slices(solution, settings),
        "knots": pd.concat(knots),
    }
    if solution.excluded:
        sides = [
            {"box": number, "variable": name, "from": low, "to": high}
            for number, box in enumerate(solution.excluded, 1)
            for name, (low, high) in box.items()
        ]
        found["excluded"] = pd.DataFrame(sides)
    if "follow" in settings:
        found["followed"] = _followed(solution, settings["follow"])
    return found


def exclusions(solution: Any) -> list[str]:
    """What the estimated error leaves out, in words."""
    places = []
    for box in solution.excluded:
        narrow = {name: ends for name, ends in box.items() if tuple(ends) != solution.domain[name]}
        places.append(" and ".join(_range(name, *ends) for name, ends in narrow.items()))
    if not places:
        return []
    return [
        f"The data jump or contradict each other, so the estimated error leaves out "
        f"{'this neighbourhood' if len(places) == 1 else 'these neighbourhoods'}: "
        f"{'; '.join(places)}. The error of a quantity holds there too."
    ]


def _range(name: str, low: float, high: float) -> str:
    """With enough digits to show its width."""
    digits = 2 + int(np.log10(max(abs(low), abs(high)) / (high - low) + 1))
    return f"{low + 0.0:.{digits + 1}g} ≤ {name} ≤ {high + 0.0:.{digits + 1}g}"


def true_error(solution: Any) -> dict[str, float]:
    """Over the same part of the domain as the estimate."""
    grid = np.ix_(*solution.grid())
    counted = ~_is_excluded(solution, grid)
    errors = []
    for name, exact in solution.problem.exact(*grid).items():
        values = solution[name](*grid)
        errors.append(np.abs(values - exact)[counted] / (np.abs(values).max() or 1))
    return {"true error": float(np.nanmax(errors))} if errors else {}


def _is_excluded(solution: Any, points: Any) -> np.ndarray:
    coordinates = dict(zip(solution.domain, np.broadcast_arrays(*points), strict=True))
    excluded = np.zeros(np.broadcast(*points).shape, bool)
    for box in solution.excluded:
        inside = [
            (a <= coordinates[name]) & (coordinates[name] <= b) for name, (a, b) in box.items()
        ]
        excluded |= np.all(inside, axis=0)
    return excluded


def _on_grid(solution: Any, axes: Any) -> pd.DataFrame:
    return pd.DataFrame(real_columns(solution.table(*np.ix_(*axes))))


def _tables(solution: Any, digits: int) -> dict[str, pd.DataFrame]:
    """Values at equally spaced points: in full, and with the digits that their errors support."""
    variables = solution.problem.variables
    columns = solution.table(*np.ix_(*solution.grid(TABLE_POINTS[len(variables)])))
    points = [columns[name] for name in variables]
    shown = {name: [f"{value + 0.0:.8g}" for value in columns[name]] for name in variables}
    excluded = _is_excluded(solution, points)
    for name in solution.problem.unknowns:
        size = np.abs(solution[name](*np.ix_(*solution.grid()))).max()
        error = max(solution.error * size, least_error(size, digits))
        errors = [error] * len(excluded)
        for i in np.flatnonzero(excluded):
            arguments = ", ".join(repr(each[i].item()) for each in points)
            own = _measured(solution, f"{name}({arguments})").error
            errors[i] = max(own, error) if own < VAGUE * size else np.inf
        for label, part in real_columns({name: columns[name]}).items():
            pairs = zip(part.tolist(), errors, strict=True)
            shown[label] = [spins.Quantity(value, error).digits for value, error in pairs]
    return {"table": pd.DataFrame(real_columns(columns)), "shown": pd.DataFrame(shown)}


def _slices(solution: Any, settings: Settings) -> pd.DataFrame:
    """Curves if there are two variables, and else planes."""
    problem = solution.problem
    ((cut, values),) = settings["slices"].items()
    shares = CURVES_AT if len(problem.variables) == 2 else PLANES_AT
    if not values and cut == problem.time:
        values = _telling_times(solution, len(shares))
    elif not values:
        values = np.interp(shares, [0, 1], problem.domain[cut])
    in_space_first = sorted(problem.variables, key=lambda name: name == problem.time)
    free = [name for name in in_space_first if name != cut][:2]
    return _on_grid(solution, _axes(solution, free, {cut: values}))


def _axes(solution: Any, free: list[str], fixed: dict[str, Any]) -> list[Any]:
    """Points for each variable. One that is neither free nor fixed is at `central_point`."""
    axes = {name: [value] for name, value in central_point(solution.problem).items()} | fixed
    slices = [{cut: value} for cut, values in fixed.items() for value in values] or [{}]
    grids = [solution.grid(**each) for each in slices]  # a front is elsewhere on each
    for name, *own in zip(solution.domain, *grids, strict=True):
        if name in free:
            low, high = solution.domain[name]
            equal_steps = np.linspace(low, high, SLICE_POINTS)
            axes[name] = _merged(np.concatenate(own), equal_steps)
    return list(axes.values())


def _merged(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Without points that differ only by rounding."""
    points = np.union1d(first, second)
    return points[np.diff(points, prepend=-np.inf) > 1e-12 * np.ptp(points)]


def central_point(problem: Any) -> dict[str, float]:
    """The middle of space, at the end of time."""
    point = {name: (low + high) / 2 for name, (low, high) in problem.domain.items()}
    return point | ({problem.time: problem.time_span[1]} if problem.time else {})


def profile(solution: Any) -> dict[str, Any]:
    """Columns along the first space variable, through `central_point`."""
    problem = solution.problem
    along = next(name for name in problem.variables if name != problem.time)
    return solution.table(*np.ix_(*_axes(solution, [along], {})))


def _progress(solution: Any) -> tuple[np.ndarray, np.ndarray]:
    """Times, and the share of the solution's whole change that has happened by each."""
    problem, grid = solution.problem, solution.grid()
    axis = problem.variables.index(problem.time)
    times = grid[axis]
    axes = list(solution.grid(len(times)))
    axes[axis] = times
    steps = 1e-9 * np.diff(times) / np.ptp(times)  # so that even a constant makes progress
    for name in problem.unknowns:
        values = np.moveaxis(solution[name](*np.ix_(*axes)), axis, 0).reshape(len(times), -1)
        spread = np.abs(values - values.mean()).max() or 1
        steps += np.abs(np.diff(values, axis=0)).mean(axis=1) / spread
    return times, np.append(0, np.cumsum(steps)) / steps.sum()


def _telling_times(solution: Any, count: int) -> np.ndarray:
    """Both ends, and round times between that divide the change evenly.

    Equal steps would show a quenched body only when it is cold.
    """
    times, shares = _progress(solution)
    start = solution.problem.time_span[0]
    inner = np.interp(np.linspace(0, 1, count)[1:-1], shares, times)
    rounded = [round(t, 1 - int(np.floor(np.log10(abs(t - start))))) for t in inner.tolist()]
    return np.unique(np.clip([times[0], *rounded, times[-1]], times[0], times[-1]))


def _followed(solution: Any, texts: dict[str, str]) -> pd.DataFrame:
    """Each quantity with its error, at times spread by the clock and by the change alike."""
    time = solution.problem.time
    times, shares = _progress(solution)
    by_both = (shares + (times - times[0]) / np.ptp(times)) / 2
    times = np.interp(np.linspace(0, 1, FOLLOWED_TIMES + 2), by_both, times)
    columns: dict[str, Any] = {time: times}
    for label, text in texts.items():
        found = [_measured(solution, _at_time(text, time, t)) for t in times.tolist()]
        columns |= real_columns({label: np.array([each.value for each in found])})
        columns[f"{label} error"] = [each.error for each in found]
    return pd.DataFrame(columns)


def _measured(solution: Any, text: str) -> spins.Quantity:
    """Without a value where it has none, as for the flux at the start of a quench."""
    try:
        found = solution.quantity(text)
    except spins.ProblemError:
        return spins.Quantity(np.nan, np.nan)
    return found if np.isfinite(found.error) else spins.Quantity(np.nan, np.nan)
