"""Each special case in the solver, with a problem that goes wrong or costs more without it."""

import math

import numpy as np
import pytest

import spins
from spins.solving import driver, new_run, run, space_on
from spins.solving.discretise import adapt, conditioning, estimate, iterate, local, newton, roots
from spins.solving.outcomes import Cause, Stall
from spins.solving.strategies import continuation, direct, infinite, marching, plan, start
from spins.splines import Space, uniform_mesh

ZEROS = "u(0) = 0; u(1) = 0"
LIMIT = 40_000  # of work, at which an attempt is given up
OVERHEAD = 60  # intervals that cost as much as the fixed part of a factorisation


def posed(equations, conditions, domain=(0, 1), **more):
    return spins.Problem(equations.split(";"), domain, conditions.split(";"), **more)


@pytest.fixture
def attempt(monkeypatch):
    """The solution or the error's text, and the work: intervals factored, with their overhead."""
    factor = Space.factor

    def attempt(problem, tol, limit=LIMIT):
        work = []

        def counted(space, *arguments):
            work.append(space.count + OVERHEAD)
            if sum(work) > limit:
                raise spins.SolveError("given up")
            return factor(space, *arguments)

        monkeypatch.setattr(Space, "factor", counted)
        try:
            return spins.solve(problem, tol), sum(work)
        except spins.SolveError as error:
            return str(error), sum(work)

    return attempt


def cases(table):
    names = [f"{module.__name__.split('.')[-1]}.{name}" for (module, name, _), *_ in table]
    return pytest.mark.parametrize("case", table, ids=names)


def no_result(*_):
    return None


def _always_uniform(solved, _, response=conditioning.response):
    return response(solved, solved.sizes)


def _stalled(*_):
    raise Stall(Cause.STALLED)


LOGARITHM = posed("x*u'' = 1", ZEROS)
CONVECTION = posed(
    "f''' + 3*f*f'' - 2*f'^2 + T; T'' + 2.16*f*T'",
    "f(0) = 0; f'(0) = 0; f'(20) = 0; T(0) = 1; T(20) = 0",
    (0, 20),
)
FAMILY = posed("u'' + u'^2 = 0", "u'(0) = 1; u'(1) = 1/2", guess="log(1 + x)")
NERVE = posed(
    "u' = 3*T*(u + v - u^3/3 - 1.3); v' = -T*(u - 0.7 + 0.8*v)/3",
    "u(0) = u(1); v(0) = v(1); T*(u(0) - 0.7 + 0.8*v(0)) = -3",
    find={"T": 2 * math.pi},
    guess=["sin(2*pi*x)", "cos(2*pi*x)"],
)
WALL = posed(
    "q' = 0",
    "q(0) = 1e5; q(0.1) = 5.67e-8*(u(0.1)^4 - 300^4)",
    (0, 0.1),
    definitions={"q": "-(10 + 0.02*u)*u'"},
)
FRONT = posed("u'' + u - u^3", "u(-30) = -1; u(30) = 1", (-30, 30), guess="tanh(x)")
POINT_SOURCE = posed("u'' + 2*u'/x = 0", "u(0) = 0; u(1) = 1")

