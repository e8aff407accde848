"""The rule `cut`: a linear inequality in a node and its arguments holds throughout their ranges."""

from __future__ import annotations

from collections.abc import Sequence

from flint import fmpq

from bnb.checker import intervals as iv
from bnb.checker.intervals import Empty, Interval, add, mul, scale, shift
from bnb.checker.numbers import INF, ONE, ZERO, Real, is_finite
from bnb.checker.operators import BINARY, Node, bend, image, is_continuous, needs, slope
from problems.graph import Op

MOST_PIECES = 300  # into which one argument's range is cut
FARTHEST = fmpq(2) ** 1024  # nor is it cut beyond the doubles


def holds(
    node: Node, weights: Sequence[fmpq], ranges: Sequence[Interval], rhs: fmpq, at: fmpq, on_integers: bool
) -> bool:
    """Whether sum(weight * value) >= rhs, over the node and then its arguments. `at` only says where to look."""
    own = weights[0]
    if node.op is Op.MUL and len(weights) == 3 and own:
        return bool(_bilinear(own, weights[1], ranges[1], weights[2], ranges[2]) >= rhs)
    if node.op is Op.DIV and len(weights) == 3 and weights[1]:  # the dividend is the quotient times the divisor
        return bool(_bilinear(weights[1], own, ranges[0], weights[2], ranges[2]) >= rhs)
    if len(weights) != 2 or not own or node.op is Op.SUM or node.op in BINARY:
        return bool(sum(scale(weight, x)[0] for weight, x in zip(weights, ranges, strict=True)) >= rhs)
    tilt, x = weights[1], ranges[1]
    if node.op is Op.FLOOR:  # the argument less something in [0, 1]
        return bool(scale(own + tilt, x)[0] - max(own, ZERO) >= rhs)
    if node.op is Op.STEP:
        is_off = x[0] > ZERO or scale(tilt, (x[0], min(x[1], ZERO)))[0] >= rhs
        return bool(is_off and (x[1] <= ZERO or own + scale(tilt, (max(x[0], ZERO), x[1]))[0] >= rhs))
    if node.op is Op.POWER and node.value == 2:
        centre = tilt / own / 2
        values = scale(own, shift(iv.square(shift(x, centre)), -centre * centre))
        if values[0] >= rhs:
            return True
    x = iv.meet(x, iv.NONNEGATIVE) if needs(node)[0] else x
    return _Curve(node, own, tilt, rhs).stays_above(x, at, on_integers)


def _bilinear(weight: fmpq, p: fmpq, x: Interval, q: fmpq, y: Interval) -> Real:
    """The least value of weight * x * y + p * x + q * y, which is a product of two shifted factors."""
    return scale(weight, mul(shift(x, q / weight), shift(y, p / weight)))[0] - p * q / weight


class _Curve:
    """g(x) = weight * f(x) + tilt * x, for an operator f that is smooth except at 0 and at poles."""

    def __init__(self, node: Node, weight: fmpq, tilt: fmpq, rhs: fmpq) -> None:
        self.node, self.weight, self.tilt, self.rhs = node, weight, tilt, rhs

    def stays_above(self, x: Interval, at: fmpq, on_integers: bool) -> bool:
        """The range is cut at 0, at the given point, and then in halves, until each piece is decided."""
        if self.node.op is Op.TAN and not is_continuous(self.node, [x]):
            return False
        pieces = [x]
        for _ in range(MOST_PIECES):
            if not pieces:
                return True
            lo, hi = pieces.pop()
            if lo < ZERO < hi:
                pieces += [(lo, ZERO), (ZERO, hi)]
                continue
            is_inside = lo <= at < hi if on_integers else lo < at < hi
            if not is_inside and self._is_above((lo, hi)):
                continue
            if lo == hi or iv.absolute((lo, hi))[0] > FARTHEST:
                return False
            middle = at if is_inside else _middle(lo, hi)
            below, above = (iv.floor(middle), iv.floor(middle) + 1) if on_integers else (middle, middle)
            if not is_inside and above and self._over((above, above))[1] < self.rhs:
                return False
            pieces += [(lo, below), (above, hi)]
        return False

    def _is_above(self, x: Interval) -> bool:
        try:
            if self._over(x)[0] >= self.rhs:
                return True
        except Empty:
            return True
        if x[0] == x[1]:
            return False
        first, last = self._at(x[0], x), self._at(x[1], x)
        slopes = self._slopes(x)
        if (slopes[0] >= ZERO and first >= self.rhs) or (slopes[1] <= ZERO and last >= self.rhs):
            return True
        least, most = scale(self.weight, bend(self.node, x))
        if most <= ZERO and min(first, last) >= self.rhs:  # it is concave
            return True
        # Taylor's theorem about either end puts a concave parabola under g, which is least at an end.
        width, sag = x[1] - x[0], min(least, ZERO) * fmpq(1, 2)
        for end, value, direction in ((x[0], first, ONE), (x[1], last, -ONE)):
            if value >= self.rhs and (end or self._is_smooth_at_zero()):
                rise = scale(direction, self._slopes((end, end)))[0] + sag * width
                if rise >= ZERO or value + rise * width >= self.rhs:
                    return True
        return False

    def _is_smooth_at_zero(self) -> bool:
        node = self.node
        return bool(node.value >= ONE) if node.op is Op.POWER else node.op is not Op.ABS and not any(needs(node))

    def _over(self, x: Interval) -> Interval:
        return add(scale(self.weight, image(self.node, [x])), scale(self.tilt, x))

    def _slopes(self, x: Interval) -> Interval:
        return shift(scale(self.weight, slope(self.node, x)), self.tilt)

    def _at(self, end: Real, x: Interval) -> Real:
        """A bound under g at an end of x, or under its limit there."""
        if not is_finite(end):
            return -INF
        if end or not needs(self.node)[1]:
            return self._over((end, end))[0]
        if self.node.op is Op.XLOGX:
            return ZERO
        is_logarithm, is_odd = self.node.op is not Op.POWER, bool(self.node.value.p % 2)
        return self.weight * (-INF if is_logarithm or (is_odd and x[0] < ZERO) else INF)


def _middle(lo: Real, hi: Real) -> fmpq:
    """Of an interval on one side of 0. A long one is cut nearer to 0."""
    if hi <= ZERO:
        return -_middle(-hi, -lo)
    return min((lo + hi) * fmpq(1, 2), lo * min(lo + 2, fmpq(2**32)) + 1)
