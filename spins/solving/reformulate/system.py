"""A standard form with numbers: what Newton's method linearises, and the way to and from it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import BSpline

from ...notation import Expr, Instance, differentiate
from ...notation.graph import X, leaf
from ...profile import Profile
from ...splines import Array, Curve, Layout, Linearisation, Probes, Space, largest
from .form import StandardForm, form_of
from .rewriter import FIRST, LAST, FormKey, Role

Start = Callable[[Space], Array]  # a first guess: it gives a jet on any mesh
Lineariser = Callable[[Array], Linearisation]  # from a jet on one space

SAME_PLACE = 1e-13  # of |x|: closer places are one, as no mesh could part them

# Errors are relative to each unknown's size, so an unknown that is zero needs one from elsewhere.
# These three are rules of thumb. The tests named are in tests/solving/test_stated.py.
# Of the largest unknown, for one that is exactly zero (test_a_species_that_is_absent_stays_so):
ZERO_SIZE = 1e-40
# Of its guess, which at least has the right units, for a constant to find:
CONSTANT_FLOOR = 1e-3
# Of the terms beside it, and well clear of their round-off, for a flux or a carried value
# (test_fluxes_that_vanish_at_a_blocking_electrode):
DERIVED_FLOOR = 1e-3


class Substitution(NamedTuple):
    """A strategy's change to the equations, such as a switch that is frozen or regularised."""

    replaced: Mapping[Expr, Expr] = {}  # parts of the equations, each with its stand-in
    inputs: Mapping[Any, Any] = {}  # the numbers that the stand-ins read
    places: Mapping[float, Expr] = {}  # guesses of places to find, each with what vanishes there
    fluxes: bool = True  # whether even smooth brackets become unknowns
    mapped: bool = False  # whether the stand-ins read the mesh's variable
    regularised: bool = False  # whether they keep a diffusivity from vanishing


AS_TYPED = Substitution(fluxes=False)


