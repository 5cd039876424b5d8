"""Guaranteed bounds on a logarithm, from a linear function of the table entries that lies above it.

A forward pass, in affine forms, bounds the remainder of each sum. A backward pass replaces each remainder by a plane
on the safe side of it, as CROWN does for neural networks (Zhang and others 2018). Whatever moves a statement and its
opposite alike then cancels, and the linear function is greatest at a vertex of each row.

The planes touch at a `guess` of where the extreme lies, which has a number from -1 to 1 for each table entry. Any guess
gives a true bound, and each round moves it towards the vertex that the last one found.
"""

import functools
import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from bnfta import tuning
from bnfta.arrays import Floats
from bnfta.bounds.tables.buckets import Term, term_of
from bnfta.bounds.tables.credal import EPSILON, TableBox
from bnfta.bounds.tables.forms import LARGE_DEVIATION, Form, SumOfTerms, beyond_tangent, of_box, summed


def has_logarithms(boxes: Sequence[TableBox]) -> bool:
    """Whether each entry is either always 0 or never."""
    return not any(((box.low == 0) & (box.high > 0)).any() for box in boxes)


@dataclass(eq=False)
class _Message:
    """A table, whose entries are numbered from `first_entry`, or the product of `members` summed over a variable."""

    scope: tuple[int, ...]
    form: Form
    box: TableBox | None = None
    first_entry: int = 0
    members: Sequence[tuple["_Message", Term]] = ()
    terms: SumOfTerms | None = None

    @functools.cached_property
    def spread(self) -> Floats:
        """The furthest that each entry is from its centre, but for what all have in common."""
        return np.asarray(abs(self.form.shared).sum(axis=-1) + self.form.radius)[..., None]


class AffineBounds:
    """It keeps its forward messages, since most of those towards one variable also serve its neighbours."""

    def __init__(self, sizes: Mapping[int, int], symbols: int) -> None:
        self._sizes, self._symbols = dict(sizes), symbols
        self._messages: dict[Hashable, _Message] = {}
        self._entries = self._held = 0

    def log_odds(
        self, boxes: Sequence[TableBox], order: Sequence[int], holds: Floats, lanes: int, rounds: int
    ) -> tuple[Floats, Floats]:
        """Bounds, as [statement, lane], for `holds[state, statement]` on the last variable of `order`."""
        # One more variable has a state for each statement, and one for each opposite. It is never summed out.
        side, sides, each = max(self._sizes) + 1, np.hstack([holds, 1 - holds])[..., None], np.eye(holds.shape[1])
        self._sizes[side] = sides.shape[1]
        boxes = [*boxes, TableBox((order[-1], side), sides, sides)]
        return self._bounds(boxes, order, np.vstack([each, -each]), lanes, rounds)

    def log_total(
        self, boxes: Sequence[TableBox], order: Sequence[int], lanes: int, rounds: int
    ) -> tuple[Floats, Floats]:
        return self._bounds(boxes, order, np.ones((1, 1)), lanes, rounds)

    def _bounds(
        self, boxes: Sequence[TableBox], order: Sequence[int], seeds: Floats, lanes: int, rounds: int
    ) -> tuple[Floats, Floats]:
        """On the logarithms of what is left after `order`, summed with the weights `seeds[entry, quantity]`."""
        if self._held > tuning.KEPT_SYMBOL_ENTRIES:
            self._messages, self._entries, self._held = {}, 0, 0
        with np.errstate(all="ignore"):
            last, both = self._forward(boxes, order, lanes), np.hstack([-seeds, seeds])
            guess = np.zeros((self._entries, lanes, both.shape[1]))
            least = np.full(guess.shape[1:], np.inf)
            for done in range(rounds):
                reach, vertex = _backward(last, both, guess)
                least = np.fmin(least, reach)
                guess += (vertex - guess) * 1.5 / (done + 2.5)
            logs = np.asarray(sum(message.form.centre.reshape(-1, lanes) for message in last))
            centre = np.where(seeds[:, None] != 0, logs[..., None] * seeds[:, None], 0).sum(axis=0)
            rounding = 16 * EPSILON * len(boxes) * np.max(abs(logs), where=np.isfinite(logs), initial=10)
            down, up = np.split(least + rounding, 2, axis=1)
            return (centre - down).T, (centre + up).T

    def _forward(self, boxes: Sequence[TableBox], order: Sequence[int], lanes: int) -> list[_Message]:
        place = {variable: at for at, variable in enumerate(order)}
        waiting: list[list[_Message]] = [[] for _ in range(len(order) + 1)]

        def file(message: _Message) -> None:
            waiting[min([place.get(v, len(order)) for v in message.scope], default=len(order))].append(message)

        for box in boxes:
            if (key := (id(box), lanes)) not in self._messages:  # The message keeps the box, and so its `id`.
                form = of_box(box, lanes, self._entries, self._symbols)
                self._messages[key] = _Message(box.scope, form, box, self._entries)
                self._entries, self._held = self._entries + box.low[..., 0].size, self._held + form.shared.size
            file(self._messages[key])
        for variable, members in zip(order, waiting, strict=False):
            if (bucket := (variable, frozenset(members))) not in self._messages:
                self._messages[bucket] = self._summed(variable, members, lanes)
            file(self._messages[bucket])
        return waiting[-1]

    def _summed(self, variable: int, members: Sequence[_Message], lanes: int) -> _Message:
        scope = tuple(dict.fromkeys([variable, *(other for member in members for other in member.scope)]))
        lined_up = [term_of(at, member.scope, scope, self._sizes) for at, member in enumerate(members)]
        room = tuning.ENTRIES_AT_ONCE // (lanes * len(members) * math.prod(self._sizes[other] for other in scope))
        form, terms = summed([member.form for member in members], lined_up, self._symbols, room)
        self._held += terms.offsets.size + form.shared.size + 4 * terms.weights.size
        return _Message(scope[1:], form, members=list(zip(members, lined_up, strict=True)), terms=terms)


