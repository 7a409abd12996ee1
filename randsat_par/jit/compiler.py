"""The decorators that turn a Python function into machine code.

Compiled code allocates nothing: its caller hands it every array. That lets it do without numba's
reference counting, which costs more than the work itself in an inner loop.
"""

import contextlib
import logging
import time
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numba.extending
import numpy.typing as npt
from numba.core.compiler_lock import global_compiler_lock

from randsat_par.jit.cache import KernelCache, cache_folder

Array: TypeAlias = npt.NDArray[Any]
Int: TypeAlias = Any
"""A machine integer inside a kernel. numba infers its width and sign."""

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_LOCK_PATIENCE_SECONDS = 60

_log = logging.getLogger(__name__)
_seconds_compiling = 0.0
_compiling_since: float | None = None


def kernel(function: _Function) -> _Function:
    """Compile `function` at its first call from Python, cache it on disk, and run it without the GIL."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    load_or_compile = dispatcher.compile

    def compile_in_turn(signature: object) -> object:
        with global_compiler_lock, _use_cache(dispatcher):
            try:
                return load_or_compile(signature)
            finally:
                _end_compilation()

    dispatcher.compile = compile_in_turn
    dispatcher._cache_misses = _CompilationAlarm(dispatcher._cache_misses)
    return cast(_Function, dispatcher)


def inline(function: _Function) -> _Function:
    """Compile `function` into each kernel that calls it. Python cannot call it."""
    return cast(_Function, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    """Define a kernel function by the LLVM code that it emits."""
    return cast(Callable[..., Any], numba.extending.intrinsic(definition))


def search_clock() -> float:
    """Return monotonic seconds on a clock that stands still while this process compiles."""
    return (_compiling_since or time.monotonic()) - _seconds_compiling


class _CompilationAlarm(dict[object, int]):
    """numba's count of cache misses, which it bumps just before it compiles."""

    def __missing__(self, signature: object) -> int:
        global _compiling_since
        if not _seconds_compiling:
            _log.info("compiling kernels, which takes some seconds the first time only")
        _compiling_since = time.monotonic()
        return 0


def _end_compilation() -> None:
    global _compiling_since, _seconds_compiling
    if _compiling_since is not None:
        _seconds_compiling += time.monotonic() - _compiling_since
        _compiling_since = None


def _use_cache(dispatcher: Any) -> contextlib.AbstractContextManager[object]:
    """Point a kernel at the cache and lock its entry, so that one process compiles and the others load."""
    turn = contextlib.ExitStack()
    # The folder's hash covers only this package's sources.
    if not dispatcher.__module__.startswith("randsat_par.") or (folder := cache_folder()) is None:
        return turn
    import filelock

    dispatcher._cache = KernelCache(dispatcher.py_func)
    lock = filelock.FileLock(folder / f"{dispatcher.__module__}.{dispatcher.__name__}.lock")
    with contextlib.suppress(OSError):  # A time-out too: compiling twice beats waiting for ever.
        turn.enter_context(lock.acquire(_LOCK_PATIENCE_SECONDS))
    return turn
