"""Running a solver that prints each better cost, until its time is up."""

import contextlib
import subprocess
import threading
import time
from collections.abc import Sequence
from typing import NamedTuple

import psutil


class Run(NamedTuple):
    costs: list[tuple[float, int]]
    """Each `o` line, with its time."""
    status: str
    """The words of the `s` line."""
    values: list[str]
    """The words of the `v` lines."""
    seconds: float

    @property
    def cost(self) -> int | None:
        return self.costs[-1][1] if self.costs else None

    @property
    def proved(self) -> bool:
        return self.status in ("OPTIMUM FOUND", "UNSATISFIABLE")

    def cost_after(self, seconds: float) -> float:
        return min((cost for reached_at, cost in self.costs if reached_at <= seconds), default=float("inf"))

    def seconds_to(self, cost: int) -> float:
        return next((seconds for seconds, reached in self.costs if reached <= cost), float("inf"))


def run_for(limit: float, command: Sequence[object], core: int | None = None) -> Run:
    """End the solver as the competitions do, with SIGTERM."""
    costs, status, values, began = [], "UNKNOWN", list[str](), time.perf_counter()
    with psutil.Popen(
        list(map(str, command)), stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as process:
        if core is not None and hasattr(caller := psutil.Process(), "cpu_affinity"):
            with contextlib.suppress(psutil.Error):
                process.cpu_affinity([caller.cpu_affinity()[core]])
        ends = threading.Timer(limit, process.terminate), threading.Timer(limit + 5, process.kill)
        for end in ends:
            end.start()
        for line in process.stdout:
            kind, *words = line.split() or [""]
            costs += [(time.perf_counter() - began, int(words[0]))] if kind == "o" else []
            values += words if kind == "v" else []
            status = " ".join(words) if kind == "s" else status
        for end in ends:
            end.cancel()
    return Run(costs, status, values, time.perf_counter() - began)
