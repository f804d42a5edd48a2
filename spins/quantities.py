"""Numbers that a solution defines, each with its error.

A quantity Q is an expression in leaves q_1, ..., q_n: found constants, values at points, integrals
and extrema. The solver hands over comparison solutions, each with a weight w_c. The error of a leaf
is estimated from its gaps to them,

    e_i = sum_c w_c |q_i - q_i on comparison c| + round-off,

and that of the quantity by moving one leaf at a time, which needs no derivative:

    error = sum_i max |Q(..., q_i +- e_i, ...) - Q|.

An integral or an extremum may also miss something at a singular end, or beyond a truncation point.
The terms for those are rules of thumb. They are infinite where the quantity seems to diverge, and
tests/test_quantities.py has the cases that need them.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .errors import ProblemError
from .notation import Expr, differentiate
from .notation.calculus import rounding_error
from .notation.graph import find
from .notation.model import functionals
from .profile import Profile
from .splines import EPS, TINY, Array, gauss_panels

NEIGHBOURS = 2  # intervals on each side of a point: a gap can vanish at one point, not on all
ROUNDING = 8 * EPS  # the round-off in evaluating a spline of degree 9 or so
MOST_DIGITS = 16  # that a double holds
SMOOTH = 0.55  # a ratio of errors up to this is the 1/2 of a bounded slope, with room for noise
SLOWEST = 0.98  # if a refinement leaves more than this share of the error, it does not converge
SINGULAR = 3 / 4  # halving an end's interval halves its part of a regular integral; this is more
DIVERGED = 1e-3  # of the value: a gap that is plainly more than noise
GRADED = 1e-6  # of the domain: an end's interval is this short only at a singularity
DIED_OUT = 1e-4  # a tail's part over that of the doubling before: faster than any likely power
SIGNIFICANT = 10  # times its error: what a value beyond a truncation point must exceed to count
TAIL_SAFETY = 2  # on what is seen beyond a truncation point, where the curves are only continued

_rule = partial(gauss_panels, count=6)


class Quantity(NamedTuple):
    """A value and its absolute error. As text, it has no digit that the error does not support.

    >>> print(Quantity(3.14159265, 2e-5))
    3.1416 ± 3e-05
    """

    value: Any
    error: float

    @property
    def digits(self) -> str:
        """The value alone, as text."""
        real = _rounded(self.value.real, self.error)
        if not isinstance(self.value, complex):
            return real
        imaginary = _rounded(self.value.imag, self.error)
        if imaginary.startswith("-"):
            return f"{real} - {imaginary[1:]}i"
        return f"{real} + {imaginary}i"

    def __str__(self) -> str:
        if self.error == math.inf:
            return f"{self.digits} ± inf"
        if not self.error > 0:  # zero, or not known
            return self.digits
        # The error that is shown covers the digits that are shown, and is rounded up.
        shown = complex(self.digits.replace(" ", "").replace("i", "j"))
        error = self.error + abs(shown - self.value)
        unit = 10.0 ** math.floor(math.log10(error))
        return f"{self.digits} ± {math.ceil(error / unit) * unit:.0e}"


def _rounded(value: float, error: float) -> str:
    """Down to the last place whose unit is at least twice the error."""
    if not error > 0 or not math.isfinite(value):
        return f"{value:.10g}"
    if error == math.inf:
        return "?"
    last_place = math.ceil(math.log10(2 * error))
    rounded = round(value, -last_place)
    if rounded == 0:
        return "0"
    first_place = math.floor(math.log10(abs(rounded)))
    count = max(1, min(first_place - last_place + 1, MOST_DIGITS))
    with_trailing_zeros = f"{rounded:#.{count}g}"
    return with_trailing_zeros.replace(".e", "e").rstrip(".")


class Comparison(NamedTuple):
    """The solution as it is on a coarser mesh, on a shorter domain, or after more round-off.

    The error from that source is at most `weight` times the gap between the two. In a list of
    comparisons, the one on the coarser mesh comes first.
    """

    weight: float
    profile: Profile


@np.errstate(all="ignore")
def measure(expression: Expr, profile: Profile, comparisons: Sequence[Comparison]) -> Quantity:
    """A quantity with the error that this module describes. Without comparisons that is NaN."""
    instance = profile.instance
    for each in functionals([expression]):
        if each.op == "point":
            instance.check_point(each, profile.constants)
        else:
            instance.check_tables(each.key, profile.knots, profile.supply)
    instance.check_tables(expression, np.zeros(1), profile.supply)

    value = profile.evaluate(expression).item()
    if not np.isfinite(value):
        raise ProblemError(f"it is {value} for this solution")
    if not comparisons:
        return Quantity(value, math.nan)
    errors = {leaf: _leaf_error(leaf, profile, comparisons) for leaf in _leaves(expression)}
    # A formula such as 1 - cos(q) can lose digits of its own, whatever the errors of its parts.
    running_bound = profile.evaluate(rounding_error(expression)).item().real
    own_rounding = EPS * np.fmax(abs(value), running_bound)
    return Quantity(value, _propagated(expression, profile, errors) + float(own_rounding))


@np.errstate(all="ignore")
def size_of_terms(expression: Expr, profile: Profile) -> float:
    """What a quantity would be without cancellation: sum_i |dQ/dq_i| times the size of q_i."""
    step = math.sqrt(EPS)  # of a finite difference
    changes = {leaf: step * (_leaf_size(leaf, profile) or 1) for leaf in _leaves(expression)}
    return _propagated(expression, profile, changes) / step


def _leaves(expression: Expr) -> list[Expr]:
    return find([expression], "constant", "point", "integral", "max", "min")


def _operand(leaf: Expr) -> Expr:
    """The function of x that a leaf takes at a point, integrates or maximises."""
    return leaf.key[0] if leaf.op == "point" else leaf.key


def _leaf_size(leaf: Expr, profile: Profile) -> float:
    """How large a leaf could be, judged by the whole of its operand."""
    if leaf.op == "constant":
        return max(abs(profile.constants[leaf.key]), abs(profile.instance.guesses[leaf.key]))
    x, weights = _rule(profile.knots)
    magnitudes = np.abs(profile.evaluate(_operand(leaf), x))
    if leaf.op == "integral":
        return (magnitudes * weights).sum()
    return magnitudes.max()


def _propagated(expression: Expr, profile: Profile, errors: dict[Expr, float]) -> float:
    """How far the expression moves as each leaf in turn is off by its error."""
    value = profile.evaluate(expression)
    total = 0.0
    for leaf, error in errors.items():
        if not math.isfinite(error):
            return math.inf
        directions = [1, -1, 1j, -1j] if leaf.complex else [1, -1]
        shifts = error * np.array(directions)
        moved = profile.shifted(expression, np.zeros(len(shifts)), leaf, shifts)
        total += float(np.fmax.reduce(np.abs(moved - value)))  # one side may be undefined
    return math.inf if math.isnan(total) else total


def _leaf_error(leaf: Expr, profile: Profile, comparisons: Sequence[Comparison]) -> float:
    if leaf.op == "integral":
        return _integral_error(leaf.key, profile, comparisons)
    value = profile.supply(leaf, None)
    gaps = np.array([abs(value - other.supply(leaf, None)) for _, other in comparisons])
    if leaf.op == "constant":
        return float(_weights(comparisons) @ gaps + ROUNDING * abs(value))

    error = _local_error(leaf, value, gaps, profile, comparisons)
    if leaf.op in ("max", "min") and error != math.inf:
        for end in profile.instance.open_ends:
            error += _extremum_beyond(leaf, value, error, end, profile, comparisons)
    return error


def _local_error(
    leaf: Expr, value: Any, gaps: Array, profile: Profile, comparisons: Sequence[Comparison]
) -> float:
    """The error of a value at a point or of an extremum, from the largest gaps around it."""
    operand = _operand(leaf)
    at = profile.place(leaf.key[1]) if leaf.op == "point" else profile.extremum(leaf)
    i = profile.knots.searchsorted(at)
    knots = profile.knots[max(i - NEIGHBOURS - 1, 0) : i + NEIGHBOURS + 1]
    x, _ = _rule(knots)
    gaps = np.fmax(gaps, _gaps(operand, x, profile, comparisons).max(axis=(1, 2)))
    size = np.abs(profile.evaluate(operand, x)).max()

    # Near a singularity the gap to the coarser mesh is only the first of many to come.
    with_the_point = np.append(x, np.clip(at, knots[0], knots[-1]))
    slowdown = _slowdown(operand, with_the_point, profile, comparisons[0].profile)
    gap_is_plain = gaps[0] > DIVERGED * (abs(value) + DIVERGED * size)
    if slowdown == math.inf and gap_is_plain:
        return math.inf
    weights = _weights(comparisons)
    weights[0] = max(weights[0], min(slowdown, 1 / (1 - SLOWEST)))
    return float(weights @ gaps + ROUNDING * size)


def _slowdown(expression: Expr, x: Array, fine: Profile, coarse: Profile) -> float:
    """The sum of all the gaps to come, in units of the last.

    Near x^p, halving the mesh multiplies the error by r = 2^-p, and the steepest slope by 2r.
    The gaps to come add up to r/(1 - r) of the last, which is doubled for safety.
    """
    slope = differentiate(expression)
    steepest = np.abs(fine.evaluate(slope, x)).max()
    steepest_before = np.abs(coarse.evaluate(slope, x)).max()
    ratio = steepest / (2 * steepest_before + TINY)
    if math.isnan(ratio) or ratio <= SMOOTH:
        return 1.0
    if ratio >= SLOWEST:
        return math.inf
    return 2 * ratio / (1 - ratio)


def _extremum_beyond(
    leaf: Expr,
    value: float,
    error: float,
    end: int,
    profile: Profile,
    comparisons: Sequence[Comparison],
) -> float:
    """By how much an extremum is exceeded beyond a truncation point."""
    _, difference = beyond_truncation(leaf.key, end, profile, comparisons, level=value)
    excess = (difference if leaf.op == "max" else -difference).clip(0)
    still_growing = excess[-1] > 2 * excess[len(excess) // 2] + error
    if still_growing:
        return math.inf
    return TAIL_SAFETY * excess.max()


def _integral_error(integrand: Expr, profile: Profile, comparisons: Sequence[Comparison]) -> float:
    """The quadrature's error, the weighted integrals of the gaps, and a term for each end."""
    parts, error, edges = profile.integral(integrand)
    noise = math.sqrt(EPS) * np.abs(parts).sum()
    open_ends = profile.instance.open_ends
    for comparison in comparisons:
        error += comparison.weight * _integral_gap(integrand, parts, edges, profile, comparison)
    for end in _finite_ends(profile):
        error += _missed_at_singularity(integrand, end, noise, profile, comparisons[0].profile)
    for end in open_ends:
        error += _extrapolated_tail(parts, edges, end, noise, len(open_ends))
        error += _sampled_tail(integrand, end, profile, comparisons)
    return float(error)