# How to switch it off, the problem, and the tolerance.
SAVES_WORK = [
    ((newton, "CONTRACTING", 0), posed("u'' = 5*sinh(5*u)", "u(0) = 0; u(1) = 1"), 1e-6),
    (
        (newton, "ROUNDING_SHARE", 0),
        posed("u'' = u^2; v'' = v^3 + u*v", "u(0) = 1; u(1) = 2; v(0) = 0; v(1) = 0", guess=[1, 1]),
        1e-6,
    ),
    (
        (newton, "UNSCALED", 0),
        posed("u' = 1; v' = u^2; w' = v^2", "u(0) = 0; v(0) = 0; w(0) = 0"),
        1e-6,
    ),
    ((direct, "graded_mesh", no_result), posed("u''/1e8 = u", "u(0) = 1; u(1) = 0"), 1e-6),
    (
        (newton, "upwinded", lambda _, space, __: space),
        posed("u''/1e5 + u' = 0", "u(0) = 1; u(1) = 2"),
        1e-3,
    ),
    (
        (adapt, "wave_limit", lambda space, _: 9 + 0 * space.steps),
        posed("u'' + 1e6*x*u = 0", "u(0) = 1; u(1) = 0"),
        1e-2,
    ),
    ((adapt, "FOCUS", 0), posed("1e-12*u'' + (x - 0.2)*u' = 0", "u(0) = 0; u(1) = 1"), 1e-6),
    (
        (adapt, "SHAPELESS", math.inf),
        posed("u''/1e6 = u - u^2", "u'(0) = 0; u'(1) = 0", guess="1.5/cosh(500*x)^2"),
        1e-3,
    ),
    (
        (direct, "SHAPELESS", math.inf),
        posed("u''/1e4 + 2*(1 - x^2)*u + u^2 = 1", "u(-1) = 0; u(1) = 0", (-1, 1)),
        1e-6,
    ),
    (
        (continuation, "imbalance", lambda *_: 0),
        posed("u'' = sinh(u)", "u(0) = 50; u(1) = 0"),
        1e-3,
    ),
    ((adapt, "FIRST_MESHES", 1000), LOGARITHM, 1e-4),
    ((continuation, "MAX_THICKENINGS", 0), posed("u'' + 1e4*u*u' = 1e6", ZEROS), 1e-6),
    ((marching, "SHORT_WINDOW", 0), posed("u'^2 + 1 = 0", "u(0) = 1"), 1e-6),
    ((adapt, "LINGERING", math.inf), posed("(x^2*u')' = u/2", "u(0) = 0; u(1) = 1"), 1e-6),
    ((adapt, "END_SINGULARITY", math.inf), posed("u'' = log(x)", "u(0) = 0; u(1) = 1"), 1e-9),
    ((adapt, "LATE_COARSENING", adapt.MOST_COARSENING), POINT_SOURCE, 1e-6),
    ((plan, "KEEP_TO_THE_GUESS", ()), FRONT, 1e-6),
    ((start, "ONE", start.ZERO), posed("u*u' = 1", "u(1) = 2*u(0)"), 1e-6),
]
FINDS_A_SOLUTION = [
    ((newton, "EXPLOSIVE", math.inf), posed("u' = 0", "exp(u(0)) = 200"), 1e-6),
    (
        (conditioning, "NEGLIGIBLE", 0),
        posed("u' = v; v' = u - 1/3", "u(0) = 1/3; u(1) = 1/3"),
        1e-8,
    ),
    ((marching, "SINGULAR_WINDOW", 0), posed("u' = x^-0.9 - u^3", "u(0) = 0"), 1e-2),
    ((direct, "UNDAMPED", newton.DAMPED), NERVE, 1e-4),
    ((conditioning, "response", _always_uniform), posed("u' = u", "u(0) = 1", (0, 50)), 1e-8),
    (
        (start, "WARM", start.ZERO),
        posed("u'' = 0", "u'(0) = -1; u'(1) = -1e6*exp(-9000/u(1))"),
        1e-6,
    ),
    (
        (iterate, "pivot_sizes", lambda _, __, sizes: sizes),
        posed("f''' + f*f'' + f'^2", "f(0) = f''(0) = 0; integral(f'^2) = 1", (0, "inf")),
        1e-6,
    ),
    ((start, "ARCH", start.ZERO), posed("u'' = log(u)", "u(0) = 1; u'(1) = -1.5"), 1e-6),
    ((adapt, "finest_spacing", lambda knots: 0 * knots), LOGARITHM, 1e-8),
]
# Likewise, and the words of the refusal.
REFUSES = [
    (
        (iterate, "SETTLED", 1e300),
        posed("u'' + 4*exp(u - 1e12) = 0", "u(0) = 1e12; u(1) = 1e12"),
        1e-6,
        "have no solution",
    ),
    ((newton, "HOLDS", -1), FAMILY, 1e-6, "not isolated"),
    (
        (newton._LineSearch, "_is_noise", lambda *_: False),
        posed("u'' + 3.51383071*exp(u) = 0", ZEROS, guess="4*x*(1 - x)"),
        1e-12,
        "rounding limits",
    ),
    ((roots, "MAX_WAVE_INTERVALS", 0), posed("u'' + (60*pi)^2*u = 0", ZEROS), 1e-6, "not isolated"),
    (
        (conditioning, "WELL_CONDITIONED", math.inf),
        posed("u'' + (10*pi)^2*u = 0", ZEROS),
        1e-2,
        "not isolated",
    ),
]
# Likewise, and a quantity with its range on the branch that is meant.
CHOOSES_THE_BRANCH = [
    (
        (direct, "COLD", newton.DAMPED),
        posed("u'' + 300*sin(u) = 0", "u(0) = 0; u(1) = 2"),
        1e-6,
        "u(0.7)",
        (3, 3.2),
    ),
    ((continuation, "in_viscosity", _stalled), CONVECTION, 1e-6, "min(f')", (-1e-6, 1e-6)),
    ((direct, "COLD_HIGH_ORDER", direct.COLD), CONVECTION, 1e-6, "min(f')", (-1e-6, 1e-6)),
    (
        (plan, "FINER", ()),
        posed("u''/1e5 + u - u^3 = 0", ZEROS, guess="sin(41*pi*x)"),
        1e-3,
        "u(0.7)",
        (0.9, 1),
    ),
]
# Likewise; the problem has `exact`.
KEEPS_THE_ERROR_TRUE = [
    (
        (estimate, "SERIES_MARGIN", 0),
        posed("(u*u')' = 0", "u(0) = 0; u(1) = 1", exact="sqrt(x)"),
        1e-4,
    ),
]


