"""The shape of a text recording: its delimiter, decimal mark, preamble and column titles."""

import re
from collections import Counter
from collections.abc import Generator
from contextlib import closing, suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from devices.errors import InputError
from devices.limits import MAX_COLUMNS, check_limit
from devices.tables import DELIMITERS, split_line
from devices.text import decimal_mark, parse_number, read_lines

_HEAD_LINES = 400
_HEAD_CHARACTERS = 2**22
_NUMBER = re.compile(r"[-+−]?(\d[\d.,'’ \xa0\u202f]*|[.,]\d+)([eE][-+]?\d+)?|[-+]?(?i:nan|inf)")
_COMMENT = ("%", "#", "//")
# Early OpenBCI GUIs wrote decimal commas between commas, where the computer's language has them.
_COMMA_SPACE = ", "


@dataclass(frozen=True)
class Sheet:
    """A file with one sample in each row."""

    path: Path
    delimiter: str
    mark: str | None
    preamble: str
    """The lines above the titles."""
    titles: tuple[str, ...]
    """One for every column; all '' if the file has none."""
    head: tuple[list[str], ...]
    """The first rows of numbers, each with a cell for every column."""
    first_line: int
    """How many lines come before the first row."""

    def rows(self) -> Generator[tuple[int, list[str], bool], None, None]:
        """The line number and cells of each row that has any, and whether its line was ended."""
        with closing(read_lines(self.path, exact=False)) as lines:
            for number, line in islice(enumerate(lines, 1), self.first_line, None):
                if line.strip(" \t\n\xa0\"',;|") and not line.startswith(_COMMENT):
                    yield number, _split(line, self.delimiter), line.endswith("\n")

    def cells(self, column: int) -> list[str]:
        """The filled cells of one column among the first rows."""
        return [row[column] for row in self.head if row[column]]

    def numbers(self, column: int) -> np.ndarray:
        """The same as numbers; none if the column mostly holds something else."""
        cells, values = self.cells(column), []
        for cell in cells:
            with suppress(ValueError):
                values.append(parse_number(cell, self.mark))
        return np.clip(values if len(values) > 0.9 * len(cells) else [], -1e20, 1e20)

    @property
    def is_untitled(self) -> bool:
        """Whether no column has a title, apart from an index."""
        return self.titles[0] in ("", "index") and not any(self.titles[1:])


def is_number(cell: str) -> bool:
    """Whether a cell looks like a number in some country's spelling."""
    return _NUMBER.fullmatch(cell) is not None


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return line.split()
    if '"' in line:
        return split_line(line, delimiter[0])
    return line.rstrip("\n").split(delimiter)


