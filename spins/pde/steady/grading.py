"""Choose the knots of a steady problem, axis by axis.

Inside, the error of an interval is taken to vary as a high power of its length. At an end or a
break it may vary far more slowly, as at a corner's singularity or in a layer that is not yet seen.
There the power is measured, from one mesh to the next.
"""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import minimum_filter1d

from ...splines import TINY, Array, Mesh, equidistribute
from ..discretise.features import CELL_SAMPLES, Features
from ..discretise.linear import Stop
from ..discretise.meshing import FEATURE_SAFETY, MOST_GROWTH, MOST_SHRINKING
from ..discretise.space import Space
from ..field import Box
from ..reading.leaves import Places
from ..reading.statement import Statement
from .hidden import Hidden

FIRST_INTERVALS, LEAST_INTERVALS = 6, 4  # on an axis
UNLIMITED = 10**5  # intervals; the caller judges whether a mesh is affordable
MAX_PASSES = 25  # of refinement for the features of the text; each gains a factor of 4
MOST_SAMPLES = 1e7  # of the text's features, on one mesh: no larger mesh could be solved on
LEAST_POWER = 0.5  # that of a crack; an error that falls more slowly is taken to fall so
MOST_TIP_SHRINKING = 1 / 30  # a step further could pass far beyond a layer
TIP_REACH = 6  # intervals; an error further in that is as large shows that a tip only rings
ECHO = 0.03  # of the worst error: a smaller one may only be its ringing, and waits its turn
LAYER_STEP = 0.5  # of a layer's width: the first interval in it
SHORTER = 0.9  # an interval must have shrunk to this share for a power to be measured
DEEP = 1e-5  # of a side: from here on, a slow fall is a singularity and no unseen layer
FINEST = 1e-13  # of a side: the shortest interval at an end
# Splines ring from a jump, and the ringing falls by a fixed factor with each knot, so it is the
# number of knots in an excluded box that counts. These were measured on Laplace's equation.
INNER_GROWTH = 0.1  # of the spacing with the distance, in such a box
RINGING_DECAY = 0.77  # for each knot
RINGING_SHARE = {2: 0.1, 3: 0.3}  # of the tolerance, by the number of axes: what it may leave
# By the number of axes: how many times more intervals the mesh that checks has. That divides a
# smooth solution's error by about 50, or by 9 where each knot costs so much more.
REFINEMENT = {2: 1.5, 3: 1.25}
FIRST_SHARPNESS = 4  # a narrow feature takes this many more knots to resolve than to see
FIRST_TOL = 1e-5  # they are resolved at least to this: a coarser mesh only rings, and misleads
APEX = 5  # intervals: at the top of a peak its exponent is flat, so the flanks set the spacing
FIRST_CELLS = 10_000  # a first mesh is made sharper only while it is as small as this