@cases(SAVES_WORK)
def test_it_saves_work(case, attempt, monkeypatch):
    switch, problem, tol = case
    assert (work := attempt(problem, tol)[1]) < LIMIT
    monkeypatch.setattr(*switch)
    assert attempt(problem, tol, 1.25 * work)[0] == "given up"


@cases(FINDS_A_SOLUTION)
def test_it_finds_a_solution(case, attempt, monkeypatch):
    switch, problem, tol = case
    solution, work = attempt(problem, tol)
    assert isinstance(solution, spins.Solution)
    monkeypatch.setattr(*switch)
    assert isinstance(attempt(problem, tol, 3 * work)[0], str)


@cases(REFUSES)
def test_it_refuses_for_the_right_cause(case, attempt, monkeypatch):
    switch, problem, tol, cause = case
    assert cause in str(attempt(problem, tol)[0])
    monkeypatch.setattr(*switch)
    assert cause not in str(attempt(problem, tol)[0])


@cases(CHOOSES_THE_BRANCH)
def test_it_chooses_the_branch(case, attempt, monkeypatch):
    switch, problem, tol, text, (low, high) = case
    assert low < attempt(problem, tol)[0].quantity(text).value < high
    monkeypatch.setattr(*switch)
    other = attempt(problem, tol)[0]
    assert isinstance(other, str) or not low < other.quantity(text).value < high


def test_a_radiating_wall_is_solved_from_a_cold_start():
    surface = (1e5 / 5.67e-8 + 300**4) ** 0.25
    assert spins.solve(WALL)(0.1) == pytest.approx(surface)


def test_competing_layers_fill_a_second_well_on_their_own(attempt, monkeypatch):
    wells = posed("(0.01*p' + (x^3 - x)*p)'", "p(-2) = 0; integral(p) = 1", (-2, 2))
    monkeypatch.setattr(iterate, "uncontrolled_growth", no_result)  # which would see this too
    assert 2.7 < attempt(wells, 1e-3)[0](1) < 2.9
    monkeypatch.setattr(roots, "TROUGH", math.inf)
    other = attempt(wells, 1e-3)[0]
    assert isinstance(other, str) or not 2.7 < other(1) < 2.9


