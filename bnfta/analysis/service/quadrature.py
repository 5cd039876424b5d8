"""Gauss quadrature of an unavailability or a frequency over time, as PFDavg and PFH need.

Time is cut into panels, and each proof test is at a panel's edge, so that the curve is smooth inside every panel.

With constant rates the error is proved. If an analytic function is at most M on the ellipse whose foci are the ends of
a panel of half-width h, and whose half-axes sum to ρ h, then Gauss's rule with n + 1 nodes errs by at most
h (64 / 15) M ρ^(-2n) / (ρ² - 1) (Trefethen 2008, theorem 4.5). A probability is a sum of products of the outcomes of
independent distributions, so M is at most the product of their sums of moduli. At the distance r from a real time,
such a sum is at most exp(2 Λ r) for an event with the rate Λ, or a Markov chain that leaves no state faster. A repair
at the total rate s multiplies that Λ by exp(s d) if the ellipse reaches the time -d, and otherwise changes nothing.
A frequency is at most the sum of all the rates times as much.
"""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bnfta import tuning
from bnfta.arrays import Floats
from bnfta.distributions.base import Distribution, Point
from bnfta.distributions.lifetimes import Repairable
from bnfta.distributions.proof_tests import Schedule, Tested
from bnfta.distributions.quantity import Quantity
from bnfta.distributions.rows import Chance
from bnfta.errors import InputError, LimitError
from bnfta.markov.module import HistoryDistribution

_ELLIPSES = np.geomspace(1.2, 1e6, 40)[:, None]
_MOST_ORDER = 60
_COARSE_ORDER, _FINE_ORDER = 5, 9
_MOST_HALVINGS = 80


class NodeRule(NamedTuple):
    """A quadrature rule: the times at which to evaluate a curve, their weights, and the end of each one's panel.

    `error` is a proved bound on the absolute error. A rule without one has a `check` instead: the weights of a coarser
    rule, whose difference from it estimates the error.
    """

    nodes: Floats
    weights: Floats
    ends: Floats
    error: float = 0.0
    check: Floats | None = None


class RateSums(NamedTuple):
    """How fast a curve can change, which decides how many nodes its integral needs.

    `changing` sums the failure rates and each Markov chain's highest exit rate. `mending` is the highest sum of one
    event's failure and repair rates. `total` sums every rate.
    """

    changing: float
    mending: float
    total: float


def rate_sums(rows: Sequence[Distribution], rate_of: Callable[[Quantity], float]) -> RateSums:
    """The `RateSums` of distributions with constant rates. `rate_of` gives the greatest value of a fuzzy rate."""
    changing, mending, total = 0.0, 0.0, 0.0
    for row in rows:
        if isinstance(row, HistoryDistribution):
            changing += row.module.fastest_exit(rate_of)
        elif isinstance(row, Repairable):
            rate, repair = rate_of(row.rate), rate_of(row.repair_rate)
            changing, mending, total = changing + rate, max(mending, rate + repair), total + repair
        elif pulls := getattr(row.lifetime if isinstance(row, Tested) else row, "pulls", ()):
            changing += rate_of(pulls[0][0])
    return RateSums(changing, mending, total + changing)