def read_sheet(path: Path) -> Sheet:
    """Work out a file's shape from its first lines."""
    lines, size = [], 0
    with closing(read_lines(path, exact=False)) as all_lines:
        for line in islice(all_lines, _HEAD_LINES):
            lines.append(line)
            if (size := size + len(line)) > _HEAD_CHARACTERS:
                break
    delimiter = _delimiter(lines)
    rows = [[cell.strip() for cell in _split(line, delimiter)] for line in lines]
    check_limit(max(map(len, rows), default=0), MAX_COLUMNS, "columns", path)
    counts = [
        0 if line.startswith(_COMMENT) else sum(map(is_number, row))
        for line, row in zip(lines, rows, strict=True)
    ]
    if not any(counts):
        raise InputError(
            f"{path} has no rows of numbers. Give a recording with one sample in each row."
        )
    usual = Counter(filter(None, [*counts[len(counts) // 2 :], max(counts)])).most_common(1)[0][0]
    # A title such as "Subject,12" has a number too, but fewer than the samples have.
    numeric = [
        at
        for at, row in enumerate(rows)
        if counts[at] > usual / 2 or (counts[at] and len(row) > 2 and not _has_words(row))
    ]
    first = numeric[0]
    # Some programs add their auxiliary columns to only a few of the rows.
    widths = Counter(len(rows[at]) for at in numeric)
    width = max(widths, key=lambda each: (min(widths[each], 3), each))
    # pandas titles unnamed columns 0, 1, 2, ...
    numbering = [cell for cell in rows[first] if cell]
    if (
        len(numeric) > 1
        and len(numbering) > 2
        and numbering == list(map(str, range(len(numbering))))
    ):
        titles, above, first = ["index"] * (not rows[first][0]), first, first + 1
        numeric = numeric[1:]
    else:
        above, titles = _titles(rows[:first], width)
    if len(titles) > 1 and len(_filled(titles)) < (widest := len(_filled(rows[numeric[0]]))) - 1:
        raise InputError(
            f"{path}, line {numeric[0] + 1}: there are {widest} cells under {len(titles)} column "
            "names. If its numbers have decimal commas, save it with semicolons between cells."
        )
    width = max(len(_filled(titles)), *(len(_filled(rows[at])[:width]) for at in numeric))
    head = tuple((rows[at] + [""] * width)[:width] for at in numeric)
    mark = decimal_mark(cell for row in head[:50] for cell in row)
    return Sheet(
        path,
        delimiter,
        mark or _grouped_mark(head, delimiter),
        "".join(lines[:above]),
        tuple((titles + [""] * width)[:width]),
        head,
        first,
    )


def _has_words(row: list[str]) -> bool:
    return any(re.search(r"[^\W\d]{2}", cell) and not is_number(cell) for cell in row)


def _filled(row: list[str]) -> list[str]:
    """A row without the empty cells at its end."""
    return row[: max((at + 1 for at, cell in enumerate(row) if cell), default=0)]


def _delimiter(lines: list[str]) -> str:
    """The one that cuts the last lines into numbers most cleanly."""
    lines = [line for line in lines if line.strip() and not line.startswith(_COMMENT)][-20:]
    text = "".join(lines)

    def splits(delimiter: str) -> bool:
        rows = (_split(line, delimiter)[:MAX_COLUMNS] for line in lines)
        found = sum(len(row) > 1 and any(is_number(cell.strip()) for cell in row) for row in rows)
        return found > len(lines) / 3

    # Decimal commas would pass for delimiters, so the comma is tried after the others.
    for delimiter in DELIMITERS.replace(",", ""):
        if splits(delimiter) and not (delimiter == "\t" and ",\t" in text):
            return delimiter
    if re.search(r", -?\d+,\d+, -?\d+,\d+", text) and not re.search(r", -?\d+\.\d", text):
        return _COMMA_SPACE
    if re.search(r"\d,\d+ +-?\d+,\d+ +-?\d", text):
        return " "
    return " " if not splits(",") and splits(" ") else ","


def _titles(rows: list[list[str]], width: int) -> tuple[int, list[str]]:
    """The index and cells of the row that names the columns; the index past all if none does."""
    found = None
    for at in reversed(range(len(rows))):
        row = _filled(rows[at])
        is_prose = sum(":" in cell or "=" in cell for cell in row) > len(row) / 3
        is_lone = len(row) == 1 and (width > 1 or row[0].startswith(_COMMENT))
        if row and not is_prose and not is_lone and len(row) >= width / 2 - 1:
            if found is None:
                found = at
                if not _is_units(row):
                    break
            else:
                # A row of units under the names.
                units = rows[found] + [""] * len(row)
                named = zip(row, (unit.strip("()[]") for unit in units), strict=False)
                return at, [f"{name} ({unit})" if unit else name for name, unit in named]
    if found is None:
        return len(rows), []
    first, *rest = rows[found]
    return found, [first.lstrip("%#/ "), *rest]


def _is_units(row: list[str]) -> bool:
    return sum(bool(re.fullmatch(r"[(\[]?[uµμm]?V[)\]]?", cell)) for cell in row) >= len(row) / 2


def _grouped_mark(head: tuple[list[str], ...], delimiter: str) -> str | None:
    """Where every number looks like 12,345, the sign is still the decimal mark of a signal."""
    text = " ".join(cell for row in head[:50] for cell in row if is_number(cell))
    return "," if "," in text and "." not in text and delimiter != "," else None
