"""The loop at the heart of `solve`: solve on a mesh, judge the result, choose a better mesh."""

from dataclasses import dataclass, field

import numpy as np

from .basis import Array
from .estimate import Estimate, estimate, local_errors
from .mesh import finest_spacing, halve, rescale
from .modes import wave_limit
from .newton import MAX_ITERATIONS, SINGULAR, Iterate, Stall, largest, newton, sizes_of
from .space import TEST_DEGREE, Mesh, Space
from .start import Start, zero
from .system import System

# Local errors above this mean that the mesh does not yet show the solution's shape.
UNRESOLVED = 3e-3
# New meshes aim this far below the target, so that they seldom just miss it.
MARGIN = 0.1
# Bounds on the change of an interval's length in one step.
MOST_REFINING, MOST_COARSENING = 0.125, 2.5

FEWEST_INTERVALS = 12
MAX_MESHES = 100
# In intervals times Newton steps, per knot allowed. Each step also counts a fixed overhead.
WORK_PER_KNOT, STEP_OVERHEAD, LEAST_WORK = 30, 60, 1_500_000

NOT_ISOLATED = (
    "the solution is not isolated, or too ill-conditioned to tell: the linearised problem is "
    "singular to working precision. Add a condition that picks one solution, with a constant "
    "in `find` to make room for it"
)
FRAGILE = (
    "an approximate solution was found, but Newton's method lost it on a finer mesh. The problem "
    "may be too ill-conditioned, or have no solution, or one that is not isolated. Try a looser "
    "tol, a shorter domain or milder parameters"
)


class Defeat(Exception):
    """No other start or strategy would help. The message gives the cause and the remedy."""


