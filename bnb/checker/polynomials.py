"""Sums of monomials in numbered symbols, with exact coefficients and rational exponents."""

from __future__ import annotations

from collections.abc import Hashable
from fractions import Fraction

from flint import fmpq

from bnb.checker.numbers import MOST_BITS, ONE, ZERO

Exponent = int | Fraction
Monomial = tuple[tuple[int, Exponent], ...]  # (symbol, exponent), ascending; () is 1
Polynomial = dict[Monomial, fmpq]  # no coefficient is zero


class TooLarge(Exception):
    """Multiplying out would take more than the allowed work."""


def constant(value: fmpq) -> Polynomial:
    return {(): value} if value else {}


def symbol(number: int, exponent: Exponent = 1) -> Polynomial:
    return {((number, exponent),) if exponent else (): ONE}


def times(a: Monomial, b: Monomial) -> Monomial:
    if not (a and b):
        return a or b
    exponents = dict(a)
    for factor, exponent in b:
        exponents[factor] = exponents.get(factor, 0) + exponent
    return tuple(sorted(item for item in exponents.items() if item[1]))


def spelled(polynomial: Polynomial) -> Hashable:
    return frozenset((monomial, str(weight)) for monomial, weight in polynomial.items())


class Ring:
    """Arithmetic with an allowance of work, counted in terms and in the words of their coefficients."""

    def __init__(self, allowance: int) -> None:
        self.allowance = allowance

    def spend(self, work: int) -> None:
        self.allowance -= work
        if self.allowance < 0:
            raise TooLarge

    def add(self, total: Polynomial, weight: fmpq, other: Polynomial, shift: Monomial = ()) -> Polynomial:
        """total += weight * shift * other."""
        for monomial, own in other.items():
            monomial = times(monomial, shift)
            share = total.pop(monomial, ZERO) + weight * own
            bits = share.height_bits()
            self.spend(1 + len(monomial) // 4 + bits // 256)
            if bits > MOST_BITS:
                raise TooLarge
            if share:
                total[monomial] = share
        return total

    def product(self, a: Polynomial, b: Polynomial) -> Polynomial:
        total: Polynomial = {}
        for monomial, weight in a.items():
            self.add(total, weight, b, monomial)
        return total

    def power(self, base: Polynomial, count: int) -> Polynomial:
        """For count >= 0."""
        self.spend(count)
        total = constant(ONE)
        for _ in range(count):
            total = self.product(total, base)
        return total
