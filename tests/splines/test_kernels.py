"""The kernels on plain arrays, each against SciPy, dense algebra or a closed form."""

import numpy as np
import pytest
from scipy.interpolate import BSpline, make_interp_spline

from spins.fitting.banded import BandedQR
from spins.splines import (
    GAUSS_POINTS,
    TEST_DEGREE,
    Couplings,
    Curve,
    Layout,
    Linearisation,
    Mesh,
    Probes,
    Space,
    banded,
    equidistribute,
    find_roots,
    gauss_panels,
    halve,
    integrate,
    knot_vector,
    narrow_features,
    rough_panels,
    turning_points,
    uniform_mesh,
)
from spins.splines.basis import local_basis
from spins.splines.mesh import GRADING

KNOTS = np.array([0, 0.2, 0.3, 0.55, 0.7, 0.8, 1])
MESH = Mesh(KNOTS, np.array([1, 1, 1, 3, 1, 1, 1]))
ENDS = Probes((0.0, 1.0), (1, -1))


@pytest.mark.parametrize("kind", [(5, 0), (5, 1), (5, 5), (3, 0), (3, 2), (0, 0)])
def test_the_local_basis_is_scipys(kind):
    degree, derivative = kind
    t = knot_vector(KNOTS, 5, MESH.repeats)
    spans = t.searchsorted(KNOTS[:-1], "right") - 1
    offsets = np.array([[0.1], [0.8]]) * np.diff(KNOTS)
    found = local_basis(t, spans, offsets, [kind, (5, 0)])[0]

    every_spline = BSpline.construct_fast(t, np.eye(len(t) - degree - 1), degree)
    for i, span in enumerate(spans):
        expected = every_spline(KNOTS[i] + offsets[:, i], derivative)[:, span - 5 : span + 1]
        assert found[..., i] == pytest.approx(expected.T, rel=1e-11, abs=1e-11)


def test_a_short_interval_far_from_the_origin_keeps_its_digits():
    def basis(origin):
        t = knot_vector(origin + np.arange(4) * 2.0**-20, 3, np.ones(4, dtype=int))
        return local_basis(t, np.array([4]), np.array([[2.0**-20 / 3]]), [(3, 2)])

    assert basis(2.0**30) == pytest.approx(basis(0), rel=1e-15)


