"""From a Pyomo model to a System: every constraint and bound is sorted into F, G or U."""

import math
from collections.abc import Sequence
from itertools import compress
from typing import Any

import casadi as ca
import numpy as np
import pyomo.environ as pyo
from pyomo.core import expr as pe

from robustnlp.arrays import Array, Symbolic, column, depends, positions, stack
from robustnlp.errors import InputError, listing
from robustnlp.model.coefficients import degrees, matched, without_states
from robustnlp.model.components import value_of
from robustnlp.model.determined import determined_controls
from robustnlp.model.expressions import Scalar, Term, Translator, apply, difference, symbolic
from robustnlp.model.log_mean import smooth_equation
from robustnlp.model.reading_warnings import reading_warnings
from robustnlp.model.redundancy import needed
from robustnlp.model.relations import Relation, sizes_of, split, values_of
from robustnlp.model.scaling_factors import scaling_factors
from robustnlp.model.source import DEGREES, Source
from robustnlp.model.structure import check_square
from robustnlp.model.system import Row, System
from robustnlp.model.variables import Leaves, Unknown, unknown
from robustnlp.sets.base import UncertaintySet

WORST_COST = "worst-case cost"


def translate(source: Source, uncertainty: UncertaintySet) -> System:
    """The system. Its `source` has as states the recourse controls that equalities determine."""
    translation = _Translation(source)
    if determined := translation.determined():
        translation = _Translation(source.with_states(determined))
    return translation.system(uncertainty)


def describes_source(system: System) -> bool:
    """Whether the Pyomo model still says what the system does, starting values aside."""

    def meaning(translated: System) -> list[Any]:
        functions = (translated.f, translated.F, translated.G, translated.H)
        arrays = (translated.u_lower, translated.u_upper, translated.s_nominal)
        return [*(f.serialize() for f in functions), *(array.tolist() for array in arrays)]

    return meaning(translate(system.source, system.uncertainty)) == meaning(system)


