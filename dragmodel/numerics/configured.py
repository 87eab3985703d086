"""The base of objects whose settings are bound into compiled routines."""

import copy
from functools import cached_property, wraps
from typing import Any, Self

from dragmodel.errors import InputError


class FrozenError(InputError, AttributeError):
    """An assignment to a setting of an object that is already built."""


class Configured:
    """Public attributes are set once, by `__init__`, since a routine that is already bound would not see a change.

    Whatever a `cached_property` holds, such as a bound routine, is left out of pickles and copies and built again.
    """

    __slots__ = ("__dict__", "__weakref__", "_built")

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        if (initialise := vars(cls).get("__init__")) is None:
            return

        @wraps(initialise)
        def initialise_and_freeze(self: Configured, *arguments: Any, **named: Any) -> None:
            initialise(self, *arguments, **named)
            if type(self).__init__ is initialise_and_freeze:
                self._built = True

        cls.__init__ = initialise_and_freeze  # type: ignore[assignment,method-assign]

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_") and (name in self.__dict__ or self._is_built()):
            raise self._refusal(name)
        super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        if not name.startswith("_"):
            raise self._refusal(name)
        super().__delattr__(name)

    def __getstate__(self) -> dict[str, Any]:
        cached = {name for name in self.__dict__ if isinstance(getattr(type(self), name, None), cached_property)}
        return {name: value for name, value in self.__dict__.items() if name not in cached}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._built = True

    def _is_built(self) -> bool:
        return hasattr(self, "_built") or type(self).__init__ is object.__init__

    def _refusal(self, name: str) -> FrozenError:
        copiers = [f"{method}()" for method in dir(type(self)) if method.startswith("with_")]
        advice = f", or a changed copy with {' or '.join(copiers)}" if copiers else ""
        return FrozenError(f"{type(self).__name__}.{name} cannot be changed: make a new object{advice}")

    def _replaced(self, **changes: Any) -> Self:
        """A copy with some attributes changed. The caller has checked the new values."""
        twin = copy.copy(self)
        twin.__dict__.update(changes)
        return twin
