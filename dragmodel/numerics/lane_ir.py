"""LLVM code for arithmetic and elementary functions on a vector of doubles.

The C library's functions take one number at a time. These polynomials take a whole vector, with no branch, and are
good to a few units in the last place.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import Any

from llvmlite import ir

WIDTH = 8
DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
FLAGS = ir.VectorType(ir.IntType(1), WIDTH)

_ROUNDER = 1.5 * 2.0**52
"""Adding this rounds a double to a whole number, which then stands in the low bits."""
_LN2_HIGH = math.floor(math.log(2) * 2**32) / 2**32
_LN2_LOW = 1.9082149292705877e-10
_HALF_PI_PARTS = (1.5707963267341256, 6.077100506303966e-11, 2.0222662487959506e-21)
"""The first two parts have 33 bits each, so their products with a count of quadrants are exact."""


class Vector:
    """An LLVM vector value with Python's operators; each use emits an instruction."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder = builder
        self.value = _doubles(float(value).hex()) if isinstance(value, float | int) else value

    @classmethod
    def splat(cls, builder: Any, scalar: Any) -> Vector:
        first = builder.insert_element(ir.Constant(DOUBLES, ir.Undefined), scalar, ir.IntType(32)(0))
        return cls(builder, builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None)))

    def like(self, other: Any) -> Vector:
        return other if isinstance(other, Vector) else Vector(self.builder, other)

    def _arithmetic(self, name: str, other: Any) -> Vector:
        return self.like(getattr(self.builder, name)(self.value, self.like(other).value, flags=("contract",)))

    def __add__(self, other: Any) -> Vector:
        return self._arithmetic("fadd", other)

    def __sub__(self, other: Any) -> Vector:
        return self._arithmetic("fsub", other)

    def __mul__(self, other: Any) -> Vector:
        return self._arithmetic("fmul", other)

    def __truediv__(self, other: Any) -> Vector:
        return self._arithmetic("fdiv", other)

    def __rsub__(self, other: float) -> Vector:
        return self.like(other) - self

    def __rtruediv__(self, other: float) -> Vector:
        return self.like(other) / self

    def __neg__(self) -> Vector:
        return self.like(self.builder.fneg(self.value))

    def compare(self, relation: str, other: Any) -> Any:
        compare = self.builder.fcmp_unordered if relation == "!=" else self.builder.fcmp_ordered
        return compare(relation, self.value, self.like(other).value)

    def where(self, flags: Any, otherwise: Any) -> Vector:
        """This value in the flagged lanes, and `otherwise` in the rest."""
        return self.like(self.builder.select(flags, self.value, self.like(otherwise).value))

    def builtin(self, name: str, *others: Vector) -> Vector:
        """One of LLVM's own vector functions."""
        arguments = [self.value, *(other.value for other in others)]
        return self.like(call_llvm(self.builder, f"llvm.{name}.v{WIDTH}f64", DOUBLES, arguments))

    def bits(self) -> Any:
        return self.builder.bitcast(self.value, INTEGERS)

    def from_bits(self, bits: Any) -> Vector:
        return self.like(self.builder.bitcast(bits, DOUBLES))


def call_llvm(builder: Any, name: str, result: Any, arguments: Sequence[Any]) -> Any:
    """Call one of LLVM's own functions, declaring it if the module has not yet."""
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(builder.module.globals.get(name) or ir.Function(builder.module, kind, name), arguments)


def exp(x: Vector) -> Vector:
    """Infinite above 709.5; zero below -600, so that later products stay clear of slow subnormal numbers."""
    builder = x.builder
    bounded = x.like(710.0).where(x.compare(">", 710.0), x.like(-600.0).where(x.compare("<", -600.0), x))
    rounded = bounded * (1 / math.log(2)) + _ROUNDER
    twos = rounded - _ROUNDER
    rest = bounded - twos * _LN2_HIGH - twos * _LN2_LOW
    scale = x.from_bits(builder.shl(builder.add(rounded.bits(), _integers(1023)), _integers(52)))
    series = rest * _polynomial(rest, [1 / math.factorial(n) for n in range(1, 13)]) + 1.0
    return x.like(0.0).where(x.compare("<", -600.0), series * scale)


