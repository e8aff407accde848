"""Rows that every feasible point meets anyway, but that make the relaxation tighter."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import islice, permutations

import numpy as np

from bnb.presolve.algebra import Exponent, Form, Monomial, accumulate, combination, times
from exclusion.protocol import Floats
from problems.graph import ONE, ZERO, Graph, Op
from problems.model import Bound, Constraint, Model

MOST_TERMS = 40  # of one product, multiplied out
MOST_NEW_NODES = 120
MOST_ROWS = 200
MOST_PAIRS = 40  # of monomials that are compared
MISSING_PER_KNOWN = 1.5  # products that a linear equality times a variable may add, for each one that exists


Term = tuple[Fraction, tuple[tuple[int, Fraction, Exponent], ...]]  # weight * product((node - shift) ** exponent)


@dataclass(frozen=True)
class Redundant(Constraint):
    """Its body equals the sum of these terms, whose signs are known."""

    reason: tuple[Term, ...] = ()


class _Products:
    """The graph's products and powers, found by monomial."""

    def __init__(self, model: Model) -> None:
        self.graph = Graph.of(model.nodes)
        self.first_new = len(model.nodes)
        self.rows: list[Redundant] = []
        self.monomials: list[Monomial] = []
        for i, node in enumerate(model.nodes):
            parts = [self.monomials[arg] for arg in node.args] if node.op in (Op.MUL, Op.DIV, Op.POWER) else []
            if not parts or sum(map(len, parts)) > 8:
                self.monomials.append(((i, 1),))
            elif node.op is Op.POWER:
                self.monomials.append(((node.args[0], node.value.numerator if node.value % 1 == 0 else node.value),))
            else:
                other = parts[1] if node.op is Op.MUL else tuple((f, -e) for f, e in parts[1])
                self.monomials.append(times(parts[0], other))
        self.nodes = {monomial: i for i, monomial in enumerate(self.monomials)}
        self.halves: dict[Monomial, tuple[int, int]] = {}

    def product(self, a: int, b: int) -> Form:
        """Two nodes multiplied out."""
        form: Form = {}
        for left, left_weight in self._terms(a):
            for right, right_weight in self._terms(b):
                monomial = times(self.monomials[left] if left >= 0 else (), self.monomials[right] if right >= 0 else ())
                self.halves.setdefault(monomial, (left, right))
                accumulate(form, {monomial: right_weight}, left_weight)
        return form

    def is_quadratic(self, monomial: Monomial, n: int) -> bool:
        """Whether it is a product of at most two variables, for which `add_row` can then make a node."""
        if sum(e for _, e in monomial) > 2 or any(f >= n or e not in (1, 2) for f, e in monomial):
            return False
        if monomial:
            self.halves.setdefault(monomial, (monomial[0][0], monomial[-1][0]))
        return True

    def known(self, form: Form) -> int:
        """How many of its nonlinear terms have a node."""
        return sum(m in self.nodes and self.graph.nodes[self.nodes[m]].op is not Op.VAR for m in form if m)

    def missing(self, form: Form) -> list[Monomial]:
        return [m for m in form if m and m not in self.nodes]

    def add_row(self, form: Form, lower: Bound, upper: Bound, *reason: Term) -> None:
        missing = self.missing(form)
        if len(self.graph.nodes) + len(missing) - len(self.rows) > self.first_new + MOST_NEW_NODES:
            return
        for monomial in missing:
            self.nodes[monomial] = self.graph.apply(Op.MUL, *self.halves[monomial])
        terms = [(self.nodes[monomial], weight) for monomial, weight in form.items() if monomial]
        if len(self.rows) < MOST_ROWS and len(terms) > 1:
            body = combination(self.graph, terms, form.get((), ZERO))
            self.rows.append(Redundant("redundant", body, lower, upper, reason))

    def _terms(self, i: int) -> list[tuple[int, Fraction]]:
        terms, offset = self.graph.terms(i)
        return [*terms.items(), (-1, offset)] if offset else list(terms.items())


