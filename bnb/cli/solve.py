"""`bnb solve`."""

from __future__ import annotations

import argparse
from typing import Any

from bnb.cli.arguments import add_options, add_source, options_of
from bnb.cli.outputs import add_json, add_plot, add_quiet, check_files_differ, plot_request, save, show
from bnb.cli.parsing import add_command
from bnb.cli.startup import load_solver
from bnb.records.record import PROVED
from bnb.report.progress import watching
from bnb.report.summary import describe
from bnb.writing.files import check_writable
from problems.sources import load


def register(commands: Any) -> None:
    epilog = "exit code: 0 for optimal or infeasible, 1 for any other status, 2 for bad input"
    parser = add_command(commands, "solve", "enclose the global optimum of a problem", _run, epilog)
    add_source(parser)
    add_options(parser)
    add_json(parser)
    parser.add_argument("-o", "--output", metavar="FILE", help="save the result with its evidence, for `bnb verify`")
    add_plot(parser)
    add_quiet(parser)


def _run(parsed: argparse.Namespace) -> int:
    options, model = options_of(parsed), load(parsed.source).model
    check_files_differ(parsed)
    for path in (parsed.output, parsed.proof):
        if path is not None:
            check_writable(path)
    picture = plot_request(model, parsed)
    load_solver()
    from bnb.run.solver import run

    with watching(not parsed.quiet, None) as observer:
        record = run(model, picture.recording(options) if picture else options, observer)
    try:
        if parsed.output is not None:
            save(record, parsed.output)
    finally:  # a full disk must not lose the printed result, nor a closed pipe the saved one
        show(record, parsed, describe)
    if picture:
        picture.draw_result(record)
    return 0 if record.status in PROVED else 1
