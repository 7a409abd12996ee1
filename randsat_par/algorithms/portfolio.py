"""The algorithm ``auto``: each algorithm's share of the time, from cheap features of the formula."""

from randsat_par.formula.problem import Problem

OPTIONS = frozenset({"max_restarts", "flips_per_restart", "error_probability", "initial", "cb"})


def shares(problem: Problem) -> dict[str, float]:
    """Return the shares, largest first."""
    if problem.longest <= 2:
        return {"scc": 1.0}
    return {"sweep": 0.91, "probsat": 0.03, "ddfw": 0.03, "backtrack": 0.03}