def _backward(last: Sequence[_Message], seeds: Floats, guess: Floats) -> tuple[Floats, Floats]:
    """How far each function can rise above its value at the centres, and the vertex at which that bound is.

    Its arrays end with the axes [lane, function].
    """
    seeds = seeds[:, None] * np.ones(guess.shape[1:])
    pending = [(message, seeds.reshape(*message.form.centre.shape, -1)) for message in last]
    reach, tilts, vertex = np.zeros(guess.shape[1:]), np.zeros(guess.shape), np.zeros(guess.shape)
    while pending:
        message, slope = pending.pop()
        box, terms, size = message.box, message.terms, abs(slope)
        if size.reshape(-1, *reach.shape).sum(axis=0).max() < tuning.FAINT_INFLUENCE:
            constant = size * message.spread  # These slopes sum to 0, so what the entries have in common cancels.
        elif terms:
            weights, constant = terms.weights[..., None], size * terms.remainder[..., None] / 2
            if (near := guess[terms.entries]).any():
                weights, constant, tilt = _planes(terms, slope, near)
                tilts[terms.entries] += tilt
            slope = weights * slope
            pending += [(member, _gathered(slope, term, member.form.centre.shape)) for member, term in message.members]
        elif box and (box.low < box.high).any():
            own = slice(message.first_entry, message.first_entry + box.low[..., 0].size)
            tilt, near = tilts[own].reshape(slope.shape), guess[own].reshape(slope.shape)
            constant, best = _over_rows(box, message.form.centre, slope, tilt, near)
            tilts[own], vertex[own] = 0, best.reshape(-1, *reach.shape)
        else:
            continue
        reach += constant.reshape(-1, *reach.shape).sum(axis=0)
    return reach + abs(tilts).sum(axis=0), vertex


