"""Three-vectors as tuples of `Lanes` or floats, for use inside kernels."""

from typing import Any

from dragmodel.numerics.blocks import Block
from dragmodel.numerics.compile import inline
from dragmodel.numerics.lanes import Lanes, plain, sqrt

type Vector3 = tuple[Any, Any, Any]


@inline
def read(block: Block) -> Vector3:
    """The first three rows. Write `read(block + ROW)`: a constant passed alone compiles a copy for each value."""
    return block[0], block[1], block[2]


@inline
def write(block: Block, a: Vector3) -> None:
    block[0], block[1], block[2] = a


@inline
def values(a: Vector3) -> Vector3:
    """The vector without its derivatives."""
    return plain(a[0]), plain(a[1]), plain(a[2])


@inline
def add(a: Vector3, b: Vector3) -> Vector3:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@inline
def subtract(a: Vector3, b: Vector3) -> Vector3:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inline
def scale(factor: Lanes, a: Vector3) -> Vector3:
    return factor * a[0], factor * a[1], factor * a[2]


@inline
def dot(a: Vector3, b: Vector3) -> Lanes:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def cross(a: Vector3, b: Vector3) -> Vector3:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inline
def norm(a: Vector3) -> Lanes:
    return sqrt(a[0] * a[0] + a[1] * a[1] + a[2] * a[2])


@inline
def unit(a: Vector3) -> Vector3:
    return scale(1.0 / norm(a), a)


@inline
def rotate(matrix: Block, a: Vector3) -> Vector3:
    """The product with a matrix held in nine rows, one matrix row after another."""
    return dot(read(matrix), a), dot(read(matrix + 3), a), dot(read(matrix + 6), a)


@inline
def rotate_back(matrix: Block, a: Vector3) -> Vector3:
    """The product with the transpose."""
    return add(add(scale(a[0], read(matrix)), scale(a[1], read(matrix + 3))), scale(a[2], read(matrix + 6)))
