"""The most probable assignments: a pass of maxima, then a best-first search for which that pass is a perfect guide."""

import heapq
import math
from collections.abc import Sequence

import numpy as np

from bnfta.arrays import Floats
from bnfta.inference.elimination.buckets import Bucket


def most_probable(
    buckets: Sequence[Bucket], factors: Sequence[Floats], starts: Sequence[Floats], count: int
) -> list[tuple[float, dict[int, int]]]:
    with np.errstate(divide="ignore"):
        logs, tables = [np.log(factor) for factor in factors], [np.log(start) for start in starts]
    for at, bucket in enumerate(buckets):
        for member in bucket.members:
            tables[at] = tables[at] + logs[member.source].transpose(member.axes).reshape(member.shape)
        logs.append(tables[at].max(axis=0))
    backwards = list(zip(buckets, tables, strict=True))[-2::-1]
    # Each entry is the best completion of an earlier answer's first `kept` states, followed by a different one.
    queue: list[tuple[float, int, int, tuple[int, ...]]] = [(-logs[-1].item(), -1, 0, ())]
    found: list[tuple[float, dict[int, int]]] = []
    while queue and len(found) < count and queue[0][0] < math.inf:
        loss, earlier, kept, different = heapq.heappop(queue)
        chosen = [*list(found[earlier][1].values())[:kept], *different] if different else []
        states = {bucket.scope[0]: state for (bucket, _), state in zip(backwards, chosen, strict=False)}
        for depth, (bucket, table) in enumerate(backwards[len(chosen) :], len(chosen)):
            options = table.T[(0, *[states[variable] for variable in bucket.scope[:0:-1]])].tolist()
            states[bucket.scope[0]] = best = options.index(max(options))
            for state, option in enumerate(options):
                if state != best:
                    heapq.heappush(queue, (loss + (options[best] - option), len(found), depth, (state,)))
        found.append((math.exp(-loss), states))
    return found