def _finite_ends(profile: Profile) -> list[int]:
    return [end for end in (0, -1) if end not in profile.instance.open_ends]


def _integral_gap(
    integrand: Expr, parts: Array, edges: Array, profile: Profile, comparison: Comparison
) -> float:
    """The integral of the gap's modulus. The comparison's breakpoints and free ends may differ."""
    other = comparison.profile
    start = max(edges[0], other.knots[0])
    stop = min(edges[-1], other.knots[-1])
    shared_edges = np.unique(np.append(edges, other.edges(integrand)).clip(start, stop))
    x, weights = _rule(shared_edges)
    gap = (_gaps(integrand, x, profile, [comparison]) * weights).sum()
    for end in _finite_ends(profile):
        moved = other.knots[end] - edges[end]
        gap += abs(moved * parts[end] / np.diff(edges)[end])
    return gap


def _missed_at_singularity(
    integrand: Expr, end: int, noise: float, fine: Profile, coarse: Profile
) -> float:
    """What further halving of an end's interval would add, as a geometric series.

    Its ratio is that of the interval's part on the fine mesh to the one on the coarse mesh.
    """

    def last_interval(profile: Profile) -> tuple[float, float]:
        neighbour = 1 if end == 0 else -2
        x, weights = _rule(profile.knots[[end, neighbour]])
        return abs((profile.lenient(integrand, x) * weights).sum()), abs(weights.sum())

    part, length = last_interval(fine)
    part_before, _ = last_interval(coarse)
    ratio = part / part_before
    is_singular = part > noise and ratio > SINGULAR and length < GRADED * np.ptp(fine.knots)
    if not is_singular:
        return 0.0
    if ratio >= SLOWEST:
        return math.inf
    return part / (1 - ratio)


