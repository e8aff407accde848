"""`bnb verify`."""

from __future__ import annotations

import argparse
from typing import Any

from bnb.cli.arguments import add_source
from bnb.cli.outputs import add_json, add_quiet, show
from bnb.cli.parsing import add_command
from bnb.report.progress import checking
from problems.sources import load


def register(commands: Any) -> None:
    epilog = "exit code: 0 if every check passes, 1 if the result is rejected, 2 for bad input"
    parser = add_command(commands, "verify", "check a proof, or a saved result's point and regions", _run, epilog)
    add_source(parser)
    parser.add_argument("result", metavar="FILE", help="from `bnb solve --proof` or `bnb solve --output`")
    add_json(parser)
    add_quiet(parser)


def _run(parsed: argparse.Namespace) -> int:
    from bnb.evidence.verification import verification_of

    verification = verification_of(load(parsed.source).model, parsed.result, checking(not parsed.quiet))
    show(verification, parsed)
    return 0 if verification.ok else 1
