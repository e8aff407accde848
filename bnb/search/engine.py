"""The compiled search with all its memory, allocated once."""

from __future__ import annotations

from functools import partial

import numpy as np

from bnb.kernels.callback import Callback
from bnb.kernels.interval.evaluate import NOWHERE, enclose
from bnb.kernels.jit import bound
from bnb.kernels.loop.algorithm import Lists, search
from bnb.kernels.loop.discrete import as_discrete
from bnb.kernels.loop.standing import Standing
from bnb.kernels.loop.state import KEPT, NEWTON, SHAVING, TRIANGLES
from bnb.kernels.loop.systems import as_a_system
from bnb.kernels.loop.zones import ZONE, Zones
from bnb.kernels.relax.simplex import GAVE_UP
from bnb.kernels.relax.triangles import add_triangles
from bnb.kernels.tape import Squares, Tape
from bnb.lp.exact_duals import exact_bound
from bnb.lp.sparse import SparseSimplex
from bnb.records.boxes import SET_ASIDE, Boxes
from bnb.records.options import Options
from bnb.search.boxes import GrowingList
from bnb.search.fit_bounding import FitBounding
from bnb.search.memory import make_program, make_standing, make_workspace
from exclusion.protocol import Floats
from problems.model import Model

LARGEST_DENSE = 400  # columns; the sparse method takes larger relaxations
NO_LIMIT = 2**62


def largest_dense(options: Options) -> int:
    return 0 if "dense-simplex" in options.off else LARGEST_DENSE


class Engine:
    def __init__(self, tape: Tape, reference: Floats, options: Options, model: Model | None = None) -> None:
        """`model` is the tape's own; without it no bound is repeated in exact arithmetic."""
        n = len(tape.variables)
        self.tape = tape
        self.work = make_workspace(tape, reference, options)
        self.lp = make_program(tape, largest_dense(options))
        self._callbacks = [Callback(SparseSimplex(self.lp).solve, GAVE_UP)]
        self.lp.sizes["large_solver"] = self._callbacks[0].address
        if model is not None and "exact-duals" not in options.off:
            self._callbacks.append(Callback(partial(exact_bound, model, self.lp, self.work.ranges), -np.inf))
            self.lp.sizes["exact_bound"] = self._callbacks[1].address
        self.status = self.work.status[0]
        self._standing: Standing | None = None
        enabled, is_full = self.work.techniques["enabled"], options.bounding == "full"
        if is_full and (enabled[NEWTON] or enabled[SHAVING]):
            system = bound(as_a_system, tape, self.work, self.lp)
            self._callbacks.append(Callback(lambda *_: system(), KEPT))
            self.status["system"] = self._callbacks[-1].address
        if is_full and enabled[TRIANGLES] and len(self.lp.members):
            triangles = bound(add_triangles, self.lp, tape, self.work.ranges, self.work.point)
            self._callbacks.append(Callback(lambda separates, _: triangles(separates), 0))
            self.status["triangles"] = self._callbacks[-1].address
        if is_full and tape.nodes["whole"].any():
            self._standing = standing = make_standing(tape, largest_dense(options))
            self._callbacks.append(Callback(bound(as_discrete, tape, self.work, self.lp, standing), KEPT))
            self.status["discrete"] = self._callbacks[-1].address
        self.zones, self.bounds_only_squares = make_zones(tape, 0), False
        self.work_list, self.final, self.trace = GrowingList(n), GrowingList(n), GrowingList(n)

    @property
    def work_done(self) -> int:
        """In estimated nanoseconds. It is counted, not timed, so schedules that use it repeat exactly."""
        return int(self.lp.sizes["work"][0])

    @property
    def cutoff(self) -> float:
        return float(self.status["cutoff"])

    @property
    def boxes(self) -> int:
        return int(self.status["boxes"])

    def cut_to(self, limits: Floats | None) -> None:
        """Cut every box down to one that holds all wanted points; None says that there are none."""
        for items in (self.work_list, self.final):
            boxes = items.take(NO_LIMIT)
            if limits is not None:
                cut = boxes.tags != SET_ASIDE
                boxes.ends[cut, :, 0] = np.maximum(boxes.ends[cut, :, 0], limits[:, 0])
                boxes.ends[cut, :, 1] = np.minimum(boxes.ends[cut, :, 1], limits[:, 1])
                items.add(boxes.where((boxes.ends[..., 0] <= boxes.ends[..., 1]).all(axis=1)))

    def bound_as(self, squares: Squares, is_alone: bool, adapts: bool) -> None:
        """Bound each box as this sum of squares first."""
        self._callbacks.append(Callback(FitBounding(squares, self.work, self.lp.sizes, is_alone, adapts).bound, KEPT))
        self.status["fit"], self.bounds_only_squares = self._callbacks[-1].address, is_alone

    def start_from(self, box: Floats) -> None:
        """Forget all other boxes. The standing relaxation then shrinks to this one."""
        self.work_list.clear()
        self.final.clear()
        self.work_list.add(Boxes.of(box))
        if self._standing:
            self._standing.box[:] = np.inf, -np.inf

    def request_stop(self) -> None:
        """Safe from any thread. The box in hand keeps whatever has been proved of it."""
        self.lp.sizes["stop"] = 1

    def run(self, work: int, boxes: int = NO_LIMIT) -> None:
        """One batch of Algorithm 1. It may end early, to offer a point or because a list is full."""
        self.status["pieces"] = len(self.zones.pieces)
        self.work_list.reserve(len(self.zones.pieces) + 256)
        self.final.reserve(256)
        self.trace.reserve(256 if self.status["tracing"] else 2)
        self.status["offered"] = False
        self.status["work_limit"], self.status["box_limit"] = self.work_done + work, self.status["boxes"] + boxes
        lists = Lists(self.work_list.arrays, self.final.arrays, self.trace.arrays)
        search(self.tape, self.work, self.lp, self.zones, lists)

    def aim_at(self, point: Floats) -> None:
        """Put tangents at this point into later relaxations."""
        jet, curvature = self.work.narrow, self.work.curvature
        jet.values[: len(point)] = point[:, None]
        if enclose(self.tape, jet, 0, curvature.entries, curvature.places, curvature.matrix)[0] != NOWHERE:
            self.work.hints[: self.tape.core] = jet.values[: self.tape.core, 0]


def make_zones(tape: Tape, count: int) -> Zones:
    n = len(tape.variables)
    outer, inner = np.zeros((2, count, n, 2))
    values, scratch = np.zeros((count, len(tape.functions), 2)), np.zeros((len(tape.nodes), 2))
    pieces = np.zeros((2 * n if count else 0, n, 2))
    return Zones(np.zeros(count, ZONE), outer, inner, values, tape, scratch, pieces, np.zeros((n, 2)))
