"""Scales the fields of the state to like sizes, since the optimizer treats them as one vector.

What was measured rides at the end of the state, so that any process can read any state, also after
--resume. It is held in whole numbers over _UNIT: near 1, and not rounded away by a perturbation.
"""

import math
import struct

import numpy as np

from .fields import Values
from .settings import StateField

Fields = dict[str, Values]  # each flat, and in the case's own units

_UNIT = 16
_LARGEST_EXPONENT = 300
_DIGITS_OF_AN_OFFSET = 8  # hexadecimal, in single precision
# A field that varies by less of its level than this, like an absolute pressure, gets an offset.
_LARGEST_VARIATION = 0.25
# Its size is then at least this share of its level, or rounding would stand out.
_SMALLEST_VARIATION = 1e-4
# These are positive, span many decades, and enter the equations by their ratios. So they are held
# as logarithms, in which an error is as small in each cell as it looks, and no guess is negative.
_TURBULENCE = ("k", "epsilon", "omega", "kt", "kl", "v2")
_FOLDS_IN_A_UNIT = 4  # factors of e; a field spans a few such units, as the others span one or two
# Below this share of the median the logarithm turns into a line, since a wall may have k = 0.
_LINEAR_SHARE = 2.0**-12
_FOLDS_OF_THE_MEDIAN = math.asinh(1 / _LINEAR_SHARE)


def to_tail(numbers: list[int]) -> Values:
    return np.array(numbers, dtype=np.float64) / _UNIT


def from_tail(tail: Values, lowest: int, highest: int) -> list[int] | None:
    numbers = np.round(tail * _UNIT)
    return list(map(int, numbers)) if ((lowest <= numbers) & (numbers <= highest)).all() else None


def _exponent(size: float) -> int:
    """Dividing by a power of two loses no bits, so a restart stays exact."""
    nearest = round(math.log2(size)) if size > 0 else 0
    return max(-_LARGEST_EXPONENT, min(nearest, _LARGEST_EXPONENT))


def _level(values: Values) -> float:
    middle = (values.max() + values.min()) / 2
    is_level = np.ptp(values) < _LARGEST_VARIATION * abs(middle) and abs(middle) < 1e38
    return float(np.float32(middle)) if is_level else 0


def _to_logarithm(ratios: Values) -> Values:
    folds: Values = np.arcsinh(ratios / _LINEAR_SHARE)
    return (folds - _FOLDS_OF_THE_MEDIAN) / _FOLDS_IN_A_UNIT


def _from_logarithm(held: Values) -> Values:
    with np.errstate(over="ignore"):  # the solver refuses what is not finite
        ratios: Values = np.sinh(held * _FOLDS_IN_A_UNIT + _FOLDS_OF_THE_MEDIAN)
        return ratios * _LINEAR_SHARE


class Sizes:
    """The state holds (value - offset) / size, or the logarithm of value / median. What the user
    leaves out is measured."""

    def __init__(self, fields: list[StateField], logarithms: bool = True) -> None:
        self._offsets = {field.name: field.offset or 0 for field in fields}
        self._exponents = {field.name: _exponent(field.size) for field in fields if field.size}
        self._measured = [field.name for field in fields if not field.size]
        self._medians = {field.name: 0 for field in fields  # their exponents
                         if logarithms and field.name in _TURBULENCE
                         and not field.size and not field.offset}
        self._levelled = [field.name for field in fields
                          if field.offset is None and field.name not in self._medians]

    @property
    def tail_length(self) -> int:
        return len(self._measured) + len(self._medians) + _DIGITS_OF_AN_OFFSET * len(self._levelled)

    def of(self, name: str) -> float:
        return math.ldexp(1, self._exponents[name])

    def is_logarithmic(self, name: str) -> bool:
        return name in self._medians

    def magnitudes(self, fields: Fields) -> dict[str, float]:
        return {name: float(np.abs(values - self._offsets[name]).max())
                for name, values in fields.items()}

    def measure(self, fields: Fields) -> None:
        self._offsets |= {name: _level(fields[name]) for name in self._levelled}
        magnitudes = self.magnitudes(fields)
        for name in self._levelled:
            magnitudes[name] = max(magnitudes[name], _SMALLEST_VARIATION * abs(self._offsets[name]))
        self._exponents |= {name: _exponent(magnitudes[name]) for name in self._measured}
        self._medians = {name: _exponent(float(np.median(fields[name]))) for name in self._medians}

    def _held(self, name: str, values: Values) -> Values:
        if name in self._medians:
            return _to_logarithm(np.ldexp(values, -self._medians[name]))
        return (values - self._offsets[name]) / self.of(name)

    def _values(self, name: str, held: Values) -> Values:
        if name in self._medians:
            return np.ldexp(_from_logarithm(held), self._medians[name])
        return held * self.of(name) + self._offsets[name]

    def pack(self, fields: Fields) -> Values:
        held = [self._held(name, values.ravel()) for name, values in fields.items()]
        exponents = [*(self._exponents[name] for name in self._measured), *self._medians.values()]
        digits = "".join(struct.pack(">f", self._offsets[name]).hex() for name in self._levelled)
        return np.concatenate([*held, to_tail(exponents),
                               to_tail([int(digit, 16) for digit in digits])])

    def unpack(self, vector: Values, lengths: dict[str, int]) -> Fields | None:
        """The fields, or None if they do not fit. From then on the vector's own sizes are used."""
        if vector.shape != (sum(lengths.values()) + self.tail_length,):
            return None
        *pieces, sizes, levels = np.split(vector, np.cumsum(
            [*lengths.values(), len(self._measured) + len(self._medians)]))
        exponents = from_tail(sizes, -_LARGEST_EXPONENT, _LARGEST_EXPONENT)
        digits = from_tail(levels, 0, 15)
        if exponents is None or digits is None:
            return None
        self._exponents |= zip(self._measured, exponents)
        self._medians = dict(zip(self._medians, exponents[len(self._measured):]))
        offsets = np.frombuffer(bytes.fromhex("".join(f"{digit:x}" for digit in digits)), ">f4")
        self._offsets |= zip(self._levelled, map(float, offsets))
        return {name: self._values(name, piece) for name, piece in zip(lengths, pieces)}

    def changes(self, earlier: Fields, later: Fields) -> dict[str, float]:
        """Each field's largest, over its size or, if it has outgrown that, its magnitude."""
        return {name: float(np.abs(later[name] - earlier[name]).max()) / max(self.of(name), largest)
                for name, largest in self.magnitudes(later).items()}
