"""Which of the EEG streams on the network a live session takes."""

from collections.abc import Sequence

from devices.errors import InputError
from devices.lsl.discovery import StreamId, matching, only_match


class StreamChoice:
    """The named streams, the only one, or with ``everyone`` all of them whenever they come.

    With ``ask``, a missing or ambiguous stream is no error: the user can start or choose it.
    """

    def __init__(self, names: Sequence[str], everyone: bool, ask: bool) -> None:
        self.offer: tuple[StreamId, ...] = ()
        """The streams among which the user must choose."""
        self.is_open = everyone
        """Whether people may still join later."""
        self._names, self._ask = tuple(names), ask
        wanted: list[str | None] = [*dict.fromkeys(names)]
        self._missing = [] if everyone else wanted or [None]

    @property
    def status(self) -> str:
        """What is being waited for while nobody has joined."""
        if self.offer:
            return "Choose a stream"
        wanted = f"the stream {', '.join(self._names)}" if self._names else "an EEG stream"
        return f"Looking for {wanted}"

    def wanted(self, streams: Sequence[StreamId], is_late: bool) -> list[StreamId]:
        """The streams to take now. If one is missing and it ``is_late``, raise InputError."""
        if self.is_open and self._names:
            return [stream for name in self._names for stream in matching(name, streams)]
        if self.is_open:
            return [stream for stream in streams if stream.is_eeg]
        taken, offer = [], []
        for name in list(self._missing):
            found = matching(name, streams)
            # Once there has been a choice, the last stream left may be the wrong person's.
            if self._ask and (len(found) > 1 or self.offer):
                offer += found
            elif found or (is_late and not self._ask):
                taken.append(only_match(name, streams))
                self._missing.remove(name)
        self.offer = tuple(offer)
        return taken

    def settle(self) -> None:
        """The user has chosen."""
        self._missing, self.offer = [], ()

    def give_up(self, streams: Sequence[StreamId]) -> None:
        """Raise the InputError that says why nobody has joined."""
        stream = only_match(self._names[0] if self._names else None, streams)
        raise InputError(
            f"{stream.label} was not monitored. Give --stream {stream.name!r} to try it."
        )
