"""`bnb.verify`."""

from __future__ import annotations

from bnb.api.arguments import model_of
from bnb.evidence.verification import Verification, verification_of
from bnb.report.progress import checking
from bnb.writing.files import PathLike
from problems.problem import Problem


def verify(problem: Problem, path: PathLike, *, progress: bool = False) -> Verification:
    """Check a proof, or a file from `Result.save`, against the problem. Any other file raises `InputError`."""
    return verification_of(model_of(problem, "verify"), path, checking(progress))
