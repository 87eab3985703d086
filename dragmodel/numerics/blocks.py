"""Memory as kernels see it. Nothing here checks bounds.

A `Block` is a run of rows, each holding one quantity for eight points: `block[row]` is a `Lanes` value, and
`block + row` is the block that starts at that row. A `Table` is a pointer to floats: `table[k]` is a float.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model

from dragmodel.numerics.lane_ir import DOUBLES, WIDTH, Vector
from dragmodel.numerics.lane_types import PLAIN, Dual, LanesType, declare, is_operand, joint_type
from dragmodel.units import Floats

type Block = Any
type Table = Any

_POINTER = ir.DoubleType().as_pointer()
_INDEX = ir.IntType(64)
_ROW_BYTES = 8 * WIDTH


class BlockType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Block")


BLOCK = BlockType()
TABLE = types.CPointer(types.float64)


@register_model(BlockType)
class _BlockModel(models.PrimitiveModel):
    def __init__(self, manager: Any, block_type: BlockType) -> None:
        super().__init__(manager, block_type, _POINTER)


def aligned_zeros(*shape: int) -> Floats:
    """An array that starts on a row boundary, where vector loads are quickest."""
    size = int(np.prod(shape))
    memory = np.zeros(size + WIDTH)
    first = -memory.ctypes.data % _ROW_BYTES // 8
    return memory[first : first + size].reshape(shape)


@intrinsic(prefer_literal=True)
def scratch(context: Any, rows: Any) -> Any:
    """An uninitialised block on the stack, of a constant number of rows. It lasts until its function returns."""
    if not isinstance(rows, types.IntegerLiteral):
        return None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        with builder.goto_entry_block():
            memory = builder.alloca(ir.ArrayType(DOUBLES, rows.literal_value))
        return builder.bitcast(memory, _POINTER)

    return BLOCK(rows), emit


def _pointer(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    return context.make_array(kind)(context, builder, value).data if isinstance(kind, types.Array) else value


def _is_memory(kind: Any) -> bool:
    if isinstance(kind, types.Array):
        return kind.dtype == types.float64 and kind.layout == "C"
    return kind in (BLOCK, TABLE)


def _emit_offset(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.gep(_pointer(context, builder, signature.args[0], values[0]), [values[1]])


@intrinsic
def table_at(context: Any, memory: Any, first: Any) -> Any:
    """A C-ordered array, a table or a block, seen as a table from its float number `first` on.

    Numba frees an array after its last use, so an array given here must be one that the caller keeps alive.
    """
    return (TABLE(memory, types.int64), _emit_offset) if _is_memory(memory) else None


@intrinsic
def block_at(context: Any, memory: Any, first: Any) -> Any:
    """As `table_at`, but seen as a block."""
    return (BLOCK(memory, types.int64), _emit_offset) if _is_memory(memory) else None


@intrinsic
def is_null(context: Any, table: Any) -> Any:
    """Whether a table that came from C is a null pointer."""
    return types.boolean(table), lambda _, builder, __, values: builder.icmp_unsigned("==", values[0], _POINTER(None))


@intrinsic(prefer_literal=True)
def floats_at(context: Any, table: Any, count: Any) -> Any:
    """A table's first floats as a tuple, of a constant length."""
    if table != TABLE or not isinstance(count, types.IntegerLiteral):
        return None
    result = types.UniTuple(types.float64, count.literal_value)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        floats = [builder.load(builder.gep(values[0], [_INDEX(k)])) for k in range(result.count)]
        return context.make_tuple(builder, result, floats)

    return result(table, count), emit


@intrinsic
def gather(context: Any, table: Any, positions: Any) -> Any:
    """`table[positions]` in each lane. The positions are whole numbers, from zero to the table's last."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        wanted = Dual.unpack(context, builder, positions, values[1]).value
        wanted = wanted.where(wanted.compare(">", 0.0), 0.0)  # a NaN reads the first entry, not wild memory
        indices = builder.fptosi(wanted.value, ir.VectorType(ir.IntType(32), WIDTH))
        result = ir.Constant(DOUBLES, ir.Undefined)
        for k in map(ir.IntType(32), range(WIDTH)):
            entry = builder.load(builder.gep(values[0], [builder.extract_element(indices, k)]))
            result = builder.insert_element(result, entry, k)
        return result

    return (PLAIN(table, positions), emit) if table == TABLE else None


@intrinsic(prefer_literal=True)
def load(context: Any, block: Any, row: Any, count: Any) -> Any:
    """The value in `row`, with its derivatives along directions 0 to `count` - 1 from the rows after it."""
    if not isinstance(count, types.IntegerLiteral):
        return None
    result = LanesType(range(count.literal_value))

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rows = [builder.add(values[1], _INDEX(k)) for k in range(count.literal_value + 1)]
        value, *slopes = (Vector(builder, builder.load(_row(builder, values[0], k), align=8)) for k in rows)
        return Dual(value, dict(enumerate(slopes))).pack(result)

    return result(BLOCK, types.int64, count), emit


@intrinsic(prefer_literal=True)
def store(context: Any, block: Any, row: Any, x: Any, count: Any) -> Any:
    """The reverse of `load`: it writes `count` + 1 rows."""
    if not isinstance(count, types.IntegerLiteral):
        return None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        dual = Dual.unpack(context, builder, x, values[2])
        for k, part in enumerate([dual.value, *map(dual.slope, range(count.literal_value))]):
            builder.store(part.value, _row(builder, values[0], builder.add(values[1], _INDEX(k))), align=8)
        return context.get_dummy_value()

    return types.none(BLOCK, types.int64, x, count), emit


def _row(builder: Any, block: Any, row: Any) -> Any:
    return builder.bitcast(builder.gep(block, [builder.mul(row, _INDEX(WIDTH))]), DOUBLES.as_pointer())


def _indexed_row(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _row(builder, values[0], context.cast(builder, values[1], signature.args[1], types.int64))


def _is_row(block: Any, row: Any) -> bool:
    return block == BLOCK and isinstance(row, types.Integer)


def _setitem_type(block: Any, row: Any, x: Any) -> Any:
    """Storing a value that carries derivatives is refused, since it would drop them: use `store` or `plain`."""
    return types.none if _is_row(block, row) and is_operand(x) and joint_type(x) == PLAIN else None


declare(operator.getitem, lambda block, row: PLAIN if _is_row(block, row) else None)
declare(operator.add, lambda block, row: BLOCK if _is_row(block, row) else None)
declare(operator.setitem, _setitem_type)


@lower_builtin(operator.getitem, BlockType, types.Integer)
def _getitem(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_indexed_row(context, builder, signature, values), align=8)


@lower_builtin(operator.add, BlockType, types.Integer)
def _offset(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.bitcast(_indexed_row(context, builder, signature, values), _POINTER)


@lower_builtin(operator.setitem, BlockType, types.Integer, types.Any)
def _setitem(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    value = Dual.unpack(context, builder, signature.args[2], values[2]).value.value
    builder.store(value, _indexed_row(context, builder, signature, values), align=8)
    return context.get_dummy_value()
