"""One pass over the rows of a text recording, which leaves its numbers in a temporary file."""

import math
import threading
import unicodedata
import weakref
from array import array
from collections.abc import Sequence
from contextlib import closing, suppress
from tempfile import SpooledTemporaryFile

import numpy as np

from devices.errors import InputError
from devices.files.exports.programs import Export
from devices.files.exports.sheet import Sheet, is_number
from devices.files.exports.stamps import time_of_day
from devices.limits import MAX_EVENTS, check_limit
from devices.markers import code_name
from devices.text.decoding import MISSING, parse_number

_IN_MEMORY_BYTES = 2**25
_BATCH_VALUES = 2**16


class Rows:
    """The samples, stamps and markers of a sheet."""

    def __init__(self, sheet: Sheet, export: Export, columns: Sequence[int]) -> None:
        self.count = 0
        self.triggers: list[tuple[int, str]] = []
        self.notes: list[str] = []
        self._sheet, self._export, self._columns = sheet, export, columns
        self._stamp_column = export.clock.column if export.clock else export.counter
        self._stamps, self._values = array("d"), array("d")
        self._markers = dict.fromkeys(export.markers, "")
        self._n_damaged = self._first_damaged = self._last_damaged = 0
        self._lock = threading.Lock()
        self._spool = SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._spool.close)
        self._read_all()

    @property
    def stamps(self) -> np.ndarray:
        """The clock's or the counter's number for each sample; NaN where it has none."""
        return np.frombuffer(self._stamps)

    def read(self, first: int, stop: int) -> np.ndarray:
        """(samples, columns) in the file's unit."""
        width = len(self._columns)
        with self._lock:
            self._spool.seek(4 * width * first)
            data = self._spool.read(4 * width * (stop - first))
        return np.frombuffer(data, np.float32).reshape(-1, width)

    def _read_all(self) -> None:
        sheet, previous = self._sheet, [""]
        width, needed = len(sheet.titles), max(self._columns) + 1
        with closing(sheet.rows()) as rows:
            for line, cells, ended in rows:
                if not ended and self._is_cut(cells, previous):
                    self.notes.append("The last line is cut short, and is left out.")
                elif needed <= len(cells) <= width or (
                    len(cells) > width and not "".join(cells[width + 1 :]).strip()
                ):
                    self._add(line, cells)
                    previous = cells
                elif is_number(cells[0].strip()) or self._stamp(cells) > 0:
                    self._damaged(line)
                    self._append([math.nan] * len(self._columns), math.nan)
        self._flush()
        where = f"{self._n_damaged} of {self.count} rows, first in line {self._first_damaged}"
        if self._n_damaged > self.count / 2:
            raise InputError(
                f"{sheet.path} has cells that are missing or not numbers in {where}. "
                "Export it again."
            )
        if self._n_damaged:
            self.notes.append(f"Unreadable values count as missing in {where}.")

    def _is_cut(self, cells: list[str], previous: list[str]) -> bool:
        """Whether a last line with no line end stops before the row does."""
        if len(cells) < min(len(previous), len(self._sheet.head[0])):
            return any(cell.strip() for cell in previous[len(cells) :])
        if not self.count:
            return False
        if self._stamp_column == len(cells) - 1:
            return not self._stamp(cells) >= self._stamps[-1]
        return len(cells) - 1 in self._columns and not is_number(cells[-1].strip())

    def _add(self, line: int, cells: list[str]) -> None:
        picked = [cells[column] for column in self._columns]
        try:
            values = self._quick(picked)
        except ValueError:
            if not any(map(str.strip, picked)) and self._mark(cells, alone=True):
                return
            if all(cell.strip().lower() not in MISSING for cell in picked) and not any(
                is_number(cell.strip()) for cell in picked
            ):
                return  # A repeated header, or a remark.
            values = self._careful(line, picked)
        self._mark(cells, alone=False)
        self._append(values, self._stamp(cells))

    def _quick(self, cells: list[str]) -> list[float]:
        if self._sheet.mark != ",":
            return list(map(float, cells))
        return [float(cell.replace(".", "?").replace(",", ".")) for cell in cells]

    def _careful(self, line: int, cells: list[str]) -> list[float]:
        values = [math.nan] * len(cells)
        for at, cell in enumerate(map(str.strip, cells)):
            try:
                if cell.lower() not in MISSING:
                    values[at] = parse_number(cell, self._sheet.mark)
            except ValueError as error:
                if "ambiguous" in str(error):
                    raise InputError(
                        f"{self._sheet.path}, line {line}: {cell!r} {error}. "
                        "Save the file without thousands separators."
                    ) from None
                self._damaged(line)
        return values

    def _damaged(self, line: int) -> None:
        self._n_damaged += line != self._last_damaged
        self._first_damaged, self._last_damaged = self._first_damaged or line, line

    def _stamp(self, cells: list[str]) -> float:
        if self._stamp_column is None or self._stamp_column >= len(cells):
            return math.nan
        cell = cells[self._stamp_column]
        if self._export.clock and self._export.clock.period_s:
            return time_of_day(cell)
        return self._number(cell)

    def _number(self, cell: str) -> float:
        try:
            return self._quick([cell])[0]
        except ValueError:
            with suppress(ValueError):
                return parse_number(cell, self._sheet.mark)
        return math.nan

    def _mark(self, cells: list[str], alone: bool) -> bool:
        """Note each marker that begins in this row. One ``alone`` is in a row with no sample."""
        before = len(self.triggers)
        for column, previous in self._markers.items():
            cell = cells[column] if column < len(cells) else ""
            if cell == previous and not alone:
                continue
            self._markers[column] = "" if alone else cell
            if (name := self._marker_name(cell)) and (alone or name != self._marker_name(previous)):
                self.triggers.append((self.count, name))
                check_limit(len(self.triggers), MAX_EVENTS, "events", self._sheet.path)
        return len(self.triggers) > before

    def _marker_name(self, cell: str) -> str:
        # muse-lsl writes a marker as the list that LSL gave it.
        name = cell.strip().removeprefix("[").removesuffix("]").strip("'")
        if math.isfinite(code := self._number(name)):
            return code_name(code) if code else ""
        return "" if name.lower() in MISSING else unicodedata.normalize("NFC", name)

    def _append(self, values: list[float], stamp: float) -> None:
        if self.count == 1 and self._export.starts_with_zeros and not any(self._values):
            # A step from zero to an electrode's offset would ring through every filter.
            self._values = array("d", values)
        self.count += 1
        self._values.extend(values)
        if self._stamp_column is not None:
            self._stamps.append(stamp)
        if len(self._values) >= _BATCH_VALUES:
            self._flush()

    def _flush(self) -> None:
        with np.errstate(over="ignore"):
            values = np.array(self._values).astype(np.float32)
        values[np.isinf(values)] = np.nan
        self._values = array("d")
        try:
            self._spool.write(values.tobytes())
        except OSError as error:
            raise InputError(
                f"Cannot hold {self._sheet.path} in a temporary file: {error.strerror}. "
                "Free some space."
            ) from None
