"""Tables that the terminal and the pages both show."""

from typing import NamedTuple


class Table(NamedTuple):
    """Cells as text. The first column names the row."""

    header: list[str]
    rows: list[list[str]]
    strong: frozenset[int] = frozenset()
    """The rows that are significant."""


def aligned(table: Table) -> str:
    """In columns of text, with a * after each strong row; empty if it has no rows."""
    if not table.rows:
        return ""
    rows = [table.header, *table.rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]).replace("\xa0", " ")
        + " *" * (index in table.strong)
        for index, (name, *cells) in enumerate(rows, start=-1)
    )


def joined(*parts: str) -> str:
    """The parts that are not empty, as paragraphs."""
    return "\n\n".join(filter(None, parts))