def log(x: Vector) -> Vector:
    """By the series of atanh, on a mantissa brought within a factor sqrt(2) of one."""
    builder = x.builder
    twos = builder.ashr(builder.sub(x.bits(), x.like(math.sqrt(0.5)).bits()), _integers(52))
    mantissa = x.from_bits(builder.sub(x.bits(), builder.shl(twos, _integers(52))))
    count = x.from_bits(builder.add(twos, x.like(_ROUNDER).bits())) - _ROUNDER
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    result = count * math.log(2) + ratio * _polynomial(ratio * ratio, [2 / (2 * n + 1) for n in range(10)])
    return result.where(x.compare(">", 0.0), x.like(-math.inf).where(x.compare("==", 0.0), math.nan))


def sincos(x: Vector) -> tuple[Vector, Vector]:
    """Full precision up to about a million radians."""
    builder = x.builder
    rounded = x * (2 / math.pi) + _ROUNDER
    quadrants, rest = rounded - _ROUNDER, x
    for part in _HALF_PI_PARTS:
        rest = rest - quadrants * part
    square = rest * rest
    odd = [(-1) ** n / math.factorial(2 * n + 1) for n in range(1, 8)]
    sine = rest + rest * square * _polynomial(square, odd)
    cosine = square * _polynomial(square, [(-1) ** n / math.factorial(2 * n) for n in range(1, 9)]) + 1.0
    swapped = builder.trunc(rounded.bits(), FLAGS)

    def signed(value: Vector, quadrant: Any) -> Vector:
        return x.from_bits(builder.xor(value.bits(), builder.shl(builder.and_(quadrant, _integers(2)), _integers(62))))

    return (
        signed(cosine.where(swapped, sine), rounded.bits()),
        signed(sine.where(swapped, cosine), builder.add(rounded.bits(), _integers(1))),
    )


def atan2(y: Vector, x: Vector) -> Vector:
    """By Taylor's series about the nearest multiple of pi/8; zero at the origin."""
    rise, run = y.builtin("fabs"), x.builtin("fabs")
    steep = rise.compare(">", run)
    small, large = run.where(steep, rise), rise.where(steep, run)
    centre, tangent = x.like(0.0), x.like(0.0)
    for eighths in (1, 2):
        past = small.compare(">", large * math.tan((eighths - 0.5) * math.pi / 8))
        centre = x.like(eighths * math.pi / 8).where(past, centre)
        tangent = x.like(math.tan(eighths * math.pi / 8)).where(past, tangent)
    rest = (small - large * tangent) / (large + small * tangent).where(large.compare("!=", 0.0), 1.0)
    angle = centre + rest * _polynomial(rest * rest, [(-1) ** n / (2 * n + 1) for n in range(11)])
    angle = (math.pi / 2 - angle).where(steep, angle)
    return (math.pi - angle).where(x.compare("<", 0.0), angle).builtin("copysign", y)


@cache
def _doubles(value: str) -> Any:
    """By its hexadecimal form, which tells the two zeros apart. Writing a constant out is slow, so it is done once."""
    return ir.Constant(DOUBLES, [float.fromhex(value)] * WIDTH)


@cache
def _integers(value: int) -> Any:
    return ir.Constant(INTEGERS, [value] * WIDTH)


def _polynomial(x: Vector, coefficients: Sequence[float]) -> Vector:
    """Estrin's scheme, whose short dependency chains keep the processor busy. Constant term first."""
    terms = [x.like(coefficient) for coefficient in coefficients]
    while len(terms) > 1:
        terms = [terms[k + 1] * x + terms[k] if k + 1 < len(terms) else terms[k] for k in range(0, len(terms), 2)]
        x = x * x
    return terms[0]
