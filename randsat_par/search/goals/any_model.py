"""The goal of SAT: any model, or a proof that there is none."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from randsat_par.algorithms.base import Settings
from randsat_par.algorithms.findings import Best, Implied, ProofPiece, RuledOut
from randsat_par.algorithms.kinds import CompleteSearch
from randsat_par.algorithms.local_search import ProvenWalk
from randsat_par.algorithms.registry import algorithm_class
from randsat_par.engine.collector import Saved
from randsat_par.engine.ledger import Ledger
from randsat_par.engine.member_log import MemberLog, first_model
from randsat_par.engine.pool import WorkerPool
from randsat_par.engine.work import Finding, ParkedBest
from randsat_par.formula.cnf import decode
from randsat_par.formula.formula import system_of
from randsat_par.formula.problem import Problem
from randsat_par.formula.simplify.reduction import Effort, Reduction, Refutation, contradictory
from randsat_par.jit.compiler import Array
from randsat_par.runtime.stop import Stop
from randsat_par.search.evidence.record import Entry, Record
from randsat_par.search.evidence.verdict import Claim, verdict
from randsat_par.search.goals.goal import SearchGoal
from randsat_par.search.instance import Instance, Source, read_source
from randsat_par.search.options import Options
from randsat_par.search.pipeline import pursue
from randsat_par.search.refusals import check_formula, lacks_certificate
from randsat_par.search.result import Result

if TYPE_CHECKING:
    from randsat_par.search.evidence.proof import ProofFile


def solve(
    source: Source,
    options: Options,
    pool: WorkerPool,
    stop: Stop,
    *,
    relaxed: bool = False,
    with_model: bool = True,
) -> Result:
    goal = AnyModel(options, pool, stop)
    goal.with_model = with_model
    return pursue(goal, source, relaxed)


def effort_for(algorithm: str) -> Effort:
    return Effort.BLOCKED if algorithm == "auto" else algorithm_class(algorithm).effort


class AnyModel(SearchGoal[Options, Result]):
    _given: Instance | None = None
    """The formula in the caller's numbers, against which the answer is verified."""
    _proof: "ProofFile | None" = None
    _reduction: Reduction | None = None
    _effort = Effort.TIDY
    _settled: Claim | None = None
    """An answer that did not come from the workers, or that they had found before a checkpoint."""
    _claim: Claim | None = None
    _implied: list[list[int]] | None = None
    _warned = _has_started_again = False

    def __init__(self, options: Options, pool: WorkerPool, stop: Stop) -> None:
        super().__init__(options, pool, stop)
        self._record, self._logs = Record(), list[MemberLog]()
        self._refutations: dict[str, Refutation] = {}
        """By algorithm, what its refutation will rest on, should it finish."""
        self._saved_lemmas: dict[str, Any] = {}
        """What the checkpoint says of each tree search's lemmas. A run without a proof carries it along."""
        self._certified: set[str] = set()
        """The algorithms that have reported writing a whole proof."""

    # The stages before the run.

    def read(self, source: Source, relaxed: bool) -> None:
        options, checkpoint = self.options, self.checkpoint
        if options.proof is not None:
            from randsat_par.search.evidence.proof import ProofFile

            self._proof = self.cleanup.enter_context(ProofFile(options.proof, source, options.checkpoint))
        self._given = given = self.instance_of(source, relaxed)
        if self._proof is not None and given.system.constraints:
            self._proof.add_clause_file()
        # A proof and a checkpoint speak of the variables by their own numbers.
        self.instance, self._numbering = (given, None) if self._proof or checkpoint else given.renumbered()
        self._as_read = self.instance
        if checkpoint is not None:
            checkpoint.match(given.system, given.assumptions, given.initial, self.stop, cubes=given.cubes)

    def instance_of(self, source: Source, relaxed: bool) -> Instance:
        formula = read_source(source, self.stop, relaxed=relaxed)
        check_formula(formula, self.options, self.stop)
        return Instance(system_of(formula), self.options, self.stop)

    def begin(self) -> bool:
        if self.instance.starts_at_a_model:
            self._settled = Claim(model=self.instance.given_values())
        return self._settled is None

    def settings(self) -> Settings:
        options, instance = self.options, self.instance
        return Settings(
            self.seed,
            flips_per_restart=options.flips_per_restart,
            noise=options.noise,
            cb=options.cb,
            initial=self._reduction.project(instance.initial)
            if self._reduction and len(instance.initial)
            else None,
            repeatable=options.deterministic,
            proof=None if self._proof is None else str(self._proof.draft),
            origin=instance.origin,
            names=self._reduction.names() if self._proof and self._reduction else None,
            cubes=instance.cubes,
        )

    @property
    def allows_short_cuts(self) -> bool:
        options = self.options
        counted = options.max_restarts or options.flips_per_restart or options.error_probability
        guided = options.assumptions or options.initial or options.deterministic or self.checkpoint
        return options.algorithm == "auto" and not (counted or guided or self._has_started_again)

    def take_short_cut(self, algorithm: str, model: Array) -> None:
        self._settled = Claim(algorithm, model[: self.instance.variables])

    def simplify(self) -> Problem | None:
        effort = self._wanted_effort()
        self._effort = Effort(self.checkpoint.settle_effort(effort)) if self.checkpoint else effort
        reduction = self.instance.simplified(self._effort)
        if isinstance(reduction, Refutation):
            self._settled = Claim(refutation=reduction)
            return None
        self._reduction = reduction
        if self._any_values_will_do(reduction.problem):
            self._settled = Claim(model=self._lifted(np.zeros(reduction.problem.variables, np.uint8), False))
            return None
        return reduction.problem

    def _wanted_effort(self) -> Effort:
        return effort_for(self.options.algorithm)

    def _any_values_will_do(self, problem: Problem) -> bool:
        return not problem.clauses

    # Adding up the findings.

    def ticks(self, ledger: Ledger) -> list[Callable[[], None]]:
        self._logs, walk = ledger.logs, ledger.logs[0].algorithm
        if self.options.error_probability is None or not isinstance(walk, ProvenWalk):
            return []
        from randsat_par.search.reporting.forecast import Forecast

        return [Forecast(walk, self.options.error_probability, self.monitor.stats).tick]

    def add(self, finding: Finding, log: MemberLog) -> None:
        if isinstance(finding, Best | ParkedBest):
            self._record.hear(finding, log)
            self.best = self._record.unsatisfied
        elif isinstance(finding, RuledOut):
            self._refutations[log.algorithm.name] = self._refutation(finding, log.algorithm.on_origin)
            if finding.certified:
                self._certified.add(log.algorithm.name)
        elif isinstance(finding, Implied) and self._may_start_again:
            self._implied = finding.clauses

    def keep(self, lemmas: list[ProofPiece], log: MemberLog) -> None:
        assert self._proof is not None
        self._proof.keep(log.algorithm.name, lemmas)

    def _refutation(self, finding: RuledOut, on_origin: bool) -> Refutation:
        if (variable := finding.contradiction) is None:
            return Refutation(finding.reason, core=finding.core)
        return contradictory(
            variable if on_origin or not self._reduction else self._reduction.original_variable(variable)
        )

    @property
    def _may_start_again(self) -> bool:
        """A checkpoint, a proof and a repeatable model all belong to the formula as it was given."""
        fixed = self.checkpoint or self._proof or self.options.deterministic
        return self.options.algorithm == "auto" and not (fixed or self._has_started_again)

    def is_done(self, logs: list[MemberLog]) -> bool:
        if self._settled or self._implied or first_model(logs, in_order=self.options.deterministic):
            return True
        return any(log.refuted for log in logs) and not self._provers_awaited(logs)

    def _provers_awaited(self, logs: list[MemberLog]) -> list[MemberLog]:
        """Return the members that can still write the proof of a refutation that came without one."""
        if self._proof is None or not any(log.refuted for log in logs):
            return []
        if any(map(self._has_proved, logs)):
            return []
        running = (log for log in logs if log.complete and not (log.refuted or log.abandoned))
        return [log for log in running if not lacks_certificate(type(log.algorithm))]

    def _has_proved(self, log: MemberLog) -> bool:
        """Say whether a member has refuted the formula in a way that gives the proof file its content."""
        algorithm = log.algorithm
        if self._proof is None or not (log.refuted and isinstance(algorithm, CompleteSearch)):
            return False
        if algorithm.sends_lemmas:
            return self._proof.has_all_lemmas(algorithm.name)
        return algorithm.certifies or (algorithm.name in self._certified and self._proof.draft.exists())

    def hear(self, ledger: Ledger) -> None:
        if provers := self._provers_awaited(ledger.logs):  # There is no model, so all the time is theirs.
            total = sum(log.member.share for log in provers)
            for log in ledger.logs:
                log.abandoned, log.share = log not in provers, (log in provers) * log.member.share / total
        if not self._warned and (scope := ledger.logs[0].scope) and scope.finding:
            from randsat_par.search.reporting.forecast import warn_if_long

            self._warned = True
            warn_if_long(ledger.logs[0].algorithm.name, scope, self.pool.leader.workers)

    def save(self) -> Saved:
        claim, arrays = self._settled or self._found(self._logs, in_order=self.options.deterministic), {}
        if (best := self._best()) is not None:
            arrays["best"] = best.values
        if claim and claim.model is not None:
            arrays["model"] = claim.model
        fields = {
            "unsatisfied": None if best is None else best.unsatisfied,
            "solved_by": claim.algorithm if claim and claim.model is not None else None,
            "refutations": self._refutations,
            "lemmas": self._proof.save() if self._proof else self._saved_lemmas,
        }
        return Saved(fields, arrays)

    def restore(self, saved: Saved, logs: list[MemberLog]) -> None:
        fields, on_origin = saved.fields, not saved.simplified
        self._saved_lemmas = fields.get("lemmas", {})
        if self._proof is not None:
            self._proof.restore(self._saved_lemmas, self.stop)
        if fields["unsatisfied"] is not None:
            self._record.offer(Entry(Best(int(fields["unsatisfied"]), saved.arrays["best"]), on_origin))
            self.best = self._record.unsatisfied
        if fields["solved_by"] is not None:
            self._settled = Claim(fields["solved_by"], self._lifted(saved.arrays["model"], on_origin))
        if on_origin:
            self._refutations = {name: Refutation(*each) for name, each in fields["refutations"].items()}
        else:
            earlier = self._refutation(RuledOut("", fields.get("core"), fields["contradiction"]), False)
            self._refutations = {log.algorithm.name: earlier for log in logs if log.refuted}

    # After the run.

    def start_again(self, ledger: Ledger) -> bool:
        """Add the units and equivalences that an algorithm has derived, so that all can use them."""
        if self._implied is None or self._settled or self._found(ledger.logs) or self.stop.due:
            return False
        self.instance, self._has_started_again = self.instance.with_implied(self._implied), True
        self._implied, self._reduction, self._record, self.best = None, None, Record(), Record().unsatisfied
        return True

    def _lifted(self, values: Array, on_origin: bool) -> Array:
        """Return an algorithm's assignment in the formula's own variables."""
        whole = values if on_origin or self._reduction is None else self._reduction.lift(values)
        return whole[: self.instance.variables]

    def _best(self) -> Best | None:
        if (fetched := self._record.fetch()) is None:
            return None
        best, entry = fetched
        return best._replace(values=self._lifted(best.values, entry.on_origin))

    def _found(self, logs: list[MemberLog], *, in_order: bool = False) -> Claim | None:
        """Return the workers' model or refutation, if they have one."""
        if (log := first_model(logs, in_order=in_order)) is not None:
            assert log.model is not None
            return Claim(log.algorithm.name, self._lifted(log.model.values, log.algorithm.on_origin))
        refuters = [log for log in logs if log.refuted]
        if not refuters:
            return None
        name = max(refuters, key=self._has_proved).algorithm.name
        refutation = self._refutations.get(name, Refutation(""))
        return Claim(
            name,
            refutation=refutation._replace(
                reason=refutation.reason or f"{name} has ruled out every assignment"
            ),
        )

    def _unanswered(self, ledger: Ledger) -> Claim:
        (first, *others), best, ending = ledger.logs, self._best(), ""
        if ledger.closed and not self._implied:
            ending = (
                f"{first.algorithm.name} has nothing more to say" if first.gave_up else "every try failed"
            )
        return Claim(
            None if others else first.algorithm.name,
            best=None if best is None else best.values,
            miss_probability=ledger.miss_probability,
            ending=ending,
        )

    def conclude(self, ledger: Ledger | None) -> None:
        claim = self._settled
        if claim is None:
            assert ledger is not None
            found = self._found(ledger.logs, in_order=self.options.deterministic) or self._found(ledger.logs)
            claim = found or self._unanswered(ledger)
        if claim.refutation is not None:
            claim = claim._replace(refutation=self._with_evidence(claim.refutation, claim.algorithm))
        self._claim = claim if self._numbering is None else claim.in_original_numbers(self._numbering)

    def _with_evidence(self, refutation: Refutation, algorithm: str | None) -> Refutation:
        """Write the proof, and find a small core, if either is wanted."""
        assumptions = decode(self.instance.assumptions).tolist()
        if self._proof is not None:
            self._claim = Claim(remark=" after the formula was refuted, but before the proof was written")
            cnf = self._as_read.encode()
            self._proof.publish(cnf, self.instance.assumptions, algorithm, self._effort, self.stop)
            if path := self._proof.clause_file:
                reason = f"{refutation.reason}; the proof is about the clauses in {path}"
                refutation = refutation._replace(reason=reason)
        if not assumptions:
            return refutation
        from randsat_par.search.evidence.cores import small_core

        known = None if self._has_started_again else refutation.core  # An implied clause may rest on any.
        return refutation._replace(core=small_core(self._as_read.system, assumptions, known, self.stop))

    def result(self) -> Result:
        claim = self._claim or Claim()
        if self._claim is None and (checkpoint := self.checkpoint):
            # The search stopped early, so report the bound that the checkpoint already held.
            remark = "" if checkpoint.matched else " before the formula was compared with the checkpoint's"
            claim = Claim(miss_probability=checkpoint.miss_probability, remark=remark)
        return verdict(claim, self._given, self.options, self.seed, self.monitor, self.stop, self.with_model)
