"""Loading the kernels, or compiling them on first use, while no clock runs."""

from __future__ import annotations

import gc
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np

from bnb.kernels.environment import check_arithmetic
from bnb.kernels.jit import CACHE
from bnb.kernels.loop.discrete import as_discrete
from bnb.kernels.loop.state import FULL, PROBE
from bnb.kernels.loop.systems import as_a_system
from bnb.kernels.models.columns import Columns, bounded_fit
from bnb.kernels.relax.simplex import COLD
from bnb.kernels.relax.triangles import add_triangles
from bnb.lp.sparse import SparseSimplex
from bnb.presolve.prepare import as_stated, node_ranges
from bnb.presolve.squares import FEWEST_SQUARES, as_squares
from bnb.proving.journal import Journal, Numbering
from bnb.records.boxes import Boxes
from bnb.records.options import Options
from bnb.search.clusters import clusters
from bnb.search.engine import Engine
from bnb.search.memory import make_standing
from problems.build import build
from problems.expression import total, variable
from problems.model import Variable


def load_kernels() -> None:
    """Those that every problem needs."""
    check_arithmetic()
    _load(_trivial_search, "the interval kernels. This happens once and takes about half a minute")


def load_kernels_for(engine: Engine) -> None:
    """Those that its loop calls back."""
    status = engine.status
    is_large = status["bounding"] == FULL and len(engine.tape.nodes) ** 2 > len(engine.lp.inverse)
    needs = *status[["fit", "system", "triangles", "discrete"]].item(), is_large and not engine.bounds_only_squares
    for (call, what), is_needed in zip(_OPTIONAL.items(), needs, strict=True):
        if is_needed:
            _load(call, f"the kernels for {what}. This happens once")


def load_proof_kernels() -> None:
    _load(_trivial_log, "the kernels for proofs. This happens once")


def load_all_kernels() -> None:
    load_kernels()
    load_proof_kernels()
    for call, what in _OPTIONAL.items():
        _load(call, f"the kernels for {what}. This happens once")


@cache
def _load(call: Callable[[], None], what: str) -> None:
    mark = CACHE / call.__name__
    if not mark.exists():
        print(f"bnb: compiling {what}.", file=sys.stderr)
    with _without_collection():
        call()
    mark.touch()


@contextmanager
def _without_collection() -> Iterator[None]:
    """The compiler makes millions of objects, which the garbage collector would walk again and again."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _trivial_engine() -> Engine:
    return Engine(as_stated(build([Variable("x")], variable(0))).tape, np.zeros((1, 2)), Options())


def _trivial_search() -> None:
    engine, box = _trivial_engine(), np.zeros((1, 2))
    node_ranges(engine.tape, box)
    engine.aim_at(np.zeros(1))
    engine.work_list.add(Boxes.of(box))
    clusters(engine.work_list.take(1).ends.repeat(2, axis=0), 1.0)
    engine.run(0)


def _trivial_fit() -> None:
    squares = as_squares(build([Variable("x")], total((variable(0) ** 3 - k) ** 2 for k in range(FEWEST_SQUARES))))
    assert squares is not None
    columns = Columns(squares)
    columns.bound(columns.plain, np.zeros((1, 2)), 0.0, np.zeros(1), np.zeros(1))
    bounded_fit(np.ones((1, 1)), np.ones(1), np.zeros((1, 2)))


def _trivial_system() -> None:
    engine = _trivial_engine()
    as_a_system(engine.tape, engine.work, engine.lp)


def _trivial_triangles() -> None:
    engine = _trivial_engine()
    add_triangles(engine.lp, engine.tape, engine.work.ranges, engine.work.point, 0)


def _trivial_choice() -> None:
    engine = _trivial_engine()
    as_discrete(engine.tape, engine.work, engine.lp, make_standing(engine.tape, 1), PROBE, 0.0)


def _trivial_log() -> None:
    engine = _trivial_engine()
    Journal(engine.tape, engine.work.ranges, Numbering([], [0], {})).propagate(1)


def _trivial_program() -> None:
    SparseSimplex(_trivial_engine().lp).solve(COLD, 0.0)


_OPTIONAL = {
    _trivial_fit: "fits",
    _trivial_system: "systems of equations",
    _trivial_triangles: "quadratics",
    _trivial_choice: "integers and choices",
    _trivial_program: "large models",
}
