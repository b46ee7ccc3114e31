"""The exact distribution of a measure, in memory that does not grow with the sample count."""

import functools
import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from jaxstab.base.types import Shape
from jaxstab.errors import InputError

# A term this many bits below a sum cannot change its float.
_NEGLIGIBLE_BITS = 200


class MeanZ(NamedTuple):
    """The mean of Z over all samples is sign · 2^log2, with `log2` None if it is zero.

    `standard_error` is that of `log2`, to first order. Rare large values can dominate the mean, so
    trust it only if `effective_samples`, (Σ|Z|)² / ΣZ², is large.
    """

    sign: int
    log2: float | None
    standard_error: float | None
    effective_samples: float


def _for_each_entry(dtype: type) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Lets a statistic of one number serve an array. Among floats, None becomes nan."""

    def decorate(statistic: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(statistic)
        def of_any_shape(self: "Histogram", *arguments: Any, **options: Any) -> Any:
            if not self.shape:
                return statistic(self, *arguments, **options)
            found = (statistic(entry, *arguments, **options) for entry in self._entries)
            return np.fromiter(found, object).astype(dtype).reshape(self.shape)

        return of_any_shape

    return decorate


@dataclass(kw_only=True)
class Histogram:
    """Samples with Z ≤ 0 have no logarithm. They are counted apart, and enter only `mean_z`.

    If the measure gives an array of some `shape`, so does each statistic but `samples`.
    """

    shape: Shape = ()
    # For an array, a histogram for each entry, in row-major order.
    _entries: list["Histogram"] = field(default_factory=list)
    # Keyed by the sign of Z, or 1 if the measure has none, and the value, taken from |Z|.
    _bins: Counter[tuple[int, Fraction]] = field(default_factory=Counter)
    # The value per bit of log2 Z, if the measure is a multiple of that.
    _per_bit: Fraction | None = None

    def __post_init__(self) -> None:
        if self.shape and not self._entries:
            self._entries = [
                Histogram(_per_bit=self._per_bit) for _ in range(math.prod(self.shape))
            ]

    def __setstate__(self, fields: dict[str, Any]) -> None:
        """A pickle from before measures gave arrays has no entries."""
        vars(self).update({"_entries": []} | fields)

    def _add(self, numbers: ArrayLike, signs: ArrayLike, unit: Fraction) -> None:
        """Count the values `unit` × `numbers`, which have a first axis for the samples."""
        numbers, signs = np.where(np.equal(signs, 0), 0, numbers), np.asarray(signs)
        histograms = self._entries or [self]
        for sign in np.unique(signs).tolist():
            has_sign = signs == sign
            distinct, codes = np.unique(numbers[has_sign], return_inverse=True)
            keys = [(sign, unit * Fraction(number)) for number in distinct.tolist()]
            # One count for all entries of an array, of which there may be very many.
            entries = np.flatnonzero(has_sign) % len(histograms)
            pairs, counts = np.unique(entries * len(keys) + codes, return_counts=True)
            for pair, count in zip(pairs.tolist(), counts.tolist(), strict=True):
                entry, code = divmod(pair, len(keys))
                histograms[entry]._bins[keys[code]] += count

    def _with_sign(self, wanted: int) -> dict[Fraction, int]:
        return {value: n for (sign, value), n in sorted(self._bins.items()) if sign == wanted}

    @property
    @_for_each_entry(object)
    def counts(self) -> dict[Fraction, int]:
        """How often each value came, in increasing order of value."""
        return self._with_sign(1)

    @property
    @_for_each_entry(int)
    def zero(self) -> int:
        return sum(self._with_sign(0).values())

    @property
    @_for_each_entry(int)
    def negative(self) -> int:
        return sum(self._with_sign(-1).values())

    @property
    def samples(self) -> int:
        return self._entries[0].samples if self.shape else self._bins.total()

    @property
    @_for_each_entry(float)
    def mean(self) -> float | None:
        size, total, _ = self._moments()
        return float(total / size) if size else None

    @property
    @_for_each_entry(float)
    def standard_error(self) -> float | None:
        """The sample standard deviation over √N, which takes two samples."""
        size, total, squares = self._moments()
        return math.sqrt((squares - total**2 / size) / (size * (size - 1))) if size > 1 else None

    @_for_each_entry(float)
    def quantile(self, share: float) -> float | None:
        """The smallest value that at least this share of `counts` does not exceed."""
        if not (isinstance(share, Real) and 0 <= share <= 1):
            raise InputError(f"a quantile's share must be from 0 to 1, got {share!r}")
        counts = self.counts
        # As written, since the float 0.05 is a little more than a twentieth.
        left = Fraction(str(share)) * sum(counts.values())
        for value, count in counts.items():
            if (left := left - count) <= 0:
                return float(value)
        return None

    @property
    @_for_each_entry(float)
    def mean_log2_z(self) -> float | None:
        """The mean of log2 Z over samples with Z > 0, if the measure is an invariant's."""
        size, total, _ = self._moments()
        return float(total / size / self._per_bit) if size and self._per_bit else None

    @property
    @_for_each_entry(object)
    def mean_z(self) -> MeanZ | None:
        """The mean of Z itself, if the measure is an invariant's. It never underflows."""
        if not (self._per_bit and self.samples):
            return None
        terms = [(int(value / self._per_bit), sign * n) for (sign, value), n in self._bins.items()]
        total, exponent = _sum_of_powers(terms)
        absolute, top = _sum_of_powers([(e, abs(n)) for e, n in terms])
        squares, twice = _sum_of_powers([(2 * e, abs(n)) for e, n in terms])
        effective = _scaled(absolute**2, squares, 2 * top - twice) if squares else 0.0
        if total == 0:
            return MeanZ(0, None, None, effective)
        size, error = self.samples, None
        if size > 1:
            spread = _scaled(size * squares, total**2, twice - 2 * exponent) - 1
            error = math.sqrt(max(spread, 0) / (size - 1)) / math.log(2)
        shift = total.bit_length()
        log2 = exponent + shift + math.log2(_scaled(abs(total), size, -shift))
        return MeanZ(1 if total > 0 else -1, log2, error, effective)

    def _moments(self) -> tuple[int, Fraction, Fraction]:
        counts = self.counts
        total, squares = (sum((n * v**k for v, n in counts.items()), Fraction()) for k in (1, 2))
        return sum(counts.values()), total, squares


def _sum_of_powers(terms: list[tuple[int, int]]) -> tuple[int, int]:
    """Σ n 2^e over pairs (e, n), as m and k with m 2^k. Large terms cancel exactly."""
    total, exponent = 0, 0
    for power, count in sorted(terms, reverse=True):
        if total and total.bit_length() + exponent - power > _NEGLIGIBLE_BITS:
            break
        total, exponent = (total << exponent - power if total else 0) + count, power
    return total, exponent


def _scaled(numerator: int, denominator: int, exponent: int) -> float:
    """numerator / denominator · 2^exponent, or inf."""
    try:
        return math.ldexp(numerator / denominator, exponent)
    except OverflowError:
        return math.inf
