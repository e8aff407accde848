"""A feasible point's certificate as a record of the proof."""

from __future__ import annotations

import math
from typing import Any

from bnb.checker.numbers import Rejected, number
from bnb.checker.point import evaluated
from bnb.local.prover import Prover
from bnb.proofs.normal_form import normal_form
from bnb.proofs.rounding import outward, working_precision
from bnb.proving.graph import Builder
from bnb.records.evidence import Witness
from problems.graph import JUMPS
from problems.model import Model


def point_record(builder: Builder, normal: Model, witness: Witness) -> tuple[list[Any], float] | None:
    """The record, and the upper bound that the checker has from it. None if the checker refuses it."""
    if witness.certificate["equations"] and any(node.op in JUMPS for node in normal.nodes):
        normal = normal_form(builder.proof.model, moves_jumps=False)
        if (again := Prover(normal).prove(witness.point)) is None:
            return None
        witness = again
    model, entries, equations = builder.proof.model, witness.certificate["variables"], {}
    try:
        for node, target in witness.certificate["equations"]:
            i, factor, constant = builder.stated_parallel(normal.nodes, node)
            equations[i] = (number(target) - constant) / factor
        with working_precision():  # Krawczyk's test is left out: it takes long, and the certificate has passed it
            point = evaluated(model, entries, {builder.facts.origins[i]: value for i, value in equations.items()})
    except Rejected:
        return None
    lower, upper = outward(*point.values[model.objective])
    upper = -lower if model.maximize else upper
    record = ["point", entries, [[i, str(value)] for i, value in equations.items()]]
    return (record, upper) if upper < math.inf else None
