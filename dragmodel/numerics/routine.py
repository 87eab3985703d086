"""Routines: kernels that other kernels call through a pointer.

Atmospheres, bodies and forces all share one C signature,

    void routine(const Settings *settings, const double *inputs, double *outputs, int64_t detail)

where the inputs and outputs are blocks. The settings begin with the routine's own address, so one integer, the
handle, stands for the function together with its data. Callers therefore compile once, whatever they call.
"""

import struct
import threading
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from dragmodel.numerics.blocks import BLOCK, TABLE, Block, aligned_zeros, block_at
from dragmodel.numerics.compile import files_of, inline, kernel, require_compiler
from dragmodel.numerics.lane_ir import WIDTH
from dragmodel.numerics.numba_internals import c_function
from dragmodel.units import Floats

type Settings = Any
"""A routine's first argument: a record whose attributes are the fields named in `routine(...)`."""

_FIELD_TYPES = {
    "float": types.float64,
    "int": types.int64,
    "table": TABLE,
    "routine": types.int64,
    "routines": types.CPointer(types.int64),
}


class _SettingsType(types.Record):
    """A record that may hold pointers, which Numba's own cannot describe to NumPy."""

    @property
    def dtype(self) -> Any:
        return np.dtype([(name, np.int64) for name in self.fields])


register_model(_SettingsType)(models.RecordModel)


class Bound:
    """A routine with its settings. It keeps alive whatever its handle points to, and cannot be pickled."""

    def __init__(self, address: int, fields: dict[str, str], values: dict[str, Any]) -> None:
        if fields.keys() != values.keys():
            raise TypeError(f"the routine takes the settings {sorted(fields)}, not {sorted(values)}")
        self._kept: list[Any] = list(values.values())
        self._callees: list[Bound] = []
        words = [struct.pack("Q", address), *(self._word(kind, values[name]) for name, kind in fields.items())]
        self.handle = self._keep(np.frombuffer(b"".join(words), dtype=np.int64).copy())

    def run(self, inputs: Floats, output_rows: int, detail: int) -> Floats:
        """Call it from Python on any number of points: (input rows, points) in, (output rows, points) out."""
        inputs = np.ascontiguousarray(inputs, dtype=np.float64)
        outputs = np.empty((output_rows, inputs.shape[1]))
        _run(self.handle, inputs, outputs, detail, aligned_zeros(len(inputs), WIDTH), aligned_zeros(output_rows, WIDTH))
        return outputs

    def reachable(self) -> Iterator[Bound]:
        """This routine and all that it may call."""
        yield self
        for callee in self._callees:
            yield from callee.reachable()

    def __reduce__(self) -> Any:
        raise TypeError("a bound routine holds addresses of this process; pickle the object that made it")

    def _word(self, kind: str, value: Any) -> bytes:
        if kind == "float":
            return struct.pack("d", value)
        if kind == "table":
            value = self._keep(np.ascontiguousarray(value, dtype=np.float64))
        elif kind == "routine":
            self._callees += [] if value is None else [value]
            value = 0 if value is None else value.handle
        elif kind == "routines":
            self._callees += value
            value = self._keep(np.array([item.handle for item in value], dtype=np.int64))
        return struct.pack("q", value)

    def _keep(self, array: Any) -> int:
        self._kept.append(array)
        return int(array.__array_interface__["data"][0])


class Routine:
    """A function of the common signature. It compiles when it is first bound."""

    def __init__(self, function: Callable[..., None], fields: dict[str, str]) -> None:
        self.__doc__ = function.__doc__
        self._fields = fields
        members = [("address", types.int64), *((name, _FIELD_TYPES[kind]) for name, kind in fields.items())]
        layout = [(name, {"type": kind, "offset": 8 * k}) for k, (name, kind) in enumerate(members)]
        arguments = (_SettingsType(layout, 8 * len(members), True), BLOCK, BLOCK, types.int64)
        self._function, self._signature, self._files = function, types.none(*arguments), files_of(function)
        self._compiled: Any = None
        self._lock = threading.Lock()

    def address(self) -> int:
        """Of its machine code, which is loaded or compiled if need be."""
        if self._compiled is None:
            require_compiler()
            with self._lock:
                self._compiled = self._compiled or c_function(self._function, self._signature, self._files)
        return int(self._compiled.address)

    def compile_afresh(self) -> Any:
        """A copy from outside the cache, whose `inspect_llvm()` lists its code."""
        return c_function(self._function, self._signature)

    def bind(self, **values: Any) -> Bound:
        return Bound(self.address(), self._fields, values)


def routine(**fields: str) -> Callable[[Callable[..., None]], Routine]:
    """Declare `function(settings, inputs, outputs, detail)` a routine, naming each setting and its kind.

    The kinds are "float", "int", "table" (an array of floats), "routine" (a `Bound`, or None for a zero handle) and
    "routines" (a list of `Bound`).
    """
    return lambda function: Routine(function, fields)


@intrinsic
def call(context: Any, handle: Any, inputs: Any, outputs: Any, detail: Any) -> Any:
    """Run the routine behind a handle."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        settings = builder.inttoptr(values[0], ir.IntType(64).as_pointer())
        function_type = ir.FunctionType(ir.VoidType(), [settings.type, *(value.type for value in values[1:])])
        builder.call(builder.inttoptr(builder.load(settings), function_type.as_pointer()), [settings, *values[1:]])
        return context.get_dummy_value()

    return types.none(types.int64, BLOCK, BLOCK, types.int64), emit


@inline
def clear(block: Block, rows: int) -> None:
    for row in range(rows):
        block[row] = 0.0


@kernel
def _run(handle: int, inputs: Floats, outputs: Floats, detail: int, given: Floats, results: Floats) -> None:
    count = inputs.shape[1]
    for first in range(0, count, WIDTH):
        for row in range(inputs.shape[0]):
            for k in range(WIDTH):
                given[row, k] = inputs[row, min(first + k, count - 1)]
        clear(block_at(results, 0), outputs.shape[0])
        call(handle, block_at(given, 0), block_at(results, 0), detail)
        for row in range(outputs.shape[0]):
            for k in range(min(WIDTH, count - first)):
                outputs[row, first + k] = results[row, k]