@dataclass
class Run:
    """What one call of `solve` has spent, and the best that it has found."""

    tol: float
    max_knots: int
    work: float = 0
    best: Iterate | None = None
    best_error: float = np.inf
    history: list[float] = field(default_factory=list)

    def solve_on(
        self,
        system: System,
        mesh: Mesh | Space,
        start: Start | Iterate,
        tol: float,
        patience: int = MAX_ITERATIONS,
    ) -> tuple[Iterate, Array]:
        """The solution on a mesh, and its local errors."""
        if isinstance(mesh, Mesh) and len(mesh.knots) > self.max_knots:
            raise self.out_of_knots()
        if self.work > max(WORK_PER_KNOT * self.max_knots, LEAST_WORK):
            raise Defeat(
                "no solution was found within the work limit. Give a guess, loosen tol, "
                "shorten the domain, or raise max_knots, which raises that limit too"
            )
        space = mesh if isinstance(mesh, Space) else Space.on(system.layout, mesh, system.points)
        if system.linear:
            jet = zero(space)
        else:
            jet = (
                space.sample(start.space, start.coefficients)
                if isinstance(start, Iterate)
                else start(space)
            )
        sizes = start.sizes if isinstance(start, Iterate) else sizes_of(system, jet)
        cost = (space.count + STEP_OVERHEAD) * max(1, system.layout.width / 4)
        self.work += cost * 10  # a stall's share; a success is charged its real count below
        iterate = newton(system, space, jet, sizes, tol, patience)
        self.work += cost * (iterate.iterations - 10)
        errors = local_errors(system, iterate)
        self.history.append(float(errors.max()))
        if self.best_error == np.inf and system.domain == system.problem.domain:
            self.best = iterate
        return iterate, errors

    def out_of_knots(self) -> Defeat:
        return Defeat(
            f"tol={self.tol:g} needs more than max_knots={self.max_knots} knots. Raise max_knots, "
            "loosen tol, or check the problem for a singularity"
        )

    def remesh(
        self, iterate: Iterate, errors: Array, target: float, most: Array | float = MOST_COARSENING
    ) -> Mesh:
        """The mesh on which every local error should come a little below the target."""
        worst = errors.max()
        # Errors fall as h**(TEST_DEGREE + 3) only in the end, so count on less when refining.
        excess = errors / (MARGIN * target)
        factors = excess ** np.where(excess > 1, -1 / (TEST_DEGREE - 1), -1 / (TEST_DEGREE + 3))
        if worst > UNRESOLVED:
            # Errors then fall more slowly than their order says, and spread far from their cause.
            strongest = max(min(factors.min(), (UNRESOLVED / worst) ** 0.5), MOST_REFINING)
            factors = np.maximum(factors, 1).clip(max=strongest * (worst / errors) ** 0.7)
        factors = np.minimum(np.maximum(factors, MOST_REFINING), most)
        knots = iterate.space.mesh.knots
        factors = np.minimum(
            factors, (knots[-1] - knots[0]) / FEWEST_INTERVALS / iterate.space.steps
        )
        for end, inner in ((0, 2), (-1, -3)):
            if errors[end] > max(target, 300 * errors[inner]) and len(self.history) > 3:
                factors[end] = np.clip(target / errors[end], 1e-3, 0.1)  # a singularity: low order
        room = (self.max_knots - 1) // 2  # the other half is for the check
        mesh = rescale(iterate.space.mesh, factors, room)
        if min(len(mesh.knots), iterate.space.count) > 0.97 * room:
            raise self.out_of_knots()
        return mesh

    def resolve(
        self,
        system: System,
        iterate: Iterate,
        errors: Array,
        target: float,
        guess: Start | None = None,
    ) -> tuple[Iterate, Array]:
        """Adapt the mesh until the local errors meet the target, wherever it can be refined."""
        for attempt in range(MAX_MESHES):
            if errors.max() <= target:
                return iterate, errors
            floor = 3 * finest_spacing(iterate.space.mesh.knots)[1:]
            curable = np.where(
                iterate.space.steps > floor, errors, np.minimum(errors, MARGIN * target)
            )
            if curable.max() <= target:
                return iterate, errors
            # Coarsening is reined in after a while, so that the mesh cannot cycle.
            most: Array | float = MOST_COARSENING if attempt < 12 else 1.15
            if attempt > 2 and curable.max() > UNRESOLVED:
                limit = wave_limit(iterate)
                # A nonlinear problem's unresolved iterate can suggest any frequency.
                if system.linear or (1 / limit).sum() < self.max_knots / 2:
                    most = np.minimum(most, limit)
            mesh = self.remesh(iterate, curable, target, most)
            start = guess if guess and curable.max() > 10 * UNRESOLVED else iterate
            iterate, errors = self.solve_on(system, mesh, start, target / 10)
        raise Stall("the mesh did not settle")

    def verify(self, system: System, iterate: Iterate, errors: Array) -> tuple[Iterate, float]:
        """Refine until halving the mesh changes the solution by less than the tolerance."""
        try:
            return self._verify(system, iterate, errors)
        except Stall as stall:
            if errors.max() < UNRESOLVED and str(stall) != SINGULAR:
                raise Stall(FRAGILE) from None
            raise

    def _verify(self, system: System, iterate: Iterate, errors: Array) -> tuple[Iterate, float]:
        target, most, setbacks = max(self.tol / 3, 1e-14), MOST_COARSENING, 0
        least = np.inf
        if errors.max() <= target < 3 * iterate.correction:  # Newton stopped early
            iterate, errors = self.solve_on(system, iterate.space, iterate, target / 10)
        while True:
            coarse, errors = self.resolve(system, iterate, errors, target)
            fine, found = self._check(system, coarse, errors)
            if found.error <= self.tol and found.stable:
                return fine, float(found.error)
            if found.error < self.best_error:
                self.best, self.best_error = fine, found.error
            setbacks += not found.error < least / 2
            least = min(least, found.error)
            if setbacks > 3 or (
                found.rounding > self.tol and (found.stable or found.rounding > 1e-2)
            ):
                raise Defeat(self._diagnosis(system, fine, found))
            shortfall = np.clip(0.3 * self.tol / found.error, 1e-4, 0.3)
            target = max(min(target, errors.max()) * shortfall, 1e-15)
            # Errors also grow from places where they are locally small, so refine everywhere.
            most = 0.9 if found.stable and not setbacks else 0.5
            mesh = self.remesh(coarse, errors, target, most)
            iterate, errors = self.solve_on(system, mesh, fine, min(target, self.tol / 100))
            target = max(target, float(errors.max()))

    def _check(self, system: System, coarse: Iterate, errors: Array) -> tuple[Iterate, Estimate]:
        fine, fine_errors = self.solve_on(
            system, halve(coarse.space.mesh), coarse, min(self.tol / 10, 1e-7)
        )
        rows = system.layout.values[: system.form.reported]
        before = (
            fine.space.sample(coarse.space, coarse.coefficients, rows)
            if system.linear
            else fine.start[rows]
        )
        gap = largest(before - fine.jet[rows])
        # Near a strong singularity halving gains little: sum the series of the gaps to come.
        ratio = fine_errors.max() / errors.max() if fine_errors.max() > 1e-13 else 0
        slowdown = max(1, 2 * ratio / max(1 - ratio, 0.02))
        return fine, estimate(system, coarse, fine, gap, min(slowdown, 100))

    def _diagnosis(self, system: System, iterate: Iterate, found: Estimate) -> str:
        if found.stable and found.rounding < 1e-2:
            if found.rounding > self.tol / 100:
                return (
                    f"rounding limits the accuracy of this problem to about {self.best_error:.0e}, "
                    f"above tol={self.tol:g}. Loosen tol"
                )
            return (
                f"the estimated error stays at {self.best_error:.0e} under refinement, above "
                f"tol={self.tol:g}. The problem may be singular, have no solution, or amplify "
                "errors strongly; loosen tol or shorten the domain"
            )
        if system.linear and _dwarfs_its_data(system, iterate):
            return (
                "the problem has no solution, or none that double precision can find: it is "
                "singular (resonant) and the data do not fit. Check the conditions and parameters"
            )
        return NOT_ISOLATED


def _dwarfs_its_data(system: System, iterate: Iterate) -> bool:
    """Whether a linear problem's sources are lost in the rounding of its solution's terms."""
    sources = np.abs(system.linearise(iterate.space.x, zero(iterate.space))[0])
    terms = np.einsum("erkn,r->ekn", np.abs(iterate.partials), iterate.sizes)
    return bool(0 < (sources / (terms + 1e-300)).max() < 1e-7)
