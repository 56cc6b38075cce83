"""Each trial's strong edges as a graph, and the measures of its shape.

The nodes are channels or regions. The measures, `SHAPES`, are the share of possible edges that are
there (density), the mean shortest path in edges, the share of pairs that have a path, and the mean
clustering coefficient. PageRank says how central each node is.
"""

import math
from dataclasses import dataclass

import networkx as nx
import numpy as np
from scipy.sparse.csgraph import shortest_path

from rtbci.analysis.connectivity.measures import edge_mask
from rtbci.arrays import Floats, Mask

THRESHOLD_SDS = 0.5
SHAPES = ("density", "path_length", "connected", "clustering")


@dataclass(frozen=True)
class Graphs:
    threshold: float
    shapes: dict[str, Floats]  # a value for each trial
    pagerank: Floats  # (trials, nodes)


def measure_graphs(matrices: Floats, is_directed: bool) -> Graphs:
    """Measure the graph of each trial, from connectivity as (trials, nodes, nodes).

    An edge is kept if it is above the mean + 0.5 SD of all edges in all trials. A threshold for
    each trial would make the densities alike, and hide a difference between the classes.
    """
    nodes = matrices.shape[-1]
    values = matrices[:, edge_mask(nodes, is_directed)]
    threshold = float(values.mean() + THRESHOLD_SDS * values.std())
    shapes, ranks = [], []
    for edges in (matrices > threshold) & edge_mask(nodes, is_directed=True):
        graph = nx.DiGraph() if is_directed else nx.Graph()
        graph.add_nodes_from(range(nodes))
        graph.add_edges_from(np.argwhere(edges).tolist())
        shapes.append((nx.density(graph), *_paths(edges), nx.average_clustering(graph)))
        ranks.append(list(nx.pagerank(graph, max_iter=1000).values()))
    return Graphs(threshold, dict(zip(SHAPES, np.transpose(shapes), strict=True)), np.array(ranks))


def _paths(edges: Mask) -> tuple[float, float]:
    """Return the mean shortest path of the pairs that have one, and those pairs' share of all."""
    lengths = shortest_path(edges, unweighted=True)[edge_mask(len(edges), is_directed=True)]
    finite = lengths[np.isfinite(lengths)]
    return float(finite.mean()) if len(finite) else math.nan, len(finite) / len(lengths)
