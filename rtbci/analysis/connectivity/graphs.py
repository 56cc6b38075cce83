"""Each trial's strong edges as a graph, and the measures of its shape."""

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
    """Keep the edges above one threshold for all trials, so that their densities can differ."""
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
