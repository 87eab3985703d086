"""Every use of an interface that Numba does not promise to keep.

They serve the kernel cache and quicker compiling, and dragmodel runs without either. If a new Numba breaks the cache,
kernels compile in each process and a warning says so. The short cuts are taken only in versions that were tested.
"""

import gc
import importlib
import pickle
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from types import SimpleNamespace
from typing import Any

import numba
import numpy as np

# Numba's guide to writing extensions has no other way to declare a type's operators and conversions.
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AbstractTemplate, infer_global

from dragmodel.errors import Diagnostic, warn
from dragmodel.numerics.cache import KernelFiles

__all__ = ["AbstractTemplate", "Conversion", "c_function", "infer_global", "merged_function", "python_function"]

_TESTED_VERSIONS = ((0, 68), (0, 68))
_OPTIONS: dict[str, Any] = {"error_model": "numpy"}
_cache_faults: list[Exception] = []


def python_function(function: Callable[..., Any], files: KernelFiles | None) -> Any:
    """A dispatcher that Python calls, and whose machine code is kept in `files`."""
    compiled = numba.njit(function, nogil=True, no_cfunc_wrapper=True, **_OPTIONS, **_pipeline(merged=False))
    if files is not None:
        with _cache_guard():
            _DiskCache(files).attach(compiled)
    return compiled


def merged_function(function: Callable[..., Any], forceinline: bool) -> Any:
    """A dispatcher that only compiled code calls. It gets its machine code as part of each caller."""
    prints = "print" in function.__code__.co_names  # which needs the function to be loaded by itself as well
    options = _OPTIONS | _pipeline(merged=not prints)
    compiled = numba.njit(function, no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=forceinline, **options)
    compiled._compile_for_args = _refuse_python_call  # without the wrappers, a call from Python could only crash
    return compiled


def c_function(function: Callable[..., Any], signature: Any, files: KernelFiles | None = None) -> Any:
    """What `numba.cfunc` returns, loaded from `files` if it is there."""
    options, compiled = _pipeline(merged=False), None
    if files is not None and not _cache_faults:
        with _cache_guard():
            parts = (signature.args, signature.return_type)
            waiting = _private("ccallback").CFunc(function, parts, {}, dict(_OPTIONS), **options)
            _DiskCache(files).attach(waiting)
            compiled = waiting
    if compiled is None:
        return numba.cfunc(signature, **_OPTIONS, **options)(function)
    compiled.compile()
    return compiled


def _private(module: str) -> Any:
    return importlib.import_module(f"numba.core.{module}")


def _refuse_python_call(*arguments: Any, **keywords: Any) -> None:
    raise TypeError("this function can be called only from a kernel")


@contextmanager
def _cache_guard() -> Iterator[None]:
    """Whatever goes wrong inside turns the cache off for this process."""
    try:
        yield
    except Exception as error:
        _cache_faults.append(error)
        if len(_cache_faults) == 1:
            message = (
                f"the kernel cache does not work with Numba {numba.__version__} ({type(error).__name__}: {error}), "
                "so every run compiles anew. The results are the same. Upgrade dragmodel, or install an older Numba"
            )
            warn(Diagnostic("kernel_cache_disabled", message, numba_version=numba.__version__))


class _DiskCache:
    """Stands in for Numba's `FunctionCache`."""

    def __init__(self, files: KernelFiles) -> None:
        self._files = files
        self._claims = ExitStack()

    def attach(self, compiled: Any) -> None:
        lock, compile_or_load = _private("compiler_lock").global_compiler_lock, compiled.compile
        needed = {name for name in vars(type(compiled._cache)) if not name.startswith("_")}
        if missing := needed - set(dir(self)):
            raise AttributeError(f"a cache now needs {', '.join(sorted(missing))}")

        def compile_and_release(*arguments: Any) -> Any:
            with lock, self._claims:
                return compile_or_load(*arguments)

        compiled._cache, compiled.compile = self, compile_and_release

    @property
    def cache_path(self) -> str:
        return str(self._files.folder)

    def load_overload(self, signature: Any, context: Any) -> Any:
        if not _cache_faults:
            with _cache_guard():
                key = self._key(signature, context.codegen())
                payload = self._files.read(key) or self._claims.enter_context(self._files.claim(key))
                if payload is not None:
                    _private("runtime").rtsys.initialize(context)  # a full refresh would add 0.7 s to every start
                    return _private("compiler").CompileResult._rebuild(context, *pickle.loads(payload))
        with _without_collection():
            context.refresh()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if not _cache_faults:
            with _cache_guard():
                if not result.library.has_dynamic_globals:
                    payload = _private("serialize").dumps(result._reduce())
                    self._files.write(self._key(signature, result.codegen), payload)

    def flush(self) -> None:
        """Nothing to do: a file's name already tells whether it is current."""

    enable = disable = flush

    @staticmethod
    def _key(signature: Any, codegen: Any) -> str:
        versions = (numba.__version__, np.__version__, numba.config.BOUNDSCHECK, codegen.magic_tuple())
        return repr((versions, str(signature)))


@contextmanager
def _without_collection() -> Iterator[None]:
    """Compiling makes millions of objects, and looking among them for garbage would only slow it."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@cache
def _pipeline(merged: bool) -> dict[str, Any]:
    """The option that selects a quicker compiler, or no option where Numba is not known to allow it.

    Numba optimises each function three times and turns it into machine code, and then does all that again within
    each caller. Here a merged function stays as it was written, and that is done once, in the kernel that calls it.
    """
    if not _TESTED_VERSIONS[0] <= tuple(numba.version_info[:2]) <= _TESTED_VERSIONS[1]:
        return {}
    try:
        compiler, library = _private("compiler").Compiler, _private("codegen").JITCodeLibrary
    except ImportError, AttributeError:
        return {}

    class KernelLibrary(library):  # type: ignore[misc,valid-type]
        def _optimize_functions(self, module: Any) -> None:
            module.data_layout = self._codegen._data_layout

    class MergedLibrary(KernelLibrary):
        codegen = SimpleNamespace(set_env=lambda name, environment: None)

        def _optimize_final_module(self) -> None:
            pass

        def _finalize_final_module(self) -> None:
            self._finalize_dynamic_globals()
            self._finalized = True

        def get_pointer_to_function(self, name: str) -> int:
            self._ensure_finalized()
            return 0

    class QuickCompiler(compiler):  # type: ignore[misc,valid-type]
        def compile_extra(self, function: Callable[..., Any]) -> Any:
            kind = MergedLibrary if merged else KernelLibrary
            self.state.library = kind(self.state.targetctx.codegen(), function.__qualname__)
            self.state.library.enable_object_caching()
            with _without_collection():
                return super().compile_extra(function)

    return {"pipeline_class": QuickCompiler}
