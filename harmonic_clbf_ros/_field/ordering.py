"""An order of elimination that keeps the factor sparse: nested dissection along rows and columns."""

import numpy as np

from .._jit import inner_kernel, long_kernel
from .quadtree import Index

_SMALLEST = 4  # sets of this many nodes are not cut again


def elimination_order(starts: Index, neighbours: Index, places: Index) -> tuple[Index, Index]:
    """Order the nodes of a graph, given in compressed rows, that lie at whole-numbered ``places`` (N, 2).

    Each connected part is one run of the order. Also returns where each run begins, and where the last ends.
    """
    size = len(places)
    nodes, bounds = np.empty((size, 5), dtype=np.int32), np.empty(size + 1, dtype=np.int32)
    parts = _flood(starts, neighbours, places, nodes, bounds, np.zeros(size, dtype=bool))
    tallies = np.zeros((int(places.max(initial=0)) + 2, 2), dtype=np.int32)
    bounds = bounds[: parts + 1].copy()
    _dissect(nodes, bounds, np.empty((size + 1, 2), dtype=np.int32), tallies)
    return nodes[:, 4].copy(), bounds


@long_kernel
def _flood(
    starts: Index, neighbours: Index, places: Index, nodes: Index, bounds: Index, seen: np.ndarray
) -> int:
    """Fill ``nodes``, part by part, with rows of (x, y, the neighbours' greatest x and y, node)."""
    parts = done = found = 0
    for seed in range(len(seen)):
        if seen[seed]:
            continue
        bounds[parts], nodes[found, 4], seen[seed] = found, seed, True
        parts, found = parts + 1, found + 1
        while done < found:
            node = nodes[done, 4]
            x, y = nodes[done, 0], nodes[done, 1] = places[node, 0], places[node, 1]
            for entry in range(starts[node], starts[node + 1]):
                other = neighbours[entry]
                x, y = max(x, places[other, 0]), max(y, places[other, 1])
                if not seen[other]:
                    nodes[found, 4], seen[other] = other, True
                    found += 1
            nodes[done, 2], nodes[done, 3] = x, y
            done += 1
    bounds[parts] = found
    return parts


@long_kernel
def _dissect(nodes: Index, bounds: Index, stack: Index, tallies: Index) -> None:
    """Sort each run into the nodes before a line, those beyond it and those that join the two; and again."""
    waiting = len(bounds) - 1
    for part in range(waiting):
        stack[part, 0], stack[part, 1] = bounds[part], bounds[part + 1]
    while waiting > 0:
        waiting -= 1
        begin, end = stack[waiting, 0] + 0, stack[waiting, 1] + 0
        if end - begin <= _SMALLEST:
            continue
        axis, line = _best_line(nodes, begin, end, tallies)
        middle = i = begin
        while i < end:
            if nodes[i, axis] > line:
                i += 1
                continue
            if nodes[i, axis + 2] > line:
                end -= 1
                source, other = i, end
            else:
                source, other = i, middle
                i, middle = i + 1, middle + 1
            for k in range(5):
                nodes[source, k], nodes[other, k] = nodes[other, k], nodes[source, k]
        stack[waiting, 1], stack[waiting + 1, 0], stack[waiting + 1, 1] = middle, middle, end
        waiting += 2


@inner_kernel
def _best_line(nodes: Index, begin: int, end: int, tallies: Index) -> tuple[int, int]:
    """The axis and place of the cut that takes the fewest nodes for the sizes of the sides that it leaves.

    It finds the doorways, and keeps off the dense rows of nodes along walls.
    """
    best_axis, best_line, least = 0, 0, np.inf
    for axis in range(2):
        low, high = len(tallies), 0
        for i in range(begin, end):
            tallies[nodes[i, axis], 0] += 1
            tallies[nodes[i, axis + 2], 1] += 1
            low, high = min(low, nodes[i, axis]), max(high, nodes[i, axis + 2])
        reached = before = 0
        for line in range(low, high + 1):
            reached, before = reached + tallies[line, 0], before + tallies[line, 1]
            tallies[line, 0] = tallies[line, 1] = 0
            beyond = end - begin - reached
            sides = (before + 0.5) * (beyond + 0.5)
            if reached - before + 0.1 < least * sides and beyond > 0:
                best_axis, best_line, least = axis, line, (reached - before + 0.1) / sides
    return best_axis, best_line