@dataclass(frozen=True)
class System:
    """A standard form with an instance's numbers, on a finite domain."""

    instance: Instance
    form: StandardForm
    inputs: dict[Any, Any]  # the numbers and functions that the form's programs read
    places: list[float]  # by rank, where each lies on the mesh
    domain: tuple[float, float]
    viscosity: float = 1.0  # multiplies the highest derivatives of the user's unknowns
    whole: bool = True  # false for a window of the domain
    regularised: bool = False  # as in its substitution
    least: Any = 0.0  # a lower bound on the size of each unknown
    may_be_primal: bool = False  # whether a wide system may trade conditioning for a narrow band
    centred: bool = False  # whether to spend time on less rounding, and on a sharp bound for it

    @classmethod
    def of(
        cls,
        instance: Instance,
        domain: tuple[float, float],
        constants: Sequence[Any],
        substitution: Substitution = AS_TYPED,
    ) -> "System":
        """The problem on a finite domain.

        Args:
            domain: with a truncation point for each infinite end.
            constants: guesses of those to find. They say where the free places lie on the mesh.
        """
        a, b = domain
        positions = {}
        for place in instance.model.places:
            positions[place] = min(max(instance.place(place, constants), a), b)
        moving = _free_places(instance)
        for i, (x, vanishing) in enumerate(substitution.places.items()):
            name = FIRST * (i + 2)  # any expression will do that is no other place
            positions[name] = x
            moving = {name: vanishing} | moving
        if substitution.mapped:
            # The mesh has a variable of its own only if some place moves. This one does not.
            moving.setdefault(FIRST, X - leaf("input", ("place", 0)))
        positions[FIRST] = a
        positions[LAST] = b
        places, ranks = _ranked(positions, a)

        key = FormKey(
            places=tuple(ranks.items()),
            moving=tuple(moving.items()),
            replaced=tuple(substitution.replaced.items()),
            fluxes=substitution.fluxes,
        )
        form = form_of(instance.model, key)
        inputs: dict[Any, Any] = dict(enumerate(instance.inputs))
        inputs.update(substitution.inputs)
        for rank, x in enumerate(places):
            inputs["place", rank] = np.float64(x)
        return cls(instance, form, inputs, places, domain, regularised=substitution.regularised)

    def viscous(self, viscosity: float) -> "System":
        return replace(self, viscosity=viscosity)

    def window(
        self,
        domain: tuple[float, float],
        origin: float,
        curves: Sequence[Curve] = (),
        least: Any = 0.0,
    ) -> "System":
        """An initial value problem on a part of its domain.

        Args:
            curves: the solution so far, whose state at `origin` replaces the conditions. The first
                window has none, and keeps the conditions.
            least: a lower bound on the size of each unknown.
        """
        if not curves:
            return replace(self, domain=domain, whole=domain == self.domain)
        state = {("state", (k, j)): curves[k](origin, j)[()] for k, j in self.layout.rows}
        return System(
            instance=self.instance,
            form=self.form.from_state,
            inputs=self.inputs | state,
            places=[origin],
            domain=domain,
            whole=False,
            least=least,
            may_be_primal=self.may_be_primal,
        )

    @cached_property
    def layout(self) -> Layout:
        return self.form.layout

    @cached_property
    def probes(self) -> Probes:
        points = []
        sides = []
        for rank, side in self.form.probes:
            x = self.places[rank]
            points.append(x)
            sides.append(-1 if x == self.domain[1] else side)  # a window may end at any place
        return Probes(tuple(points), tuple(sides))

    @property
    def initial_value(self) -> bool:
        """Whether all conditions hold at one point."""
        return len(self.form.probes) == 1

    @property
    def interfaces(self) -> list[float]:
        return [self.places[rank] for rank in sorted(self.form.rewriter.interfaces)]

    @property
    def moving(self) -> bool:
        """Whether x is an unknown, and differs from the mesh's variable."""
        return bool(self.form.position)

    @cached_property
    def lengths(self) -> Array:
        """By row of the jet, the domain's length to the power of the order."""
        a, b = self.domain
        return (b - a) ** self.layout.order.astype(float)

    def linearise(self, space: Space, jet: Array) -> Linearisation:
        """The equations at the Gauss points and the conditions, with their derivatives."""
        return self.lineariser(space)(jet)

    def lineariser(self, space: Space) -> Lineariser:
        """The same for many jets on one space, with all that they share computed once."""
        form = self.form
        interior = form.interior.at(space.gauss_points, self.inputs)
        boundary = form.boundary.at(0.0, self.inputs)
        rows, probes = form.reads
        point_values = rows * space.x.size + (space.count + probes)  # in the flattened jet
        equation_count = len(form.equations)

        def linearise(jet: Array) -> Linearisation:
            if self.viscosity != 1:
                jet = jet * self._viscous_weights[:, None, None]

            table = interior(jet[..., : space.count].copy())
            residual = table[:equation_count]
            partials = table[equation_count:]

            table = boundary(jet.take(point_values))
            mismatch = table[: form.condition_count]
            gradients = table[form.condition_count :]

            if self.viscosity != 1:  # the chain rule
                couplings = self.layout.couplings
                partials *= self._viscous_weights[couplings.row, None, None]
                gradients *= self._viscous_weights[couplings.condition_row]
            return Linearisation(residual, mismatch, partials, gradients)

        return linearise

    @cached_property
    def _viscous_weights(self) -> Array:
        """The factor of each row of the jet."""
        weights = np.ones(len(self.layout.rows))
        weights[self.layout.highest[self.form.having(Role.OWN)]] = self.viscosity
        weights[self.layout.values] = 1  # an algebraic unknown is its own highest derivative
        return weights

    def sizes(self, jet: Array, linear: Linearisation | None = None) -> Array:
        """By row of the jet, the positive size that its errors and steps are relative to.

        An unknown's size is its largest magnitude, but at least that of the other part of its
        complex number, and at least its floor. A derivative's size is its largest magnitude, but
        at least the unknown's size over length**order.

        Args:
            linear: with it, fluxes and carried values get a floor too.
        """
        magnitudes = largest(jet)
        if len(self.layout.orders) == 1:  # the same as below, but quicker
            size = max(magnitudes[0], self._floors[0]) or 1
            return np.maximum(magnitudes, size / self.lengths)

        sizes = magnitudes[self.layout.values]
        sizes = np.maximum(sizes, sizes[self.form.kin])
        sizes = np.maximum(sizes, self._floors)
        if linear is not None and self.form.derived.any():
            sizes = np.maximum(sizes, DERIVED_FLOOR * self._balancing_sizes(magnitudes, linear))
        sizes[sizes == 0] = ZERO_SIZE * sizes.max() or 1
        return np.maximum(magnitudes, sizes[self.layout.unknown] / self.lengths)

    def _balancing_sizes(self, magnitudes: Array, linear: Linearisation) -> Array:
        """By unknown, the size at which a flux or a carried value matches the terms beside it.

        In q = k u' + v u, that is |k| |u'| + |v| |u|, though the two may cancel. The least is
        taken over all equations and conditions that hold it. Other unknowns get 0.
        """
        layout = self.layout
        couplings = layout.couplings
        derived = self.form.derived
        primary = np.where(derived[layout.unknown], 0, magnitudes)
        least = np.full(len(magnitudes), np.inf)

        def lower_by(slopes: Array, holders: Array, rows: Array) -> None:
            beside = np.bincount(holders, slopes * primary[rows])[holders]
            np.fmin.at(least, rows, np.where(beside > 0, beside / slopes, np.inf))

        lower_by(largest(linear.partials), couplings.equation, couplings.row)
        lower_by(np.abs(linear.gradients), couplings.condition, couplings.condition_row)
        by_unknown = least[layout.values]
        return np.where(derived & (by_unknown < np.inf), by_unknown, 0)

    @cached_property
    def _floors(self) -> Array:
        """By unknown, a lower bound on its size."""
        floors = np.zeros(len(self.layout.orders)) + self.least
        # The imaginary parts come last among the constants, and have no guesses of their own.
        for k, guess in zip(self.form.constants, self.instance.guesses, strict=False):
            floors[[k, self.form.kin[k]]] = CONSTANT_FLOOR * (abs(guess) or 1)
        return floors

    def start(self, profile: Profile) -> Start:
        """From the user's unknowns to a first guess. The added ones are at what they stand for."""
        problem = self.form.rewriter
        curves = list(profile.curves)
        extended = replace(profile, curves=curves)  # a meaning may hold unknowns added before it

        def added_curve(meaning: Expr, x: Array, order: int) -> Array:
            return extended.evaluate(differentiate(meaning, order), x)

        curves += [partial(added_curve, meaning) for meaning in problem.meanings]

        def jet_on(space: Space) -> Array:
            jet = space.zeros()
            for row, (k, j) in enumerate(self.layout.rows):
                if k >= len(curves):
                    break  # the rest are imaginary parts
                values = curves[k](space.x, j)
                jet[row] = values.real
                if k in problem.imaginary:
                    jet[self.layout.index[problem.imaginary[k], j]] = values.imag
            return jet

        return jet_on

    def profile(self, curves: list[Curve], knots: Array) -> Profile:
        """From the curves of all unknowns back to the user's, in the user's variable."""
        instance = self.instance
        own = [self._recombined(curves, k) for k in range(len(instance.model.unknowns))]
        constants = []
        for k in self.form.constants[: len(instance.guesses)]:
            coefficients = self._recombined(curves, k).splines[0].c
            constants.append(coefficients.mean().item())
        if self.moving:
            on_mesh = np.array(self.places)
            found = self._found_places(curves, constants)
            own = [_moved(curve, on_mesh, found) for curve in own]
            knots = np.interp(knots, on_mesh, found)
        return Profile(instance, own, constants, knots)

    def _recombined(self, curves: list[Curve], k: int) -> Curve:
        """Unknown k, with its imaginary part if it has one."""
        imaginary = self.form.rewriter.imaginary
        if k not in imaginary:
            return curves[k]
        parts = zip(curves[k].splines, curves[imaginary[k]].splines, strict=True)
        return Curve([BSpline.construct_fast(re.t, re.c + 1j * im.c, re.k) for re, im in parts])

    def _found_places(self, curves: list[Curve], constants: list[Any]) -> Array:
        """By rank, the x of each place. One with a formula takes its value to the last digit."""
        instance = self.instance
        position = curves[self.form.position[0]]
        found = position(np.array(self.places))
        for place, rank in self.form.rewriter.rank.items():
            if place in instance.model.places:
                x = instance.place(place, constants)
                if np.isfinite(x):
                    found[rank] = x
        ends = instance.domain_at(constants)
        found[[0, -1]] = np.where(np.isfinite(ends), ends, self.domain)
        return found


