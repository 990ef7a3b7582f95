"""What a check has to say."""

from dataclasses import dataclass
from enum import StrEnum


class Level(StrEnum):
    """How much a finding matters."""

    OK = "ok"
    WARNING = "warning"
    """Phasewatch works, but not at its best."""
    PROBLEM = "problem"
    """There will be no scores until it is mended."""


@dataclass(frozen=True)
class Finding:
    """One result. Every one that is not ``OK`` says what to do."""

    subject: str
    level: Level
    text: str
    remedy: str = ""

    @classmethod
    def from_message(cls, subject: str, level: Level, message: str, remedy: str = "") -> "Finding":
        """From a message of the form "cause, then remedy"; ``remedy`` serves if it has none."""
        # The engine's reasons are lower-case phrases, joined by a semicolon or a colon.
        for separator in ("\n", ". ") if message.endswith(".") else ("; ", ": "):
            cause, found, advice = message.partition(separator)
            if found:
                return cls(subject, level, _sentence(cause), _sentence(advice))
        return cls(subject, level, _sentence(message), remedy)


def _sentence(text: str) -> str:
    first_word = text.split(" ", 1)[0]
    # A stream's or a library's name keeps its spelling.
    if first_word.isalpha() and first_word != "liblsl":
        text = text[:1].upper() + text[1:]
    return text if text.endswith(".") else f"{text}."