def test_the_mesh_also_steers_the_slope(monkeypatch):
    problem, x = posed("u'' = cos(300*x)", "u(0) = 1; u(1) = 1"), np.linspace(0, 1, 999)
    slope = np.sin(300 * x) / 300 + (np.cos(300) - 1) / 300**2
    error = np.abs(spins.solve(problem, 1e-3)(x, 1) - slope).max()
    monkeypatch.setattr(local, "DERIVATIVE_SLACK", 1e30)
    assert np.abs(spins.solve(problem, 1e-3)(x, 1) - slope).max() > 2 * error


@cases(KEEPS_THE_ERROR_TRUE)
def test_it_keeps_the_error_true(case, monkeypatch):
    switch, problem, tol = case

    def covered():
        x = (solution := spins.solve(problem, tol)).grid()
        x = np.union1d(x, np.geomspace(1e-40, 1, 400))
        exact = problem.exact(x)["u"]
        return np.abs(solution(x) - exact).max() <= solution.error * np.abs(exact).max()

    assert covered()
    monkeypatch.setattr(*switch)
    assert not covered()


def test_a_kink_between_the_points_counts(monkeypatch):
    problem, x = posed("u'' = 4*abs(u - 0.15)", "u(0) = 0; u(1) = 1"), np.linspace(0, 1, 999)
    true = spins.solve(problem, 1e-11)(x)

    def covered():
        return np.abs((solution := spins.solve(problem, 1e-7))(x) - true).max() <= solution.error

    assert covered()
    monkeypatch.setattr(estimate, "effects_of_residual", lambda *_: np.zeros(1))
    assert not covered()


def test_the_end_of_an_algebraic_root_counts(monkeypatch):
    problem = posed("u' = v; v^4 = x", "u(0) = 0", unknowns=["u", "v"], guess={"v": 1})
    assert abs((solution := spins.solve(problem, 1e-3))(0)[1]) <= solution.error
    monkeypatch.setattr(estimate, "END_SERIES", 0)
    assert abs((solution := spins.solve(problem, 1e-3))(0)[1]) > solution.error


@pytest.mark.exhaustive
def test_another_first_truncation_is_tried(monkeypatch):
    sheet = "f'^2 - f*f'' = f''' - 0.2*(2*f'*f''' - f''^2 - f*f'''')"
    problem = posed(sheet, "f(0) = 0; f'(0) = 1; f'(inf) = 0; f''(inf) = 0", (0, "inf"))
    assert spins.solve(problem)(0, 2) == pytest.approx(-1 / math.sqrt(0.8))
    monkeypatch.setattr(infinite, "OTHER_LENGTHS", ())
    with pytest.raises(spins.SolveError):
        spins.solve(problem)


def test_a_first_uniform_mesh_is_solved_as_recorded(monkeypatch):
    monkeypatch.setattr(Space, "upwinded", None)
    layer = posed("u''/1e4 + u' = 1", "u(0) = 0; u(1) = 1")  # which its data do not excite
    assert spins.solve(layer)(0.3) == pytest.approx(0.3)


def test_the_waves_of_a_wild_iterate_are_not_resolved():
    def factor(equation, max_knots):
        task = driver.first_task(new_run(1e-6, max_knots), posed(equation, ZEROS))
        solved = adapt.solve_on(task.run, task.system(), uniform_mesh(0.0, 1.0, 24), Space.zeros, 1)
        return np.max(adapt._admitting_waves(task.run, solved.iterate, 1.0))

    to_one_radian = pytest.approx(24 / 1000)
    assert factor("u'' + 1e6*u + u^3", 5000) == to_one_radian
    assert factor("u'' + 1e6*u + u^3", 500) == 1  # too many to believe
    assert factor("u'' + 1e6*u", 500) == to_one_radian


def test_a_space_that_is_used_again_counts_once(monkeypatch):
    monkeypatch.setattr(run, "MAX_BYTES", 1e7)
    task = driver.first_task(new_run(1e-6, 1000), LOGARITHM)
    system, mesh = task.system(), uniform_mesh(0.0, 1.0, 24)
    assert len({space_on(task.run, system, mesh) for _ in range(1000)}) == 1