def _extrapolated_tail(parts: Array, edges: Array, end: int, noise: float, sides: int) -> float:
    """The integral beyond a truncation point at the distance L, if it falls like a power.

    Then the parts over [L/8, L/4] and [L/4, L/2] begin a geometric series, whose rest is
    last^2 / (before - last). Nearer to L, the truncation itself distorts the solution.
    `sides` is the number of infinite ends, which share the domain.
    """
    inwards = 1 if end == 0 else -1
    distances = np.abs(edges - edges[end])[::inwards][1:]
    from_the_end = np.abs(parts[::inwards]).cumsum()
    marks = distances[-1] / sides * np.array([7 / 8, 3 / 4, 1 / 2])
    outside = np.interp(marks, distances, from_the_end)
    before, last = -np.diff(outside)
    goes_on = last > noise and outside[-1] > DIED_OUT * last
    if not goes_on:
        return 0.0
    if last < SLOWEST**3 * before:
        return last**2 / (before - last)
    return math.inf


def _sampled_tail(
    integrand: Expr, end: int, profile: Profile, comparisons: Sequence[Comparison]
) -> float:
    """The integral beyond a truncation point, by the trapezoidal rule on the continued curves.

    It counts as divergent if the last tenth of the points holds over a hundredth of it.
    """
    x, values = beyond_truncation(integrand, end, profile, comparisons, level=0)
    parts = np.abs((values[1:] + values[:-1]) / 2 * np.diff(x))
    farthest = parts[-len(parts) // 10 :]
    if farthest.sum() <= parts.sum() / 100:
        return 2 * TAIL_SAFETY * parts.sum()  # twice again, for the rule's long steps
    return math.inf


def beyond_truncation(
    expression: Expr, end: int, profile: Profile, comparisons: Sequence[Comparison], level: Any
) -> tuple[Array, Array]:
    """Points beyond a truncation point, and there the expression less `level`.

    That difference is set to zero wherever it does not stand clear of its error.
    """
    x = profile.beyond(expression, end)
    values = profile.lenient(expression, x)
    error = _weights(comparisons) @ _gaps(expression, x, profile, comparisons)
    for derivative in find([expression], "jet"):
        size = np.abs(profile.supply(derivative, profile.knots)).max()
        round_off = ROUNDING / DIVERGED * size
        error += np.abs(profile.shifted(expression, x, derivative, round_off) - values)
    difference = values - level
    return x, np.where(np.abs(difference) > SIGNIFICANT * error, difference, 0)


def _weights(comparisons: Sequence[Comparison]) -> Array:
    return np.array([comparison.weight for comparison in comparisons])


def _gaps(expression: Expr, x: Array, profile: Profile, comparisons: Sequence[Comparison]) -> Array:
    """The expression's distance from its values on each comparison: (comparisons, *x.shape)."""
    values = profile.lenient(expression, x)
    return np.array([np.abs(values - other.lenient(expression, x)) for _, other in comparisons])
