"""Numba's view of `Lanes` and `Mask`: the types, their conversions and their operators."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, lower_cast, models, register_model

from dragmodel.numerics import lane_ir
from dragmodel.numerics.lane_ir import DOUBLES, FLAGS, Vector
from dragmodel.numerics.numba_internals import AbstractTemplate, Conversion, infer_global


class LanesType(types.Type):
    """Eight doubles, with their derivatives along the listed directions.

    The directions are part of the type, so a derivative that is known to be zero costs nothing.
    """

    def __init__(self, directions: Any = ()) -> None:
        self.directions = tuple(sorted(set(directions)))
        super().__init__(name="Lanes" + "".join(f"_d{direction}" for direction in self.directions))

    def unify(self, context: Any, other: Any) -> Any:
        return joint_type(self, other) if is_operand(other) else None

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if is_operand(other) and joint_type(self, other) == self else None


class MaskType(types.Type):
    """Eight booleans."""

    def __init__(self) -> None:
        super().__init__(name="Mask")


PLAIN, MASK = LanesType(), MaskType()


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes_type: LanesType) -> None:
        super().__init__(manager, lanes_type, _storage(lanes_type))


@register_model(MaskType)
class _MaskModel(models.PrimitiveModel):
    def __init__(self, manager: Any, mask_type: MaskType) -> None:
        super().__init__(manager, mask_type, FLAGS)


@dataclass
class Dual:
    """A value and its derivatives while code is being emitted. This is where the chain rule lives."""

    value: Vector
    slopes: dict[int, Vector]

    @classmethod
    def unpack(cls, context: Any, builder: Any, kind: Any, value: Any) -> Dual:
        if not isinstance(kind, LanesType):
            return cls(Vector.splat(builder, context.cast(builder, value, kind, types.float64)), {})
        if not kind.directions:
            return cls(Vector(builder, value), {})
        parts = [Vector(builder, builder.extract_value(value, k)) for k in range(len(kind.directions) + 1)]
        return cls(parts[0], dict(zip(kind.directions, parts[1:], strict=True)))

    def pack(self, kind: LanesType) -> Any:
        if not kind.directions:
            return self.value.value
        packed = ir.Constant(_storage(kind), ir.Undefined)
        for k, part in enumerate([self.value, *map(self.slope, kind.directions)]):
            packed = self.value.builder.insert_value(packed, part.value, k)
        return packed

    def slope(self, direction: int) -> Vector:
        return self.slopes[direction] if direction in self.slopes else self.value.like(0.0)

    def where(self, flags: Any, other: Dual) -> Dual:
        directions = sorted(self.slopes.keys() | other.slopes.keys())
        slopes = {k: self.slope(k).where(flags, other.slope(k)) for k in directions}
        return Dual(self.value.where(flags, other.value), slopes)


def chain(value: Vector, *terms: tuple[Dual, Vector | None]) -> Dual:
    """A result, from its value and its derivative with respect to each argument (None stands for one)."""
    slopes: dict[int, Vector] = {}
    for argument, factor in terms:
        for direction, slope in argument.slopes.items():
            term = slope if factor is None else slope * factor
            slopes[direction] = slopes[direction] + term if direction in slopes else term
    return Dual(value, slopes)


def is_operand(kind: Any) -> bool:
    return isinstance(kind, LanesType | types.Float | types.Integer)


def joint_type(*kinds: Any) -> LanesType:
    return LanesType(direction for kind in kinds for direction in getattr(kind, "directions", ()))


def emitter(rule: Callable[..., Dual]) -> Callable[..., Any]:
    """Numba's code generator for a function of lanes, from its rule on `Dual` values."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return rule(*unpack_all(context, builder, signature.args, values)).pack(signature.return_type)

    return emit


def unpack_all(context: Any, builder: Any, kinds: Any, values: Any) -> list[Dual]:
    return [Dual.unpack(context, builder, kind, value) for kind, value in zip(kinds, values, strict=True)]