class Grader:
    """Proposes meshes.

    Attributes:
        places: where the data contradict each other.
    """

    def __init__(self, statement: Statement, tol: float) -> None:
        self._statement = statement
        self._features = Features(statement)
        self._tol = tol
        self._hidden = Hidden(statement)
        self.places: list[Places] = []
        self._radii: list[dict[float, float]] = [{} for _ in statement.domain]
        self._ringing = tol
        self._least_error = np.inf  # of all the meshes so far
        self._tips: dict[tuple[int, float, int], tuple[float, float]] = {}

    def grade_towards(self, places: Sequence[Places], boxes: Sequence[Box], jump: float) -> None:
        """`jump` is the largest, relative to its unknown's size."""
        self.places = list(places)
        self._ringing = RINGING_SHARE[len(self._radii)] * self._tol / jump
        self._radii = [{} for _ in self._statement.domain]
        for place, box in zip(places, boxes, strict=True):
            for radii, at, (low, high) in zip(self._radii, place, box, strict=True):
                if at is not None:
                    radii[at] = min(radii.get(at, np.inf), max(at - low, high - at))

    def deepen(self, factor: float) -> None:
        """Lower the error that spreads from the contradictions by about this factor."""
        self._ringing *= factor

    def errors(self, space: Space, vector: Array, sizes: Array) -> list[Array]:
        """For each axis, the error of each interval that is not within a contradiction's radius."""
        errors = space.errors(vector, sizes)
        for a, (mesh, own) in enumerate(zip(space.meshes, errors, strict=True)):
            for at, radius in self._radii[a].items():
                distances = np.abs(mesh.knots - at)
                own[np.maximum(distances[1:], distances[:-1]) < radius] = 0
        return errors

    def first_meshes(self) -> list[Mesh]:
        """Even meshes, refined until they see every narrow feature of the text."""
        even = self._features.first_meshes(FIRST_INTERVALS)
        seeing = self._seeing(even)
        if np.prod([len(mesh.knots) for mesh in seeing]) > FIRST_CELLS:
            return seeing
        # Now that the features are found, resolve them, and drop the knots that only searched.
        meshes = []
        for a, excess in enumerate(self._features.excess(seeing, min(self._tol, FIRST_TOL))):
            lengths = np.diff(seeing[a].knots) / (FIRST_SHARPNESS * excess + TINY)
            lengths = minimum_filter1d(lengths, APEX).clip(max=np.diff(even[a].knots).max())
            meshes.append(equidistribute(seeing[a], _at_knots(lengths), UNLIMITED))
        meshes = self._seeing(meshes)
        is_affordable = np.prod([len(mesh.knots) for mesh in meshes]) <= 2 * FIRST_CELLS
        return meshes if is_affordable else seeing

    def _excess(self, meshes: Sequence[Mesh]) -> list[Array]:
        """How many times too long each interval is for what the text shows."""
        peaks = self._features.excess(meshes, self._tol)
        return list(map(np.maximum, peaks, self._hidden.in_text(meshes)))

    def _seeing(self, meshes: list[Mesh]) -> list[Mesh]:
        for _ in range(MAX_PASSES):
            if np.prod([len(CELL_SAMPLES) * len(mesh.knots) for mesh in meshes]) > MOST_SAMPLES:
                break
            excess = self._excess(meshes)
            if max(each.max() for each in excess) <= 1:
                break
            meshes = list(meshes)
            for a, (mesh, own) in enumerate(zip(meshes, excess, strict=True)):
                if own.max() > 1:
                    factors = (FEATURE_SAFETY / (own + TINY)).clip(MOST_SHRINKING, 1)
                    spacing = _at_knots(np.diff(mesh.knots) * factors)
                    meshes[a] = equidistribute(mesh, spacing, UNLIMITED)
        return meshes

    def for_draft(self, space: Space, vector: Array, sizes: Array, tol: float) -> Sequence[Mesh]:
        """Meshes that carry a rough solution to a tolerance: its own, if they do."""
        errors = self.errors(space, vector, sizes)
        if not max(each.max() for each in errors) > tol:
            return space.meshes
        return self.next_meshes(space, errors, tol / 10, [0 * each for each in errors])

    def misses_nothing(self, space: Space, demands: Sequence[Array]) -> bool:
        """Whether the meshes see every feature, meet the demands, and follow each jump."""
        if max(each.max() for each in demands) > 1:
            return False
        for mesh, radii in zip(space.meshes, self._radii, strict=True):
            spacing = _at_knots(np.diff(mesh.knots))
            for at, radius in radii.items():
                if spacing[mesh.knots.searchsorted(at)] > 1.5 * self._innermost(radius):
                    return False
        return max(each.max() for each in self._excess(space.meshes)) <= 1

    def with_layers(self, space: Space, widths: Sequence[dict[int, float]]) -> list[Mesh]:
        """The same meshes, graded towards layers of these widths at their ends."""
        meshes = []
        for a, (mesh, own) in enumerate(zip(space.meshes, widths, strict=True)):
            spacing = _at_knots(np.diff(mesh.knots))
            for end, width in own.items():
                spacing[end] = LAYER_STEP * width
            meshes.append(self._following(a, mesh, spacing) if own else mesh)
        return meshes

    def next_meshes(
        self, space: Space, errors: Sequence[Array], target: float, demands: Sequence[Array]
    ) -> list[Mesh]:
        """Meshes on which each interval should cause the error `target`."""
        features = self._excess(space.meshes)
        worst = max(each.max() for each in errors)
        self._least_error = min(self._least_error, worst)
        meshes = []
        for a, mesh in enumerate(space.meshes):
            lengths = np.diff(mesh.knots)
            side = mesh.knots[-1] - mesh.knots[0]
            power = 1 + min(bases[a].degree for bases in space.bases)
            aims = np.where(errors[a] < ECHO * worst, max(ECHO * worst, target), target)
            for_errors = (aims / (errors[a] + TINY)) ** (1 / power)
            for_features = FEATURE_SAFETY / (np.maximum(features[a], demands[a]) + TINY)
            factors = np.minimum(for_errors, for_features).clip(MOST_SHRINKING, MOST_GROWTH)
            spacing = _at_knots(np.minimum(lengths * factors, side / LEAST_INTERVALS))
            self._sharpen_tips(a, mesh, errors[a], target, power, spacing)
            meshes.append(self._following(a, mesh, spacing))
        return meshes

    def _following(self, a: int, mesh: Mesh, spacing: Array) -> Mesh:
        """A mesh with the spacing that is wanted at each knot of this one."""
        side = mesh.knots[-1] - mesh.knots[0]
        for at, radius in self._radii[a].items():
            mesh, spacing = self._graded(mesh, spacing, at, radius)
        if self._statement.periodic[a]:
            spacing[[0, -1]] = spacing[[0, -1]].min()
        return equidistribute(mesh, np.maximum(spacing, FINEST * side), UNLIMITED)

    def _innermost(self, radius: float) -> float:
        """The spacing at a contradiction that puts enough knots within its radius."""
        count = max(np.log(self._ringing) / np.log(RINGING_DECAY), 1)
        return INNER_GROWTH * radius / np.expm1(INNER_GROWTH * count)

    def _graded(self, mesh: Mesh, spacing: Array, at: float, radius: float) -> tuple[Mesh, Array]:
        """The spacing within a radius of a contradiction, given at knots that include its ends."""
        knots = np.union1d(mesh.knots, np.clip([at - radius, at + radius], *mesh.knots[[0, -1]]))
        repeats = np.ones(len(knots), dtype=int)
        repeats[knots.searchsorted(mesh.knots)] = mesh.repeats
        spacing = np.interp(knots, mesh.knots, spacing)
        inside = (at - radius <= knots) & (knots <= at + radius)
        spacing[inside] = self._innermost(radius) + INNER_GROWTH * np.abs(knots[inside] - at)
        return Mesh(knots, repeats), spacing

    def _sharpen_tips(
        self, a: int, mesh: Mesh, errors: Array, target: float, power: int, spacing: Array
    ) -> None:
        """Lower the spacing at the ends and breaks whose errors fall more slowly than expected.

        Raises:
            Stop: if at that rate no spacing would meet the tolerance.
        """
        last = len(mesh.knots) - 1
        side = mesh.knots[-1] - mesh.knots[0]
        tips = np.union1d([0, last], np.flatnonzero(mesh.repeats > 1))
        distances = np.abs(np.arange(last)[:, None] + 0.5 - tips).min(axis=1)
        inner_error = errors[distances > TIP_REACH].max(initial=target)
        for i in tips.tolist():
            for interval in {i - 1, i} - {-1, last}:
                key = (a, mesh.knots[i], interval - i)
                length = mesh.knots[interval + 1] - mesh.knots[interval]
                error = errors[interval]
                old_length, old_error = self._tips.get(key, (0, 0))
                self._tips[key] = length, error
                if error <= inner_error or old_error <= target or length > SHORTER * old_length:
                    continue
                observed = np.log(old_error / error) / np.log(old_length / length)
                # The ringing of a singularity elsewhere falls as slowly, but is not the worst.
                is_worst = abs(errors.argmax() - interval) <= TIP_REACH
                is_progress = error <= self._least_error  # else rounding has taken over
                if (
                    is_worst
                    and is_progress
                    and length < DEEP * side
                    and 0 < observed < LEAST_POWER / 2
                ):
                    at_the_finest = error * (FINEST * side / length) ** observed
                    if at_the_finest > self._tol:
                        place = f"{self._statement.variables[a]} = {mesh.knots[i]:.6g}"
                        raise Stop("singularity", place=place, power=observed)
                factor = (target / error) ** (1 / np.clip(observed, LEAST_POWER, power))
                spacing[i] = min(spacing[i], length * max(factor, MOST_TIP_SHRINKING))


