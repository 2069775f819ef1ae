"""A diagram cut down to the arcs that the tours of sample carts take, which is a small share."""

from collections import defaultdict
from itertools import chain, product

import numpy as np

from pickline.batching.outlines.diagram import Arc, Diagram, with_arcs
from pickline.batching.outlines.lengths import REACHES, Singles, Sweep, lengths_with, make_sweep
from pickline.compiled import Flags, kernel
from pickline.compiled.by_reference import by_reference

_LANES, _BATCHES = 128, 24


def fitted(diagram: Diagram, outlines: Singles, most_parts: int) -> Diagram:
    """For carts with up to so many of the parts that have these outlines."""
    random = np.random.default_rng(0)
    stretches, count = len(outlines) // REACHES, outlines.shape[1]
    is_used = np.zeros(len(diagram.source), np.bool_)
    carts = np.zeros((len(outlines), _LANES), np.float32)
    sweep, nothing = make_sweep(diagram, carts), carts[:, 0].copy()
    # With the tour of all parts, every cart has a path.
    _mark_tours(sweep, outlines.max(axis=1), carts, is_used)
    for _ in range(_BATCHES):
        sizes = random.integers(1, most_parts + 1, _LANES)
        carts[:] = 0
        for turn in range(most_parts):
            drawn = outlines[:, random.integers(count, size=_LANES)]
            np.maximum(carts, drawn * (turn < sizes), out=carts)
        # Good carts keep to fewer stretches than those drawn by chance.
        is_kept = random.random((stretches, _LANES)) > random.random(_LANES) ** 2 / 2
        carts *= np.repeat(is_kept, REACHES, axis=0)
        _mark_tours(sweep, nothing, carts, is_used)
    target = np.repeat(np.arange(len(diagram.start) - 1), np.diff(diagram.start))
    columns = (column[is_used].tolist() for column in (target, *diagram[1:]))
    return with_arcs(_bypassed(list(map(Arc, *columns))))


def _bypassed(arcs: list[Arc]) -> list[Arc]:
    """Without the nodes that take no more arcs to go around. An arc pays for one action at most."""
    into: defaultdict[int, set[Arc]] = defaultdict(set)
    out_of: defaultdict[int, set[Arc]] = defaultdict(set)

    def add(new: list[Arc]) -> None:
        for arc in new:
            into[arc.target].add(arc)
            out_of[arc.source].add(arc)

    add(arcs)
    for node in sorted(into)[:-1]:
        pairs = list(product(into[node], out_of[node]))
        old = into[node] | out_of[node]
        if len(pairs) > len(old) or any(one.cost and other.cost for one, other in pairs):
            continue
        for arc in old:
            into[arc.target].remove(arc)
            out_of[arc.source].remove(arc)
        add([Arc(b.target, a.source, a.cost or b.cost, a.length + b.length) for a, b in pairs])
    longest_first = sorted(chain.from_iterable(into.values()), reverse=True)
    return list({arc[:3]: arc for arc in longest_first}.values())


@kernel
def _mark_tours(sweep: Sweep, one: Singles, others: Singles, is_used: Flags) -> None:
    """Follow each shortest path back. Of equal arcs it takes the first, so that few are marked."""
    sweep = by_reference(sweep)
    diagram, costs, values = sweep.diagram, sweep.costs, sweep.values
    for lane in range(len(lengths_with(sweep, one, others))):
        node = len(values) - 1
        while node:
            least, best = np.inf, diagram.start[node]
            for arc in range(diagram.start[node], diagram.start[node + 1]):
                value = values[diagram.source[arc], lane] + costs[diagram.cost[arc], lane]
                if value + diagram.length[arc] < least * (1 - 1e-6):
                    least, best = value + diagram.length[arc], arc
            is_used[best] = True
            node = int(diagram.source[best])
