"""From options and a weighted problem to the allotments of a search."""

from typing import TYPE_CHECKING

from randsat_par.algorithms.base import Settings
from randsat_par.algorithms.registry import algorithm_class
from randsat_par.engine.work import Allotment, Job
from randsat_par.formula.problem import WeightedProblem
from randsat_par.search.allotting import job_that_fits, quotas, with_quota
from randsat_par.search.maxsat.shares import first_shares
from randsat_par.search.options import MaxSatOptions

if TYPE_CHECKING:
    from randsat_par.engine.checkpoint import Checkpoint


_SET_UP_SECONDS_PER_LITERAL = 6e-8


def make_job(
    problem: WeightedProblem, settings: Settings, options: MaxSatOptions, checkpoint: "Checkpoint | None"
) -> Job:
    shares = first_shares(problem) if options.algorithm == "auto" else {options.algorithm: 1.0}
    allotments: list[Allotment] = []
    set_up = _SET_UP_SECONDS_PER_LITERAL * problem.size  # A lesser search waits until its share pays for it.
    for name, quota in quotas(shares, options.max_restarts, _makes_tries).items():
        algorithm = algorithm_class(name, True)(problem, with_quota(settings, name, quota, checkpoint))
        delay = set_up / shares[name] if allotments and not algorithm.resident else 0
        allotments.append(Allotment(algorithm, shares[name], delay))
    exact = options.max_restarts is not None
    return job_that_fits(allotments, checkpoint, lambda each: each.algorithm.process_bytes, exact=exact)


def _makes_tries(name: str) -> bool:
    return not algorithm_class(name, True).resident
