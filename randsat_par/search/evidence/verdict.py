"""The way up: from a ledger to a finding about the original formula, and from that to a verified result."""

from typing import Any, NamedTuple

from randsat_par.engine.ledger import Ledger
from randsat_par.formula.cnf import signed_literals
from randsat_par.formula.numbering import Numbering
from randsat_par.formula.simplify.reduction import Reduction, Refutation, contradictory
from randsat_par.jit.compiler import Array
from randsat_par.runtime.stop import Stop
from randsat_par.search.instance import Instance
from randsat_par.search.options import Options
from randsat_par.search.reporting.monitor import Monitor
from randsat_par.search.result import Result, Status


class Finding(NamedTuple):
    """What a search claims, in the original variables."""

    algorithm: str | None = None
    model: Array | None = None
    refutation: Refutation | None = None
    best: Array | None = None
    miss_probability: float | None = None
    ending: str = ""
    """Why the search ended by itself, if it did."""
    remark: str = ""
    """It follows the reason for stopping."""

    def in_original_numbers(self, numbering: Numbering) -> "Finding":
        model, best = (
            None if each is None else numbering.original_values(each) for each in (self.model, self.best)
        )
        if refutation := self.refutation:
            core = refutation.core and numbering.original_literals(refutation.core)
            if refutation.variable is not None:
                refutation = contradictory(int(numbering.used[refutation.variable]))
            refutation = refutation._replace(core=core)
        return self._replace(model=model, best=best, refutation=refutation)


def read_ledger(ledger: Ledger, reduction: Reduction) -> Finding:
    if answer := ledger.answer or ledger.any_find():
        return Finding(answer.algorithm, model=reduction.lift(answer.values))
    if name := ledger.refuted_by:
        if ledger.contradiction is None:
            reason = (
                next(log.reason for log in ledger.logs if log.refuted)
                or f"{name} has ruled out every assignment"
            )
            return Finding(name, refutation=Refutation(reason, core=ledger.core))
        return Finding(name, refutation=contradictory(reduction.original_variable(ledger.contradiction)))
    (first, *others), best = ledger.logs, ledger.fetch_best()
    return Finding(
        None if others else first.algorithm.name,
        best=reduction.lift(best.values) if best else None,
        miss_probability=ledger.miss_probability,
        ending=""
        if not ledger.closed
        else f"{first.algorithm.name} has nothing more to say"
        if first.gave_up
        else "every try failed",
    )


def verdict(
    finding: Finding, instance: Instance | None, options: Options, seed: int, monitor: Monitor, stop: Stop
) -> Result:
    """Recount an assignment against the original clauses. Only here does anything become SAT."""
    algorithm = finding.algorithm or options.algorithm

    def result(status: Status, unsatisfied: int | None = None, **fields: Any) -> Result:
        stats = monitor.final_stats(unsatisfied)
        return Result(
            status=status, algorithm=algorithm, seed=seed, stats=stats, unsatisfied=unsatisfied, **fields
        )

    if refutation := finding.refutation:
        variable = None if refutation.variable is None else refutation.variable + 1
        return result(
            Status.UNSAT,
            reason=refutation.reason,
            conflict_variable=variable,
            core=refutation.core if options.assumptions else None,
        )
    false = best = None
    if instance is not None:
        values = finding.best if finding.model is None else finding.model
        values = instance.given_values() if values is None else values
        false, best = instance.count_false(values), signed_literals(values[: instance.variables])
        if not false:
            return result(Status.SAT, 0, model=best, best=best)
    if finding.model is not None:
        raise RuntimeError(f"the model from {algorithm} (seed {seed}) is wrong: this is a bug")
    reason = _why_unknown(finding, options, stop) + finding.remark
    return result(Status.UNKNOWN, false, best=best, miss_probability=finding.miss_probability, reason=reason)


def _why_unknown(finding: Finding, options: Options, stop: Stop) -> str:
    if finding.miss_probability is not None and finding.miss_probability <= (options.error_probability or 0):
        return "the error probability was reached"
    if finding.ending:
        return finding.ending
    return "the search was interrupted" if stop.requested else "the time limit was reached"
