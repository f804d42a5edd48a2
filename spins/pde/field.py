"""What the solvers take and return: limits, fields of tensor-product splines, and their errors."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import BSpline, NdBSpline

from ..splines import Array
from .axis import Basis, along
from .frame import Frame
from .reading.leaves import Box

MANY_LINES = 40  # along an axis: more are evaluated sooner through a sparse matrix


class Limits(NamedTuple):
    max_knots: int = 50_000  # on each axis
    max_steps: int = 20_000  # in time
    max_memory: float = 1e9  # bytes


class Field:
    """The unknowns as functions on a box.

    Attributes:
        patches: in the order of time, a spline over all axes for each unknown. A patch is a run of
            steps on one mesh. A steady field has one patch.
        frames: for each patch, the frame that its splines are written in. None is the one at rest.
        time: the axis of time, or None.
        domain: the box that the patches cover.
    """

    def __init__(
        self,
        patches: Sequence[Sequence[NdBSpline]],
        time: int | None = None,
        frames: Sequence[Frame | None] = (),
    ) -> None:
        self.patches = [list(patch) for patch in patches]
        self.frames = list(frames) or [None] * len(patches)
        self.time = time
        first = _box(self.patches[0][0])
        last = _box(self.patches[-1][0])
        self.domain = tuple((low[0], high[1]) for low, high in zip(first, last, strict=True))
        self.dtype = np.result_type(*(spline.c for spline in self.patches[0]))
        self._along = 0 if time is None else time  # with one patch, any axis will do
        self._joins = np.array([_box(patch[0])[self._along][0] for patch in self.patches[1:]])

    def __call__(self, unknown: int, orders: Sequence[int], coordinates: Sequence[Any]) -> Array:
        """A derivative of an unknown, at points whose coordinates broadcast."""
        arrays = [np.asarray(each, dtype=float) for each in coordinates]
        shape = np.broadcast_shapes(*(each.shape for each in arrays))
        if _is_open_grid(arrays):
            return self.on_grid(unknown, orders, [each.ravel() for each in arrays]).reshape(shape)
        points = np.stack(np.broadcast_arrays(*arrays), axis=-1).reshape(-1, len(arrays))
        values = np.empty(len(points), self.dtype)
        for patch, chosen in self._by_patch(points[:, self._along]):
            values[chosen] = self._at_points(patch, unknown, orders, points[chosen])
        return values.reshape(shape)

    def on_grid(self, unknown: int, orders: Sequence[int], axes: Sequence[Array]) -> Array:
        """The same on the tensor product of one array of points for each axis, more quickly."""
        if self.frames == [None]:
            return spline_on_grid(self.patches[0][unknown], orders, axes)
        time = self._along
        values = np.empty([len(each) for each in axes], self.dtype)
        for patch, chosen in self._by_patch(axes[time]):
            own = [each[chosen] if axis == time else each for axis, each in enumerate(axes)]
            if self.frames[patch] is None:
                part = spline_on_grid(self.patches[patch][unknown], orders, own)
            else:
                points = np.stack(np.meshgrid(*own, indexing="ij"), axis=-1)
                part = self._at_points(patch, unknown, orders, points)
            values[(slice(None),) * time + (chosen,)] = part
        return values

    def _at_points(self, patch: int, unknown: int, orders: Sequence[int], points: Array) -> Array:
        """The last axis of `points` holds their coordinates."""
        spline = self.patches[patch][unknown]
        frame = self.frames[patch]
        if frame is None:
            return spline(points, nu=np.array(orders))
        return frame.derivative(spline, orders, points, self._along)

    def _by_patch(self, times: Array) -> list[tuple[int, Array]]:
        """The patches that hold some of these times, each with the positions of its own."""
        owners = self._joins.searchsorted(times, side="right")
        return [(i, np.flatnonzero(owners == i)) for i in np.unique(owners)]

    def patch_at(self, place: Sequence[float | None]) -> int:
        """A coordinate that does not matter may be None."""
        time = place[self._along]
        return 0 if time is None else int(self._joins.searchsorted(time, side="right"))

    def knots(self, patch: int) -> list[Array]:
        """For each axis, the distinct knots of a patch in its own frame, ends included."""
        splines = self.patches[patch]
        return [
            np.unique(np.concatenate([each.t[axis] for each in splines]).clip(low, high))
            for axis, (low, high) in enumerate(_box(splines[0]))
        ]

    def positions(self, patch: int, coordinates: Sequence[Any]) -> list[Any]:
        """The coordinates at rest, from those in the frame of a patch."""
        return self._converted(patch, coordinates, Frame.position)

    def following(self, coordinates: Sequence[Any]) -> tuple[list[Any], Array]:
        """The same for points of many patches, each in the frame of its time; and dx/dxi there."""
        time = self._along
        xi, t = np.broadcast_arrays(coordinates[1 - time], coordinates[time])
        x = xi.astype(float).ravel()
        stretch = np.ones(x.size)
        for patch, chosen in self._by_patch(t.ravel()):
            frame = self.frames[patch]
            if frame is not None:
                own = (x[chosen], t.flat[chosen])
                stretch[chosen] += frame.displacement(*own, in_space=1)
                x[chosen] = frame.position(*own)
        moved = list(coordinates)
        moved[1 - time] = x.reshape(t.shape)
        return moved, stretch.reshape(t.shape)

    def labels(self, patch: int, coordinates: Sequence[Any]) -> list[Any]:
        """The inverse of `positions`."""
        return self._converted(patch, coordinates, Frame.label)

    def _converted(
        self, patch: int, coordinates: Sequence[Any], convert: Callable[[Frame, Any, Any], Array]
    ) -> list[Any]:
        frame = self.frames[patch]
        moved = list(coordinates)
        if frame is not None:
            space = 1 - self._along
            moved[space] = convert(frame, coordinates[space], coordinates[self._along])
        return moved


class Result(NamedTuple):
    """A field, with what is known of its error.

    Attributes:
        comparisons: (weight, field) pairs, such as the solution on a coarser mesh. The error of
            any value is at most the weighted sum of its gaps from these, nearby.
        error: the estimated largest error, relative to each unknown's largest size.
        excluded: the neighbourhoods that `error` leaves out, where the data contradict each other.
        history: the estimated error after each mesh or run.
    """

    field: Field
    comparisons: Sequence[tuple[float, Field]] = ()
    error: float | None = None
    excluded: Sequence[Box] = ()
    history: Sequence[float] = ()


def spline_on_grid(spline: NdBSpline, orders: Sequence[int], axes: Sequence[Array]) -> Array:
    """A derivative on a tensor grid, axis by axis. Those that shrink the array most go first."""
    values = spline.c
    growth = [len(points) / length for points, length in zip(axes, values.shape, strict=True)]
    for axis in np.argsort(growth):
        knots = spline.t[axis]
        degree = int(spline.k[axis])
        if values.size > MANY_LINES * values.shape[axis] and len(axes[axis]):
            matrix = Basis(knots, degree).sample(axes[axis], orders[axis]).matrix
            values = along(matrix, values, axis)
        else:
            lines = np.ascontiguousarray(np.moveaxis(values, axis, 0))
            curve = BSpline.construct_fast(knots, lines, degree)
            values = np.moveaxis(curve(axes[axis], orders[axis]), 0, axis)
    return values


def outside(boxes: Sequence[Box], coordinates: Sequence[Any]) -> Array:
    """Whether each point lies in none of the boxes. The coordinates broadcast."""
    free = np.ones(np.broadcast_shapes(*map(np.shape, coordinates)), dtype=bool)
    for box in boxes:
        inside = np.True_
        for values, (low, high) in zip(coordinates, box, strict=True):
            inside = inside & (low <= values) & (values <= high)
        free &= ~inside
    return free


def _box(spline: NdBSpline) -> Box:
    sides = zip(spline.t, spline.k, strict=True)
    return tuple((float(knots[degree]), float(knots[-degree - 1])) for knots, degree in sides)


def _is_open_grid(arrays: Sequence[Array]) -> bool:
    """Whether each array varies along its own dimension at most, in the order of the arrays."""
    rank = max(each.ndim for each in arrays)
    dimensions = []
    for each in arrays:
        varying = [rank - each.ndim + i for i, length in enumerate(each.shape) if length != 1]
        if len(varying) > 1 or each.size == 0:
            return False
        dimensions += varying
    return dimensions == sorted(set(dimensions))
