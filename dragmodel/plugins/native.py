"""A force as machine code that C, Fortran and Numba programs call."""

import ctypes
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cached_property
from typing import Any

import numba
import numpy as np
from numba import types

from dragmodel.earth.time import TimeLike
from dragmodel.errors import PropagationError, RangeError
from dragmodel.forces.interface import Force
from dragmodel.forces.total import Total
from dragmodel.numerics.callback import load_all, take_pending
from dragmodel.numerics.numba_internals import c_function
from dragmodel.plugins.base import Adapter
from dragmodel.plugins.kernels import NOT_FINITE, OUTSIDE_SPAN, UNDERGROUND, native_call
from dragmodel.units import DAY, Floats, Numeric, as_array

_USUAL_DAYS = 30
_POINTER = ctypes.POINTER(ctypes.c_double)
_C_SIGNATURE = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_double, _POINTER, _POINTER, _POINTER, _POINTER)
_handed_out: list[NativeForce] = []
"""Foreign code may hold an address for as long as the process runs, so what lies behind one is never freed."""


class NativeForce(Adapter):
    """Forces as machine code, which C, Fortran and Numba programs call without passing through Python.

    Times are seconds since `epoch`, and vectors are in the GCRF and SI. Every function is safe to call from several
    threads.

    Parameters
    ----------
    forces : Force or list of Force
        There is no gravity unless one is a `Gravity`. A `Burn` is refused, since it is no acceleration.
    epoch : str, datetime, Time or Epoch
        The time at which t is zero.
    days : float or pair of floats, optional
        How far after the epoch it will be called; before it, if negative. Compiled code cannot extend the tables of
        Earth orientation, so they are prepared now. The default is 30, or as many as the space weather covers.

    Attributes
    ----------
    epoch : Epoch
        The time at which t is zero.
    parameters : tuple of str
        The names of the parameters whose partials follow those in the position and the velocity.

    Examples
    --------
    >>> native = dm.NativeForce(dm.Gravity(0), "2024-03-01", days=1)
    >>> round(float(native.acceleration(0.0, np.array([7000e3, 0, 0]), np.zeros(3))[0]), 4)
    -8.1347
    """

    def __init__(self, forces: Force | Iterable[Force], epoch: TimeLike, days: Numeric | None = None) -> None:
        self._ends = None if days is None else as_array(days, "d", "days", -36525.0, 36525.0).ravel() * DAY
        super().__init__(Total(forces), epoch, 1.0)
        self.parameters = self._force.parameters

    def _prepare(self) -> None:
        super()._prepare()
        load_all(self._force.routine)  # a foreign thread must never have to wait for Python
        self._failure = threading.local()
        if self._ends is not None:
            for end in self._ends:
                self._cover(end)
            return
        for days in range(_USUAL_DAYS, 0, -1):
            with suppress(RangeError):
                self._cover(days * DAY)
                return

    def __getstate__(self) -> dict[str, Any]:
        compiled = ("_compiled", "_failure", "_keep_error", "c_function", "acceleration", "partials")
        return {name: value for name, value in self.__dict__.items() if name not in compiled}

    @property
    def address(self) -> int:
        """The address of `int f(double t, const double r[3], const double v[3], double a[3], double *partials)`.

        `partials` is NULL, or takes three rows of 6 + len(parameters) numbers: for each axis of the acceleration, its
        derivatives in r, v and the parameters. The result is 0, or an error after which the outputs are NaN:
        1 for a state or force that is not finite, 2 for a state below the ground, 3 for a time outside the days.
        """
        return int(self._compiled.address)

    @property
    def last_error(self) -> BaseException | None:
        """What a Python function among the forces raised during this thread's latest call, or None."""
        return getattr(self._failure, "error", None)

    @cached_property
    def c_function(self) -> Callable[..., int]:
        """The same function as a ctypes object."""
        return _C_SIGNATURE(self.address)

    @cached_property
    def acceleration(self) -> Callable[[float, Floats, Floats], Floats]:
        """A Numba function `(t, r, v) -> a`, in s, m, m/s and m/s^2."""
        fill = self._filler()

        def acceleration(t: float, r: Floats, v: Floats) -> Floats:
            return fill(t, r, v, 0)[0]

        return numba.njit(acceleration, nogil=True)

    @cached_property
    def partials(self) -> Callable[[float, Floats, Floats], tuple[Floats, Floats]]:
        """A Numba function `(t, r, v) -> (a, partials)`, the matrix being that of `address`."""
        fill, columns = self._filler(), 6 + len(self.parameters)

        def partials(t: float, r: Floats, v: Floats) -> tuple[Floats, Floats]:
            return fill(t, r, v, columns)

        return numba.njit(partials, nogil=True)

    @cached_property
    def _compiled(self) -> Any:
        _handed_out.append(self)
        settings, first, last, keep_error = self._settings, self._first, self._last, self._keep_error
        pointer = types.CPointer(types.float64)

        def entry(t: float, r: Any, v: Any, a: Any, partials: Any) -> int:
            return native_call(settings, first <= t <= last, t, r, v, a, partials)

        def entry_through_python(t: float, r: Any, v: Any, a: Any, partials: Any) -> int:
            status = native_call(settings, first <= t <= last, t, r, v, a, partials)
            return NOT_FINITE if keep_error() else status

        signature = types.intc(types.float64, pointer, pointer, pointer, pointer)
        return c_function(entry_through_python if self._calls_python else entry, signature)

    @cached_property
    def _keep_error(self) -> Any:
        """A C function that moves a waiting exception to `last_error`, so that no other force meets it."""

        def keep_error() -> bool:
            self._failure.error = take_pending()
            return self._failure.error is not None

        return ctypes.CFUNCTYPE(ctypes.c_int)(keep_error)

    def _filler(self) -> Any:
        # Going through ctypes makes Numba refuse to cache a caller on disk, with this process's addresses in it.
        untyped = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_double, *[ctypes.c_size_t] * 4)(self.address)

        def raise_last_error() -> None:
            if self.last_error is not None:
                raise self.last_error

        def raise_from_compiled_code() -> None:
            with numba.objmode():
                raise_last_error()

        raise_cause = numba.njit(raise_from_compiled_code if self._calls_python else lambda: None)

        @numba.njit(nogil=True)
        def fill(t: float, r: Floats, v: Floats, columns: int) -> tuple[Floats, Floats]:
            if len(r) != 3 or len(v) != 3:
                raise PropagationError("r and v must have three components each")
            memory = np.empty(9 + 3 * columns)
            for k in range(3):
                memory[k], memory[3 + k] = r[k], v[k]
            first = np.intp(memory.ctypes.data)
            status = untyped(t, first, first + 24, first + 48, first + 72 if columns else 0)
            if status == OUTSIDE_SPAN:
                raise PropagationError("t is outside the days that this NativeForce was prepared for: widen days=")
            if status == UNDERGROUND:
                raise PropagationError("the state is below the ground; r must be in metres")
            if status:
                raise_cause()
                raise PropagationError("the acceleration is not finite")
            return memory[6:9], memory[9:].reshape(3, columns)

        return fill