def finer(mesh: Mesh, refinement: float) -> Mesh:
    """The mesh that checks another: with more intervals, and much shorter ones at ends and breaks.

    Those fall five or six times, which more than halves the error of a singularity such as sqrt(r).
    """
    kept = np.union1d(np.flatnonzero(mesh.repeats > 1), [0, len(mesh.knots) - 1])
    knots = [mesh.knots[:1]]
    repeats = [mesh.repeats[:1]]
    for first, last in zip(kept[:-1], kept[1:], strict=True):
        count = int(np.ceil(refinement * (last - first)))
        steps = np.concatenate(
            [[1 / 4, 1 / 2], np.arange(1, count), count - np.array([2, 1, 0]) / 4]
        )
        numbers = first + np.unique(steps) * (last - first) / count
        knots.append(np.interp(numbers, np.arange(len(mesh.knots)), mesh.knots))
        knots[-1][-1] = mesh.knots[last]
        repeats.append(np.append(np.ones(len(numbers) - 1, dtype=int), mesh.repeats[last]))
    return Mesh(np.concatenate(knots), np.concatenate(repeats))


def _at_knots(lengths: Array) -> Array:
    """For each knot, the shorter of the lengths beside it."""
    return np.concatenate([lengths[:1], np.minimum(lengths[1:], lengths[:-1]), lengths[-1:]])
