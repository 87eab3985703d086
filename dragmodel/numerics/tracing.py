"""Kernel code that is written by running plain Python on `Traced` values, once, while the kernel compiles.

An MSIS expansion has room for about 90 coefficients, and most use a fraction of them. A loop over a table would
multiply by all the zeros. Tracing drops them, works out whatever depends on floats alone, and lets the compiler share
what two terms have in common. The arithmetic and the chain rule are those of `Lanes`.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from dragmodel.numerics.blocks import BLOCK
from dragmodel.numerics.lane_ir import DOUBLES, WIDTH, Vector
from dragmodel.numerics.lane_types import Dual, chain

type Value = Any
"""A `Traced` value or a float."""


class Flags(NamedTuple):
    """The result of comparing a `Traced` value."""

    builder: Any
    lanes: Any

    def any(self) -> Any:
        packed = self.builder.bitcast(self.lanes, ir.IntType(WIDTH))
        return self.builder.icmp_unsigned("!=", packed, packed.type(0))


class Traced(Dual):
    """Lanes with their derivatives. Each operation emits its code, unless a float operand makes it trivial."""

    __eq__ = object.__eq__

    @classmethod
    def of(cls, builder: Any, x: Value) -> Traced:
        return x if isinstance(x, Traced) else cls(Vector(builder, float(x)), {})

    @classmethod
    def chained(cls, value: Vector, *terms: tuple[Dual, Vector | None]) -> Traced:
        return cls(value, chain(value, *terms).slopes)

    def __add__(self, other: Value) -> Traced:
        if other == 0.0:
            return self
        other = self._like(other)
        return self.chained(self.value + other.value, (self, None), (other, None))

    def __mul__(self, other: Value) -> Value:
        if other in (0.0, 1.0):
            return self if other else 0.0
        other = self._like(other)
        return self.chained(self.value * other.value, (self, other.value), (other, self.value))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Traced:
        return Traced(-self.value, {direction: -slope for direction, slope in self.slopes.items()})

    def __sub__(self, other: Value) -> Traced:
        return self + -other

    def __rsub__(self, other: float) -> Traced:
        return -self + other

    def __truediv__(self, other: Value) -> Value:
        return self * (1.0 / other)

    def __rtruediv__(self, other: float) -> Value:
        inverse = 1.0 / self.value
        return self.chained(inverse, (self, -(inverse * inverse))) * other

    def __lt__(self, other: Value) -> Flags:
        return self._compare("<", other)

    def __le__(self, other: Value) -> Flags:
        return self._compare("<=", other)

    def __gt__(self, other: Value) -> Flags:
        return self._compare(">", other)

    def plain(self) -> Traced:
        return Traced(self.value, {})

    def variable(self, direction: int) -> Traced:
        return Traced(self.value, {direction: self.value.like(1.0)})

    def derivative(self, direction: int) -> Value:
        return Traced(self.slopes[direction], {}) if direction in self.slopes else 0.0

    def moving_with(self, other: Traced, rate: Value = 1.0) -> Traced:
        """This value, as a function of `other` with this derivative."""
        return self.chained(self.value, (other, self._like(rate).value))

    def _like(self, other: Value) -> Traced:
        return self.of(self.value.builder, other)

    def _compare(self, relation: str, other: Value) -> Flags:
        return Flags(self.value.builder, self.value.compare(relation, self._like(other).value))


class TracedBlock:
    """A block whose rows are read and written as `Traced` values, without derivatives."""

    def __init__(self, builder: Any, pointer: Any) -> None:
        self._builder, self._rows = builder, builder.bitcast(pointer, DOUBLES.as_pointer())

    def __getitem__(self, row: int) -> Traced:
        return Traced(Vector(self._builder, self._builder.load(self._pointer(row), align=8)), {})

    def __setitem__(self, row: int, x: Value) -> None:
        self._builder.store(Traced.of(self._builder, x).value.value, self._pointer(row), align=8)

    def _pointer(self, row: int) -> Any:
        return self._builder.gep(self._rows, [ir.IntType(64)(row)])


class TracedDetail:
    """A routine's `detail`, whose bits are known only when the kernel runs."""

    def __init__(self, builder: Any, bits: Any) -> None:
        self._builder, self._bits = builder, bits

    def if_set(self, bit: int, likely: bool | None = None) -> AbstractContextManager[Any]:
        """The code inside runs only if the bit is set. Its values must not be used after it."""
        return self._builder.if_then(self._is_set(bit), likely=likely)

    def branch(self, bit: int, trace: Callable[[bool], None]) -> None:
        """`trace(True)` writes the code that runs if the bit is set, and `trace(False)` the code that runs if not."""
        with self._builder.if_else(self._is_set(bit)) as branches:
            for branch, is_set in zip(branches, (True, False), strict=True):
                with branch:
                    trace(is_set)

    def _is_set(self, bit: int) -> Any:
        word = self._bits.type
        return self._builder.icmp_unsigned("!=", self._builder.and_(self._bits, word(bit)), word(0))


def trace_into_kernel(trace: Callable[[TracedBlock, TracedBlock, TracedDetail], None]) -> Any:
    """A function `(inputs, outputs, detail)` for kernels to call, whose code is whatever `trace` does to them."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        trace(TracedBlock(builder, values[0]), TracedBlock(builder, values[1]), TracedDetail(builder, values[2]))
        return context.get_dummy_value()

    return intrinsic(lambda context, inputs, outputs, detail: (types.none(BLOCK, BLOCK, types.int64), emit))


def where(flags: Flags | bool, x: Value, y: Value) -> Value:
    if not isinstance(flags, Flags):
        return x if flags else y
    chosen = Traced.of(flags.builder, x).where(flags.lanes, Traced.of(flags.builder, y))
    return Traced(chosen.value, chosen.slopes)


@contextmanager
def if_any_lane(flags: Flags) -> Iterator[None]:
    """The code inside runs only if a lane is flagged. Its values must not be used after it."""
    with flags.builder.if_then(flags.any()):
        yield


def only_where(flags: Flags, compute: Callable[[], Sequence[Value]], otherwise: Sequence[Value]) -> list[Traced]:
    """As `where` on each value, but `compute`'s code runs only if a lane is flagged."""
    builder = flags.builder
    skipped_from = builder.block
    with if_any_lane(flags):
        chosen = [where(flags, new, old) for new, old in zip(compute(), otherwise, strict=True)]
        computed_in = builder.block

    def merged(new: Vector, old: Vector) -> Vector:
        either = builder.phi(DOUBLES)
        either.add_incoming(new.value, computed_in)
        either.add_incoming(old.value, skipped_from)
        return Vector(builder, either)

    return [
        Traced(merged(new.value, old.value), {k: merged(slope, old.slope(k)) for k, slope in new.slopes.items()})
        for new, old in zip(chosen, (Traced.of(builder, x) for x in otherwise), strict=True)
    ]
