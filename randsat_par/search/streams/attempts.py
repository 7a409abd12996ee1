"""What came of the attempts at some formulas, and the form in which that travels back to the caller."""

import array
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from randsat_par.search.result import Result, Stats, Status

Outcome: TypeAlias = Result | Exception


class Attempt(NamedTuple):
    outcome: Outcome | None
    """None if the formula took too long, or was not tried."""
    seconds: float = 0.0
    warnings: tuple[str, ...] = ()


_Row: TypeAlias = tuple[float, str, int, int, dict[str, Any]]
"""The seconds, algorithm, seed and variables of an attempt, and those statistics that it has set."""
_NO_STATS = vars(Stats())


class PackedAttempts(NamedTuple):
    """The models lie end to end in one array. The caller then builds each result in half the time."""

    rows: list[Attempt | _Row]
    literals: bytes

    @classmethod
    def of(cls, attempts: list[Attempt]) -> "PackedAttempts":
        rows, literals = list[Attempt | _Row](), array.array("i")
        for attempt in attempts:
            result, seconds, warnings = attempt
            if isinstance(result, Result) and result.model and not (warnings or result.names):
                stats = {name: each for name, each in vars(result.stats).items() if each != _NO_STATS[name]}
                rows.append((seconds, result.algorithm, result.seed, len(result.model), stats))
                literals.fromlist(result.model)
            else:
                rows.append(attempt)
        return cls(rows, literals.tobytes())

    def unpack(self) -> list[Attempt]:
        numbers = np.frombuffer(self.literals, np.int32)
        # The models share their int objects, which saves most of their memory.
        highest = int(abs(numbers).max(initial=0))
        literals = np.arange(-highest, highest + 1).astype(object).take(numbers + highest)
        attempts, end = [], 0
        for row in self.rows:
            if not isinstance(row, Attempt):
                seconds, algorithm, seed, variables, stats = row
                model = literals[end : (end := end + variables)].tolist()
                result = Result(
                    status=Status.SAT,
                    model=model,
                    best=model,
                    unsatisfied=0,
                    algorithm=algorithm,
                    seed=seed,
                    stats=Stats(**stats),
                )
                row = Attempt(result, seconds)
            attempts.append(row)
        return attempts
