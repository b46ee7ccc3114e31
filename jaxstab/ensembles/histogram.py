"""The exact distribution of a measure, in memory that does not grow with the sample count."""

import math
from collections import Counter
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike


@dataclass
class Histogram:
    """Counts of the values `unit` × integer. Samples with Z ≤ 0 have no logarithm, so they are
    counted apart, and the mean is over the rest.
    """

    unit: Fraction = Fraction(1)
    counts: Counter[Fraction] = field(default_factory=Counter)
    zero: int = 0
    negative: int = 0

    def add(self, integers: ArrayLike, signs: ArrayLike) -> None:
        integers, signs = np.asarray(integers), np.asarray(signs)
        self.zero += int((signs == 0).sum())
        self.negative += int((signs < 0).sum())
        for integer, count in zip(*np.unique(integers[signs > 0], return_counts=True), strict=True):
            self.counts[self.unit * int(integer)] += int(count)

    @property
    def samples(self) -> int:
        return self.counts.total() + self.zero + self.negative

    @property
    def mean(self) -> Fraction | None:
        if not self.counts:
            return None
        total = sum(value * count for value, count in self.counts.items())
        return Fraction(total, self.counts.total())

    @property
    def standard_error(self) -> float | None:
        """The sample standard deviation over √N, which takes two samples."""
        mean, size = self.mean, self.counts.total()
        if mean is None or size < 2:
            return None
        squares = sum((value - mean) ** 2 * count for value, count in self.counts.items())
        return math.sqrt(squares / (size * (size - 1)))
