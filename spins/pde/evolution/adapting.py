"""Choose the meshes of a run in time, and hold them to the limits."""

import math

import numpy as np

from ...notation.graph import walk
from ...splines import TEST_DEGREE, Array, Mesh, finest_spacing
from ..discretise.discretisation import Discretisation
from ..discretise.linear import MOST_KRYLOV_VECTORS
from ..discretise.meshing import remesh
from ..discretise.space import Space
from ..frame import Frame
from .breakdown import Breakdown, Symptom
from .linearisation import is_iterative
from .radau import STAGES
from .scales import RESOLVED
from .setting import Setting

# The share of the tolerance that is left to the mesh, by the number of axes. Its error is made anew
# in every step, and is underrated at a kink; and on one axis, knots cost far less than steps.
SPACE_SHARE = {1: 1 / 30, 2: 1 / 3, 3: 1}
# A front that stands still on its knots sheds the same error all the time, as short waves, and what
# they carry off moves it. So moving knots get a share that is smaller still: 30 times at a
# tolerance of 1e-5, for 1.4 times the knots, and not at all where rounding is near.
NEAR_ROUNDING, MOVING_POWER = 1e-11, 0.25
# A new mesh aims at this share of the tolerance, and is replaced once its error passes the next
# share, so that a step is seldom lost. Each costs about as much as two steps.
TARGET, CROWDED = 1 / 20, 0.4
ROOMY = 0.65  # a mesh is also replaced if one with this share of its intervals would do
# Intervals by which the fine part of a mesh is widened, for a front to move in.
MARGIN = {1: 4, 2: 1, 3: 0}
# A feature that is far from resolved echoes through dozens of intervals. So while the worst error
# is this many tolerances, only those within this share of it are acted on.
FAR_FROM_RESOLVED, ECHO = 100, 0.05
# Ahead of a front that invades an unstable state, the faintest errors grow. On a careful run, they
# must die away from the front faster than its own tail does, and they do so by the interval. So an
# interval is at most this share of the length that diffusion covers in the time of a reaction,
# unless that takes more than so many of them.
TAIL_SHARE = 0.3
MOST_TAIL_INTERVALS = {1: 2000, 2: 60, 3: 15}
SPARE_FACTOR = 10  # an interval this near the spacing of floating-point numbers cannot be split
# Bytes that a step needs for each entry of the Jacobian: the entries, their places, and one real
# and two complex band factors, which pivoting makes half as wide again.
BYTES_TO_AN_ENTRY = 160
GAUSS_POINTS = 7  # to an interval on a box, at most. Each node of a graph is an array on them.


