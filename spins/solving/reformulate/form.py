"""The rewritings in their order, and the standard form that they end in."""

from functools import cached_property, lru_cache

import numpy as np

from ...notation import Expr, Model, Program, partial
from ...notation.calculus import rounding_error
from ...notation.graph import SWITCHES, at_point, find, jet, leaf, substitute, walk
from ...notation.landmarks import root_or_pole
from ...splines import EPS, Couplings, Layout
from . import fluxes, jumps, rewriter
from .rewriter import FIRST, LAST, FormKey, Rewriter, Role


@lru_cache(maxsize=256)
def form_of(model: Model, key: FormKey) -> "StandardForm":
    """Rewrite a model and compile it. Each feature of the notation is one step, so they combine."""
    problem = Rewriter(model, key)

    # What jumps. The fluxes come first, since they are what stays continuous.
    has_interfaces = bool(key.moving or model.interfaces or any(model.sources))
    replacements = fluxes.add_fluxes(problem, everywhere=has_interfaces or key.fluxes)
    jumps.open_interfaces(problem, replacements)
    jumps.integrate_sources(problem)

    # An integrand may hold derivatives that the fluxes have replaced, so it comes before lowering.
    totals = rewriter.add_integrals(problem)
    if problem.having(Role.FLUX):
        problem.change(lambda each: fluxes.lowered(problem, each))

    # A strategy's changes to the terms, which the conditions on fluxes must follow.
    if key.replaced:
        problem.change(lambda each: substitute(each, dict(key.replaced)))
    fluxes.name_fluxes(problem)
    fluxes.give_fluxes(problem)

    # The last unknowns are added. Only then can all of them be joined at the interfaces.
    position = None
    if key.moving:
        position = rewriter.add_position(problem, dict(key.moving))
    rewriter.localise(problem, totals)
    jumps.join_at_interfaces(problem)
    if position is not None:
        rewriter.stretch(problem, position)

    if not model.in_parts:  # an eigenproblem is linear, and is solved in complex arithmetic
        problem.change_jets(lambda each: jet(*each.key))
    elif any(each.complex for each in problem.unknowns):
        rewriter.split_complex(problem)
    return StandardForm(problem, problem.conditions)


