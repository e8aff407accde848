"""Exact arithmetic on closed intervals, and enclosures of the elementary functions on their domains."""

from __future__ import annotations

from collections.abc import Callable

from flint import arb, fmpq

from bnb.checker.numbers import INF, MINUS_INF, MOST_BITS, ONE, ZERO, Real, ends, is_finite

Interval = tuple[Real, Real]  # never empty
ENTIRE, NONNEGATIVE, UNIT, EXACTLY_ONE = (MINUS_INF, INF), (ZERO, INF), (-ONE, ONE), (ONE, ONE)
_FLAT = fmpq(5000)  # exp is enclosed by its values here for arguments beyond


class Empty(Exception):
    """No value is left, and so no feasible point."""


def meet(a: Interval, b: Interval) -> Interval:
    lo, hi = max(a[0], b[0]), min(a[1], b[1])
    if lo > hi:
        raise Empty
    return lo, hi


def hull(parts: list[Interval]) -> Interval:
    if not parts:
        raise Empty
    return min(part[0] for part in parts), max(part[1] for part in parts)


def overlap(a: Interval, b: Interval) -> bool:
    return bool(a[0] <= b[1] and b[0] <= a[1])


def within(a: Interval, b: Interval) -> bool:
    return bool(b[0] <= a[0] and a[1] <= b[1])


def has_zero(x: Interval) -> bool:
    return bool(x[0] <= ZERO <= x[1])


def floor(x: Real) -> Real:
    return fmpq(x.floor()) if is_finite(x) else x


def wholes(x: Interval) -> Interval:
    return meet((-floor(-x[0]), floor(x[1])), ENTIRE)


def neg(x: Interval) -> Interval:
    return -x[1], -x[0]


def add(a: Interval, b: Interval) -> Interval:
    return a[0] + b[0], a[1] + b[1]


def shift(x: Interval, by: fmpq) -> Interval:
    return x[0] + by, x[1] + by


def scale(weight: fmpq, x: Interval) -> Interval:
    return (weight * x[0], weight * x[1]) if weight > ZERO else (weight * x[1], weight * x[0])


def mul(a: Interval, b: Interval) -> Interval:
    if a[0] >= ZERO and b[0] >= ZERO:
        return a[0] * b[0], a[1] * b[1]
    corners = a[0] * b[0], a[0] * b[1], a[1] * b[0], a[1] * b[1]
    return min(corners), max(corners)


def absolute(x: Interval) -> Interval:
    return max(x[0], -x[1], ZERO), max(-x[0], x[1])


def square(x: Interval) -> Interval:
    lo, hi = absolute(x)
    return lo * lo, hi * hi


def reciprocals(x: Interval) -> list[Interval]:
    """Of the negative part of x and of its positive part, as far as they exist."""
    negative = [(1 / x[1] if x[1] < ZERO else MINUS_INF, 1 / x[0])] if x[0] < ZERO else []
    return negative + ([(1 / x[1], 1 / x[0] if x[0] > ZERO else INF)] if x[1] > ZERO else [])


def div(a: Interval, b: Interval) -> Interval:
    return hull([mul(a, part) for part in reciprocals(b)])


def factor(product: Interval, other: Interval, x: Interval) -> Interval:
    """The values of x that some value of `other` multiplies into `product`."""
    if has_zero(product) and has_zero(other):
        return x
    quotients = (mul(product, part) for part in reciprocals(other))
    return hull([meet(x, quotient) for quotient in quotients if overlap(x, quotient)])


def rising(function: Callable[[arb], arb], x: Interval, limits: Interval) -> Interval:
    """The range of an increasing function with these limits at both infinities."""
    lo = ends(function(arb(x[0])))[0] if is_finite(x[0]) else MINUS_INF
    hi = ends(function(arb(x[1])))[1] if is_finite(x[1]) else INF
    return meet((lo, hi), limits)


def pi() -> Interval:
    return ends(arb.pi())


def exp(x: Interval) -> Interval:
    lo, hi = MINUS_INF if x[0] < -_FLAT else min(x[0], _FLAT), INF if x[1] > _FLAT else max(x[1], -_FLAT)
    return rising(arb.exp, (lo, hi), NONNEGATIVE)


