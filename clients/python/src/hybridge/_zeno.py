"""Tells events that accumulate, before rounding to ticks loses one and a ball falls through its floor."""

from ._errors import ErrorKind, failure
from ._time import Tag

#: A gap of fewer ticks cannot be resolved: a ball that is found a tick below its floor needs about four to
#: get above it again.
_SHORTEST_GAP = 16
#: By how many ticks rounding can make a gap seem longer than the one before.
_JITTER = 2
#: Gaps accumulate only if this many in a row have shrunk, to this fraction of the first.
_SHRINKING_GAPS = 3
_SHRINKAGE = 0.01
#: They must shrink steadily, each ratio within this factor of the last. A burst after a pause does not.
_STEADINESS = 2


class ZenoWatch:
    """Watches the times of one event."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._ticks: int | None = None
        #: The latest gap, the first of the shrinking ones that led to it, and their number.
        self._gap = self._first_gap = self._count = 0
        self._ratio = 1.0

    def fire(self, tag: Tag) -> None:
        """Fails if the gap after the next would be too short to resolve."""
        earlier, self._ticks = self._ticks, tag.ticks
        if earlier is None or earlier == tag.ticks:
            return
        before, gap = self._gap, tag.ticks - earlier
        ratio = gap / (before or gap)
        is_steady = 1 / _STEADINESS <= ratio / self._ratio <= _STEADINESS
        self._gap, self._ratio, self._count = gap, ratio, self._count + 1
        if gap > before + _JITTER or not is_steady:
            self._first_gap, self._count = gap, 0
            return
        is_accumulating = self._count >= _SHRINKING_GAPS and gap <= _SHRINKAGE * self._first_gap
        if is_accumulating and gap * ratio**2 < _SHORTEST_GAP:
            message = (
                f"the event `{self._name}` accumulates: its gaps have shrunk from {self._first_gap} ticks to "
                f"{gap}. Add a rest mode, hysteresis or a delay"
            )
            raise failure(ErrorKind.ZENO, message, tag)
