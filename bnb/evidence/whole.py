"""What the checker concludes from a proof file, as findings."""

from __future__ import annotations

import math
import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from bnb.checker.check import Conclusion, check
from bnb.checker.numbers import INF, Rejected, number
from bnb.checker.stream import MAGIC
from bnb.evidence.findings import CHECKED, FAILED, NOT_CHECKED, Findings, gap_text
from bnb.proofs.rounding import double_above, outward
from bnb.records.record import box_for_json, for_json, optimizer_noun
from bnb.writing.files import PathLike
from bnb.writing.text import counted
from problems.model import Model

GAPS = "gap", "abs_gap"
FIELDS = "status", "sense", "lower", "upper", "minimizers", "feas_tol", *GAPS


def is_proof(path: PathLike) -> bool:
    """A proof is compressed, and a saved result is not."""
    with suppress(OSError, ValueError):
        if isinstance(path, str | os.PathLike) and os.path.isfile(path):
            with open(path, "rb") as file:
                return file.read(len(MAGIC)) == MAGIC
    return False


def proof_findings(
    model: Model, path: PathLike, progress: Callable[[float], None]
) -> tuple[list[tuple[str, str]], tuple[float, float], dict[str, Any]]:
    """Then the bounds, and the fields of the JSON object that say what is proved."""
    try:
        proved = check(model, path, progress)
    except Rejected as error:
        return [(FAILED, str(error))], (-math.inf, math.inf), dict.fromkeys(FIELDS)
    (lower, upper), names = outward(proved.lower, proved.upper), [v.name for v in model.variables]
    boxes = [{name: outward(*side) for name, side in zip(names, box, strict=True)} for box in proved.cover or ()]
    fields = {
        "status": _status(model, proved),
        "sense": proved.claim["sense"],
        "lower": for_json(lower, -1),
        "upper": for_json(upper, 1),
        "minimizers": None if proved.cover is None else [{"box": box_for_json(box)} for box in boxes],
        "feas_tol": proved.feas_tol,
        **_gaps(proved),
    }
    if fields["status"] == "infeasible":
        lower = upper = -math.inf if model.maximize else math.inf
    return list(_findings(model, proved, fields)), (lower, upper), fields


def _status(model: Model, proved: Conclusion) -> str:
    """Any other status says no more than the bounds do."""
    if (-proved.upper if model.maximize else proved.lower) is INF:
        return "infeasible"
    return next((status for status in ("optimal", "unbounded") if status == proved.claim["status"]), "bounds")


def _findings(model: Model, proved: Conclusion, fields: dict[str, Any]) -> Findings:
    searched = f"by {counted(proved.boxes, 'box', 'boxes')} that leave out no part of the domain"
    searched = searched if proved.boxes else "without a search"
    if fields["status"] == "infeasible":
        yield CHECKED, f"no feasible point exists, {searched}"
    for side in ("lower", "upper") if fields["status"] != "infeasible" else ():
        is_attained = (side == "lower") == model.maximize
        if fields[side] is not None:
            reason = "by an exactly feasible point" if is_attained else searched
            yield CHECKED, f"the {side} bound {fields[side]!r}, {reason}"
    if fields["status"] == "optimal":
        yield CHECKED, f"the status 'optimal', for {gap_text({'options': fields})}"
    if proved.cover is not None and fields["status"] != "infeasible":
        yield CHECKED, f"every {optimizer_noun(model)} lies in one of {counted(len(proved.cover), 'box', 'boxes')}"
    if proved.feas_tol:
        yield NOT_CHECKED, f"the problem as written: the proof is about each constraint widened by {proved.feas_tol!r}"


def _gaps(proved: Conclusion) -> dict[str, float | None]:
    """Those for which the status `optimal` holds."""
    is_optimal = proved.claim["status"] == "optimal"
    return {name: min(double_above(number(proved.claim[name])), 1e308) if is_optimal else None for name in GAPS}
