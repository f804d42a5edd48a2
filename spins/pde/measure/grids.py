"""Grids at rest that resolve a field, each for a stretch of time.

The knots of a patch at rest are such a grid. A moving front crosses many intervals in one step, so
its steps are cut into stretches, each with the knots where they are in its middle.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...splines import Array
from ..field import Field

TRAVEL = 6  # intervals that a knot may cross in a stretch: about as far as a front goes in a step


class Grids(Sequence[list[Array]]):
    """In the order of time, the breakpoints on each axis. They are made as they are asked for."""

    def __init__(self, field: Field) -> None:
        self._field = field
        self._time = field.time or 0
        starts = [self._starts(patch) for patch in range(len(field.patches))]
        self._patches = np.arange(len(starts)).repeat([len(each) for each in starts])
        self._edges = np.concatenate([*starts, [field.domain[self._time][1]]])

    def __len__(self) -> int:
        return len(self._patches)

    def __getitem__(self, stretch: int) -> list[Array]:  # type: ignore[override]
        patch = self._patches[stretch]
        breakpoints = self._field.knots(patch)
        frame = self._field.frames[patch]
        if frame is not None:
            ends = np.array([self._edges[:-1][stretch], self._edges[1:][stretch]])
            breakpoints[self._time] = ends
            breakpoints[1 - self._time] = frame.position(breakpoints[1 - self._time], ends.mean())
        return breakpoints

    def holding(self, time: float) -> int:
        """The number of the stretch that holds a time."""
        return int(self._edges[1:-1].searchsorted(time, side="right"))

    def along_time(self, places: Sequence[float]) -> Array:
        """Times that resolve the field at some places: the steps, and where a knot goes past."""
        times = []
        for patch, frame in enumerate(self._field.frames):
            knots = self._field.knots(patch)
            steps = knots[self._time]
            times.append(steps)
            if frame is not None:
                xi = knots[1 - self._time]
                with np.errstate(all="ignore"):
                    passing = frame.origin + (np.array(places)[:, None] - xi) / frame.velocity(xi)
                times.append(passing[(steps[0] < passing) & (passing < steps[-1])])
        return np.unique(np.concatenate(times))

    def _starts(self, patch: int) -> Array:
        """The times at which the stretches of a patch begin."""
        frame = self._field.frames[patch]
        if frame is None:
            return self._field.patches[patch][0].t[self._time][:1]
        knots = self._field.knots(patch)
        steps = knots[self._time]
        xi = knots[1 - self._time]
        intervals_per_time = (np.abs(frame.velocity(xi[1:])) / np.diff(xi)).max()
        starts = []
        for start, end in zip(steps[:-1], steps[1:], strict=True):
            count = max(math.ceil(intervals_per_time * (end - start) / TRAVEL), 1)
            starts.append(np.linspace(start, end, count, endpoint=False))
        return np.concatenate(starts)
