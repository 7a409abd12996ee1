"""Dividing a budget of tries, and the memory, among the algorithms of a search."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from randsat_par.algorithms.base import Settings
from randsat_par.engine.work import Allotment, Job
from randsat_par.runtime.machine import memory_holds

if TYPE_CHECKING:
    from randsat_par.engine.checkpoint import Checkpoint


def quotas(
    shares: dict[str, float], budget: int | None, makes_tries: Callable[[str], bool]
) -> dict[str, int | None]:
    """Divide a budget of tries. A search that makes none would outlast any: it gets no part."""
    if budget is None:
        return dict.fromkeys(shares)
    first, *others = sorted(filter(makes_tries, shares), key=shares.__getitem__, reverse=True)
    total = sum(shares[name] for name in (first, *others))
    parts = {name: int(budget * shares[name] / total) for name in others}
    return {first: budget - sum(parts.values()), **{name: part for name, part in parts.items() if part}}


def with_quota(settings: Settings, name: str, quota: int | None, checkpoint: "Checkpoint | None") -> Settings:
    skipped = checkpoint.skipped_tries(name) if checkpoint else 0
    return settings._replace(max_restarts=quota and quota + skipped)


def job_that_fits(
    allotments: list[Allotment],
    checkpoint: "Checkpoint | None",
    burden: Callable[[Allotment], float],
    *,
    exact: bool,
) -> Job:
    """Drop the greatest burden until memory holds the rest. The first stays, and in an `exact` job all do."""
    kept = list(allotments)
    while True:
        job = Job(kept, copy_states=checkpoint is not None)
        if len(kept) == 1 or exact or memory_holds(1, job.table_bytes + job.state_bytes):
            return job
        kept.remove(max(kept[1:], key=burden))
