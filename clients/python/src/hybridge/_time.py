"""Superdense time, and the way between whole ticks and a model's floats."""

import math
import re
from fractions import Fraction
from typing import NamedTuple

from .v1 import cosim_pb2 as wire

FEMTOSECONDS_PER_SECOND = 10**15
TICK_LENGTHS = [10**power for power in range(16)]
_UNITS = {
    **{name: 1000**power for power, name in enumerate(["fs", "ps", "ns", "us", "ms", "s"])},
    # The micro sign, and the Greek letter that looks the same.
    **dict.fromkeys(["\u00b5s", "\u03bcs"], 10**9),
    "min": 60 * FEMTOSECONDS_PER_SECOND,
    "h": 3_600 * FEMTOSECONDS_PER_SECOND,
    "d": 86_400 * FEMTOSECONDS_PER_SECOND,
}
_TIME = re.compile(r"\s*((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)?\s*([^\W\d]+)\s*")


class Tag(NamedTuple):
    """A point of superdense time."""

    ticks: int
    microstep: int = 0

    @classmethod
    def of(cls, tag: wire.Tag) -> "Tag":
        return cls(tag.ticks, tag.microstep)

    def to_wire(self) -> wire.Tag:
        return wire.Tag(ticks=self.ticks, microstep=self.microstep)

    def next(self) -> "Tag":
        """The tag at which what is written at this one acts (rule 2)."""
        return Tag(self.ticks, self.microstep + 1)

    def __str__(self) -> str:
        return f"({self.ticks}, {self.microstep})"


START = Tag(0)


def femtoseconds(text: str) -> Fraction:
    """The exact length of a time such as "min" or "0.5 ms"."""
    parts = _TIME.fullmatch(text)
    if not parts or parts[2] not in _UNITS:
        raise ValueError(f"{text!r} is no time: write a number and one of fs, ps, ns, us, ms, s, min, h, d")
    return Fraction(parts[1] or 1) * _UNITS[parts[2]]


def time_unit_length(text: str) -> Fraction:
    length = femtoseconds(text)
    if not length:
        raise ValueError("the time unit must be longer than zero")
    return length


def tick_length(text: str) -> int:
    length = femtoseconds(text)
    if length not in TICK_LENGTHS:
        raise ValueError(f"the resolution must be a power of ten from 1 fs to 1 s, not {text!r}")
    return int(length)


def duration(name: str, time: float | str | None, unit: Fraction) -> Fraction | None:
    """An argument that is a text with a unit, or a number in the model's unit, in femtoseconds."""
    if time is None or isinstance(time, str):
        return None if time is None else femtoseconds(time)
    if not 0 <= time < math.inf:
        raise ValueError(f"`{name}` must be finite and not negative, but is {time}")
    # The shortest decimal that reads back as the float is what the user wrote.
    return Fraction(str(time)) * unit


class Clock:
    """Converts in whole numbers, so each result is rounded once."""

    def __init__(self, unit: Fraction, tick: int) -> None:
        self.tick = tick
        self._ticks, self._units = (unit / tick).as_integer_ratio()

    def time(self, ticks: int) -> float:
        """The time of a tick, in the model's unit."""
        return ticks * self._units / self._ticks

    def nearest(self, time: float) -> int:
        """The tick nearest to a time, halves up."""
        numerator, denominator = float(time).as_integer_ratio()
        return (2 * numerator * self._ticks + denominator * self._units) // (2 * denominator * self._units)

    def floor(self, time: float) -> int:
        """The last tick that is not after a time."""
        numerator, denominator = float(time).as_integer_ratio()
        return numerator * self._ticks // (denominator * self._units)

    def count(self, name: str, length: Fraction | None) -> int | None:
        """The ticks in the `duration` of an argument."""
        if length is None:
            return None
        ticks = math.floor(length / self.tick + Fraction(1, 2))
        if length and not ticks:
            raise ValueError(f"`{name}` is shorter than a tick: use a finer resolution")
        if ticks >= 2**64:
            raise ValueError(f"`{name}` has more ticks than 64 bits hold: use a coarser resolution")
        return ticks