def jumps(rows: Sequence[Distribution], end: float, nominal: Point) -> Floats:
    """The times inside (0, `end`) at which a test or a repair ends, in order."""
    schedules = {schedule for row in rows for schedule in _schedules(row, nominal)}
    counts = {
        schedule: max(0.0, (end - schedule.first - schedule.delay) // schedule.interval + 1) for schedule in schedules
    }
    if sum(counts.values()) > tuning.MOST_TESTS:
        raise LimitError(
            f"there are more than {tuning.MOST_TESTS:,} proof tests up to the time {end:g}; ask for a shorter time, "
            "and check that the intervals are in its unit"
        )
    each = (first + delay + interval * np.arange(count) for (interval, first, delay), count in counts.items())
    times = np.unique(np.concatenate([np.zeros(1), *each]))
    # Two schedules that meet may differ there by rounding.
    times = times[1:][np.diff(times) > 1e-13 * times[1:]]
    return np.asarray(times[times < end * (1 - 1e-13)])


def require_fixed_tests(rows: Sequence[Distribution], least: Point, most: Point) -> None:
    """Refuse fuzzy or random test times. The panels end at the tests, and one set of panels serves all values."""
    for row in rows:
        if isinstance(row, Chance) and list(_schedules(row, least)) != list(_schedules(row, most)):
            raise InputError(
                f"{row.probability.owner} has a `periodic-test` at fuzzy or random times, so it has no one mean over "
                "time; give one number, and see its effect with `bnfta sweep --vary`"
            )


def _schedules(row: Distribution, nominal: Point) -> Iterator[Schedule]:
    yield from row.schedules
    program = row.probability.program if isinstance(row, Chance) else ()
    places = {index: at for at, (index, _) in enumerate(program)}
    for _, step in program:
        if step.operator == "periodic-test":
            given = [float(Quantity(program=program[: places[at] + 1]).at(nominal)[0]) for at in step.payload]
            period, first = given[3:5] if len(given) == 11 else given[-3:-1]
            yield Schedule(period, first)
            yield Schedule(period, first, given[6] if len(given) == 11 else 0.0)


@functools.cache
def _gauss(order: int) -> tuple[Floats, Floats]:
    """The nodes and weights of the Gauss-Legendre rule, on the interval from 0 to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2


def _on_panels(starts: Floats, ends: Floats, order: int) -> Floats:
    """The nodes, the weights and the panels' ends, each as [panel, node]."""
    (nodes, weights), widths = _gauss(order), (ends - starts)[:, None]
    return np.array(np.broadcast_arrays(starts[:, None] + widths * nodes, widths * weights, ends[:, None]))


def proved_rule(edges: Floats, rates: RateSums, size: float, tolerance: float, most_nodes: float) -> NodeRule | None:
    """A rule whose error is proved to be at most `tolerance` for each unit of time; None if it needs too many nodes.

    The panels lie between `edges`, which start at 0. The curve is at most `size` times a probability.
    """
    end = edges[-1]
    if not rates.changing * end < most_nodes:
        return None
    if rates.mending * end > 1:
        doubling = 2.0 ** np.arange(math.ceil(math.log2(rates.mending * end))) / rates.mending
        edges = np.union1d(edges, doubling[doubling < end])
    pieces = np.maximum(np.ceil(np.diff(edges) * rates.changing / 2), 1).astype(int)
    positions = np.append(0, np.cumsum(pieces))
    edges = np.interp(np.arange(positions[-1] + 1), positions, edges)
    halves, middles = np.diff(edges) / 2, (edges[1:] + edges[:-1]) / 2
    reach = halves * (_ELLIPSES + 1 / _ELLIPSES) / 2
    growth = 2 * rates.changing * reach * np.exp(np.clip(rates.mending * (reach - middles), 0, 200))
    logarithms = growth + np.log(32 / 15 * max(size, 1e-300) / (_ELLIPSES**2 - 1))
    needed = 1 + np.maximum(np.ceil((logarithms - math.log(tolerance)) / (2 * np.log(_ELLIPSES))).min(axis=0), 1)
    if needed.max() > _MOST_ORDER or needed.sum() > most_nodes:
        return None
    parts = [_on_panels(edges[:-1][needed == n], edges[1:][needed == n], int(n)) for n in np.unique(needed)]
    nodes, weights, ends = np.concatenate([part.reshape(3, -1) for part in parts], axis=1)
    return NodeRule(nodes, weights, ends, tolerance * end)


def adapted_rule(edges: Floats, curve: Callable[[Floats], Floats], tolerance: float, most_nodes: float) -> NodeRule:
    """Adaptive quadrature: each panel is halved until a coarse and a fine rule agree. Its error is only estimated.

    `curve` gives the values at some times, as [case, time].
    """
    # What happens soon after the start would slip between the nodes of a long panel.
    edges = np.union1d(edges, edges[-1] * 8.0 ** -np.arange(1, -math.log10(tolerance)))
    starts, ends, done = edges[:-1], edges[1:], list[Floats]()
    settled: Floats | float = 0.0
    for halvings_left in reversed(range(_MOST_HALVINGS)):
        coarse, fine = (_on_panels(starts, ends, order) for order in (_COARSE_ORDER, _FINE_ORDER))
        weights = np.hstack([0 * coarse[1], fine[1]]), np.hstack([coarse[1], 0 * fine[1]])
        panels = np.array([np.hstack([coarse[0], fine[0]]), np.hstack([coarse[2], fine[2]]), *weights])
        values = curve(panels[0].ravel()).reshape(-1, *panels[0].shape)
        areas, rough = ((values * own).sum(axis=2) for own in weights)
        whole = settled + areas.sum(axis=1, keepdims=True)
        split = (np.abs(areas - rough) > tolerance * np.maximum(areas, whole / 100)).any(axis=0)
        if not halvings_left or sum(part[0].size for part in done) + 2 * panels[0].size > most_nodes:
            split[:] = False
        done.append(panels[:, ~split])
        settled = settled + areas[:, ~split].sum(axis=1, keepdims=True)
        middles = (starts + ends)[split] / 2
        starts, ends = np.append(starts[split], middles), np.append(middles, ends[split])
        if not len(starts):
            break
    nodes, ends, fine_weights, check = np.concatenate(done, axis=1).reshape(4, -1)
    return NodeRule(nodes, fine_weights, ends, check=check)