def linear_system(orders, mixed):
    """A space for a chain of coupled equations, and random values of their partials."""
    index = {row: i for i, row in enumerate(Layout.rows_of(orders))}
    partials = []
    gradients = []
    for k, order in enumerate(orders):
        partials += [(k, index[k, j]) for j in range(order + 1)]
        if k > 0:
            partials.append((k, index[k - 1, 0]))
        for j in range(order):
            gradients.append((len(gradients), index[k, j // 2], j % 2))
    couplings = Couplings(*np.array(partials).T, *np.array(gradients).T)
    space = Space(Layout(orders, couplings, mixed), MESH._replace(repeats=np.ones(7, int)), ENDS)
    random = np.random.default_rng(1)
    values = random.uniform(0.5, 1, (len(partials), GAUSS_POINTS, space.count))
    return space, Linearisation(None, None, values, np.ones(len(gradients)))


SYSTEMS = pytest.mark.parametrize(
    "orders", [(1,), (2,), (4,), (2, 0, 1), (2,) * 12], ids=lambda orders: str(orders[:4])
)
LAYOUTS = pytest.mark.parametrize("mixed", [True, False], ids=["mixed", "primal"])


@SYSTEMS
@LAYOUTS
def test_the_discrete_solution_has_a_residual_with_no_moments(orders, mixed):
    """So every row and column is numbered rightly. The check uses SciPy's splines alone."""
    space, linear = linear_system(orders, mixed)
    layout, couplings = space.layout, space.layout.couplings
    x, weights = gauss_panels(KNOTS, GAUSS_POINTS)
    load = np.array([np.cos(3 * x + k) for k in range(len(orders))])
    given = np.arange(1.0, sum(orders) + 1)
    solve = space.factor(linear, np.ones(len(layout.rows)))
    coefficients = solve(space.moments(load, given))
    splines = [curve.splines[0] for curve in space.curves(coefficients)]

    residual = -load
    for equation, row, partial in zip(*couplings[:2], linear.partials, strict=True):
        k, j = layout.rows[row]
        residual[equation] += partial * splines[k](x, j)
    t = np.pad(KNOTS, TEST_DEGREE, mode="edge")
    tests = BSpline.design_matrix(x.ravel(), t, TEST_DEGREE)
    moments = (residual * weights).reshape(len(orders), -1) @ tests
    assert moments == pytest.approx(0, abs=1e-8)

    for value, row, probe in zip(given, couplings.condition_row, couplings.probe, strict=True):
        k, j = layout.rows[row]
        assert splines[k](ENDS.points[probe], j) == pytest.approx(value)
    expected_jet = np.array([splines[k](space.x, j) for k, j in layout.rows])
    assert space.jet(coefficients) == pytest.approx(expected_jet, rel=1e-7, abs=1e-6)


@SYSTEMS
@LAYOUTS
@pytest.mark.parametrize("chunk", [banded.CHUNK, 100], ids=["whole", "in chunks"])
def test_the_banded_solve_is_the_dense_one(orders, mixed, chunk, monkeypatch):
    monkeypatch.setattr(banded, "CHUNK", chunk)
    space, linear = linear_system(orders, mixed)
    random = np.random.default_rng(2)
    right = random.normal(size=space.size)
    sizes = 10 ** random.uniform(-2, 2, len(space.layout.rows))
    matrix = space.matrix(linear).toarray()
    solve = space.factor(linear, sizes)
    for transposed in (False, True):
        expected = np.linalg.solve(matrix.T if transposed else matrix, right)
        found = solve(right, transposed)
        assert found == pytest.approx(expected, abs=1e-7 * np.abs(expected).max())


@SYSTEMS
@LAYOUTS
def test_a_centred_space_has_the_same_jets_and_no_rounding_on_a_constant(orders, mixed):
    space, _ = linear_system(orders, mixed)
    coefficients = 3 + np.random.default_rng(3).normal(size=space.size)
    assert space.centred().jet(coefficients) == pytest.approx(space.jet(coefficients), rel=1e-7)

    is_value = space.layout.order == 0
    jet = space.centred().jet(0.3 * is_value[space.row_of])
    assert (jet == 0.3 * is_value[:, None, None]).all()


def test_a_long_chain_is_among_those_systems():
    space, _ = linear_system((2,) * 12, mixed=True)
    assert space.layout.by_unknown(len(space.t) - space.layout.degree - 1)


def test_the_band_does_not_widen_with_the_mesh():
    small, linear = linear_system((2, 0, 1), mixed=True)

    def bandwidth(intervals):
        space = Space(small.layout, uniform_mesh(0.0, 1.0, intervals), ENDS)
        partials = np.ones((len(linear.partials), GAUSS_POINTS, intervals))
        matrix = space.matrix(linear._replace(partials=partials)).tocoo()
        return np.abs(matrix.row - matrix.col).max()

    assert bandwidth(200) == bandwidth(20) < 50


def test_a_space_samples_anothers_splines():
    small, _ = linear_system((2,), mixed=False)
    coarse = Space.on(small.layout, uniform_mesh(0.0, 1.0, 3), ENDS)
    coefficients = np.random.default_rng(3).normal(size=coarse.size)
    (curve,) = coarse.curves(coefficients)
    for mesh in (halve(coarse.mesh), MESH):  # the first is cached, and takes another path
        fine = Space.on(small.layout, mesh, ENDS)
        expected = np.array([curve.splines[0](fine.x, j) for j in range(3)])
        assert fine.sample(coarse, coefficients) == pytest.approx(expected)


@pytest.mark.parametrize("size", [9, 27, 28, 70])
def test_banded_least_squares_is_the_dense_one(size):
    random = np.random.default_rng(size)
    columns = random.permutation(np.arange(size - 3).repeat(5))[:, None] + np.arange(4)
    entries = random.normal(size=columns.shape)
    right = random.normal(size=len(columns))
    border = random.normal(size=(size, 3))
    border[4:-4] = 0

    matrix = np.zeros((len(columns), size))
    np.put_along_axis(matrix, columns, entries, axis=1)
    subspace = np.hstack([np.eye(size)[:, 4:-4], border])
    expected = subspace @ np.linalg.lstsq(matrix @ subspace, right)[0]
    assert BandedQR(columns, entries, right, border).solution == pytest.approx(expected)


def test_a_linear_spacing_gives_a_geometric_mesh():
    # With h = x / 5, the interval (1, e^4) holds 20 steps of the integral of 1/h.
    x = np.array([1, 2, 30, np.exp(4)])
    mesh = equidistribute(Mesh(x, np.ones(4, dtype=int)), x / 5, most=1000)
    assert mesh.knots == pytest.approx(np.exp(np.arange(21) / 5))


def test_equidistribution_keeps_breakpoints_the_grading_and_the_limit():
    spacing = np.array([1, 1e-6, 1, 1, 1, 1, 1])
    mesh = equidistribute(MESH, spacing, most=1000)
    steps = np.diff(mesh.knots)
    assert mesh.knots[mesh.repeats > 1].tolist() == [0.55]
    assert mesh.repeats.max() == 3
    assert 5e-7 < steps.min() < 2e-6
    before_the_breakpoint = steps[mesh.knots[1:] <= 0.55]
    assert np.abs(np.diff(np.log(before_the_breakpoint))).max() < 1.05 * GRADING
    assert len(equidistribute(MESH, np.full(7, 1e-6), most=100).knots) == 101


@pytest.mark.parametrize(
    ("function", "exact"),
    [(np.exp, np.e - 1), (lambda x: x**-0.5, 2), (np.log, -1), (lambda x: abs(x - 0.4), 0.26)],
)
def test_the_quadratures_error_covers_the_true_one(function, exact):
    parts, error = integrate(function, KNOTS)
    assert abs(parts.sum() - exact) <= error < 1e-12


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_divergent_integral_has_no_finite_error():
    assert integrate(lambda x: 1 / x, KNOTS)[1] == np.inf


def test_roots_and_turning_points():
    grid = np.linspace(-1, 7, 17)  # which holds the root at 0
    assert sorted(find_roots(np.sin, grid)) == pytest.approx([0, np.pi, 2 * np.pi])
    extrema = turning_points(np.sin, grid, np.sin(grid), 0)
    assert extrema == pytest.approx([np.pi / 2, 3 * np.pi / 2])


def test_a_peak_that_no_sample_sees_is_found_from_its_exponent():
    centres, widths = narrow_features(lambda x: -(((x - 0.337) / 1e-6) ** 2), np.linspace(0, 1, 11))
    assert centres == pytest.approx(0.337)
    assert 0.5e-6 <= widths.min() <= widths.max() <= 1e-6


def test_a_kink_is_sharp_and_a_smooth_function_is_not_rough():
    middles, _, sharp = rough_panels(lambda x: abs(x - 0.337), KNOTS, most=100)
    assert sharp.any()
    assert middles[sharp] == pytest.approx(0.337, abs=1e-6)
    assert len(rough_panels(np.sin, KNOTS, most=100)[0]) == 0


def test_a_curve_goes_on_as_its_tails():
    square = Curve([make_interp_spline(KNOTS, KNOTS**2, 3)], tails=(0, 1))
    x = np.array([-np.inf, 0.5, 3, np.inf])
    assert square(x) == pytest.approx([0, 0.25, 5, np.inf])
    assert square(x, 1) == pytest.approx([0, 1, 2, 2])
