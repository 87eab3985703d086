"""A flat record of every value that an object holds, so that a resume file detects a change in any of them.

Keys are attribute paths. Only the keys that two snapshots share are compared, so a release that adds or renames an
attribute still reads the files of an earlier one.
"""

import hashlib
import math
import sys
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from numbers import Real
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from dragmodel.earth.time import Epoch
from dragmodel.numerics.configured import Configured
from dragmodel.parallel.journal import Row

_IGNORED_ATTRIBUTES = frozenset(
    {"weather", "correction", "gradient", "name", "sources", "cd_is_assumed", "cr_is_assumed", "cd_atmosphere"}
)
"""Of the package's own objects. The first two have checksums of their own, and the others do not change a result."""
_MAX_DEPTH = 12
_MAX_KEY_COUNT = 5000
_SCALAR_TOLERANCE = 1e-5
"""Relative. Newer Earth orientation changes a fitted coefficient by less."""
_ARRAY_TOLERANCE = 1e-11
"""Relative to the sum of the magnitudes. It allows for the rounding of another machine."""


def take_snapshot(roots: Mapping[str, Any]) -> Row:
    """Return a JSON value for each path that is reachable from `roots`, breadth first up to `_MAX_KEY_COUNT`."""
    snapshot: Row = {}
    visited: dict[int, Any] = {}
    queue = deque((path, value, 0) for path, value in roots.items())
    while queue and len(snapshot) < _MAX_KEY_COUNT:
        path, value, depth = queue.popleft()
        snapshot[path] = _summarise_value(value)
        if snapshot[path] is True and depth < _MAX_DEPTH and id(value) not in visited:
            visited[id(value)] = value  # keeps it alive, so that its id is not reused
            queue.extend((f"{path}.{name}", child, depth + 1) for name, child in _list_children(value))
    return snapshot


def find_changed_paths(stored: Row, current: Row) -> list[str]:
    """Return the paths that both snapshots have, and whose values differ."""
    return [path for path, value in current.items() if path in stored and not _is_equal(stored[path], value)]


def _summarise_value(value: Any) -> Any:
    """Return a float, a string or None for a scalar, a list for an array, and True for a container."""
    if isinstance(value, Epoch):
        return hashlib.sha256(np.asarray(value.tai_ns // 1000).tobytes()).hexdigest()[:16]
    if isinstance(value, str | bytes):
        return value[:200] if isinstance(value, str) else hashlib.sha256(value).hexdigest()[:16]
    if isinstance(value, Real | np.bool_):
        return float(value) if math.isfinite(value) else str(value)
    if isinstance(value, list | tuple) and value and all(isinstance(item, Real) for item in value):
        value = np.array(value, dtype=float)
    if isinstance(value, np.ndarray) and value.dtype.kind in "biufcmM":
        flat = np.asarray(value).ravel()
        numbers = np.r_[flat.real, flat.imag] if flat.dtype.kind == "c" else flat.astype(float)
        numbers = np.where(np.isfinite(numbers), numbers, 0.0)
        return [flat.size, float(numbers @ np.cos(np.arange(len(numbers)))), float(np.abs(numbers).sum())]
    return None if value is None else True


def _list_children(value: Any) -> Iterator[tuple[Any, Any]]:
    value = getattr(value, "py_func", value)  # the source of a Numba function
    if isinstance(value, Mapping):
        yield from ((key, item) for key, item in value.items() if isinstance(key, str | int))
    elif isinstance(value, list | tuple):
        yield from enumerate(value)
    elif isinstance(value, partial):
        yield from {"func": value.func, "args": value.args, "keywords": value.keywords}.items()
    elif isinstance(value, MethodType):
        yield from {"func": value.__func__, "self": value.__self__}.items()
    elif isinstance(value, FunctionType):
        yield from _list_function_inputs(value) if _is_user_code(value) else ()
    elif not isinstance(value, type | ModuleType):
        attributes = value.__getstate__() if isinstance(value, Configured) else getattr(value, "__dict__", {})
        ignored = _IGNORED_ATTRIBUTES if isinstance(value, Configured) else ()
        yield from ((name, item) for name, item in attributes.items() if name not in ignored)
        for cls in filter(_is_user_code, type(value).__mro__):
            yield from ((f"{cls.__name__}.{name}", item) for name, item in vars(cls).items() if _is_setting(name))


def _list_function_inputs(function: FunctionType) -> Iterator[tuple[str, Any]]:
    """Yield the code, and the defaults, closure variables and globals that it reads."""
    codes = [function.__code__]
    for code in codes:
        codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    constants = [item for code in codes for item in code.co_consts if isinstance(item, float | int | tuple)]
    # Bytecode is comparable only within one version of Python.
    instructions = [(code.co_code, code.co_names) for code in codes]
    yield f"code_{sys.implementation.cache_tag}", repr([instructions, constants]).encode()
    yield "defaults", (function.__defaults__, function.__kwdefaults__)
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # the variable is not yet assigned
            yield name, cell.cell_contents
    names = dict.fromkeys(name for code in codes for name in code.co_names)
    yield from ((name, function.__globals__[name]) for name in names if name in function.__globals__)


def _is_user_code(definition: type | FunctionType) -> bool:
    """Whether it belongs neither to this package, nor to its numerical libraries, nor to the standard library."""
    package = str(definition.__module__).partition(".")[0]
    return package not in ("dragmodel", "numpy", "scipy", "numba", "astropy", *sys.stdlib_module_names)


def _is_setting(class_attribute: str) -> bool:
    return class_attribute == "__call__" or not class_attribute.startswith("__")


def _is_equal(stored: Any, current: Any) -> bool:
    match stored, current:
        case float(), float():
            return math.isclose(stored, current, rel_tol=_SCALAR_TOLERANCE)
        case [int(), float(), float()], [size, checksum, magnitude]:
            return bool(stored[0] == size and abs(stored[1] - checksum) <= _ARRAY_TOLERANCE * magnitude)
    return type(stored) is type(current) and stored == current
