"""Whatever is done to a proof or to its problem, the checker derives no bound that the optimum refutes."""

import json
import random
from collections import Counter
from fractions import Fraction

import pytest

import bnb
from bnb.checker.check import MALFORMED
from bnb.checker.numbers import Rejected, rational
from tests.kernels.drawing import EFFORT
from tests.support.proofs import PROBLEMS, concluded, ending, named, read_records, write_records


def places(item):
    """Each list or object with each of its keys."""
    for key in range(len(item)) if isinstance(item, list) else item if isinstance(item, dict) else ():
        yield item, key
        yield from places(item[key])


def changed(value, rng):
    if type(value) is int:
        return value + rng.choice([-2, -1, 1, 2])
    if isinstance(value, str) and value[-1].isdigit() and not value[0].isalpha():
        return str(changed(Fraction(value), rng))
    if isinstance(value, float | Fraction):
        step = type(value)(rng.choice([-1, 1]) * 10 ** rng.uniform(-4, 1))
        return rng.choice([-value, value + step, value * (1 + step), 0 * value])
    return rng.choice([None, 1.0, -3.0, [], "MUL"])


def corrupt(records, rng):
    records = json.loads(json.dumps(records))
    for _ in range(rng.choice([1, 1, 3])):
        record = rng.choice(records)
        owner, key = rng.choice(list(places(record)))
        if (kind := rng.random()) < 0.1:
            records.remove(record)
        elif kind < 0.2 and record[0] == "box":  # as if it were closed, or split elsewhere
            record[3:] = [] if rng.random() < 0.5 or len(record) < 4 else [[record[3][0], changed(record[3][1], rng)]]
        elif kind < 0.3 and len(owner) > 1:
            del owner[key]
        else:
            owner[key] = changed(owner[key], rng)
    return records


def outcome(model, records, optimum):
    """The claim is left out, so that the bounds are whatever the checker derives."""
    try:
        proved = concluded(model, [*records, ending(model)])
    except (Rejected, *MALFORMED):
        return "rejected"
    assert proved.lower <= rational(optimum) <= proved.upper
    return "tight" if proved.upper <= proved.lower + rational(0.02) else "weaker"


@pytest.mark.parametrize("name", PROBLEMS)
def test_corrupt_proofs_prove_nothing_false(name, tmp_path):
    problem, optimum = named(name, tmp_path)
    assert bnb.solve(problem, gap=1e-3, proof=tmp_path / "proof").status == "optimal"
    records, rng = read_records(tmp_path / "proof")[1:-1], random.Random(name)
    assert outcome(problem.model, records, optimum) == "tight"
    seen = Counter(outcome(problem.model, corrupt(records, rng), optimum) for _ in range(500 * EFFORT))
    assert seen["rejected"] > 100 and seen["weaker"] > 0
    for _ in range(40 * EFFORT):
        constant = PROBLEMS[name][1] + Fraction(rng.choice([-1, 1]), 2 ** rng.randrange(1, 40))
        other, optimum = named(name, tmp_path, constant)
        outcome(other.model, [record for record in records if record[0] != "point"], optimum)


def test_each_part_of_a_claim_is_held_to_the_proof(tmp_path):
    problem, _ = named("ring", tmp_path)
    bnb.solve(problem, find="all", proof=tmp_path / "proof")
    *records, (_, claim) = read_records(tmp_path / "proof")

    def failure(records, **changes):
        verification = bnb.verify(problem, write_records(tmp_path / "changed", [*records, ["end", claim | changes]]))
        assert verification.ok or verification.to_dict()["lower"] is None
        return "".join(verification.failed)

    def without(kind):
        first = next(record for record in records if record[0] == kind)
        return [record for record in records if record is not first]

    assert failure(records) == ""
    assert "lower bound" in failure(records, lower=-0.2499999)
    assert "upper bound" in failure(records, upper=-0.2500001)
    assert "other sense" in failure(records, sense="max")
    assert "'infeasible' is not proved" in failure(records, status="infeasible")
    assert "'unbounded' is not proved" in failure(records, status="unbounded")
    assert "within the gap" in failure(records, gap=0, abs_gap=0)
    assert "lies in no cluster" in failure(without("cluster"))
    assert "upper bound" in failure([record for record in records if record[0] != "point"])
    assert "cut off optimizers" in failure([*records, ["ceiling", -0.2500001]], lower=None)
    assert failure(without("box"))
    moved = [["cluster", [[0, 0], [0, 0]], r[2]] if r[0] == "cluster" else r for r in records]
    assert "not inside its cluster" in failure(moved)
