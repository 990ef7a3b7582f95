"""Checked access to the keys of one table in a protocol file."""

from collections.abc import Collection
from difflib import get_close_matches
from typing import Any, NoReturn

from devices.errors import InputError

MAX_TEXT = 400


class Section:
    """A TOML table. Every error says where it is, what is wrong and what would be right."""

    def __init__(self, where: str, table: dict[str, Any], keys: Collection[str]) -> None:
        self.where = where
        self._values = {key.casefold(): value for key, value in table.items()}
        if len(self._values) < len(table):
            self.refuse("two keys differ only in letter case. Remove one.")
        for key in self._values:
            if key not in keys:
                self.refuse(f"unknown key {_short(key)}. {_suggest(key, keys)}")

    def __contains__(self, key: str) -> bool:
        return key in self._values

    def refuse(self, problem: str) -> NoReturn:
        """Raise an InputError about this table."""
        raise InputError(f"{self.where}: {problem}")

    def number(self, key: str, low: float, high: float, default: float | None = None) -> float:
        """A number from ``low`` to ``high``; with no default, the key is required."""
        value = self._get(key, default)
        if type(value) not in (int, float) or not low <= value <= high:
            self._wrong(key, f"a number from {low:g} to {high:g}, without quotes")
        return float(value)

    def whole(self, key: str, low: int, high: int, default: int | None = None) -> int:
        """A whole number from ``low`` to ``high``."""
        value = self.number(key, low, high, default)
        if not value.is_integer():
            self._wrong(key, "a whole number")
        return int(value)

    def flag(self, key: str) -> bool:
        """``true`` or ``false``; false if the key is absent."""
        value = self._get(key, False)
        if not isinstance(value, bool):
            self._wrong(key, "true or false, without quotes")
        return value

    def text(self, key: str, default: str | None = None) -> str:
        """A text on one line, which may be empty only if the key is optional."""
        text = _line(self._get(key, default))
        if text is None or (not text and default is None):
            self._wrong(key, f"a text in quotes, of up to {MAX_TEXT} printable characters")
        return text or default or ""

    def texts(self, key: str) -> list[str]:
        """A list of at least one text."""
        values = self._get(key, None)
        texts = [_line(value) or "" for value in values] if isinstance(values, list) else []
        if not texts or not all(texts):
            self._wrong(key, 'a list of texts, such as ["X", "O"]')
        return texts

    def choice(self, key: str, choices: Collection[str]) -> str:
        """One of ``choices``, in any letter case."""
        value = self.text(key).casefold()
        if value not in choices:
            self.refuse(f"unknown {key} {_short(value)}. {_suggest(value, choices)}")
        return value

    def sections(self, key: str, keys: Collection[str], most: int) -> list["Section"]:
        """From two to ``most`` tables, each written as ``[[key]]``."""
        tables = self._values.get(key)
        if not (
            isinstance(tables, list)
            and 2 <= len(tables) <= most
            and all(isinstance(table, dict) for table in tables)
        ):
            self.refuse(f"give 2 to {most} sections that each start with the line [[{key}]].")
        return [Section(f"{self.where}, {key} {i + 1}", t, keys) for i, t in enumerate(tables)]

    def _get(self, key: str, default: object) -> Any:
        if key not in self._values and default is None:
            self.refuse(f"{key} is missing. Add a line {key} = ...")
        return self._values.get(key, default)

    def _wrong(self, key: str, wanted: str) -> NoReturn:
        self.refuse(f"{key} cannot be {_short(self._values.get(key))}. Give {wanted}.")


def _line(value: object) -> str | None:
    if not isinstance(value, str):
        return None
    line = " ".join(value.split())
    # Joiners and direction marks are part of ordinary Persian, Arabic and Hebrew text.
    visible = line.translate(dict.fromkeys(range(0x200C, 0x2010)))
    return line if len(line) <= MAX_TEXT and visible.isprintable() else None


def _short(value: object) -> str:
    try:
        text = repr(value)
    except (ValueError, RecursionError):  # An integer too long to print, or endless nesting.
        return "so large"
    return text if len(text) <= 40 else text[:37] + "..."


def _suggest(word: str, known: Collection[str]) -> str:
    close = get_close_matches(word[:40], known, n=1)
    return f"Did you mean {close[0]}?" if close else f"Use one of: {', '.join(known)}."
