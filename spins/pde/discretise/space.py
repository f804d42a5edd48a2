"""The tensor-product splines of all the unknowns on a box.

A *vector* holds the coefficients of one unknown after another. It may have one more axis, last,
for several functions at once: the stages of a time step, say.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...splines import TINY, Array, Mesh
from ..axis import Axis, Basis, Sampling, along
from ..frame import Frame

# A spline of degree p misses a smooth function by about 2 |jump of derivative p| h^p / c^(p + 1).
# The constant c is 2 pi for long waves, and pi for the shortest that the mesh can carry.
ERROR_CONSTANT = 1.5 * np.pi


class Smoothness(NamedTuple):
    """What an unknown needs on each axis: its order there, and its fluxes at a break."""

    orders: tuple[int, ...]
    fluxes: tuple[int, ...]


class Space:
    """The splines on given meshes. An unknown whose smoothness is None is constant in space.

    Attributes:
        frame: the one that the knots move with, or None if they are at rest.
        bases: bases[k][a] belongs to unknown k and axis a.
        shapes: that of each unknown's coefficients.
        starts: where each unknown begins in a vector, and then the vector's length.
    """

    def __init__(
        self,
        meshes: Sequence[Mesh],
        unknowns: Sequence[Smoothness | None],
        extra_points: int = 0,
        frame: Frame | None = None,
    ) -> None:
        self.meshes = tuple(meshes)
        self.frame = frame
        self.axes = []
        for a, mesh in enumerate(meshes):
            highest_order = max(each.orders[a] for each in unknowns if each)
            self.axes.append(Axis(mesh, highest_order, extra_points))
        self.bases = [self._bases_for(each) for each in unknowns]
        self.shapes = [tuple(basis.size for basis in bases) for bases in self.bases]
        self.counts = [math.prod(shape) for shape in self.shapes]
        self.starts = np.cumsum([0, *self.counts]).tolist()
        self.size = self.starts[-1]
        self._first_rows = np.array(self.starts[:-1])
        self.grid = [axis.points for axis in self.axes]
        self._top_derivatives: dict[Basis, Sampling] = {}

    def _bases_for(self, smoothness: Smoothness | None) -> list[Basis]:
        if smoothness is None:
            return [axis.constant() for axis in self.axes]
        needs = zip(self.axes, smoothness.orders, smoothness.fluxes, strict=True)
        return [axis.trial(order, fluxes) for axis, order, fluxes in needs]

    def coefficients(self, vector: Array, unknown: int) -> Array:
        """One unknown's part of a vector, as a view with one axis for each of the box."""
        part = vector[self.starts[unknown] : self.starts[unknown + 1]]
        return part.reshape(self.shapes[unknown] + vector.shape[1:])

    def split(self, vector: Array) -> list[Array]:
        return [self.coefficients(vector, k) for k in range(len(self.bases))]

    def join(self, tensors: Sequence[Array]) -> Array:
        """The inverse of `split`."""
        extra = tensors[0].shape[len(self.axes) :]
        return np.concatenate([each.reshape(-1, *extra) for each in tensors])

    def on_grid(self, vector: Array, grid: Sequence[Array]) -> list[Array]:
        """The values of each unknown on a tensor grid."""
        tensors = []
        for bases, values in zip(self.bases, self.split(vector), strict=True):
            for a, basis in enumerate(bases):
                values = basis.evaluate(values, grid[a], a)
            tensors.append(values)
        return tensors

    def project(self, functions: Sequence[Array]) -> Array:
        """The vector nearest to each unknown's values on the Gauss grid, which may broadcast."""
        shape = tuple(len(points) for points in self.grid)
        tensors = []
        for bases, values in zip(self.bases, functions, strict=True):
            values = np.broadcast_to(values, shape + np.shape(values)[len(shape) :])
            # The value nearest to zero is taken out, so that a constant stays exact.
            flat = values.reshape(-1, *values.shape[len(shape) :])
            level = np.take_along_axis(flat, np.abs(flat).argmin(axis=0)[None], axis=0)[0]
            values = values - level
            for a, basis in enumerate(bases):
                values = self.axes[a].project(basis, values, a)
            tensors.append(values + level)
        return self.join(tensors)

    def transfer(self, old: "Space", vector: Array) -> Array:
        """The vector of this space that is nearest to one of another."""
        return self.project(old.on_grid(vector, self.grid))

    def meshes_at(self, t: float) -> list[Mesh]:
        """The meshes, with their knots where they are at this time."""
        if self.frame is None:
            return list(self.meshes)
        (mesh,) = self.meshes
        return [Mesh(self.frame.position(mesh.knots, t), mesh.repeats)]

    def sizes(self, vector: Array) -> Array:
        """Each unknown's largest coefficient, which bounds its values."""
        columns = vector.size // self.size
        return np.maximum.reduceat(np.abs(vector).ravel(), self._first_rows * columns)

    def largest(self, vector: Array) -> Array:
        """Each unknown's largest value on the Gauss grid. For short waves, it is far below that."""
        largest = []
        for bases, values in zip(self.bases, self.split(vector), strict=True):
            for a, basis in enumerate(bases):
                values = along(self.axes[a].at_gauss_points(basis).matrix, values, a)
            largest.append(np.abs(values).max())
        return np.array(largest)

    def spread(self, by_unknown: Array) -> Array:
        """A vector that holds each unknown's number in all its places."""
        return by_unknown.repeat(self.counts)

    @cached_property
    def greville(self) -> Array:
        """Where each coefficient acts, in the shape (axes, size)."""
        grids = [np.meshgrid(*(b.greville for b in bases), indexing="ij") for bases in self.bases]
        return np.concatenate([np.reshape(grid, (len(self.axes), -1)) for grid in grids], axis=1)

    def errors(self, vector: Array, sizes: Array) -> list[Array]:
        """For each axis and interval, the error that its length causes, relative to `sizes`.

        It is judged by the jumps of the highest derivative, which stand in for the next one.
        """
        errors = [np.zeros(len(axis.lengths)) for axis in self.axes]
        for bases, tensor, size in zip(self.bases, self.split(vector), sizes, strict=True):
            for a, basis in enumerate(bases):
                if basis.degree > 0:
                    own = self._errors_along(a, basis, _lines(bases, tensor, a)) / (size + TINY)
                    errors[a] = np.maximum(errors[a], own)
        return errors

    def _errors_along(self, a: int, basis: Basis, tensor: Array) -> Array:
        axis = self.axes[a]
        if basis not in self._top_derivatives:
            middles = axis.mesh.knots[:-1] + axis.lengths / 2
            self._top_derivatives[basis] = basis.sample(middles, basis.degree)
        lines = tensor.swapaxes(0, a).reshape(basis.size, -1)
        top = along(self._top_derivatives[basis].matrix, lines, 0)
        jumps = np.zeros(len(axis.mesh.knots))
        jumps[1:-1] = np.abs(top[1:] - top[:-1]).max(axis=1)
        jumps[axis.is_break] = 0
        larger = np.maximum(jumps[1:], jumps[:-1])
        return larger * (axis.lengths / ERROR_CONSTANT) ** basis.degree * (2 / ERROR_CONSTANT)


def _lines(bases: Sequence[Basis], tensor: Array, a: int) -> Array:
    """Coefficients along axis a, and values along the others, which are a far closer measure."""
    for other, basis in enumerate(bases):
        if other != a:
            tensor = basis.evaluate(tensor, basis.greville, other)
    return tensor
