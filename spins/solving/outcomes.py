"""How an attempt ends without an answer. Each cause carries what is known, and the remedy."""

from enum import Enum
from typing import Any, Self

from ..errors import SolveError

_NOT_FOUND = (
    ". The problem may have no solution; if it has one, give a guess, or approach it from other "
    "parameter values"
)


class Cause(Enum):
    # Why one strategy has stalled, the most telling first.
    DEPENDENT = (
        "the conditions contradict or repeat each other, so there is no solution or it is not "
        "isolated. Check that each is at the point that you meant"
    )
    POLE = (
        "no solution was found: the only result runs through a pole of the equation at {x:.6g}, "
        "where it divides by zero. If an unknown cannot be negative, put abs(...) around it in "
        "the divisor" + _NOT_FOUND
    )
    KINK = (
        "no smooth solution was found: the only result has a kink at {x:.6g}, where the factor of "
        "the highest derivative passes through zero. Divide the equation by that factor, or give "
        "a closer guess"
    )
    MISSED_CONDITION = (
        "no solution was found: the only result turns singular at {x:.6g}, and misses a condition "
        "there" + _NOT_FOUND
    )
    SINGULAR = (
        "the solution is not isolated, or too ill-conditioned to tell: the linearised problem is "
        "singular to working precision. Add a condition that picks one solution, with a constant "
        "in `find` to make room for it; or give a guess, if you are after another solution"
    )
    FRAGILE = (
        "an approximate solution was found, but Newton's method lost it on a finer mesh. The "
        "problem may be too ill-conditioned, or have no solution, or one that is not isolated. "
        "Try a looser tol, a shorter domain or milder parameters"
    )
    FOLD = (
        "no solution was found: there are solutions with the highest derivative multiplied by "
        "{factor:.4g}, but their branch ends there, before that factor is 1" + _NOT_FOUND
    )
    STALLED = "no solution was found: Newton's method did not converge" + _NOT_FOUND
    UNRESOLVED = (
        "no solution was found: no mesh within the limits resolved the iterates"
        + _NOT_FOUND
        + ". If its detail is very fine, raise max_knots"
    )
    UNDEFINED = (
        "the equations are not finite at the start. Check for an overflow, a division by zero or "
        "a negative root or logarithm, and give a guess at which they are defined"
    )
    # Why no other start would help.
    RESONANT = (
        "the problem is singular to working precision, and its data do not fit that. So it has no "
        "solution, as at a resonance, or one that is too ill-conditioned to find. Check the "
        "conditions and parameters"
    )
    BLOW_UP = (
        "no solution was found on the whole domain: the computed one blows up or ends near "
        "{variable} = {x:.6g}. Shorten the domain. The true solution may go on, if a term such as "
        "exp merely overflows there, or if it has passed within rounding of an unstable state"
    )
    DEAD_END = (
        "no solution was found on the whole domain: it could not be continued beyond {variable} = "
        "{x:.6g}. The equation may be undefined or not smooth there. Shorten the domain; or, if "
        "the solution changes very quickly there, shift {variable} so that it is near 0"
    )
    SENSITIVE = (
        "the solution is too sensitive to its initial values to vouch for. It may grow back from a "
        "trace, stick to a switch, or start at a singular point. Shorten the domain"
    )
    ROUNDING = (
        "rounding limits the accuracy of this problem to about {error:.0e}, above tol={tol:g}. "
        "Loosen tol"
    )
    TOO_TIGHT = (
        "the problem is solved at tol={looser:g}, but that solution is lost on the way to "
        "tol={tol:g}, probably through rounding. Loosen tol"
    )
    STAGNANT = (
        "the estimated error stays at {error:.0e} under refinement, above tol={tol:g}. The problem "
        "may be singular, have no solution, or amplify errors strongly; loosen tol or shorten the "
        "domain. A very thin layer may need the variable shifted, so that it lies at 0"
    )
    SINGULARITY = (
        "the solution is singular at {x:.6g}, where double precision allows no closer knots. "
        "That limits its accuracy to about {error:.0e}, above tol={tol:g}. Loosen tol, or if the "
        "singularity is not at 0, shift the variable so that it is"
    )
    DEGENERATE = (
        "no solution was found: the equation degenerates at {x:.6g}, where the factor of its "
        "highest derivative vanishes with the unknown. Give a guess; or write a divergence such "
        "as (u*u')' as one; or give a small value in place of the zero there"
    )
    PULSE = (
        "near {variable} = {x:.6g} the unknowns cross a narrow peak or pulse of the equation, "
        "which could not be resolved. Widen it, and take that as the guess"
    )
    NO_LIMIT = (
        "the solution does not settle as the infinite domain is truncated further out: it still "
        "changes by {change:.0e} at a length of {length:.0e}. The limits asked for may not exist, "
        "or be reached too slowly for tol={tol:g}. Check the conditions, or choose a finite domain"
    )
    UNDETERMINED = (
        "the problem grows singular as the infinite domain is truncated further out, so its "
        "conditions may not single out a solution. A front or a pulse needs a condition that fixes "
        "its place, and with it a constant in `find`, such as c in a term c*u'"
    )
    QUANTITY = (
        "the quantity `{text}` is known only as {value}, which misses tol={tol:g}. Loosen tol, "
        "or check that it is finite"
    )
    UNSETTLED = (
        "the eigenvalues do not settle as the mesh is refined. There may be none, or a continuum, "
        "or they may be too many, too sensitive or too high. Ask for fewer, or for those `near` a "
        "value"
    )
    SKIPPED = (
        "Sturm's count shows an eigenvalue near {value:.4g} that no mesh has, so the others cannot "
        "be numbered. Its mode may be very narrow, or lie at a singular point. Ask for the values "
        "`near` another number"
    )
    SLOW_AT_AN_END = (
        "the equation is singular at {places}, and an eigenvalue converges so slowly there that "
        "it is known only to {error:.0e}, above tol={tol:g}. Loosen tol, or take the mode's "
        "power out of the unknown: for -u'' - u/(4*x^2) = E*u, solve for v, where "
        "u = sqrt(x)*v and v'(0) = 0"
    )
    OUT_OF_RANGE = "the branch does not reach the range: {reason}"
    NO_CROSSING = "no branch was found that crosses at this point"
    NO_MINIMUM = (
        "the fit stopped short of a minimum, at {values}. Start nearer, or check that the model "
        "can explain the data"
    )
    KNOTS = (
        "tol={tol:g} needs more than max_knots={max_knots} knots. Raise max_knots, loosen tol, "
        "or check the problem for a singularity"
    )
    WORK = (
        "no solution was found within the work limit. Give a guess, loosen tol, shorten the "
        "domain, or raise max_knots, which raises that limit too"
    )
    MEMORY = (
        "the solve would need more memory than {limit}. Give a guess, loosen tol, shorten the "
        "domain, or use fewer unknowns"
    )
    DISAGREEMENT = (
        "the result fails an independent check: it does not satisfy `{text}` as typed, so it is "
        "not returned. The text may overflow or be undefined along it; if not, this is a fault "
        "in spins"
    )

    @property
    def label(self) -> str:
        """The name that users see, as `SolveError.cause`."""
        return self.name.lower()