def _planes(terms: SumOfTerms, slope: Floats, near: Floats) -> tuple[Floats, Floats, Floats]:
    """Bounds slope × (a sum less its centre) by a mean of its terms, a constant, and a multiple of each entry's symbol.

    Each symbol counts as moving from its guessed end by the share that `near` is sure of, and as an error by the rest.
    """
    weights, remainder, lanes = terms.weights[..., None], terms.remainder[..., None], near.shape[1]
    offsets = terms.offsets.reshape(-1, lanes, len(near)).swapaxes(0, 1)
    sizes, shape, by_lane = abs(offsets), (*terms.weights.shape, -1), near.swapaxes(0, 1)
    guessed = (offsets @ by_lane).swapaxes(0, 1).reshape(shape)
    # Below: Jensen's inequality holds for any weights, at the price of their divergence from the central ones.
    tilted = np.clip(guessed, -LARGE_DEVIATION, LARGE_DEVIATION)
    moved = weights * np.exp(tilted)
    total = moved.sum(axis=0)
    moved /= np.where(total > 0, total, 1)
    divergence = np.where(total > 0, (moved * tilted).sum(axis=0) - np.log(total), 0)
    # Above: a convex function lies below its chords from the guess to either end, for rises and falls apart.
    span = (sizes @ abs(by_lane)).swapaxes(0, 1).reshape(shape)
    error = np.maximum(terms.deviation[..., None] - span, 0)
    here, top, bottom = (
        np.maximum(beyond_tangent(at + error), beyond_tangent(at - error)) for at in (guessed, span, -span)
    )
    up, down = (
        np.where(run > 1e-14, (end - here) / run, 0) for end, run in ((top, span - guessed), (bottom, span + guessed))
    )
    odd, even, mean = (up - down) / 2, (up + down) / 2, np.where(weights > 0, weights * here, 0).sum(axis=0)
    is_used = (slope > 0) & (np.log1p(mean) < remainder) & (terms.deviation.max(axis=0) < LARGE_DEVIATION)[..., None]
    odd, even = (np.where(is_used & (weights > 0), part * weights * slope / (1 + mean), 0) for part in (odd, even))
    above = np.where(is_used, np.log1p(mean), remainder)
    constant = slope * (np.where(slope > 0, above, -divergence) - remainder / 2) + (even * span - odd * guessed).sum(0)
    odd, even = (part.reshape(-1, *near.shape[1:]).swapaxes(0, 1) for part in (odd, even))
    tilt = (offsets.swapaxes(1, 2) @ odd) * abs(by_lane) - (sizes.swapaxes(1, 2) @ even) * by_lane
    return np.where(slope > 0, weights, moved), constant, tilt.swapaxes(0, 1)


def _gathered(slope: Floats, term: Term, shape: tuple[int, ...]) -> Floats:
    """From the slopes of a bucket's product to those of one term, which has `shape`."""
    lacking = tuple(axis for axis, size in enumerate(term.shape) if size == 1)
    summed = slope.sum(axis=lacking).reshape(*[shape[axis] for axis in term.axes], -1)
    return np.asarray(summed.transpose(*np.argsort(term.axes), len(shape)))


def _over_rows(box: TableBox, centre: Floats, slopes: Floats, tilts: Floats, near: Floats) -> tuple[Floats, Floats]:
    """The most that slopes × (log entry - centre) + tilts × symbol can sum to, and the symbols there.

    A logarithm lies below its tangent at the guess, and above its chord.
    """
    low, high = (np.broadcast_to(end[..., None], slopes.shape) for end in (box.low, box.high))
    room, moves = high - low, high > low
    touch = low + room * (near + 1) / 2
    steepness = np.where(slopes > 0, 1 / touch, np.log1p(room / low) / room) * slopes + 2 * tilts / room
    at_low = slopes * (np.where(slopes > 0, np.log(touch) + low / touch - 1, np.log(low)) - centre[..., None]) - tilts
    steepness, flat = np.where(moves, steepness, 0), (*slopes.shape[:-2], -1)
    rise = box._replace(low=low.reshape(flat), high=high.reshape(flat)).rise(steepness.reshape(flat)).reshape(low.shape)
    furthest = np.where(steepness > 0, room, 0)
    gain, most = (np.where(moves, at_low + steepness * amount, 0) for amount in (rise, furthest))
    if box.owner is not None:  # What a row has left to give is known only to within rounding.
        rounding = 8 * EPSILON * slopes.shape[-3] * abs(steepness).max(axis=-3)
        gain = np.minimum(gain.sum(axis=-3) + rounding, most.sum(axis=-3))
    return gain, np.where(moves, 2 * rise / room - 1, 0)
