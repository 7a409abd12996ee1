"""The mathematics behind the walks: Markov chains, and proved bounds on the chance of success."""

from randsat_par.theory.bounds import (
    log_classic_success,
    log_direct_success,
    log_papadimitriou_success,
    log_schoening_success,
    log_simple_success,
    miss_probability,
    tries_needed,
)
from randsat_par.theory.chain import pessimistic_chain
from randsat_par.theory.graphs import hitting_times, is_reversible, stationary_distribution, transition_matrix

__all__ = [
    "hitting_times",
    "is_reversible",
    "log_classic_success",
    "log_direct_success",
    "log_papadimitriou_success",
    "log_schoening_success",
    "log_simple_success",
    "miss_probability",
    "pessimistic_chain",
    "stationary_distribution",
    "transition_matrix",
    "tries_needed",
]
