"""Arithmetic on eight points at once, for use inside kernels.

A `Lanes` value holds one number for each of eight points, in vector registers. It takes the usual operators and
mixes with floats. A comparison gives a `Mask`, which `where` uses in place of a branch.

`variable` marks a value as an independent variable. Everything computed from it then carries its exact derivative,
by the chain rule at compile time, and `slope` reads that out.
A "constant integer" is a literal or a global name; Numba does not take `module.NAME` for one.

A lane's result must not depend on its neighbours: use `any_lane` only to skip work whose result `where` discards.
"""

import inspect
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from dragmodel.numerics import lane_ir
from dragmodel.numerics.lane_ir import WIDTH, Vector
from dragmodel.numerics.lane_types import (
    MASK,
    PLAIN,
    Dual,
    LanesType,
    chain,
    emitter,
    is_operand,
    joint_type,
    unpack_all,
)

type Lanes = Any
type Mask = Any


def _function(rule: Callable[..., Dual], result_type: Callable[..., Any] = joint_type) -> Any:
    """A kernel function of one or two lanes or floats, from its rule on `Dual` values."""

    def typed(*kinds: Any) -> Any:
        return (result_type(*kinds)(*kinds), emitter(rule)) if all(map(is_operand, kinds)) else None

    unary = len(inspect.signature(rule).parameters) == 1
    definition: Any = (lambda context, x: typed(x)) if unary else (lambda context, x, y: typed(x, y))
    definition.__name__ = definition.__qualname__ = rule.__name__
    definition.__doc__ = rule.__doc__
    return intrinsic(definition)


def _without_slopes(rule: Callable[..., Dual]) -> Any:
    return _function(rule, lambda *kinds: PLAIN)


@_function
def exp(x: Dual) -> Dual:
    result = lane_ir.exp(x.value)
    return chain(result, (x, result))


@_function
def log(x: Dual) -> Dual:
    return chain(lane_ir.log(x.value), (x, 1.0 / x.value))


@_function
def sqrt(x: Dual) -> Dual:
    root = x.value.builtin("sqrt")
    return chain(root, (x, 0.5 / root))


@_function
def sin(x: Dual) -> Dual:
    """With `cos` of the same value, the compiler shares the work."""
    sine, cosine = lane_ir.sincos(x.value)
    return chain(sine, (x, cosine))


@_function
def cos(x: Dual) -> Dual:
    sine, cosine = lane_ir.sincos(x.value)
    return chain(cosine, (x, -sine))


@_function
def atan2(y: Dual, x: Dual) -> Dual:
    inverse = 1.0 / (x.value * x.value + y.value * y.value)
    return chain(lane_ir.atan2(y.value, x.value), (y, x.value * inverse), (x, -(y.value * inverse)))


@_function
def minimum(x: Dual, y: Dual) -> Dual:
    """A NaN in the first argument comes through."""
    return y.where(x.value.compare(">", y.value), x)


@_function
def maximum(x: Dual, y: Dual) -> Dual:
    """A NaN in the first argument comes through."""
    return y.where(x.value.compare("<", y.value), x)


@_without_slopes
def floor(x: Dual) -> Dual:
    return Dual(x.value.builtin("floor"), {})


@_without_slopes
def plain(x: Dual) -> Dual:
    """The value without its derivatives; or a float, in every lane."""
    return x


@intrinsic
def where(context: Any, mask: Any, x: Any, y: Any) -> Any:
    """`x` in the lanes of the mask and `y` in the others. A NaN on the side not taken does no harm."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        chosen, other = unpack_all(context, builder, signature.args[1:], values[1:])
        return chosen.where(values[0], other).pack(signature.return_type)

    return (joint_type(x, y)(mask, x, y), emit) if mask == MASK and is_operand(x) and is_operand(y) else None


@intrinsic(prefer_literal=True)
def with_slope(context: Any, x: Any, direction: Any, derivative: Any) -> Any:
    """`x`, with its derivative along `direction` (a constant integer) set."""
    if not isinstance(direction, types.IntegerLiteral):
        return None
    index = direction.literal_value
    result = LanesType([*joint_type(x).directions, index])
    return result(x, direction, derivative), emitter(lambda x, _, d: Dual(x.value, {**x.slopes, index: d.value}))


@intrinsic(prefer_literal=True)
def variable(context: Any, x: Any, direction: Any) -> Any:
    """`x` as the independent variable of `direction`, a constant integer."""
    if not isinstance(direction, types.IntegerLiteral):
        return None
    index = direction.literal_value
    return LanesType([index])(x, direction), emitter(lambda x, _: Dual(x.value, {index: x.value.like(1.0)}))


@intrinsic(prefer_literal=True)
def slope(context: Any, x: Any, direction: Any) -> Any:
    """The derivative of `x` along `direction`, a constant integer; zero if `x` does not depend on it."""
    if not isinstance(direction, types.IntegerLiteral):
        return None
    return PLAIN(x, direction), emitter(lambda x, _: Dual(x.slope(direction.literal_value), {}))


@intrinsic
def compose(context: Any, value: Any, derivative: Any, x: Any) -> Any:
    """f(x) with the derivatives of `x` carried on, from f and f' at `plain(x)`. It adds to any that `value` has."""
    rule = emitter(lambda value, derivative, x: chain(value.value, (value, None), (x, derivative.value)))
    return joint_type(value, x)(value, derivative, x), rule


@intrinsic
def any_lane(context: Any, mask: Any) -> Any:
    """Whether the mask holds in at least one lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        packed = builder.bitcast(values[0], ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", packed, packed.type(0))

    return (types.boolean(mask), emit) if mask == MASK else None


@intrinsic
def lane(context: Any, x: Any, index: Any) -> Any:
    """The float in one lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.extract_element(Dual.unpack(context, builder, x, values[0]).value.value, values[1])

    return types.float64(x, types.int64), emit


@intrinsic
def lane_numbers(context: Any) -> Any:
    """0.0 in the first lane, 1.0 in the second, and so on."""
    return PLAIN(), lambda *_: ir.Constant(lane_ir.DOUBLES, [float(k) for k in range(WIDTH)])


def _reduction(name: str, combine: Callable[[Vector, Vector], Vector]) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector, shift = Dual.unpack(context, builder, signature.args[0], values[0]).value, WIDTH // 2
        while shift:
            partners = ir.VectorType(ir.IntType(32), WIDTH)([k ^ shift for k in range(WIDTH)])
            vector = combine(vector, vector.like(builder.shuffle_vector(vector.value, vector.value, partners)))
            shift //= 2
        return builder.extract_element(vector.value, ir.IntType(32)(0))

    def definition(context: Any, x: Any) -> Any:
        return types.float64(x), emit

    definition.__name__ = definition.__qualname__ = name
    return intrinsic(definition)


lane_sum = _reduction("lane_sum", lambda a, b: a + b)
lane_max = _reduction("lane_max", lambda a, b: a.where(a.compare(">", b), b))
