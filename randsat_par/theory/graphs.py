"""Random walks on graphs. A graph is a square matrix of edge weights, with 0 for no edge."""

import numpy as np
import numpy.typing as npt

from randsat_par.theory.chain import Floats


def transition_matrix(weights: npt.ArrayLike) -> Floats:
    """Return the walk that leaves each vertex along an edge chosen in proportion to its weight.

    >>> transition_matrix([[0, 1, 3], [1, 0, 0], [3, 0, 0]])[0].tolist()
    [0.0, 0.25, 0.75]
    """
    matrix = np.array(weights, np.float64)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise ValueError(f"the weights must be a square matrix, not of shape {matrix.shape}")
    if not np.isfinite(matrix).all() or (matrix < 0).any():
        raise ValueError("the weights must be finite and not negative")
    totals = matrix.sum(axis=1, keepdims=True)
    if not totals.all():
        raise ValueError(f"no edge leaves vertex {totals.argmin()}")
    return np.asarray(matrix / totals)


def stationary_distribution(weights: npt.ArrayLike) -> Floats:
    """Return the distribution that a step leaves unchanged, or raise ValueError if there are several.

    Here and below, a transition matrix serves as well as the weights that it came from.

    >>> stationary_distribution([[0, 1, 0], [1, 0, 1], [0, 1, 0]]).round(6).tolist()
    [0.25, 0.5, 0.25]
    """
    chain = transition_matrix(weights)
    size = len(chain)
    equations = np.vstack([chain.T - np.eye(size), np.ones(size)])
    distribution, _, rank, _ = np.linalg.lstsq(equations, np.eye(size + 1)[size])
    if rank < size:
        raise ValueError("the graph is not connected, so its walk has several stationary distributions")
    return np.asarray(np.maximum(distribution, 0))


def is_reversible(weights: npt.ArrayLike) -> bool:
    """Say whether the stationary walk crosses each edge as often one way as the other.

    >>> is_reversible([[0, 2], [2, 1]]), is_reversible([[0, 1, 0], [0, 0, 1], [1, 0, 0]])
    (True, False)
    """
    flow = stationary_distribution(weights)[:, None] * transition_matrix(weights)
    return bool(np.allclose(flow, flow.T, rtol=1e-7, atol=1e-12))


def hitting_times(weights: npt.ArrayLike, target: int) -> Floats:
    """Return the expected steps from each vertex to `target`: infinite where it may never be reached.

    >>> hitting_times([[0, 1, 0], [1, 0, 1], [0, 1, 0]], target=2).round(6).tolist()
    [4.0, 3.0, 0.0]
    """
    chain = transition_matrix(weights)
    if not 0 <= target < len(chain):
        raise ValueError(f"target must be a vertex from 0 to {len(chain) - 1}, not {target}")
    chain[target] = 0
    is_target = np.arange(len(chain)) == target
    may_stray = _can_reach(chain, ~_can_reach(chain, is_target))
    unknown = ~may_stray & ~is_target
    times = np.where(may_stray, np.inf, 0.0)
    among = chain[np.ix_(unknown, unknown)]
    times[unknown] = np.linalg.solve(np.eye(len(among)) - among, np.ones(len(among)))
    return times


def _can_reach(chain: Floats, goals: npt.NDArray[np.bool_]) -> npt.NDArray[np.bool_]:
    reached, newest = goals.copy(), goals
    while newest.any():
        newest = np.asarray(chain[:, newest].any(axis=1)) & ~reached
        reached |= newest
    return reached
