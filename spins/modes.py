"""What the modes exp(r x) of the linearised equations ask of a mesh: layers and waves."""

import numpy as np

from .basis import Array
from .features import FIRST_INTERVALS, Features
from .newton import Iterate
from .space import GAUSS_POINTS, TEST_DEGREE, Layout, Mesh, Space

STEEP = 3  # e-folds per interval, above which a mode is a layer


def graded_mesh(features: Features, space: Space, partials: Array, target: float) -> Mesh | None:
    """A mesh for the fast modes of the linearised equations at the ends, if there are any."""
    a, b = space.mesh.knots[[0, -1]]
    ends = np.array([partials[:, :, 0, 0], partials[:, :, -1, space.count - 1]])
    left, right = _local_modes(space.layout, ends).tolist()
    spacing = 2.5 * target ** (1 / (TEST_DEGREE + 3))  # in units of a mode's own length
    frequency = min(max(mode.imag for mode in modes) for modes in (left, right))
    count = int(min(frequency * (b - a) / spacing, 1000))
    centres, widths = [], []
    for end, inward, modes in ((a, 1, left), (b, -1, right)):
        rate = max(-inward * mode.real for mode in modes)
        if rate * (b - a) > STEEP * FIRST_INTERVALS:
            # Stay fine until the layer is spent: long intervals would magnify what is left of it.
            reach = min(np.log(rate * (b - a) / target), rate * (b - a) / 4) * np.arange(4) / 3
            centres += list(end + inward * reach / rate)
            widths += list(np.minimum(spacing + 0.3 * reach, 5) / rate)
    if not centres and count <= FIRST_INTERVALS:
        return None
    return features.plus(centres, widths).first_mesh(a, b, max(count, FIRST_INTERVALS))


def wave_limit(iterate: Iterate) -> Array:
    """The factors on the intervals that would let undamped waves through.

    Intervals that are too long reflect a wave, so that behind them the error seems to be zero.
    """
    space = iterate.space
    middles = iterate.partials[:, :, GAUSS_POINTS // 2, : space.count]
    modes = _local_modes(space.layout, middles.transpose(2, 0, 1))
    frequency = np.where(modes.imag > 3 * np.abs(modes.real), modes.imag, 0).max(axis=1)
    return 1 / (frequency * space.steps + 1e-300)


def _local_modes(layout: Layout, partials: Array) -> Array:
    """At each point, the rates r at which exp(r x) solves the linearised equations."""
    width = layout.width
    slopes = np.zeros((len(partials), width, width))  # the first-order form's matrix
    for low, high in layout.ties:
        slopes[:, low, high] = 1
    try:
        highest = -np.linalg.solve(partials[..., width:], partials[..., :width])
        slopes[:, width - layout.leading :] = highest
        return np.linalg.eigvals(slopes)
    except np.linalg.LinAlgError:  # an algebraic unknown, or a degenerate point
        return np.zeros((len(partials), width))
