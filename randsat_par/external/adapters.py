"""One adapter for each solver in python-sat's extension. Each frees its solver when it is dropped."""

import ctypes
import functools
import sys
import weakref
from collections.abc import Callable, Iterable, Mapping
from typing import IO, Any

import pysolvers

from randsat_par.external.extension import OFF_MAIN_THREAD, require_sound

COMMON_OPTIONS = {"factor": 0, "binary": 0}
"""Factoring is off, because the variables that it adds would clash with later ones. Proofs are text."""
_HOLD_THE_GIL = 0
"""Tells MiniSat's `solve_lim` that no other thread will interrupt it."""


class _Adapter:
    def __init__(self, prefix: str, *deletion_arguments: object) -> None:
        """The names of the solver's functions in the extension begin with `prefix`."""
        require_sound(prefix)
        self._prefix, self._solver = prefix, getattr(pysolvers, f"{prefix}_new")()
        self._free = weakref.finalize(self, self._bound("del"), *deletion_arguments)
        self._free.atexit = False
        self.add: Callable[[Iterable[int]], object] = self._bound("add_cl")

    def close(self) -> None:
        """Free the solver now. No other method may be called afterwards."""
        self._free()

    def _bound(self, function: str) -> Callable[..., Any]:
        return functools.partial(getattr(pysolvers, f"{self._prefix}_{function}"), self._solver)


class CadicalAdapter(_Adapter):
    def __init__(self, options: Mapping[str, int], prefix: str = "cadical300") -> None:
        super().__init__(prefix, None)
        self._limit, self._solve = self._bound("cbudget"), self._bound("solve_lim")
        self._model, self._core = self._bound("model"), self._bound("core")
        self._variables, self._statistics = self._bound("nof_vars"), self._bound("acc_stats")
        self._tracer: Any = None
        self.configure({**COMMON_OPTIONS, **options})

    def configure(self, options: Mapping[str, int]) -> None:
        """CaDiCaL ignores an option that it does not know."""
        for name, value in options.items():
            self._bound("set")(name, value)

    @property
    def variables(self) -> int:
        return int(self._variables())

    def statistics(self) -> dict[str, int]:
        """Return the restarts, conflicts, decisions and propagations so far."""
        return dict(self._statistics())

    def solve(self, assumptions: list[int], conflicts: int) -> bool | None:
        """Say whether there is a model, or return None after `conflicts` conflicts. -1 means no limit."""
        self._limit(conflicts)
        status = self._solve(assumptions, OFF_MAIN_THREAD)
        return status > 0 if status else None

    def model(self) -> list[int]:
        return self._model() or []

    def core(self, assumptions: list[int]) -> list[int]:
        return self._core(assumptions) or []

    def prefer(self, literals: Iterable[int]) -> None:
        """From now on, choose these literals whenever their variables are decided."""
        self._bound("setphases")(literals)

    def trace_to(self, log: IO[bytes]) -> None:
        """Write each learned and deleted clause to a file, as DRAT. Call this before adding a clause.

        The adapter closes the file when it frees the solver.
        """
        self._tracer = self._bound("tracepr")(log)
        self._free.detach()
        self._free = weakref.finalize(self, _free_and_close, self._bound("del"), self._tracer, log)
        self._free.atexit = False

    def flush_trace(self) -> bool:
        """Say whether every write has succeeded. CaDiCaL ignores a failure, but the C stream remembers it."""
        pysolvers.flushpr(self._tracer)
        unwrap = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
        stream = unwrap(("PyCapsule_GetPointer", ctypes.pythonapi))(self._tracer, None)
        library = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
        return not library.ferror(ctypes.c_void_p(stream))


def _free_and_close(delete: Callable[..., object], tracer: Any, log: IO[bytes]) -> None:
    """Flush first: text left in the C stream's buffer would go to the next file that gets this descriptor."""
    pysolvers.flushpr(tracer)
    delete(log)
    log.close()


class KissatAdapter(_Adapter):
    """Kissat solves once, and takes no options or assumptions."""

    def __init__(self) -> None:
        super().__init__("kissat404")

    def find_model(self) -> list[int] | None:
        return (self._bound("model")() or []) if self._bound("solve")(OFF_MAIN_THREAD) else None


class PhasedMinisatAdapter(_Adapter):
    """The last version of MiniSat. Unlike 2.2, it keeps to the phases that it is given."""

    def __init__(self) -> None:
        super().__init__("minisatgh")
        self._limit, self._solve = self._bound("cbudget"), self._bound("solve_lim")
        self.prefer: Callable[[Iterable[int]], object] = self._bound("setphases")

    def solve(self, assumptions: list[int], conflicts: int) -> bool | None:
        """Say whether there is a model, or return None after `conflicts` conflicts."""
        self._limit(conflicts)
        outcome: bool | None = self._solve(assumptions, OFF_MAIN_THREAD, _HOLD_THE_GIL)
        return outcome

    def model(self) -> list[int]:
        return self._bound("model")() or []

    def core(self) -> list[int]:
        return self._bound("core")() or []


class MinisatAdapter(_Adapter):
    """MiniSat is only asked to propagate. python-sat's CaDiCaL would answer that in its internal numbers."""

    def __init__(self) -> None:
        super().__init__("minisat22")

    def propagate(self, assumptions: list[int]) -> tuple[bool, list[int]]:
        """Say whether unit propagation meets no conflict, and return the literals that it assigns."""
        status, literals = pysolvers.minisat22_propagate(self._solver, assumptions, 0, OFF_MAIN_THREAD)
        return bool(status), literals or []
