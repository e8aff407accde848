"""Which variables to replace by the equalities that define them. Any choice without a cycle is exact."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from bnb.kernels.tape import Tape
from problems.graph import Op
from problems.model import Model

MOST_FILL = 200  # terms that one substitution may add


class Definition(NamedTuple):
    row: int
    term: int  # the row's one term that holds the variable: itself, or its product with `factor`
    factor: int | None = None  # a node that is never zero


def choose_definitions(model: Model, tape: Tape, signs: Sequence[int]) -> dict[int, Definition]:
    """By variable, in an order in which no definition uses a later variable."""
    n = len(model.variables)
    nonlinear = tape.variables["nonlinear"].tolist()
    uses = Counter(arg for node in model.nodes for arg in node.args if arg < n)
    support = tape.support.tolist()
    supports = [support[start:end] for start, end in tape.nodes[["start", "end"]].tolist()]
    rows_with = Counter(j for row in model.constraints for j in supports[row.node])
    if residuals := _for_all_rows(model, supports, rows_with):
        return residuals
    chosen: dict[int, Definition] = {}
    taken: set[int] = set()
    sizes: dict[int, int] = {}
    for r, row in enumerate(model.constraints):
        body = model.nodes[row.node]
        if not row.is_equality or body.op is not Op.SUM or not body.args:
            continue
        terms_with = Counter(j for arg in body.args for j in supports[arg])
        size = sum(sizes.get(arg, 1) for arg in body.args) - 1
        linear = body.args[-1] < n
        candidates = []
        for term, weight in zip(body.args, body.weights, strict=True):
            node = model.nodes[term]
            for j, factor in [(term, None)] if term < n else [node.args, node.args[::-1]] if node.op is Op.MUL else []:
                if j >= n or terms_with[j] > 1 or j in taken or not weight or size * uses[j] > MOST_FILL:
                    continue
                if (variable := model.variables[j]).integer:
                    continue
                free = variable.lower is None and variable.upper is None
                if factor is not None:  # a quotient that only the objective uses
                    wanted = bool(signs[factor]) and rows_with[j] == 1 and j not in supports[factor]
                else:
                    wanted = (linear and size == 1) or (not nonlinear[j] and (free or uses[j] <= 2))
                    wanted = wanted or (linear and size == 2 and len(model.constraints) == 1)  # a triangle
                if wanted and (free or variable.lower != variable.upper):
                    candidates.append((nonlinear[j], not free, uses[j], j, Definition(r, term, factor)))
        if candidates:
            j, definition = min(candidates)[-2:]
            chosen[j], sizes[j] = definition, size
            taken.update(supports[row.node])
    return chosen


def _for_all_rows(model: Model, supports: list[list[int]], rows_with: Counter[int]) -> dict[int, Definition]:
    """If each row names a residual, which is a free variable that the objective squares, none need be left."""
    top, chosen = model.nodes[model.objective], {}
    terms = [model.nodes[i] for i in (top.args if top.op is Op.SUM else ())]
    squared = {term.args[0] for term in terms if term.op is Op.POWER and term.value == 2}
    free = {j for j, v in enumerate(model.variables) if v.lower is None and v.upper is None and not v.integer}
    for r, row in enumerate(model.constraints):
        body = model.nodes[row.node]
        if not row.is_equality or body.op is not Op.SUM:
            return {}
        terms_with = Counter(j for arg in body.args for j in supports[arg])
        own = (j for j, w in zip(body.args, body.weights, strict=True) if w and j in squared and j in free)
        if (j := next((j for j in own if rows_with[j] == terms_with[j] == 1), None)) is None:
            return {}
        chosen[j] = Definition(r, j)
    return chosen