def _storage(kind: LanesType) -> Any:
    return ir.ArrayType(DOUBLES, len(kind.directions) + 1) if kind.directions else DOUBLES


@lower_cast(LanesType, LanesType)
@lower_cast(types.Float, LanesType)
@lower_cast(types.Integer, LanesType)
@lower_cast(types.IntegerLiteral, LanesType)
def _widen(context: Any, builder: Any, source: Any, target: LanesType, value: Any) -> Any:
    return Dual.unpack(context, builder, source, value).pack(target)


def declare(function: Any, result_type: Callable[..., Any]) -> None:
    """Tell Numba what `function` returns: `result_type` maps argument types to a type, or to None to decline."""

    class Template(AbstractTemplate):
        prefer_literal = function is operator.pow

        def generic(self, arguments: Any, keywords: Any) -> Any:
            result = result_type(*arguments)
            return None if result is None else result(*arguments)

    infer_global(function)(Template)


def _operator(functions: Any, emit: Callable[..., Any], result: Callable[..., Any] = joint_type) -> None:
    def result_type(*kinds: Any) -> Any:
        applies = all(map(is_operand, kinds)) and any(isinstance(kind, LanesType) for kind in kinds)
        return result(*kinds) if applies else None

    for function in functions:
        declare(function, result_type)
        for kinds in ((LanesType,), (LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)):
            lower_builtin(function, *kinds)(emit)


def _divide(a: Dual, b: Dual) -> Dual:
    quotient = a.value / b.value
    if not (a.slopes or b.slopes):
        return Dual(quotient, {})
    inverse = 1.0 / b.value
    return chain(quotient, (a, inverse), (b, -(quotient * inverse)))


def _multiply(a: Dual, b: Dual) -> Dual:
    return chain(a.value * b.value, (a, b.value), (b, a.value))


def _emit_power(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """A whole power from 1 to 8, written as a literal, is multiplied out. Any other needs a base of zero or more."""
    base, exponent = unpack_all(context, builder, signature.args, values)
    count = getattr(signature.args[1], "literal_value", 0)
    if 1 <= count <= 8:
        result = base
        for _ in range(count - 1):
            result = _multiply(result, base)
    else:
        logarithm = lane_ir.log(base.value)
        value = lane_ir.exp(exponent.value * logarithm)
        positive = base.value.compare(">", 0.0)
        by_base = (value * exponent.value / base.value).where(positive, 0.0)
        result = chain(value, (base, by_base), (exponent, (value * logarithm).where(positive, 0.0)))
    return result.pack(signature.return_type)


def _comparison(relation: str) -> Callable[..., Any]:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b = unpack_all(context, builder, signature.args, values)
        return a.value.compare(relation, b.value)

    return emit


def _mask_operator(function: Any, instruction: str, count: int) -> None:
    declare(function, lambda *kinds: MASK if kinds == (MASK,) * count else None)
    lower_builtin(function, *[MaskType] * count)(lambda _, builder, __, values: getattr(builder, instruction)(*values))


_operator([operator.add, operator.iadd], emitter(lambda a, b: chain(a.value + b.value, (a, None), (b, None))))
_operator(
    [operator.sub, operator.isub], emitter(lambda a, b: chain(a.value - b.value, (a, None), (b, b.value.like(-1.0))))
)
_operator([operator.mul, operator.imul], emitter(_multiply))
_operator([operator.truediv, operator.itruediv], emitter(_divide))
_operator([operator.pow], _emit_power)
_operator([operator.neg], emitter(lambda a: chain(-a.value, (a, a.value.like(-1.0)))))
_operator([abs], emitter(lambda a: chain(a.value.builtin("fabs"), (a, a.value.like(1.0).builtin("copysign", a.value)))))
for _name, _relation in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    _operator([getattr(operator, _name)], _comparison(_relation), lambda *kinds: MASK)
_mask_operator(operator.and_, "and_", 2)
_mask_operator(operator.or_, "or_", 2)
_mask_operator(operator.invert, "not_", 1)