class Mesher:
    """Makes discretisations for one tolerance."""

    def __init__(self, setting: Setting, tol: float, careful: bool) -> None:
        self._setting = setting
        self._tol = tol
        # It grows with the accuracy, so that no two runs have the same coarsest mesh.
        self.least_intervals = max(2 + math.ceil(-math.log10(tol)), 4)
        statement = setting.statement
        orders = [each.orders for each in setting.scheme.smoothness if each]
        self._lowest_orders = np.min(orders, axis=0)
        self._degrees = TEST_DEGREE + np.max(orders, axis=0)
        self._periodic = [statement.periodic[axis] for axis in statement.space]
        self._skew = np.any(np.array(orders) % 2, axis=0) & self._periodic
        self._margin = MARGIN[len(statement.space)]
        self._nodes = len(walk(statement.equations)) + 2 * STAGES
        widths = np.array([np.ptp(statement.domain[axis]) for axis in statement.space])
        self._longest = widths / self.least_intervals
        if careful:
            tails = TAIL_SHARE * setting.scales.reaction_length * (tol / 1e-4) ** 0.05
            tails = tails.clip(widths / MOST_TAIL_INTERVALS[len(widths)])
            self._longest = np.minimum(self._longest, tails)
        self._fewest = np.ceil(widths / self._longest)
        self.bytes = 0.0

    def first(self) -> Discretisation:
        return self._discretise(self._setting.first_meshes(int(self._fewest.min())))

    def errors(self, space: Space, vector: Array, allowed: Array) -> list[Array]:
        """For each axis and interval, the error of its length, in units of what is allowed."""
        share = allowed * SPACE_SHARE[len(space.axes)]
        if space.frame is not None:
            share = share * min(NEAR_ROUNDING / self._tol, 1) ** MOVING_POWER
        return space.errors(vector, share + RESOLVED * space.sizes(vector))

    def is_roomy(self, errors: list[Array]) -> bool:
        """Whether far fewer intervals would do. `errors` are in units of the tolerance."""
        share = 1.0
        for own, degree, fewest in zip(errors, self._degrees, self._fewest, strict=True):
            needed = ((own / TARGET) ** (1 / (degree + 1))).clip(0.5).sum()
            share *= min(1, (needed + 2 * self._margin + fewest) / len(own))
        return share < ROOMY

    def adapted(
        self,
        old: Discretisation,
        errors: list[Array],
        excess: list[Array],
        t: float,
        age: float,
        frame: Frame | None = None,
    ) -> Discretisation:
        """The discretisation for these errors, which are in units of the tolerance.

        Args:
            t, frame: the time from which it is to serve, and the frame that it is to move with.
            age: the time since a start. After the first instants, the breaks that only the initial
                data needed go, and fronts get room to move.
        """
        settled = age > self._setting.scales.instants
        margin = self._margin if settled else 0
        meshes = []
        for a, mesh in enumerate(old.space.meshes_at(t)):
            self._check_room(a, mesh, errors[a])
            if settled and self._lowest_orders[a] > 0:
                mesh = self._without_initial_breaks(a, mesh)
            most = self._setting.limits.max_knots
            degree = self._degrees[a]
            needs = (_without_echoes(errors[a]), TARGET, degree, excess[a], self._longest[a], most)
            meshes.append(remesh(mesh, *needs, margin, self._periodic[a]))
        return self._discretise(meshes, frame)

    def at_rest(self, old: Discretisation, t: float) -> Discretisation:
        """The same knots, stopped where they are at this time."""
        return old if old.space.frame is None else self._discretise(old.space.meshes_at(t))

    def _check_room(self, a: int, mesh: Mesh, errors: Array) -> None:
        """Give up if the error is too large where the mesh can get no finer."""
        worst = errors.argmax()
        if errors[worst] <= 1:
            return
        if len(errors) >= self._setting.limits.max_knots - 1:
            raise Breakdown(Symptom.KNOTS)
        length = mesh.knots[worst + 1] - mesh.knots[worst]
        if length < SPARE_FACTOR * finest_spacing(mesh.knots)[worst]:
            raise Breakdown(Symptom.COLLAPSE)

    def _without_initial_breaks(self, a: int, mesh: Mesh) -> Mesh:
        lasting = self._setting.features.marks[self._setting.statement.space[a]].switches
        repeats = mesh.repeats.copy()
        breaks = np.flatnonzero(repeats[1:-1] > 1) + 1
        if len(breaks) > len(lasting):
            gaps = np.abs(mesh.knots[breaks] - lasting[:, None])
            repeats[np.delete(breaks, gaps.argmin(axis=1))] = 1
        return Mesh(mesh.knots, repeats)

    def _discretise(self, meshes: list[Mesh], frame: Frame | None = None) -> Discretisation:
        meshes = [_odd(mesh) if self._skew[a] else mesh for a, mesh in enumerate(meshes)]
        self.bytes = self._bytes_for(meshes)
        if self.bytes > self._setting.limits.max_memory:
            raise Breakdown(Symptom.MEMORY)
        self._setting.trace.count(meshes=1)
        return Discretisation(self._setting.scheme, meshes, frame)

    def _bytes_for(self, meshes: list[Mesh]) -> float:
        statement = self._setting.statement
        components = len(statement.unknowns) * (2 if statement.dtype is complex else 1)
        counts = sorted(mesh.repeats[1:-1].sum() + self._degrees.max() + 1 for mesh in meshes)
        size = math.prod(counts) * components
        if is_iterative(self._setting.scheme, size):
            points = math.prod(GAUSS_POINTS * len(mesh.knots) for mesh in meshes)
            return float(8 * STAGES * (self._nodes * points + MOST_KRYLOV_VECTORS * size))
        bandwidth = (2 * self._degrees.max() + 1) * math.prod(counts[:-1]) * components
        return float(BYTES_TO_AN_ENTRY * bandwidth * size)


def _without_echoes(errors: Array) -> Array:
    worst = errors.max()
    if worst < FAR_FROM_RESOLVED:
        return errors
    return np.where(errors < ECHO * worst, np.minimum(errors, TARGET), errors)


def _odd(mesh: Mesh) -> Mesh:
    """The mesh with one more knot, if that makes the number of test splines odd.

    For an odd order on a periodic axis, the matrix of the derivative by time is skew on all but the
    constants. A skew matrix of odd size is singular, and short steps would then fail.
    """
    if (mesh.repeats[1:-1].sum() + TEST_DEGREE + 1) % 2:
        return mesh
    i = int(np.diff(mesh.knots).argmax()) + 1
    middle = (mesh.knots[i - 1] + mesh.knots[i]) / 2
    return Mesh(np.insert(mesh.knots, i, middle), np.insert(mesh.repeats, i, 1))


def refining_only(errors: list[Array]) -> list[Array]:
    """Errors on which no interval grows. That ends a cycle of meshes that each fail somewhere."""
    return [np.maximum(own, TARGET) for own in errors]


def largest_of(*kinds: list[Array]) -> list[Array]:
    """For each axis and interval, the largest of several measures."""
    return [np.max(by_kind, axis=0) for by_kind in zip(*kinds, strict=True)]
