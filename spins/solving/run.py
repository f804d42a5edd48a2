"""What the parts of one call share: its limits, its budget, its trace and its best attempt."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import NamedTuple
from weakref import ref

from ..errors import ProblemError
from ..notation import to_integer, to_number
from ..profile import Profile
from ..splines import Space
from ..trace import Trace
from .outcomes import Cause, Defeat

DEFAULT_TOL = 1e-6
LEAST_TOL = 1e-14  # a few dozen units of rounding
FEWEST_KNOTS = 49  # those of a first mesh, halved for its check
MOST_KNOTS = 1_000_000  # about what the limit on memory allows for a single equation

# Work is counted in intervals times Newton steps.
WORK_PER_KNOT = 30  # ten meshes of the largest size, with three steps on each
LEAST_WORK = 1_500_000  # the limit at the default max_knots, so that fewer knots do not lower it
MAX_BYTES = 2e9  # so that a solve fits beside others on any laptop


class Limits(NamedTuple):
    """What the caller asked for."""

    tol: float
    max_knots: int


class Budget:
    """The work and the memory of a whole call, with all its strategies and preliminary solves."""

    def __init__(self, limit: float) -> None:
        self.limit = limit
        self.spent = 0.0
        self._bytes: dict[ref[Space], float] = {}

    def check_work(self) -> None:
        if self.spent > self.limit:
            raise Defeat(Cause.WORK)

    @contextmanager
    def share(self, fraction: float) -> Iterator[None]:
        """Allow only this part of the work that is left, and so keep the rest for later."""
        whole = self.limit
        self.limit = self.spent + fraction * (whole - self.spent)
        try:
            yield
        finally:
            self.limit = whole

    def check_memory(self, needed: float) -> None:
        """Refuse so many more bytes, if they do not fit beside the spaces that are in use."""
        self._bytes = {space: size for space, size in self._bytes.items() if space() is not None}
        if needed + sum(self._bytes.values()) > MAX_BYTES:
            raise Defeat(Cause.MEMORY, limit=f"its limit of {MAX_BYTES / 1e9:g} GB")

    def hold(self, space: Space, size: float) -> None:
        """Count a space's bytes for as long as it is in use."""
        self._bytes[ref(space)] = size


@dataclass
class Record:
    """What the caller gets to see of the attempts, even if they all fail.

    Attributes:
        history: the largest local error on each mesh.
        best: makes the best attempt so far. It is seldom wanted, so it is not made in advance.
        best_error: its estimated error, or infinity if it has none.
    """

    history: list[float] = field(default_factory=list)
    best: Callable[[], Profile] | None = None
    best_error: float = math.inf


@dataclass(frozen=True)
class Run:
    """One call of `solve`, or of an analysis."""

    limits: Limits
    budget: Budget
    trace: Trace
    record: Record = field(default_factory=Record)

    def preliminary(self, tol: float | None = None, max_knots: int = MOST_KNOTS) -> "Run":
        """For a related problem, whose solution only serves as a guess. It shares the budget."""
        limits = Limits(tol or self.limits.tol, min(max_knots, self.limits.max_knots))
        return replace(self, limits=limits, record=Record())


def new_run(tol: float, max_knots: int, trace: Trace | None = None) -> Run:
    """A run with the caller's arguments, checked. Without a trace, it gets a silent one."""
    tol = to_number(tol, "tol")
    if not LEAST_TOL <= tol < 1:
        raise ProblemError(f"tol: expected at least {LEAST_TOL:g} and below 1, got {tol:g}")
    max_knots = to_integer(max_knots, "max_knots", FEWEST_KNOTS, MOST_KNOTS)
    budget = Budget(max(WORK_PER_KNOT * max_knots, LEAST_WORK))
    return Run(Limits(tol, max_knots), budget, trace or Trace())
