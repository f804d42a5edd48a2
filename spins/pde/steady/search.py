"""Steady problems on a box: adapt the knots axis by axis, then check on a finer mesh.

The jumps of the highest derivative say where each axis needs knots. They only steer. The error that
is reported is twice the largest gap between the solution on the adapted mesh and that on a finer
one, and it is the finer solution that is returned.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.interpolate import NdBSpline

from ...errors import SolveError
from ...splines import Array, subdivide
from ...trace import Trace
from ..discretise.linear import Stop
from ..discretise.windows import Windows
from ..field import Box, Field, Limits, Result, outside
from ..measure.sampling import SLAB
from ..reading.leaves import Places
from ..reading.statement import Statement
from .attempts import Attempts, shape_of
from .corners import Jump, jumps_in_data, neighbourhoods
from .grading import REFINEMENT, Grader, finer
from .hidden import jumps_across_cells
from .newton import Solved, largest_values
from .posedness import SUSPECT, check_scope, has_characteristics, is_singular, response
from .roots import layer_widths, wave_excess

MAX_MESHES = 30  # a layer gains a factor of 4 to 30 with each, so this reaches any that fits
PATIENCE = 6  # meshes in a row that do not halve the error: it will not fall
SMALL = 10_000  # coefficients: on fewer, the error may stay high only until the mesh resolves it
MAX_CHASES = 5  # meshes that follow a peak in the unknowns; one that moves on so long is lost
MAX_CHECKS = 5  # one mostly passes, and a third is rare
MARGIN = 0.3  # of the tolerance: what a mesh aims at after a failed check
MOST_GAIN = 0.01  # that is asked of one remeshing; beyond it the power law is not to be trusted
# If the finer mesh leaves at most two thirds of the error, as it does even of r^(1/4), then what it
# leaves is at most twice the gap.
GAP_WEIGHT = 2.0
# A jump inside cells makes the error erratic, so that two meshes may agree by chance. A third is
# then compared too, and each gap has this weight.
ERRATIC_WEIGHT = 3.0
TARGET = 0.03  # of the tolerance: what the knots are placed for
LOOSEST_TARGET = 3e-6  # above this, a mesh is too coarse for the indicators to predict its error
ACCEPTED = 10  # times the target: a mesh whose indicators are below this is worth a check
UNRESOLVED = 1e-4  # an error above this, with a layer unseen, is taken for the layer's ringing
NO_LAYER = 1e-13  # and one below this shows that the data excite no layer
LEAST_JUMP = 0.02  # of the tolerance: a smaller jump in the data does no harm
LEAST_ERROR = 1e-14  # rounding in the values of a spline, which two meshes may share

REMEDIES = {
    "singular": (
        "the problem has no solution or many, or is within rounding of one that has: a tiny source "
        "would move its solution far. A flux on every side does so, as it leaves the level free; "
        "then fix the value on a side, or add a loss. So does a resonance, or a sliding layer"
    ),
    "hyperbolic": (
        "the equation is hyperbolic, so conditions on every side do not determine its solution. "
        "Give all the conditions in one variable at one end, which makes it time"
    ),
    "stalled": (
        "Newton's method did not converge. The problem may have no solution; if it has one, give "
        "a `guess`, such as the solution for a milder parameter"
    ),
    "singularity": (
        "the solution is singular at {place}, like the distance to the power {power:.2f}, so no "
        "knots can meet the tolerance there. Raise `tol`, or smooth the data or the coefficients"
    ),
    "pulse": (
        "a term is a peak or a front in the unknowns, too narrow for the knots to follow. Widen "
        "it, and take that solution as the `guess` for a narrower one"
    ),
    "undefined": "an equation or a condition is not finite at some points inside the domain",
    "rounding": "rounding keeps the error at about {error:.1e}; raise `tol`",
    "memory": "{need} would take more than the {limit:.3g} bytes of `max_memory`. {state}",
    "work": "the limit on work, which grows with `max_memory`, is reached. {state}",
    "knots": "the tolerance needs more than {most} knots in {name}. {state}",
    "stagnant": "the error does not fall to the tolerance. {state}",
}


def settle(
    statement: Statement, tol: float, limits: Limits, trace: Trace, wanted: Sequence[Places] = ()
) -> Result:
    """Solve a steady problem to a tolerance. `wanted` are points that no exclusion should cover."""
    check_scope(statement)
    trace.strategy = "Newton's method on adapted knots"
    search = _Search(statement, tol, limits, trace, wanted)
    try:
        return search.run()
    except Stop as stop:
        cause = stop.cause
        if cause == "stalled" and search.chases:  # Newton's method had converged until it saw one
            cause = "pulse"
        facts = stop.facts | {"limit": limits.max_memory, "state": search.state()}
        best = None if cause in ("singular", "hyperbolic", "pulse") else search.best
        raise SolveError(REMEDIES[cause].format(**facts), best, cause=cause) from None


class _Search:
    """The search for meshes on which the error meets the tolerance.

    Attributes:
        chases: how many meshes were too coarse for a peak in the unknowns.
        best: the checked result of least error, or else the latest one, whose error is None.
    """

    def __init__(
        self,
        statement: Statement,
        tol: float,
        limits: Limits,
        trace: Trace,
        wanted: Sequence[Places],
    ) -> None:
        self._statement = statement
        self._tol = tol
        self._trace = trace
        self._wanted = wanted
        self._grader = Grader(statement, tol)
        self._attempts = Attempts(statement, self._grader, tol, limits, trace)
        self._windows = Windows(self._attempts.scheme)
        self._jumps: list[Jump] = []
        self._excluded: list[Box] = []
        self._history: list[float] = []
        self._closest = (np.inf, "")  # the least local error of any mesh, and where it was
        self.chases = 0
        self.best: Result | None = None

    def run(self) -> Result:
        grader = self._grader
        tol = self._tol
        solved = self._attempts.first(grader.first_meshes())
        if self._statement.linear:
            _check_posedness(solved, response(solved))
        breaks = [axis.breaks for axis in solved.discretisation.space.axes]
        self._jumps = jumps_in_data(self._statement, breaks)
        target = TARGET * tol
        checks = 0
        saw_layers = False
        for _ in range(MAX_MESHES):
            space = solved.discretisation.space
            jacobian = solved.solver.jacobian
            errors = self._indicators(solved)
            peaks = self._unseen_in_the_unknowns(solved)
            if max(each.max() for each in peaks) > 1:
                self.chases += 1
            if self.chases == MAX_CHASES:
                raise Stop("pulse")
            demands = list(map(np.maximum, wave_excess(jacobian), peaks))
            largest = self._history[-1]
            # Two meshes that both miss a layer may agree, so each layer is looked at once.
            layers = layer_widths(jacobian)
            if any(layers) and largest > (UNRESOLVED if saw_layers else NO_LAYER):
                saw_layers = True
                solved = self._attempts.after(solved, grader.with_layers(space, layers))
                continue
            if largest <= ACCEPTED * target and grader.misses_nothing(space, demands):
                result = self._checked(solved)
                checks += 1
                assert result.error is not None
                if result.error <= tol:
                    return result
                if checks == MAX_CHECKS:
                    break
                gain = max(MARGIN * tol / result.error, MOST_GAIN)
                target = gain * np.clip(largest, MOST_GAIN * target, target)
                grader.deepen(gain)
            elif space.size > SMALL and self._stagnates():
                break
            meshes = grader.next_meshes(space, errors, min(target, LOOSEST_TARGET), demands)
            solved = self._attempts.after(solved, meshes)
        raise Stop("stagnant")

    def state(self) -> str:
        """How far the search came, and what to do."""
        if self.best is None:
            return "Raise the limit, or widen any narrow feature of the text"
        error, place = self._closest
        reached = f"The local error came down to {error:.1e}"
        if self.best.error is not None:
            reached = f"The error came down to {self.best.error:.1e}"
        return (
            f"{reached}, and is largest near {place}. The solution may be singular there, have a "
            "layer that lies across the axes, or hold more waves than the knots can. Raise `tol`, "
            "choose coordinates that follow the layer, or take a smaller box"
        )

    def _stagnates(self) -> bool:
        earlier = self._history[:-PATIENCE]
        recent = self._history[-PATIENCE:]
        return bool(earlier) and min(recent) > earlier[-1] / 2

    def _unseen_in_the_unknowns(self, solved: Solved) -> list[Array]:
        """By axis, how many times too long each interval is for a peak or window in an unknown."""
        at_one_time = [solved.vector[:, None]]
        excess, _ = self._windows.excess(solved.discretisation, at_one_time, np.zeros(1), self._tol)
        return excess

    def _indicators(self, solved: Solved) -> list[Array]:
        """For each axis, the error that each interval causes outside the excluded boxes."""
        space = solved.discretisation.space
        shares = {each: each.size / solved.sizes[each.unknown] for each in self._jumps}
        counted = [each for each in shares if shares[each] > LEAST_JUMP * self._tol]
        places = list(dict.fromkeys(each.places for each in counted))
        if places != self._grader.places:
            self._excluded = neighbourhoods(solved, places, self._wanted)
            largest = max(map(shares.__getitem__, counted), default=1)
            self._grader.grade_towards(places, self._excluded, min(largest, 1))
        errors = self._grader.errors(space, solved.vector, solved.sizes)

        a = int(np.argmax([each.max() for each in errors]))
        near = space.meshes[a].knots[errors[a].argmax() + np.arange(2)].mean()
        place = f"{self._statement.variables[a]} = {near:.4g}"
        self._history.append(float(errors[a].max()))
        self._closest = min(self._closest, (self._history[-1], place))
        facts = (shape_of(space.meshes), self._history[-1], place)
        self._trace.say("%s knots: local error %.1e near %s", *facts)
        if self.best is None or self.best.error is None:
            self.best = Result(_field(solved), (), None, self._excluded, self._history)
        return errors

    def _checked(self, coarse: Solved) -> Result:
        """The solution on a finer mesh, with the error that its gap from this one implies."""
        coarse_response = response(coarse)
        _check_posedness(coarse, coarse_response)
        meshes = coarse.discretisation.space.meshes
        refinement = REFINEMENT[len(meshes)]
        others = [(GAP_WEIGHT, coarse)]
        conditions = [each.expression for each in self._statement.conditions]
        if jumps_across_cells([*self._statement.equations, *conditions]):
            between = [finer(mesh, np.sqrt(refinement)) for mesh in meshes]
            others = [(ERRATIC_WEIGHT, coarse)]
            others.append((ERRATIC_WEIGHT, self._attempts.after(coarse, between)))
        meshes = tuple(finer(mesh, refinement) for mesh in meshes)
        fine = self._attempts.after(others[-1][1], meshes, verify=True)
        if coarse_response > SUSPECT:
            _check_posedness(fine, coarse_response, response(fine))

        gaps = [weight * _largest_gap(fine, other, self._excluded) for weight, other in others]
        error = sum(gaps) + fine.noise + LEAST_ERROR
        self._history.append(error)
        self._trace.say("%s knots, as a check: error %.1e", shape_of(meshes), error)
        comparisons = [(weight, _field(other)) for weight, other in others]
        result = Result(_field(fine), comparisons, error, self._excluded, self._history)
        if self.best is None or self.best.error is None or error < self.best.error:
            self.best = result
        if not error <= self._tol and fine.noise + LEAST_ERROR > self._tol / 4:
            raise Stop("rounding", error=self.best.error)
        return result


def _check_posedness(solved: Solved, *responses: float) -> None:
    if has_characteristics(solved.solver.jacobian):
        raise Stop("hyperbolic")
    if is_singular(*responses):
        raise Stop("singular")


def _largest_gap(fine: Solved, coarse: Solved, excluded: Sequence[Box]) -> float:
    """Outside the excluded boxes, and relative to each unknown's largest value there."""
    space = fine.discretisation.space
    each = 3 if len(space.axes) == 2 else 2
    grid = [subdivide(mesh.knots, each * (len(mesh.knots) - 1)) for mesh in space.meshes]
    fields = (_field(fine), _field(coarse))
    plain = [0] * len(grid)
    gaps, sizes = np.zeros((2, len(fine.sizes)))
    slabs = math.ceil(math.prod(map(len, grid)) / SLAB)
    for first in np.array_split(grid[0], min(slabs, len(grid[0]))):
        points = [first, *grid[1:]]
        counted = outside(excluded, np.ix_(*points))
        for k in range(len(gaps)):
            values, others = (each.on_grid(k, plain, points) for each in fields)
            sizes[k] = np.abs(values).max(where=counted, initial=sizes[k])
            gaps[k] = np.abs(values - others).max(where=counted, initial=gaps[k])
    is_negligible = largest_values(space, fine.vector) < fine.sizes / 2
    return float(np.max(gaps / np.where(is_negligible, fine.sizes, sizes)))


def _field(solved: Solved) -> Field:
    space = solved.discretisation.space
    splines = [
        NdBSpline(tuple(each.t for each in bases), tensor, tuple(each.degree for each in bases))
        for bases, tensor in zip(space.bases, space.split(solved.vector), strict=True)
    ]
    return Field([splines])
