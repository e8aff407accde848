"""Proving a saved result's evidence again, from enclosures that use none of the compiled kernels."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import numpy as np

from bnb.evidence.findings import (
    CHECKED,
    FAILED,
    NOT_CHECKED,
    Document,
    Findings,
    gap_text,
    is_within_gap,
    minimization_bounds,
)
from bnb.evidence.holdings import cluster_findings
from bnb.evidence.saved import checksum, load
from bnb.evidence.whole import is_proof, proof_findings
from bnb.proofs.certificate import ProofError, check
from bnb.proofs.enclosures import ArbEnclosures
from bnb.proofs.nearness import nearly_feasible_value
from bnb.proofs.normal_form import normal_form
from bnb.proofs.sharpening import check_closed
from bnb.records.evidence import Witness
from bnb.records.record import FORMAT, STATUSES, UNBOUNDED
from bnb.writing.files import PathLike
from bnb.writing.text import counted, html_table, rounded, table
from exclusion.slabs import check_slab, slab_from_json
from problems.model import Model

ROUNDED = 1e-9  # relative; the objective of a nearly feasible point may have been computed in doubles
SAME = 1e-13  # relative; another release of FLINT may round a midpoint differently


@dataclass(frozen=True)
class Verification:
    """Sentences on what held, what did not, and what cannot be checked. It is true if nothing failed."""

    checked: tuple[str, ...]
    failed: tuple[str, ...]
    not_checked: tuple[str, ...]
    lower: float = -math.inf  # what a whole proof shows, as in a result
    upper: float = math.inf
    _proved: dict[str, Any] = field(default_factory=dict, repr=False)  # its fields of the JSON object

    @property
    def ok(self) -> bool:
        return not self.failed

    def __bool__(self) -> bool:
        return self.ok

    def to_dict(self) -> dict[str, Any]:
        lists = {name: list(getattr(self, name)) for name in ("checked", "failed", "not_checked")}
        return {"format": FORMAT, "ok": self.ok, **lists, **self._proved}

    def _rows(self) -> list[tuple[str, str]]:
        groups = (CHECKED, self.checked), (FAILED, self.failed), (NOT_CHECKED, self.not_checked)
        is_whole = self._proved and not self.not_checked
        verdict = "REJECTED" if self.failed else "verified" if is_whole else "verified, as far as listed"
        return [*((label, text) for label, texts in groups for text in texts), ("verdict", verdict)]

    def __str__(self) -> str:
        return table(self._rows())

    def _repr_html_(self) -> str:
        return html_table(self._rows())


def verification_of(model: Model, path: PathLike, progress: Callable[[float], None] = lambda _: None) -> Verification:
    """Of a saved result or a proof. `progress` gets the share of a proof that has been checked."""
    if is_proof(path):
        findings, bounds, proved = proof_findings(model, path, progress)
    else:
        findings, bounds, proved = list(_findings(model, load(path))), (-math.inf, math.inf), {}
    checked, failed, left = (tuple(t for k, t in findings if k == kind) for kind in (CHECKED, FAILED, NOT_CHECKED))
    return Verification(checked, failed, left, *bounds, proved)


def _findings(model: Model, saved: Document) -> Findings:
    if saved["problem"]["fingerprint"] != model.fingerprint():
        name = saved["problem"]["name"]
        yield FAILED, "the result belongs to another problem" + (f", which was named {name!r}" if name else "")
        return
    yield CHECKED, "the result belongs to this problem"
    if saved["checksum"] == checksum(saved):
        yield CHECKED, "the file matches its checksum"
    else:
        yield FAILED, "the file was changed after it was written: its checksum differs"
    if (feas_tol := float(saved.get("feas_tol", 0.0))) < 0:
        yield FAILED, "its feas_tol is negative"
        return
    if feas_tol:
        yield NOT_CHECKED, f"the problem as written: the result is about each constraint widened by {feas_tol!r}"
    normal = normal_form(model.widened(feas_tol))
    yield from _point(model, normal, saved)
    if saved["status"] == "approximate":
        yield _nearly_feasible_point(model, normal, saved)
    if objection := _objection_to_status(model, saved):
        yield FAILED, f"the status {saved['status']!r} {objection}"
    else:
        yield CHECKED, f"the status {saved['status']!r} agrees with the bounds, for {gap_text(saved)}"
    yield from _regions(normal, saved)
    yield from cluster_findings(model, normal, saved)
    yield from _beyond_reach(model, saved)


def _point(model: Model, normal: Model, saved: Document) -> Findings:
    """The bound on the feasible side, and the point that gives it."""
    side, certificate = "lower" if model.maximize else "upper", saved["evidence"]["witness"]
    reports_proved_point = saved["status"] != "approximate"
    if certificate is None:
        if saved[side] is not None:
            yield FAILED, f"the {side} bound is finite, but no certificate proves a feasible point"
        if reports_proved_point and (saved["x"] is not None or saved["objective"] is not None):
            yield FAILED, "a point is reported, but no certificate proves it"
        return
    try:
        witness = check(normal, certificate)
    except ProofError as error:
        yield FAILED, f"the certificate proves no feasible point: {error}"
        return
    if not reports_proved_point:
        yield CHECKED, "an exactly feasible point exists"
    elif not _is_reported(model, witness, saved):
        yield FAILED, "the reported point or its objective is not the one that the certificate proves"
    elif witness.distance <= SAME:
        yield CHECKED, "an exactly feasible point exists next to the reported one"
    else:
        yield CHECKED, "an exactly feasible point exists"
        distance = rounded(witness.distance, True, 2)
        yield NOT_CHECKED, f"the reported point: the certificate leaves a scaled distance of up to {distance} from it"
    proved = rounded(-witness.upper if model.maximize else witness.upper, not model.maximize, 17)
    lower, upper = minimization_bounds(model, saved)
    # A bound is read both as a double and as the decimal that is printed for it.
    if saved[side] is not None and witness.upper <= upper and Decimal(witness.upper) <= Decimal(repr(upper)):
        yield CHECKED, f"the {side} bound {saved[side]!r} holds"
    else:
        yield FAILED, f"the {side} bound {saved[side]!r} is not the certificate's, which proves {proved}"
    if lower > witness.upper:
        other = "upper" if model.maximize else "lower"
        yield FAILED, f"the {other} bound {saved[other]!r} is false: a feasible point reaches {proved}"


def _nearly_feasible_point(model: Model, normal: Model, saved: Document) -> tuple[str, str]:
    x, objective, names = saved["x"], saved["objective"], [v.name for v in model.variables]
    if x is None or objective is None or x.keys() != {*names, *filter(None, [model.objective_variable])}:
        return FAILED, "the status 'approximate' needs a point with a value for each variable, and its objective"
    value = nearly_feasible_value(ArbEnclosures(normal), np.array([x[name] for name in names], float))
    if any(x[names[j]] % 1 for j in model.integers):
        return FAILED, "an integer variable of the reported point is not whole"
    if value is None:
        return FAILED, "the reported point is not nearly feasible"
    value, allowed = -value if model.maximize else value, max(saved["options"]["gap"], ROUNDED)
    stated = objective, x[model.objective_variable] if model.objective_variable else objective
    if not all(math.isclose(number, value, rel_tol=allowed, abs_tol=allowed) for number in stated):
        return FAILED, f"the reported objective is not that of the reported point, which is {value!r}"
    return CHECKED, "the reported point is nearly feasible, and has the reported objective"


def _is_reported(model: Model, witness: Witness, saved: Document) -> bool:
    objective = -witness.upper if model.maximize else witness.upper
    point = {v.name: value for v, value in zip(model.variables, witness.point.tolist(), strict=True)}
    if model.objective_variable:
        point[model.objective_variable] = objective
    if saved["x"] is None or saved["objective"] is None or saved["x"].keys() != point.keys():
        return False
    if any(saved["x"][v.name] != point[v.name] for v in model.variables if v.integer):
        return False
    pairs = [(saved["objective"], objective), *((saved["x"][name], value) for name, value in point.items())]
    return all(math.isclose(a, b, rel_tol=SAME, abs_tol=SAME**2) for a, b in pairs)


def _objection_to_status(model: Model, saved: Document) -> str | None:
    status, (lower, upper) = saved["status"], minimization_bounds(model, saved)

    if status not in STATUSES:
        return "is unknown"
    if saved["sense"] != ("max" if model.maximize else "min"):
        return "comes with the wrong sense"
    if lower > upper:
        return "comes with crossed bounds"
    if status == "optimal" and not is_within_gap(upper, lower, saved):
        return f"needs bounds within {gap_text(saved)}"
    if status == "approximate":
        value = math.inf if saved["objective"] is None else saved["objective"] * (-1 if model.maximize else 1)
        return None if is_within_gap(value, lower, saved) else "needs a value within the gap of the bound"
    if status == "infeasible" and (saved["evidence"]["witness"] or saved["minimizers"] or math.isfinite(lower)):
        return "comes with a point or a bound"
    if status == "unbounded" and not (lower == -math.inf and upper < UNBOUNDED):
        return "needs a feasible point with an objective beyond 1e20, and no bound past it"
    return None


def _regions(normal: Model, saved: Document) -> Findings:
    stored = saved["evidence"]["regions"]
    if [(r["closed"], r["slabs"]) for r in saved["regions"]] != [(bool(r["closed"]), len(r["slabs"])) for r in stored]:
        yield FAILED, "the regions that the result lists are not those of its evidence"
        return
    enclosures, failures = ArbEnclosures(normal), []
    for number, (summary, region) in enumerate(zip(saved["regions"], stored, strict=True), 1):
        try:
            if region["closed"]:
                point = check_closed(normal, enclosures, ArbEnclosures, region["closed"]).point.tolist()
                if summary["point"] != dict(zip((v.name for v in normal.variables), point, strict=True)):
                    failures.append(f"region {number} is listed with another point than its evidence has")
            for k, slab in enumerate(region["slabs"], 1):
                if not check_slab(enclosures, slab_from_json(slab)):
                    failures.append(f"slab {k} of region {number} is not proved to be infeasible")
        except ValueError as error:
            failures.append(f"region {number} is not proved: {error}")
    yield from ((FAILED, text) for text in failures)
    closed, slabs = sum(bool(r["closed"]) for r in stored), sum(len(r["slabs"]) for r in stored)
    if closed and not failures:
        yield CHECKED, f"{counted(closed, 'closed region')}: the objective grows on the feasible part as claimed"
    if slabs and not failures:
        yield CHECKED, f"{counted(slabs, 'slab')}: no feasible point lies inside"


def _beyond_reach(model: Model, saved: Document) -> Findings:
    side, unsaved = "upper" if model.maximize else "lower", "it rests on the search tree, which is not saved"
    if saved["status"] == "infeasible":
        yield NOT_CHECKED, f"infeasibility: {unsaved}"
    elif saved[side] is not None:
        yield NOT_CHECKED, f"the {side} bound {saved[side]!r}: {unsaved}"
    if saved["status"] == "approximate":
        yield NOT_CHECKED, "that a feasible point lies near the reported point, which is only nearly feasible"
    if saved["minimizers"] is not None and saved["status"] != "infeasible":
        yield NOT_CHECKED, f"that the listed boxes hold every optimizer: {unsaved}"
