"""Whether a model's bounds and linear constraints give an affine function one sign."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from pyomo_hsd.forms import ONE, Affine

DIGITS = 12  # to which a constraint must be a multiple of the function
Interval = tuple[float, float]
EVERYTHING = (-math.inf, math.inf)


class Signs:
    """`columns` has the column of each key. `bounds` and `limits` are each a lower and an upper.

    `answers` lists each function that was asked about, with its sign.
    """

    def __init__(self, columns: list[int], bounds: Any, matrix: Any, limits: Any) -> None:
        self._columns, self._bounds, self._matrix, self._limits = columns, bounds, matrix, limits
        self.answers: list[tuple[Affine, int]] = []

    def of(self, function: Affine) -> int:
        """1 if it is never negative, -1 if it is never positive, and 0 if neither is evident."""
        self.answers.append((function, self._sign(function)))
        return self.answers[-1][1]

    def _sign(self, function: Affine) -> int:
        terms = sorted((self._columns[key], a) for key, a in function.items() if key != ONE)
        constant = function.get(ONE, 0.0)
        for span in (self._by_bounds, self._by_bounds_and_rows, self._by_own_row):
            low, high = span(terms)
            rounding = abs(constant) * 10.0**-DIGITS
            if low + constant >= -rounding or high + constant <= rounding:
                return 1 if low + constant >= -rounding else -1
        return 0

    def _by_bounds(self, terms: list[tuple[int, float]]) -> Interval:
        lower, upper = self._bounds
        return _sum([_times(a, (lower[j], upper[j])) for j, a in terms])

    def _by_bounds_and_rows(self, terms: list[tuple[int, float]]) -> Interval:
        return _sum([_both(self._by_bounds([term]), self._by_own_row([term])) for term in terms])

    def _by_own_row(self, terms: list[tuple[int, float]]) -> Interval:
        return _times(terms[0][1], self._spans.get(_direction(terms), EVERYTHING))

    @cached_property
    def _spans(self) -> dict[Any, Interval]:
        """What the rows allow along each direction."""
        matrix, spans = self._matrix.copy(), dict[Any, Interval]()
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        entries = list(zip(matrix.indices.tolist(), matrix.data.tolist(), strict=True))
        for i in np.flatnonzero(np.diff(matrix.indptr)):
            terms = entries[matrix.indptr[i] : matrix.indptr[i + 1]]
            direction, span = _direction(terms), _times(1 / terms[0][1], self._limits[:, i])
            spans[direction] = _both(spans.get(direction, EVERYTHING), span)
        return spans


def _direction(terms: list[tuple[int, float]]) -> tuple[Any, ...]:
    return tuple((j, f"{a / terms[0][1]:.{DIGITS}e}") for j, a in terms)


def _times(factor: float, span: Interval) -> Interval:
    low, high = factor * span[0], factor * span[1]
    return (low, high) if factor > 0 else (high, low)


def _both(first: Interval, second: Interval) -> Interval:
    return max(first[0], second[0]), min(first[1], second[1])


def _sum(spans: list[Interval]) -> Interval:
    return sum(low for low, _ in spans), sum(high for _, high in spans)