# The causes that only say that the call has used up what it may.
LIMITS = {Cause.KNOTS, Cause.WORK, Cause.MEMORY}

# Those that doubt the problem itself, and so would mislead if only the tolerance is at fault.
DOUBTS = {
    Cause.DEGENERATE,
    Cause.FOLD,
    Cause.FRAGILE,
    Cause.RESONANT,
    Cause.SINGULAR,
    Cause.STALLED,
    Cause.UNDEFINED,
    Cause.UNDETERMINED,
    Cause.UNRESOLVED,
}


class Failure(Exception):
    """Used within the package. `details` fill in the message of the cause."""

    def __init__(self, cause: Cause, **details: Any) -> None:
        super().__init__(cause, details)
        self.cause = cause
        self.details = details

    def __str__(self) -> str:
        return self.cause.value.format(**self.details)

    def without_traceback(self) -> Self:
        """A copy to keep. The frames of the original would keep its matrices in memory."""
        return type(self)(self.cause, **self.details)

    def as_error(self, best_attempt: Any = None) -> SolveError:
        """What the user gets."""
        return SolveError(str(self), best_attempt, self.cause.label)


class Stall(Failure):
    """This attempt has failed. Another start or strategy may not."""


class Defeat(Failure):
    """No other start would help."""


def most_telling(stalls: list[Stall]) -> Stall:
    """The one whose cause is listed first."""
    order = list(Cause)
    return min(stalls, key=lambda stall: order.index(stall.cause))