def add_redundant_rows(model: Model, box: Floats) -> tuple[Model, list[Redundant]]:
    """The model with further nodes, and rows over them. Every feasible point lies in the box."""
    products = _Products(model)
    _link_expansions(products, model)
    _multiply_linear_rows(products, model, box)
    _clear_denominators(products, model, box)
    _cancel_unbounded_terms(products, model, box)
    _link_monomials(products, model, box)
    _link_extremes(products, model)
    return replace(model, nodes=tuple(products.graph.nodes)), products.rows


def _link_expansions(products: _Products, model: Model) -> None:
    """A product of sums equals its expansion. Say so where the expansion shares terms with the rest of the model."""
    expansions = []
    for i, node in enumerate(model.nodes):
        if node.op is Op.MUL or (node.op is Op.POWER and node.value == 2):
            a, b = (model.nodes[arg] for arg in (node.args[0], node.args[-1]))
            size = math.prod(len(part.args) if part.op is Op.SUM else 1 for part in (a, b))
            if Op.SUM in (a.op, b.op) and size <= MOST_TERMS:
                expansions.append((i, products.product(node.args[0], node.args[-1])))
    shared = Counter(m for _, form in expansions for m in products.missing(form))
    for i, form in expansions:
        missing = products.missing(form)
        square = model.nodes[i].op is Op.POWER
        if square:
            wanted = products.known(form) > len(missing)
        else:
            wanted = products.known(form) > 0 or any(shared[m] > 1 or len(m) == 1 for m in missing)
        if wanted and products.nodes[products.monomials[i]] == i:
            accumulate(form, {products.monomials[i]: ONE}, -ONE)
            products.add_row(form, ZERO, ZERO)


def _multiply_linear_rows(products: _Products, model: Model, box: Floats) -> None:
    """Reformulation-linearization: a linear row times a variable, where most of the products exist already."""
    n = len(model.variables)
    partners: dict[int, list[int]] = {}
    for monomial in products.nodes:
        if sum(e for _, e in monomial) == 2 and all(f < n and e in (1, 2) for f, e in monomial):
            for own, other in {(monomial[0][0], monomial[-1][0]), (monomial[-1][0], monomial[0][0])}:
                partners.setdefault(own, []).append(other)
    for row in sorted(model.constraints, key=lambda row: not row.is_equality):
        body = model.nodes[row.node]
        if body.op is not Op.SUM or not 0 < len(body.args) <= MOST_TERMS or body.args[-1] >= n:
            continue
        for j, known in sorted(Counter(other for arg in body.args for other in partners.get(arg, ())).items()):
            allowed = MISSING_PER_KNOWN * known if row.is_equality else 0
            if len(body.args) - known <= allowed and len(products.rows) < MOST_ROWS:
                _add_row_times(products, row, j, box[j])


def _add_row_times(products: _Products, row: Constraint, j: int, ends: Floats) -> None:
    """(body - bound) * (x - end) is zero for an equality, and otherwise has the sign of its two factors."""
    terms, offset = products.graph.terms(row.node)
    for bound, sign in [(row.lower, ONE)] if row.is_equality else [(row.lower, ONE), (row.upper, -ONE)]:
        for end, side in [(0.0, ONE)] if row.is_equality else [(ends[0], ONE), (ends[1], -ONE)]:
            if bound is not None and abs(end) < 1e9:
                form = products.product(row.node, j)
                accumulate(form, {((j, 1),): ONE}, -bound)
                if end:
                    accumulate(form, {(): offset - bound} | {((a, 1),): w for a, w in terms.items()}, -Fraction(end))
                lower, upper = ZERO if sign == side else None, ZERO if row.is_equality or sign != side else None
                products.add_row(form, lower, upper, (ONE, ((row.node, bound, 1), (j, Fraction(end), 1))))


def _clear_denominators(products: _Products, model: Model, box: Floats) -> None:
    """A row of quotients times their positive common denominator, where that leaves it at most quadratic."""
    n = len(model.variables)
    for row in model.constraints:
        terms, offset = products.graph.terms(row.node)
        monomials = [products.monomials[arg] for arg in terms]
        lowest: dict[int, int | Fraction] = {}
        for factor, exponent in (item for monomial in monomials for item in monomial if item[1] < 0):
            lowest[factor] = min(exponent, lowest.get(factor, 0))
        if not lowest or not all(j < n and box[j, 0] > 0 for j in lowest):
            continue
        common = tuple(sorted((j, -exponent) for j, exponent in lowest.items()))
        for bound, sign in [(row.lower, ONE)] if row.is_equality else [(row.lower, ONE), (row.upper, -ONE)]:
            if bound is not None:
                form: Form = {}
                for monomial, weight in [*zip(monomials, terms.values(), strict=True), ((), offset - bound)]:
                    accumulate(form, {times(monomial, common): weight}, sign)
                if all(products.is_quadratic(monomial, n) for monomial in form):
                    factors = (row.node, bound, 1), *((j, ZERO, exponent) for j, exponent in common)
                    products.add_row(form, ZERO, ZERO if row.is_equality else None, (sign, factors))