def _free_places(instance: Instance) -> dict[Expr, Expr]:
    """The places and ends that depend on constants to find, each with what vanishes there."""
    free = {place: X - place for place in instance.model.places if place.has("constant")}
    for name, end in zip((FIRST, LAST), instance.ends, strict=True):
        if end.has("constant"):
            free[name] = X - end
    return free


def _ranked(positions: dict[Expr, float], start: float) -> tuple[list[float], dict[Expr, int]]:
    """The distinct positions from the start on, and the index of each place among them."""
    distinct = [start]
    ranks = {}
    for place, x in sorted(positions.items(), key=lambda each: each[1]):
        if x - distinct[-1] > SAME_PLACE * abs(x):
            distinct.append(x)
        ranks[place] = len(distinct) - 1
    return distinct, ranks


def _moved(curve: Curve, on_mesh: Array, found: Array) -> Curve:
    """The curve in terms of x, which is linear in the mesh's variable between the places.

    No B-spline reaches across an interface. So each piece is stretched by moving its knots, and
    its j-th derivative is divided by the stretch to the power j.
    """
    stretches = np.diff(found) / np.diff(on_mesh)
    splines = []
    for j, spline in enumerate(curve.splines):
        t, coefficients, degree = spline.tck
        pieces = on_mesh.searchsorted(t[: len(coefficients)], "right") - 1
        knots = np.interp(t, on_mesh, found)
        splines.append(BSpline.construct_fast(knots, coefficients / stretches[pieces] ** j, degree))
    return Curve(splines)