class _Translation:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.leaves = Leaves(source.model)
        self.expression = Translator(self.leaves, source.formulas)
        self.equalities: list[Relation] = []
        self.inequalities: list[Relation] = []
        self.log_means: list[Relation] = []  # as written, before they were divided
        self.cost_rows: list[Relation] = []  # last in G, even where the cost is not uncertain
        self.s_nominal = np.array(source.nominal or [value_of(p) for p in source.uncertain])
        self.s = stack([self.leaves.declare(member) for member in source.uncertain])
        reacting = {id(member) for member in source.recourse}
        self.recourse = [j for j, member in enumerate(source.controls) if id(member) in reacting]
        self.free = self.recourse if source.rule == "free" else []
        self.controls = self._declare_controls(reacting)
        for constraint in source.model.component_data_objects(pyo.Constraint, active=True):
            self._add_constraint(constraint)
        self.sign, self.cost = 1.0, Term(0.0)
        if source.objective is not None:
            self.sign = 1.0 if source.objective.is_minimizing() else -1.0
            cost = self.expression(source.objective.expr, source.objective)
            self.cost = Term(apply(ca.OP_MUL, self.sign, cost.value), cost.total)
        self.states = self._declare_states()
        self._add_bounds_of_fixed()
        self.reduced = self._reduce_surplus()
        if source.worst_case:
            self._add_epigraph()

    def _declare_controls(self, reacting: set[int]) -> list[Unknown]:
        """The model's controls, then the gains of their rules."""
        offsets = ca.vertsplit(self.s - column(self.s_nominal))
        symbols, varying, gains = [], [], []
        for member in self.source.controls:
            symbols.append(value := ca.SX.sym("v"))
            terms = self.source.terms(member) if id(member) in reacting else []
            for name, factor, parameters in terms:
                gains.append(Unknown(name, ca.SX.sym("k"), -math.inf, math.inf, 0.0))
                value = value + gains[-1].symbol * math.prod(
                    (offsets[j] for j in parameters), start=factor
                )
            varying.append(bool(terms or (self.free and id(member) in reacting)))
            # A fixed one is a number: as a symbol, its derivatives could be infinite to no purpose.
            self.leaves.declare(member, value_of(member) if member.fixed else value)
        controls = []
        for member, symbol, varies in zip(self.source.controls, symbols, varying, strict=True):
            bounds = self._bounds(member, constant_rows=varies)
            if member.fixed:
                bounds = (value_of(member), value_of(member))
            controls.append(unknown(member, symbol, *bounds))
        return controls + gains

    def _declare_states(self) -> list[Unknown]:
        # A variable whose every coefficient is zero has dropped out, and is no state.
        kept = stack([values_of(self.equalities + self.inequalities), symbolic(self.cost.value)])
        present = {symbol.element_hash() for symbol in ca.symvar(kept)}
        return [
            unknown(member, self.leaves(member), *self._bounds(member, constant_rows=True))
            for member in self.leaves.states()
            if self.leaves(member).element_hash() in present
        ]

    def _add_bounds_of_fixed(self) -> None:
        """A fixed variable must stay within bounds that move with the parameters."""
        active = self.source.model.component_data_objects(pyo.Var, active=True)
        fixed = {id(member): member for member in active if member.fixed} | self.leaves.fixed
        for control in self.source.controls:
            fixed.pop(id(control), None)
        for member in fixed.values():
            if member.value is not None:
                self._bounds(member, constant_rows=False)

    def _reduce_surplus(self) -> list[Relation]:
        """Turn equations that are too many for the states into balances, and return them."""
        if self.free or not self.recourse:
            return []
        y = _symbols(self.states)
        equations = split(self.equalities, y)[0]
        if len(equations) <= len(self.states):
            return []
        reduced = without_states(equations, y, self._recourse_symbols())
        self.equalities = [reduced.get(relation.row.name, relation) for relation in self.equalities]
        return [equation for equation in equations if equation.row.name in reduced]

    def _recourse_symbols(self) -> Symbolic:
        return _symbols([self.controls[j] for j in self.recourse])

    def _add_epigraph(self) -> None:
        bound = ca.SX.sym("t")
        cost = ca.Function("cost", self._arguments(), [symbolic(self.cost.value)])
        start = float(cost(_starts(self.states), _starts(self.controls), self.s_nominal))
        start = start if math.isfinite(start) else 0.0
        self.controls.append(Unknown(WORST_COST, bound, -math.inf, math.inf, start))
        self.cost_rows.append(Relation(Row(WORST_COST), difference(self.cost, Term(bound))))
        self.cost = Term(bound)

    def _bounds(self, member: Any, constant_rows: bool) -> tuple[float, float]:
        """The constant bounds. Uncertain ones become inequalities, and on request these too."""
        constant = []
        for upper, bound in ((False, member.lower), (True, member.upper)):
            # Pyomo joins a bound and a domain by max or min, which would be a needless kink.
            terms = [self.expression(part, member) for part in _conjuncts(bound, upper)]
            numbers = [term.value for term in terms if type(term.value) is float]
            constant.append(min([math.inf, *numbers]) if upper else max([-math.inf, *numbers]))
            limits = [term for term in terms if type(term.value) is not float]
            if constant_rows and math.isfinite(constant[-1]):
                limits.append(Term(constant[-1]))
            for index, limit in enumerate(limits):
                side = ("upper" if upper else "lower") + " bound" + f" {index + 1}" * (index > 0)
                own = Term(self.leaves(member))
                sides = (own, limit) if upper else (limit, own)
                self._add_inequality(f"{member.name} ({side})", *sides)
        return constant[0], constant[1]

    def _add_constraint(self, constraint: Any) -> None:
        relation, name = constraint.expr, constraint.name
        if not isinstance(relation, pe.RelationalExpression):
            if relation is None or pyo.value(relation):
                return
            raise InputError(f"the constraint {name} can never hold.")
        sides = [self.expression(argument, constraint) for argument in relation.args]
        if isinstance(relation, pe.EqualityExpression):
            if (smooth := smooth_equation(sides[0].value, sides[1].value)) is not None:
                self.log_means.append(Relation(Row(name), difference(*sides)))
                sides = [Term(side) for side in smooth]
            self.equalities.append(Relation(Row(name), difference(*sides)))
        elif len(sides) == 2:
            self._add_inequality(name, *sides)
        elif _same(sides[0].value, sides[2].value):
            self.equalities.append(Relation(Row(name), difference(sides[1], sides[0])))
        else:
            self._add_inequality(f"{name} (lower)", *sides[:2])
            self._add_inequality(f"{name} (upper)", *sides[1:])

    def _add_inequality(self, name: str, small: Term, large: Term) -> None:
        row = Row(name)
        if type(large.value) is float:
            row = Row(name, large.value, upper=True)
        elif type(small.value) is float:
            row = Row(name, small.value, upper=False)
        low, high = (side.value if type(side.value) is float else 0.0 for side in (small, large))
        if low != -math.inf and high != math.inf:
            self.inequalities.append(Relation(row, difference(small, large)))

    def _arguments(self) -> list[Symbolic]:
        return [_symbols(self.states), _symbols(self.controls), self.s]

    def _varying(self) -> Symbolic:
        """The symbols but the states that change from one parameter value to the next."""
        return stack([self.s, *(self.controls[j].symbol for j in self.free)])

    def determined(self) -> list[Any]:
        """The recourse controls that are needed as states, to keep equalities that have none.

        An equality whose degree in s is at most the rule's needs none: the rules can meet it.
        """
        if not self.recourse:
            return []
        y, u, s = self._arguments()
        equations, rest = split(self.equalities, y)
        stateless = split(rest, self._varying())[0]
        if not stateless and len(equations) <= len(self.states):
            return []
        matchable = np.zeros(len(equations) + len(stateless), dtype=bool)
        if not self.free:
            matchable[len(equations) :] = (
                degrees(values_of(stateless), s) <= DEGREES[self.source.rule]
            )
        members = [self.source.controls[j] for j in self.recourse]
        chosen = determined_controls(
            values_of(equations + stateless),
            matchable,
            (y, self._recourse_symbols(), s),
            [self.source.sees(member) for member in members],
            (stack([y, u, s]), np.append(_starts(self.states + self.controls), self.s_nominal)),
        )
        return [members[j] for j in chosen]

    def _unused_parameters(self) -> list[str]:
        relations = values_of(self.equalities + self.inequalities + self.cost_rows)
        whole = stack([relations, symbolic(self.cost.value)])
        present = {symbol.element_hash() for symbol in ca.symvar(whole)}
        return [
            member.name
            for j, member in enumerate(self.source.uncertain)
            if id(member) not in self.leaves.met or self.s[j].element_hash() not in present
        ]

    def system(self, uncertainty: UncertaintySet) -> System:
        y, u, _ = arguments = self._arguments()
        equations, rest = split(self.equalities, y)
        stateless, fixing = split(rest, self._varying())
        rows, limiting = split(self.inequalities, stack([y, self._varying()]))
        rows += self.cost_rows
        if self.free and stateless:
            raise InputError(
                f"the equality {listing(r.row.name for r in stateless)} is uncertain but holds no "
                "state, and no recourse control is left to keep it. Remove it if it repeats "
                "others, make it an inequality, or list one of its variables in `recourse`."
            )
        parameters = tuple(member.name for member in self.source.uncertain)
        for equality in stateless:
            reach = np.ptp(uncertainty.bounds(), axis=0) / 2
            fixing += matched(equality, self.s, parameters, self.s_nominal, reach)
        kept = needed(values_of(fixing), u)
        implied = {r.row.name: r for r in (*stateless, *compress(fixing, ~kept), *self.reduced)}
        restated = implied | {relation.row.name: relation for relation in self.log_means}
        fixing = list(compress(fixing, kept))
        F, on_controls = values_of(equations), fixing + limiting
        states = tuple(state.name for state in self.states)
        names = tuple(equation.row.name for equation in equations)
        check_square(*positions(ca.SX(ca.jacobian_sparsity(F, y))), names, states)

        def function(name: str, value: Symbolic, symbols: Sequence[Symbolic] = arguments) -> Any:
            # Variables that dropped out of every value can linger in the sizes of terms.
            built = ca.Function(name, symbols, [value], {"allow_free": True})
            if not built.has_free():
                return built
            free = stack(built.free_sx())
            return ca.Function(name, symbols, [ca.substitute(value, free, ca.DM.zeros(free.shape))])

        guards = _holding(self.expression.guards, stack([y, self._varying()]))
        kinks = _holding(self.expression.kinks, stack(arguments))
        controls = tuple(control.name for control in self.controls)
        row_names = [relation.row.name for relation in rows + on_controls]
        log_means = [relation.row.name for relation in self.log_means]
        notes = reading_warnings(self.source, self._unused_parameters(), log_means)
        return System(
            controls=controls,
            states=states,
            parameters=parameters,
            equations=names,
            rows=tuple(relation.row for relation in rows),
            f=function("f", symbolic(self.cost.value)),
            F=function("F", F),
            G=function("G", values_of(rows)),
            F_terms=function("F_terms", sizes_of(equations)),
            G_terms=function("G_terms", sizes_of(rows)),
            guards=function("guards", stack([guard for _, guard in guards])),
            guard_names=tuple(name for name, _ in guards),
            H=function("H", values_of(on_controls), [u]),
            H_terms=function("H_terms", sizes_of(on_controls), [u]),
            H_names=tuple(relation.row.name for relation in on_controls),
            H_lower=np.array([0.0] * len(fixing) + [-math.inf] * len(limiting)),
            u_lower=np.array([control.lower for control in self.controls]),
            u_upper=np.array([control.upper for control in self.controls]),
            u_start=_starts(self.controls),
            y_start=_starts(self.states),
            y_lower=np.array([state.lower for state in self.states]),
            y_upper=np.array([state.upper for state in self.states]),
            s_nominal=self.s_nominal,
            uncertainty=uncertainty,
            sign=self.sign,
            epigraph=self.source.worst_case,
            kinks=tuple(dict.fromkeys(name for name, _ in kinks)),
            source=self.source,
            free=tuple(self.free),
            fixed=tuple(j for j, member in enumerate(self.source.controls) if member.fixed),
            warnings=(*uncertainty.warnings, *notes),
            scaling_factors=scaling_factors(self.source, [*controls, *states, *names, *row_names]),
            implied=tuple(implied),
            restated=tuple(restated),
            as_written=function("as_written", values_of(list(restated.values()))),
            rules={member.name: self.source.terms(member) for member in self.source.recourse},
        )


def _same(first: Scalar, second: Scalar) -> bool:
    return first is second or (type(first) is type(second) is float and first == second)


def _conjuncts(bound: Any, upper: bool) -> list[Any]:
    if isinstance(bound, pe.MinExpression if upper else pe.MaxExpression):
        return [part for argument in bound.args for part in _conjuncts(argument, upper)]
    return [] if bound is None else [bound]


def _symbols(unknowns: Sequence[Unknown]) -> Symbolic:
    return stack([unknown.symbol for unknown in unknowns])


def _starts(unknowns: Sequence[Unknown]) -> Array:
    return np.array([unknown.start for unknown in unknowns])


def _holding(named: list[tuple[str, Symbolic]], symbols: Symbolic) -> list[tuple[str, Symbolic]]:
    marks = depends(stack([value for _, value in named]), symbols)
    return [pair for pair, held in zip(named, marks, strict=True) if held]
