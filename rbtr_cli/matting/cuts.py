"""The best choice between two labels for every node, as a minimum cut (Kolmogorov and Zabih, 2004)."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

_STEPS = 16  # Capacities are whole numbers.


def best_switches(own: np.ndarray, first: np.ndarray, second: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """Which nodes to switch, for the least total cost.

    own: what switching each node costs. costs (2, 2, pairs): of each pair of nodes, by whether its first and
    its second are switched. A pair that would rather disagree is taken to be indifferent.
    """
    count = len(own)
    (neither, only_second), (only_first, both) = costs
    tie = np.maximum(only_first + only_second - neither - both, 0) / 2
    lean = (only_first - only_second) / 2
    own = own + np.bincount(first, (both - neither) / 2 + lean, count)
    own += np.bincount(second, (both - neither) / 2 - lean, count)
    nodes, source, sink = np.arange(count), count, count + 1
    tails = np.concatenate([first, second, np.where(own < 0, source, nodes)])
    heads = np.concatenate([second, first, np.where(own < 0, nodes, sink)])
    capacities = np.rint(_STEPS * np.concatenate([tie, tie, np.abs(own)])).astype(np.int32)
    ends = tails.astype(np.int32), heads.astype(np.int32)  # Older SciPy takes no other type.
    graph = sparse.csr_array((capacities, ends), shape=(count + 2, count + 2))
    graph.eliminate_zeros()
    left = graph - maximum_flow(graph, source, sink).flow
    left.eliminate_zeros()
    switched = np.zeros(count + 2, bool)
    switched[breadth_first_order(left, source, return_predecessors=False)] = True
    return switched[:count]