def _cancel_unbounded_terms(products: _Products, model: Model, box: Floats) -> None:
    """Combine two equalities that share unbounded variables, which propagation cannot cancel, if that shortens one."""
    unbounded = set(np.flatnonzero(np.isinf(box).all(axis=1)).tolist())
    seen: dict[Monomial, list[tuple[Form, Constraint]]] = {}
    for row in model.constraints if unbounded else ():
        terms, offset = products.graph.terms(row.node)
        if not row.is_equality or len(terms) > MOST_TERMS:
            continue
        form: Form = {}
        for monomial, weight in [
            *((products.monomials[a], w) for a, w in terms.items()),
            ((), offset - (row.lower or 0)),
        ]:
            accumulate(form, {monomial: ONE}, weight)
        made: list[set[Monomial]] = []
        for key in (((j, 1),) for j in sorted(unbounded & terms.keys()) if ((j, 1),) in form):
            for other, partner in seen.setdefault(key, [])[-4:]:
                combined = dict(form)
                accumulate(combined, other, -form[key] / other[key])
                cancelled = (form.keys() | other.keys()) - combined.keys() - {()}
                if len(cancelled) > 1 and len(combined) < max(len(form), len(other)) and set(combined) not in made:
                    made.append(set(combined))
                    both = (ONE, row), (-form[key] / other[key], partner)
                    products.add_row(combined, ZERO, ZERO, *((w, ((r.node, r.lower or ZERO, 1),)) for w, r in both))
            seen[key].append((form, row))


def _link_monomials(products: _Products, model: Model, box: Floats) -> None:
    """Two products of the same variables may differ by a power of one. That decides rays on which both are 0 * inf."""
    graph, n, groups = products.graph, len(model.variables), dict[tuple[int, ...], list[int]]()
    unbounded = set(np.flatnonzero(np.isinf(box).any(axis=1)).tolist())
    for i, monomial in enumerate(products.monomials if unbounded else ()):
        factors = tuple(f for f, e in monomial if f < n and isinstance(e, int))
        if len(factors) == len(monomial) > 1 and unbounded.issuperset(factors):
            groups.setdefault(factors, []).append(i)
    for a, b in islice((pair for group in groups.values() for pair in permutations(group, 2)), MOST_PAIRS):
        first, second = products.monomials[a], products.monomials[b]
        for sign in (1, -1) if a < b else (-1,):
            rest = times(first, tuple((f, sign * e) for f, e in second))
            if len(rest) == 1 and (sign == 1 or rest[0][1] > 0):  # a negative power is defined where a and b are
                factor, exponent = rest[0]
                power = factor if exponent == 1 else graph.apply(Op.POWER, factor, value=Fraction(exponent))
                whole, product = (power, graph.apply(Op.MUL, a, b)) if sign == 1 else (a, graph.apply(Op.MUL, b, power))
                if whole != product:
                    products.rows.append(Redundant("redundant", graph.sum({whole: ONE, product: -ONE}), ZERO, ZERO))


def _link_extremes(products: _Products, model: Model) -> None:
    """2 max(a, b) = a + b + |a - b|, and likewise min, so the cuts for abs serve both."""
    graph = products.graph
    for i, node in enumerate(model.nodes):
        if node.op in (Op.MIN, Op.MAX):
            a, b = node.args
            distance = graph.apply(Op.ABS, combination(graph, [(a, ONE), (b, -ONE)]))
            body = combination(
                graph, [(a, ONE), (b, ONE), (distance, ONE if node.op is Op.MAX else -ONE), (i, -2 * ONE)]
            )
            products.rows.append(Redundant("redundant", body, ZERO, ZERO))
