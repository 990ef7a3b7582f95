"""Kernels that run one after another, for any number of people, in a single call without the GIL.

A call from Python costs as much as a hop's work, and handing the GIL around costs more. So a
*stage* is given its arrays once, results included, and from then on only a count: of samples or of
hops. It allocates nothing, and returns the count for the next stage.

    @stage
    def double(given: Given, n_hops: int) -> int:
        values, doubled = given[0]
        ...

Nothing checks bounds. Each stage is compiled or loaded by itself, when it is first needed.
"""

import ctypes
import struct
from array import array
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any

import numba
import numpy as np
from llvmlite import ir

from brainnet.compiled import c_function, is_in_cache, operation

Given = Any
"""``given[0]`` is the tuple of what a stage was given: arrays, numbers, and tuples of those."""

_Machine = ctypes.CFUNCTYPE(ctypes.c_ssize_t, ctypes.c_void_p, ctypes.c_ssize_t)
_FUNCTION, _DATA, _COUNT, _RESULT = range(4)
_FROM_BEFORE = -1


class Stage:
    """What ``@stage`` makes of a function."""

    def __init__(self, function: Callable[[Given, int], int]) -> None:
        self._function, self.__doc__ = function, function.__doc__
        self._compiled: dict[Hashable, Any] = {}

    @property
    def is_cached(self) -> bool:
        """Whether it can run without being compiled first."""
        return bool(self._compiled) or is_in_cache(self._function)

    def given(self, *values: Any) -> "Call":
        """Bind it to its arrays, which must be in C order."""
        return Call(self, values)

    def address(self, kind: Hashable) -> int:
        """Of the machine code for values of this kind."""
        if kind not in self._compiled:
            signature = numba.intp(numba.types.CPointer(_numba_type(kind)), numba.intp)
            self._compiled.setdefault(kind, c_function(self._function, signature))
        return self._compiled[kind].address


class Call:
    """A stage with its arrays, which it keeps alive. Only one thread may make it at a time."""

    def __init__(self, stage: Stage, values: tuple[Any, ...]) -> None:
        self.stage, self._values = stage, values
        self._addresses: tuple[int, int] | None = None

    def __call__(self, count: int) -> int:
        _, data = self._addresses or self.prepare()
        return self._machine(data, count)

    def prepare(self) -> tuple[int, int]:
        """Compile or load the stage if need be. Returns the addresses of its code and values."""
        if self._addresses is None:
            words: list[bytes] = []
            function = self.stage.address(_pack(self._values, words))
            self._data, self._machine = array("q", b"".join(words)), _Machine(function)
            self._addresses = function, self._data.buffer_info()[0]
        return self._addresses


stage = Stage


def _pack(value: Any, words: list[bytes]) -> Hashable:
    """Lay a value out as Numba holds it in memory, and return what decides its type."""
    if isinstance(value, np.ndarray):
        if not value.flags.c_contiguous:
            raise ValueError("A stage takes arrays in C order.")
        # It has no owner that Numba knows of, so two null pointers come first.
        fields = (0, 0, value.size, value.itemsize, value.ctypes.data, *value.shape, *value.strides)
        words.append(struct.pack(f"{len(fields)}n", *fields))
        return value.dtype, value.ndim
    if isinstance(value, tuple):
        return type(value), tuple([_pack(member, words) for member in value])
    is_whole = isinstance(value, int | np.integer)
    words.append(struct.pack("q" if is_whole else "d", value))
    return "int64" if is_whole else "float64"


def _numba_type(kind: Any) -> Any:
    if isinstance(kind, str):
        return getattr(numba.types, kind)
    if isinstance(kind[0], np.dtype):
        return numba.types.Array(numba.from_dtype(kind[0]), kind[1], "C")
    return numba.types.BaseTuple.from_types([_numba_type(each) for each in kind[1]], kind[0])


@operation
def _call_at(_: Any, function: Any, data: Any, count: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        word, pointer = args[2].type, ir.IntType(8).as_pointer()
        kind = ir.FunctionType(word, [pointer, word]).as_pointer()
        arguments = [builder.inttoptr(args[1], pointer), args[2]]
        return builder.call(builder.inttoptr(args[0], kind), arguments)

    return count(function, data, count), emit


@stage
def _run_table(given: Given, count: int) -> int:
    table = given[0][0]
    for row in range(len(table)):
        if table[row, _COUNT] != _FROM_BEFORE:
            count = table[row, _COUNT]
        count = _call_at(table[row, _FUNCTION], table[row, _DATA], count)
        table[row, _RESULT] = count
    return count


class InTurn(Call):
    """One call that makes several, each with the count that the one before it returned."""

    def __init__(self, calls: Iterable[Call]) -> None:
        super().__init__(_run_table, ())
        self.calls = tuple(calls)

    def prepare(self) -> tuple[int, int]:
        if not self._values:
            rows = [(*call.prepare(), _FROM_BEFORE, 0) for call in self.calls]
            self._values = (np.array(rows, np.intp).reshape(-1, 4),)
        return super().prepare()


def run_each(jobs: Sequence[tuple[Call, int]]) -> list[int]:
    """Make each call with its own count, and return what each returned."""
    if len(jobs) < 4:
        return [call(count) for call, count in jobs]
    table = np.array([(*call.prepare(), count, 0) for call, count in jobs], np.intp)
    _run_table.given(table)(0)
    return table[:, _RESULT].tolist()
