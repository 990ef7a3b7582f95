"""Events from a channel of trigger codes."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

_TRIGGER = re.compile(
    r"status|trig(ger)?s? ?\d*|trg|sti ?(014|101)|stim|(device|hardware)[ _]?(trigger|marker)"
    r"|markers? ?(\d|channel)?|(eeg\.)?marker_?(valueint|hardware)|events?",
    re.IGNORECASE,
)


def is_trigger(label: str) -> bool:
    """Whether a channel's label says that it carries event codes."""
    return _TRIGGER.fullmatch(label.strip()) is not None


def code_name(code: float) -> str:
    """A code as an event's name: '2' rather than '2.0', and without float32's rounding error."""
    return f"{code:.15g}" if float(code).is_integer() else f"{code:.7g}"


def code_onsets(blocks: Iterable[np.ndarray]) -> Iterator[tuple[int, str]]:
    """The sample and the name of each change to a code other than 0.

    ``blocks`` are the channel's consecutive parts. A code that is on from the start is the
    channel's resting level, and no event.
    """
    first, previous, resting = 0, 0.0, 0.0
    for block in blocks:
        codes = np.where(np.isfinite(block), block, 0.0)
        if first == 0 and len(codes):
            previous = codes[0]
            resting = previous if np.mean(codes == previous) > 0.9 else 0.0
        changes = (codes != np.append(previous, codes[:-1])) & (codes != 0) & (codes != resting)
        for at in np.flatnonzero(changes).tolist():
            yield first + at, code_name(codes[at])
        first, previous = first + len(codes), codes[-1] if len(codes) else previous
