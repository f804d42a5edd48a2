"""Choose a frame that follows the fronts, where that makes the solution change far more slowly.

In a frame of velocity V, the solution changes at the rate u_t + V u_x, and the frame itself is
distorted at the rate V'. Both limit the steps, and both are measured in units of one over time.
So V is the spline that minimises the mean of

    w^2 |u_t + V u_x|^2 + V'^2,

which is a small problem of linear least squares. The mean is over the Gauss points, so that every
interval counts alike, however short. A step is limited where the change is fastest, so the weight
w makes the mean at V = 0 the square of the largest relative rate.
"""

import numpy as np
from scipy.interpolate import BSpline

from ...splines import TINY, Array, knot_vector, subdivide
from ..axis import Basis
from ..frame import Frame
from .radau import State
from .setting import Setting

# V is as smooth as the splines of most problems, and has so few intervals that their knots see it.
DEGREE, INTERVALS = 9, 8
SAMPLES = 16 * INTERVALS  # of V', to find its largest value
STRIDE = 3  # of the Gauss points, so that two or three in each interval are looked at
LEAST_GAIN = 4  # a step in a frame costs twice as much, since it needs a mesh of its own
LEAST_CHANGE = 1  # of the solution, over its size, in the time that is left: else few steps will do
TIGHTEST = 1e-12  # tolerance: below it, the rounding errors of so many new meshes pile up
# A frame lasts until it has stretched or squeezed some interval by this share, at a tolerance of
# 1e-3. The share falls with the tolerance, so that two runs never have the same steps.
DISTORTION, DISTORTION_POWER = 0.5, 0.1


class Follower:
    """Proposes the frames of one run.

    A careful run has none. It must keep the digits of a faint tail, where the equation is linear.
    At rest Newton's method is exact there, and in a frame it leaves errors that no test sees.
    """

    def __init__(self, setting: Setting, tol: float, careful: bool) -> None:
        self._setting = setting
        self._distortion = DISTORTION * min(tol / 1e-3, 1) ** DISTORTION_POWER
        self._possible = not careful and tol > TIGHTEST and _can_move(setting)
        if self._possible:
            side = setting.statement.domain[setting.statement.space[0]]
            knots = np.linspace(*side, INTERVALS + 1)
            self._basis = Basis(knot_vector(knots, DEGREE, np.ones(len(knots), int)), DEGREE)
            # With so many zero coefficients at each end, V leaves the conditions as they are.
            flat = max(_spline_orders(setting))
            self._free = slice(flat, self._basis.size - flat)

    def frame(self, state: State, sizes: Array, time_left: float) -> Frame | None:
        """The best frame from this state on, or None if the knots may as well stay."""
        if not self._possible or len(state.space.axes[0].breaks):
            return None
        xi = state.space.grid[0][::STRIDE]
        slopes, rates = state.slopes_and_rates(xi)
        relative_rates = np.abs(rates) / sizes[:, None]
        fastest = relative_rates.max()
        old = state.space.frame
        if not fastest * time_left > (LEAST_CHANGE if old is None else 0):
            return None
        at_rest = len(xi) * fastest**2
        weights = np.sqrt(at_rest / np.sum(relative_rates**2)) / sizes[:, None]
        x = xi if old is None else old.position(xi, state.time)
        velocity, decrease = self._least_squares(x, weights * slopes, weights * rates)
        in_motion = at_rest - decrease
        return Frame(velocity, state.time) if LEAST_GAIN**2 * in_motion < at_rest else None

    def _least_squares(self, x: Array, slopes: Array, rates: Array) -> tuple[BSpline, float]:
        """The V that minimises the sum of |rates + V slopes|^2 + V'^2, and by how much it does."""
        values = self._basis.sample(x).dense[:, self._free]
        distortions = self._basis.sample(x, 1).dense[:, self._free]
        steepness = np.sum(np.abs(slopes) ** 2, axis=0)
        matrix = (values.T * steepness) @ values + distortions.T @ distortions
        right = -np.sum(slopes.conj() * rates, axis=0).real @ values
        coefficients = np.zeros(self._basis.size)
        if np.isfinite(matrix).all():  # it may overflow, as a solution blows up
            coefficients[self._free] = np.linalg.lstsq(matrix, right)[0]
        velocity = BSpline.construct_fast(self._basis.t, coefficients, DEGREE)
        return velocity, right @ coefficients[self._free]

    def expiry(self, frame: Frame | None) -> float:
        """The reading of the clock at which a frame is too distorted to go on with."""
        if frame is None:
            return np.inf
        points = subdivide(self._basis.t[[0, -1]], SAMPLES)
        fastest = np.abs(frame.velocity(points, 1)).max()
        return self._setting.direction * frame.origin + self._distortion / (fastest + TINY)


def _spline_orders(setting: Setting) -> list[int]:
    return [each.orders[0] for each in setting.scheme.smoothness if each]


def _can_move(setting: Setting) -> bool:
    """Whether nothing ties the knots to their places, and the rows serve a flow either way."""
    statement = setting.statement
    scheme = setting.scheme
    if len(statement.space) > 1 or scheme.time_order > 1:
        return False
    # Splines of order 1 serve a flow one way only, as `Scheme` explains. An unknown of
    # order 0 keeps every trace where it was left, and a frame would slowly wear those away.
    orders = _spline_orders(setting)
    if min(orders) < 2:
        return False
    marks = setting.features.marks[statement.space[0]]
    if len(marks.switches) or len(marks.rough):
        return False
    ends = statement.domain[statement.space[0]]
    needs = [need for group in scheme.groups for need in group.needs.values()]
    at_fixed_places = [need for need in needs if need.places[0] is not None]
    return all(need.places[0] in ends and need.orders[0] < max(orders) for need in at_fixed_places)
