"""The arrays that the compiled search works in."""

from __future__ import annotations

import numpy as np

from bnb.kernels import tape as ops
from bnb.kernels.contract.equations import Equations
from bnb.kernels.contract.shaving import Shaver
from bnb.kernels.interval.curvature import Curvature
from bnb.kernels.loop import state
from bnb.kernels.loop.standing import AGE, Standing
from bnb.kernels.loop.state import Workspace
from bnb.kernels.models.taping import hessian_size, make_jet
from bnb.kernels.pacing import PACE
from bnb.kernels.relax import program
from bnb.kernels.relax.program import Program
from bnb.kernels.tape import Tape
from bnb.records.options import CHOICES, KERNEL_TECHNIQUES, Options
from exclusion.protocol import Floats

LARGEST_CURVED = 100  # nonlinear variables of a function that gets convex cuts
MOST_MEMBERS = 200  # variables in products, for triangle cuts
LARGEST_HESSIAN = 1_000_000  # entries
LARGEST_NEWTON = 200_000  # entries of its table


def is_system(tape: Tape) -> bool:
    """Whether the objective is constant."""
    objective = tape.nodes[tape.functions["node"][0]]
    return bool(objective["start"] == objective["end"])


def make_workspace(tape: Tape, reference: Floats, options: Options) -> Workspace:
    n, count = len(tape.variables), len(tape.nodes)
    status = np.zeros(1, state.STATUS)
    status["bounding"] = CHOICES["bounding"].index(options.bounding)
    status["x_tol"], status["tracing"] = options.finest, options.trace
    status["cutoff"] = status["offer_below"] = status["even_from"] = np.inf
    status["has_integers"], status["assignments_from"] = tape.nodes["whole"][:n].any(), 2**62
    techniques = np.zeros(len(KERNEL_TECHNIQUES), PACE)
    techniques["enabled"] = [name not in options.off for name in KERNEL_TECHNIQUES]
    targets = _targets(tape)
    equations = _equations(tape)
    techniques["enabled"][[state.NEWTON, state.SHAVING]] &= [len(equations.roots) > 0, is_system(tape)]
    techniques["enabled"][state.RANGE_REDUCTION] &= status["has_integers"][0]  # it pays only where ranges are rounded
    return Workspace(
        status=status,
        techniques=techniques,
        box=np.zeros((n, 2)),
        whole=np.zeros((n, 2)),
        reference=reference.copy(),
        ranges=np.zeros((count, 2)),
        images=np.zeros((count, 2)),
        tails=np.zeros((count, 2)),
        hints=np.full(count, np.nan),
        point=np.zeros(count),
        probe=np.zeros(count),
        weights=np.zeros(count),
        scores=np.zeros(n),
        gains=np.zeros(n, state.GAIN),
        pseudocosts=np.zeros((n, 2), state.GAIN),
        flags=np.zeros(count, np.int64),
        targets=targets,
        paces=_paces(len(targets), 2),
        offer=np.zeros(n),
        wide=make_jet(tape),
        narrow=make_jet(tape),
        curvature=_curvature(tape),
        equations=equations,
        shaver=_shaver(tape),
        before=np.zeros((n, 2)),
    )


def _targets(tape: Tape) -> np.ndarray:
    """The variables and sums that nonlinear nodes take, since their ranges shape the cuts."""
    nodes = tape.nodes[: tape.core]
    curved = nodes[nodes["op"] > ops.SUM]
    arguments = np.union1d(curved["a"], curved["b"])
    sums = arguments[(nodes["op"][arguments] == ops.SUM) & (nodes["b"][arguments] - nodes["a"][arguments] > 1)]
    variables = np.flatnonzero(tape.variables["nonlinear"])
    return np.concatenate([variables, sums]).astype(np.int64)


