"""A feasible point's certificate as a record of the proof."""

from __future__ import annotations

import math
from typing import Any

from bnb.checker.numbers import Rejected, number
from bnb.local.prover import Prover
from bnb.proofs.normal_form import normal_form
from bnb.proofs.rounding import outward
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
    record: list[Any] = ["point", witness.certificate["variables"], []]
    try:
        for node, target in witness.certificate["equations"]:
            i, factor, constant = builder.stated_parallel(normal.nodes, node)
            record[2].append([i, str((number(target) - constant) / factor)])
        builder.proof.take(record)
    except Rejected:
        return None
    upper = outward(builder.proof.upper, builder.proof.upper)[1]
    return (record, upper) if upper < math.inf else None