class StandardForm:
    """Programs for the equations and conditions with their derivatives, and what is known of them.

    Attributes:
        rewriter: the rewritten problem. `equations`, `roles` and `having` are its own.
        layout: the mixed layout of the unknowns.
        jets: the expression for each row of a jet.
        interior: from x and the jet to the equations, followed by their partials.
        boundary: from the point values to the conditions, followed by their gradients.
        condition_count: where that table passes from the one to the other.
        probes: the (rank, side) at which conditions read the jet.
        reads: (2, point values), the row of the jet and the probe of each.
        derivatives: the partials and the gradients, as expressions.
        nonsmooth: whether a term in the unknowns may have a kink or a jump.
        linear: whether one Newton step solves the discrete equations.
        may_be_singular: whether an equation has a root, pole or logarithm of something that varies.
        autonomous: whether the equations are free of x.
        constants, position: the unknowns with those roles.
        physical: the user's unknowns, and their fluxes.
        reported: the unknowns that `tol` applies to.
        judged: by unknown, whether it is more than a copy of another's value.
        derived: by unknown, whether it is a flux or such a copy.
        watched: the rows of the jet in which Newton's method measures its steps.
        kin: by unknown, the other part of its complex number, or else itself.
    """

    def __init__(self, problem: Rewriter, conditions: list[Expr]) -> None:
        self.rewriter = problem
        self.equations = problem.equations
        self.roles = problem.roles
        self.having = problem.having
        self._compile(conditions)
        self._classify_terms(conditions)
        self._classify_unknowns()

    def _compile(self, conditions: list[Expr]) -> None:
        orders = tuple(self.rewriter.orders)
        rows = Layout.rows_of(orders)
        row_index = {row: i for i, row in enumerate(rows)}
        self.jets = [jet(*row) for row in rows]

        partials = _derivatives(self.equations, "jet")
        gradients = _derivatives(conditions, "point")
        self.derivatives = [*partials.values(), *gradients.values()]

        points = list(dict.fromkeys(point for _, point in gradients))
        probe_of = {point: self._probe(point) for point in points}
        self.probes = sorted(set(probe_of.values()))
        reads = {}
        for point in points:
            derivative = point.key[0]
            reads[point] = row_index[derivative.key], self.probes.index(probe_of[point])
        self.reads = np.array(list(reads.values())).T

        of_partials = np.array([(i, row_index[derivative.key]) for i, derivative in partials])
        of_gradients = np.array([(i, *reads[point]) for i, point in gradients])
        self.layout = Layout.shared(orders, Couplings(*of_partials.T, *of_gradients.T))
        self.interior = Program(self.jets, [*self.equations, *partials.values()])
        self.boundary = Program(points, [*conditions, *gradients.values()])
        self.condition_count = len(conditions)
        self._conditions = conditions
        self._points = points

    def _probe(self, point: Expr) -> tuple[int, int]:
        """The rank and the side at which a point value is read. An end is read from inside."""
        _, place, side = point.key
        rank = self.rewriter.rank[place]
        if rank == 0:
            return rank, 1
        if rank == self.rewriter.rank[LAST]:
            return rank, -1
        return rank, side or 1

    def _classify_terms(self, conditions: list[Expr]) -> None:
        switches = find([*self.equations, *conditions], *SWITCHES, "apply")
        real_moduli = [each for each in find(self.equations, "abs") if not each.args[0].complex]
        self.nonsmooth = any(each.has("jet", "point") for each in switches + real_moduli)
        constant_derivatives = not any(each.has("jet", "point") for each in self.derivatives)
        self.linear = constant_derivatives and not self.nonsmooth
        self.may_be_singular = any(_may_be_singular(each) for each in walk(self.equations))
        self.autonomous = not any(each.has("x") for each in self.equations)

    def _classify_unknowns(self) -> None:
        self.constants = self.having(Role.CONSTANT)
        self.position = self.having(Role.POSITION)
        self.physical = self.having(Role.OWN, Role.FLUX)
        self.reported = self.having(Role.OWN, Role.CONSTANT, Role.POSITION)
        self.judged = np.array([role is not Role.CARRIED for role in self.roles])
        self.derived = np.array([role in (Role.FLUX, Role.CARRIED) for role in self.roles])

        lower = self.layout.lower
        self.watched = lower[np.isin(self.layout.unknown[lower], [*self.physical, *self.reported])]

        self.kin = np.arange(len(self.roles))
        for real, imaginary in self.rewriter.imaginary.items():
            self.kin[real] = imaginary
            self.kin[imaginary] = real

    @cached_property
    def rounding(self) -> Program:
        """From x and the jet to a bound on the round-off in each equation's value."""
        unit_round_off = EPS / 2
        bounds = [rounding_error(each, exact_x=True) * unit_round_off for each in self.equations]
        return Program(self.jets, bounds)

    @cached_property
    def condition_rounding(self) -> Program:
        """Likewise, from the point values to a bound for each condition."""
        bounds = [rounding_error(each) * (EPS / 2) for each in self._conditions]
        return Program(self._points, bounds)

    @cached_property
    def primal_layout(self) -> Layout:
        return Layout.shared(self.layout.orders, self.layout.couplings, mixed=False)

    @cached_property
    def from_state(self) -> "StandardForm":
        """The same equations as an initial value problem, whose state is among the inputs."""
        conditions = []
        for row in self.layout.lower:
            if row not in self.layout.highest:  # an algebraic unknown has no state
                derivative = self.jets[row]
                given = leaf("input", ("state", derivative.key))
                conditions.append(at_point(derivative, FIRST) - given)
        return StandardForm(self.rewriter, conditions)


def _derivatives(expressions: list[Expr], kind: str) -> dict[tuple[int, Expr], Expr]:
    """The derivative of expression i by each leaf of this kind that it holds, under (i, leaf)."""
    return {
        (i, by): partial(expression, by)
        for i, expression in enumerate(expressions)
        for by in find([expression], kind)
    }


def _may_be_singular(operation: Expr) -> bool:
    """Whether it is a logarithm, a root or a pole of something that varies."""
    if operation.op == "log":
        return operation.args[0].has("x", "jet")
    found = root_or_pole(operation)
    if not found:
        return False
    base = found[0]
    return base.has("x", "jet")