def _curvature(tape: Tape) -> Curvature:
    n, entries = len(tape.variables), hessian_size(tape)
    size = min(n, LARGEST_CURVED) if entries <= LARGEST_HESSIAN else 0
    return Curvature(
        entries=np.zeros(entries if size else 0, ops.HESSIAN_ENTRY),
        matrix=np.zeros((size * size, 2)),
        factor=np.zeros(size * size),
        places=np.zeros(n, np.int64),
        members=np.zeros(n, np.int64),
        units=np.zeros(n),
        shifts=np.zeros((2, len(tape.support))),
        shifted=np.zeros((len(tape.functions), 2), np.bool_),
    )


def make_program(tape: Tape, largest_dense: int) -> Program:
    count = len(tape.nodes)
    rows = 14 * count + 24 * len(tape.functions) + 50
    entries = 6 * rows + 24 * (len(tape.terms) + len(tape.support))
    members, products = _products(tape)
    return Program(
        sizes=np.zeros(1, program.SIZES),
        rows=np.zeros(rows, program.ROW),
        cuts=np.zeros(entries, program.ENTRY),
        entries=np.zeros(entries, program.ENTRY),
        columns=np.zeros(count, program.COLUMN),
        column_of=np.zeros(count, np.int64),
        x=np.zeros(count),
        basis=np.zeros(count, np.int64),
        inverse=np.zeros(min(count, largest_dense) ** 2),
        spare=np.zeros((min(count, largest_dense) + 2) ** 2 if tape.nodes["whole"].any() else 0),
        duals=np.zeros(count),
        pivot=np.zeros(count),
        reduced=np.zeros((count, 2)),
        members=members,
        products=products,
        scaled=np.zeros(products.shape),
        triangles=np.zeros(count, np.int64),
        lines=np.full((count, 8, 3), np.nan),
        memory=np.zeros(count, program.MEMORY),
    )


def _products(tape: Tape) -> tuple[np.ndarray, np.ndarray]:
    """The variables that lie on a triangle of products, and those products."""
    nodes, n = tape.nodes, len(tape.variables)
    found = np.flatnonzero((nodes["op"] == ops.MUL) & (nodes["a"] < n) & (nodes["b"] < n) & ~nodes["idle"])
    members, places = np.unique(np.concatenate([nodes["a"][found], nodes["b"][found]]), return_inverse=True)
    if len(members) > MOST_MEMBERS:
        return np.zeros(0, np.int64), np.zeros((0, 0), np.int64)
    products, (a, b) = np.full((len(members), len(members)), -1, np.int64), places.reshape(2, -1)
    products[a, b] = products[b, a] = found
    links = (products >= 0).astype(float)
    kept = (links @ links * links).any(axis=1)
    return members[kept], np.ascontiguousarray(products[kept][:, kept])


def _paces(*shape: int) -> np.ndarray:
    paces = np.zeros(shape, PACE)
    paces["enabled"] = True
    return paces


def _equations(tape: Tape) -> Equations:
    n, roots = len(tape.variables), tape.functions["node"][1:]
    rows = tape.nodes[roots]
    with np.errstate(over="ignore"):
        roots = roots[np.nextafter(rows["at_least"], np.inf) >= rows["at_most"]]
    roots = roots[: len(roots) * (is_system(tape) and len(roots) * (n + len(roots)) <= LARGEST_NEWTON)].copy()
    return Equations(roots, np.zeros((len(roots), n + len(roots))), np.zeros(len(roots), np.int64), np.zeros((n, 2)))


def _shaver(tape: Tape) -> Shaver:
    count = len(tape.nodes)
    trial, seen, union = np.zeros((3, count, 2))
    return Shaver(trial, seen, union, np.zeros(count, np.int8), _paces(len(tape.variables)), np.zeros(1, np.int64))


def make_standing(tape: Tape, largest_dense: int) -> Standing:
    box, age = np.tile([np.inf, -np.inf], (len(tape.variables), 1)), np.zeros(1, AGE)
    return Standing(make_program(tape, largest_dense), box, np.zeros((len(tape.nodes), 2)), age)