def log(x: Interval) -> Interval:
    if x[1] <= ZERO:
        raise Empty
    return rising(arb.log, (x[0] if x[0] > ZERO else MINUS_INF, x[1]), ENTIRE)


def log10(x: Interval) -> Interval:
    value = div(log(x), ends(arb.const_log10()))
    guess = floor(value[1])
    is_exact = x[0] == x[1] and is_finite(guess) and fmpq(10) ** int(guess.p) == x[0]
    return (guess, guess) if is_exact else value


def xlogx(x: Interval) -> Interval:
    """It tends to 0 at 0, falls to -1/e at 1/e, and then rises."""
    x, least = meet(x, NONNEGATIVE), exp((-ONE, -ONE))
    values = [(ZERO, ZERO) if not end else scale(end, log((end, end))) for end in x if is_finite(end)]
    if not x[1]:
        raise Empty
    lo, hi = hull(values + [neg(least)] * overlap(x, least))
    return lo, hi if is_finite(x[1]) else INF


def power(x: Interval, exponent: fmpq) -> Interval:
    """A whole exponent takes any base, and another one only those from 0 on."""
    if exponent == 2:
        return square(x)
    if not exponent:
        return EXACTLY_ONE
    parts = []
    for sign, half in ((1, x), (-1, neg(x))) if exponent.q == 1 else ((1, x),):
        if half[1] > ZERO or (not half[1] and exponent > ZERO):
            first, last = _power_at(max(half[0], ZERO), exponent), _power_at(half[1], exponent)
            part = (first[0], last[1]) if exponent > ZERO else (last[0], first[1])
            parts.append(neg(part) if sign < 0 and exponent.p % 2 else part)
    return hull(parts)


def _power_at(x: Real, exponent: fmpq) -> Interval:
    """The value at x >= 0, or the limit there. It is exact where it is a rational of moderate size."""
    if not x or not is_finite(x):
        return (INF, INF) if bool(x) == (exponent > ZERO) else (ZERO, ZERO)
    bits, degree = x.height_bits(), int(exponent.q)
    if degree <= bits and bits * abs(exponent.p) <= MOST_BITS * degree:
        root = x if degree == 1 else fmpq(x.p.root(degree), x.q.root(degree))
        if degree == 1 or root**degree == x:
            value = root ** int(exponent.p)
            return value, value
    return exp(ends(arb(x).log() * exponent))


def wave(x: Interval, is_sine: bool) -> Interval:
    """A cosine is 1 at even multiples of pi and -1 at odd ones. A sine is the same, half a multiple later."""
    if not (is_finite(x[0]) and is_finite(x[1])):
        return UNIT
    lo, hi = hull([ends(arb(end).sin() if is_sine else arb(end).cos()) for end in x])
    turns = shift(div(x, pi()), fmpq(-is_sine, 2))
    is_top, is_bottom = (2 * floor((turns[1] - odd) / 2) + odd >= turns[0] for odd in (0, 1))
    return meet((-ONE if is_bottom else lo, ONE if is_top else hi), UNIT)


def angle(y: Interval, x: Interval) -> Interval:
    """Unless the box reaches the cut from below, the angle is monotone along each edge, so its corners decide."""
    if y[0] < ZERO <= y[1] and x[0] < ZERO:
        return -pi()[1], pi()[1]
    corners = []
    for up in y:
        for across in x:
            if not is_finite(across) and is_finite(up):
                corners.append((ZERO, ZERO) if across > ZERO else pi() if up >= ZERO else neg(pi()))
            elif is_finite(across) and not is_finite(up):
                corners.append(scale(fmpq(up.sign, 2), pi()))
            elif is_finite(up) and (up or across):
                corners.append(ends(arb.atan2(arb(up), arb(across))))
    return hull(corners)


def shortened(x: Interval) -> Interval:
    """Long ends are rounded outward, so that a chain of operations cannot make them grow without limit."""
    most = MOST_BITS if x[0] == x[1] else 1000
    lo = ends(arb(x[0]))[0] if is_finite(x[0]) and x[0].height_bits() > most else x[0]
    return lo, ends(arb(x[1]))[1] if is_finite(x[1]) and x[1].height_bits() > most else x[1]
