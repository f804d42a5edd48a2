"""`Statement`: a partial equation as the solvers see it, read from the user's arguments."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from functools import partial as bind
from typing import Any

import numpy as np

from ...errors import ProblemError
from ...notation import Expr, lookup, number
from ...notation.arguments import to_mapping, to_text, to_texts
from ...notation.functions import Function
from ...notation.graph import find, substitute
from ...notation.manufacture import manufactured_term
from ...notation.meaning import Names
from ...notation.model import Texts, check_finite, explained, is_linear
from ...notation.spelling import canonical
from ...splines import Array
from . import leaves
from .arguments import called, nearest_value, read_box, row, unknowns_of
from .conditions import GENERIC, sort_conditions
from .fluxes import Flux, check_interfaces, fluxes_of
from .leaves import FUNCTIONALS, SOLVED_FOR, Supply, leaves_of
from .meaning import BoxScope, Reader, less_the_last

MAX_UNKNOWNS = 50
MAX_SPACE_AXES, MAX_SPACE_ORDER, MAX_TIME_ORDER = 3, 4, 2
TABLE_SCAN = 33  # points on each axis at which a table's arguments are checked; ends matter most


class Statement:
    """Equations and conditions as graphs that vanish at the solution; see `leaves`.

    It is built from the arguments of `spins.Problem`.

    Attributes:
        variables, unknowns: their names.
        domain: the two ends of each axis.
        inputs: the values of the parameters, then the user's functions.
        dtype: float or complex. If anything is complex, every unknown is.
        equations: one for each unknown, in no order, with their brackets worked out.
        orders: `orders[k][axis]` is the highest derivative of unknown k along that axis.
        time: the axis of time, or None. It runs from `start` to `finish`, which may be lower.
        space: the other axes.
        lumped, lumped_equations: whether each unknown, or equation, depends on time alone.
        conditions: those on the faces of the axes in space that are not `periodic`.
        initial: one for each derivative by time below an unknown's order.
        typed_conditions: every condition that the user gave, each with its face.
        fluxes: for each equation and axis that has brackets.
        exact: the known solution of some unknowns. No solver reads it.
        guess: for some unknowns, a function of the coordinates.
    """

    def __init__(self, arguments: Mapping[str, Any]) -> None:
        self.parameters: dict[str, Any] = {}
        for name, value in to_mapping(arguments.get("parameters"), "parameters").items():
            self.parameters[name] = number(value, self.parameters, f"parameters: {name}")
        functions = to_mapping(arguments.get("functions"), "functions")
        self.inputs: list[Any] = [np.array(value)[()] for value in self.parameters.values()]
        self.inputs += [Function(name, each) for name, each in functions.items()]
        self.variables = tuple(to_text(name, "domain") for name in arguments["domain"])
        self.domain = read_box(arguments["domain"], self.parameters)

        self._read_texts(arguments, tuple(functions))
        self._build_graphs(is_complex=False)
        if any(each.complex for _, each in self._equations + self._conditions):
            self._build_graphs(is_complex=True)
        self.exact = {k: self.formula(text, "exact") for k, text in self._exact_texts.items()}
        self.terms = {name: self._manufactured(name) for name in self.reader.names.manufacture}
        terms = {self.scope.named(canonical(name)): each for name, each in self.terms.items()}
        self.equations = tuple(
            substitute(self.scope.expand(each), terms) for _, each in self._equations
        )
        self.orders = self._orders()
        self._sort_conditions()
        self._check_scope()
        self._check_tables()
        self.guess = self._read_guess(arguments.get("guess"))

    def evaluate(
        self, expressions: Sequence[Expr], coordinates: Sequence[Any], supply: Supply | None = None
    ) -> list[Array]:
        """Each expression's values. `supply(leaf)` gives those of the jets and points."""
        return leaves.evaluate(expressions, coordinates, self.inputs, supply)

    def formula(self, text: str, role: str) -> Expr:
        """A quantity, which is a number; or an exact solution or guess, which holds no unknown."""
        tree = self.reader.tree(text, role)
        with explained(role, text):
            expression = self.scope.expand(self.scope.graph(tree))
            if expression.has("term") or (role != "quantity" and expression.has(*SOLVED_FOR)):
                raise ProblemError("it cannot depend on what is being solved for")
            check_finite(expression)
            free = [self.variables[axis] for axis in self.scope.free_axes(expression)]
            if role == "quantity" and free:
                raise ProblemError(
                    f"it varies with {' and '.join(free)}; put a number in place of each "
                    "variable, or take its integral, max or min"
                )
            return expression

    @cached_property
    def linear(self) -> bool:
        return all(map(is_linear, self._solved_expressions()))

    @cached_property
    def holomorphic(self) -> bool:
        """Whether `partial` gives derivatives by the unknowns; else see `leaves.real_partials`."""
        parts = find(self._solved_expressions(), "abs", "real", "imag", "conj")
        return self.dtype is float or not any(each.has("jet", "point") for each in parts)

    @cached_property
    def fluxes(self) -> tuple[Flux, ...]:
        return tuple(
            Flux(i, axis, expression)
            for i, (_, equation) in enumerate(self._equations)
            for axis in self.space
            for expression in fluxes_of(equation, axis, self.scope.expand)
        )

    def _solved_expressions(self) -> list[Expr]:
        return [*self.equations, *(each.expression for each in self.conditions)]

    def _read_texts(self, arguments: Mapping[str, Any], functions: tuple[str, ...]) -> None:
        definitions = to_mapping(arguments.get("definitions"), "definitions")
        texts = Texts(
            to_texts(arguments["equation"], "equation"),
            to_texts(arguments["conditions"], "conditions"),
            to_texts(list(definitions.values()), "definitions"),
        )
        names = Names(
            parameters=tuple(self.parameters),
            functions=functions,
            manufacture=to_texts(arguments.get("manufacture"), "manufacture"),
            definitions=tuple(definitions),
        )
        self.unknowns = to_texts(arguments.get("unknowns"), "unknowns")
        if not self.unknowns:
            self.unknowns = unknowns_of(self.variables, names, texts)
        if len(self.unknowns) > MAX_UNKNOWNS:
            raise ProblemError(f"unknowns: expected 1 to {MAX_UNKNOWNS}, got {len(self.unknowns)}")
        exact = self._by_unknown(arguments.get("exact"), "exact")
        self._exact_texts = {k: to_text(each, "exact") for k, each in exact.items()}
        named = tuple((self.unknowns[k], text) for k, text in self._exact_texts.items())
        self.texts = texts._replace(exact=named)
        self.reader = Reader(self.variables, names._replace(unknowns=self.unknowns))

    def _build_graphs(self, is_complex: bool) -> None:
        reader = self.reader
        texts = self.texts
        definitions = {
            canonical(name): reader.tree(text, "definition")
            for name, text in zip(reader.names.definitions, texts.definitions, strict=True)
        }
        trees = list(definitions.values())
        trees += [tree for text in texts.equations for tree in reader.sides(text, "equation")]
        trees += [tree for text in texts.conditions for tree in reader.sides(text, "condition")]
        lumped = reader.lumped_axes(trees)
        self.dtype = complex if is_complex else float
        self.lumped = tuple(k in lumped for k in range(len(self.unknowns)))
        self.scope = BoxScope(reader, definitions, self.domain, self.inputs, lumped, is_complex)
        for name, text in zip(definitions, texts.definitions, strict=True):
            with explained("definition", text):
                self.scope.named(name)
        self._equations = self._differences(texts.equations, "equation")
        self._conditions = self._differences(texts.conditions, "condition")

    def _differences(self, texts: Sequence[str], role: str) -> list[tuple[str, Expr]]:
        """Each side less the last, with its text."""
        differences = []
        for text in texts:
            trees = self.reader.sides(text, role)
            with explained(role, text):
                for difference in less_the_last(list(map(self.scope.graph, trees))):
                    check_finite(difference)
                    if not difference.has(*SOLVED_FOR):
                        raise ProblemError("it does not involve any unknown")
                    if role == "equation" and difference.has(*FUNCTIONALS):
                        raise ProblemError("a partial equation cannot hold integral, max or min")
                    if role == "condition" and difference.has("term"):
                        raise ProblemError("a manufactured term belongs in an equation")
                    differences.append((text, difference))
        return differences

    def _manufactured(self, name: str) -> Expr:
        """The term that makes the exact solution solve its equation."""
        term = self.scope.named(canonical(name))
        if len(self.exact) < len(self.unknowns):
            raise ProblemError("`manufacture` needs `exact`, for every unknown")
        holders = [self.scope.expand(each) for _, each in self._equations if term in each.leaves]
        return manufactured_term(name, term, holders, self._with_exact)

    def _with_exact(self, value: Expr) -> Expr:
        exact = {}
        for each in leaves_of([value], "jet", "point"):
            derivative, places = each.key if each.op == "point" else (each, ())
            unknown, orders = derivative.key
            known = leaves.differentiate_by(self.exact[unknown], orders)
            exact[each] = leaves.at_places(known, places)
        return substitute(value, exact)

    def _orders(self) -> tuple[tuple[int, ...], ...]:
        if len(self.equations) != len(self.unknowns):
            raise ProblemError(
                f"there are {len(self.equations)} equation(s) for {len(self.unknowns)} unknown(s) "
                f"({', '.join(self.unknowns)}); list one name per equation under `unknowns`"
            )
        jets = leaves_of(self.equations, "jet")
        orders = []
        for k, name in enumerate(self.unknowns):
            own = [each.key[1] for each in jets if each.key[0] == k]
            if not own:
                raise ProblemError(f"the unknown `{name}` is in no equation")
            orders.append(tuple(max(column) for column in zip(*own, strict=True)))
        if not any(map(any, orders)):
            raise ProblemError(f"expected derivatives, written as u_{self.variables[0]}")
        return tuple(orders)

    def _sort_conditions(self) -> None:
        conditions = [(text, self.scope.expand(each)) for text, each in self._conditions]
        texts = [text for text, _ in self._equations]
        equations = list(zip(texts, self.equations, strict=True))
        found = sort_conditions(conditions, equations, self.orders, self.scope, self.unknowns)
        self.time = found.time
        self.periodic = found.periodic
        self.conditions = found.on_faces
        self.initial = found.initial
        self.typed_conditions = found.typed
        self.space = tuple(axis for axis in range(len(self.domain)) if axis != self.time)
        self.start = self.finish = math.nan
        if self.time is not None:
            self.start = self.domain[self.time][found.start_end]
            self.finish = self.domain[self.time][1 - found.start_end]
        self.lumped_equations = tuple(
            set(self.scope.free_axes(each)).isdisjoint(self.space) for each in self.equations
        )

    def _check_scope(self) -> None:
        """Refuse what no solver here takes."""
        if len(self.space) > MAX_SPACE_AXES:
            raise ProblemError(f"domain: at most {MAX_SPACE_AXES} variables besides time")
        for name, orders in zip(self.unknowns, self.orders, strict=True):
            for axis, order in enumerate(orders):
                limit = MAX_TIME_ORDER if axis == self.time else MAX_SPACE_ORDER
                if order > limit:
                    raise ProblemError(
                        f"`{name}` has order {order} in {self.variables[axis]}, and the limit is "
                        f"{limit}; write the equation as a system of lower order"
                    )
        if any(axis != self.time for axis in self.scope.lumped.values()):
            raise ProblemError("an unknown with one argument must depend on time alone")
        if sum(self.lumped) != sum(self.lumped_equations):
            raise ProblemError(
                "each unknown of time alone needs one equation in time alone, which takes other "
                "unknowns at a place, as in w_t = u(0, t) - w, and an argument, as in w(0) = 1"
            )
        for flux in self.fluxes:
            check_interfaces(flux)
        inner = []
        for each in leaves_of(self._solved_expressions(), "point"):
            inner.append(each.key[0])
            if len(self.space) > 1 or self.time is None:
                raise ProblemError(
                    "with several variables in space, an equation takes no value at a fixed place, "
                    "and only periodic conditions join two sides. Those equate each derivative "
                    "below the order, as in u(0, y) = u(1, y) and u_x(0, y) = u_x(1, y)"
                )
            if each.key[1][self.time] is not None:
                raise ProblemError("an equation cannot take an unknown at a fixed time")
        for each in inner + leaves_of(self._solved_expressions(), "jet"):
            unknown, orders = each.key
            for axis in self.space:
                if orders[axis] > self.orders[unknown][axis]:
                    raise ProblemError(
                        f"a derivative of `{self.unknowns[unknown]}` by {self.variables[axis]} "
                        "at a place is above its order in the equations"
                    )

    def _check_tables(self) -> None:
        """Refuse a table that is read outside its range, where its value matters."""
        grid = np.ix_(*(np.linspace(low, high, TABLE_SCAN) for low, high in self.domain))
        for expression in [*self.equations, *(each.expression for each in self.typed_conditions)]:
            for call in find([expression], "apply"):
                if not call.has(*SOLVED_FOR):
                    self.check_table(expression, call, grid, lambda each: GENERIC)

    def check_table(
        self,
        expression: Expr,
        call: Expr,
        grid: Sequence[Any],
        supply: Supply,
        slack: float = 1e-12,
    ) -> None:
        """Check one call in an expression. `slack` is relative to the range of its table."""
        function = self.inputs[call.args[0].key]
        if not len(function.nodes):
            return
        changed = substitute(expression, {call: call * 2 + 1})
        values = self.evaluate([expression, changed, call.args[2]], grid, supply)
        plain, other, arguments = np.broadcast_arrays(*values)
        matters = np.abs(plain - other) > 0
        if matters.any():
            function.check_range(arguments[matters], slack)

    def _by_unknown(self, value: Any, keyword: str) -> dict[int, Any]:
        if value is None:
            return {}
        if isinstance(value, Mapping):
            names = [lookup(name, self.unknowns, "an unknown") for name in value]
            return dict(zip(map(self.unknowns.index, names), value.values(), strict=True))
        listed = value if isinstance(value, list | tuple) else [value]
        if len(listed) != len(self.unknowns):
            raise ProblemError(f"{keyword}: give a mapping by unknown ({', '.join(self.unknowns)})")
        return dict(enumerate(listed))

    def _read_guess(self, guess: Any) -> dict[int, Callable[..., Array]]:
        earlier = getattr(guess, "problem", None)
        if earlier is not None:
            same_variables = getattr(earlier, "variables", ()) == self.variables
            if not same_variables or earlier.unknowns != self.unknowns:
                raise ProblemError("guess: the solution has other unknowns or variables")
            guess = bind(nearest_value, guess)
        if callable(guess) and len(self.unknowns) > 1:
            guess = [bind(row, guess, k) for k in range(len(self.unknowns))]
        functions: dict[int, Callable[..., Array]] = {}
        for k, each in self._by_unknown(guess, "guess").items():
            if callable(each):
                functions[k] = bind(called, each, self.unknowns[k])
            else:
                formula = self.formula(to_text(each, "guess"), "guess")
                functions[k] = bind(self._guessed, formula)
        return functions

    def _guessed(self, formula: Expr, *coordinates: Any) -> Array:
        shape = np.broadcast_shapes(*map(np.shape, coordinates))
        return np.broadcast_to(self.evaluate([formula], coordinates)[0], shape)
