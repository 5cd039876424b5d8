"""Affine forms (de Figueiredo and Stolfi 2004) for the logarithms of tables, and their sums of products.

In logarithms a product is linear. So is a sum, as the mean of its terms under their central weights, but for a
remainder that is never negative and is of second order in how far the terms move apart.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bnfta.arrays import Floats, Ints
from bnfta.bounds.tables.buckets import Term
from bnfta.bounds.tables.credal import EPSILON, TableBox

LARGE_DEVIATION = 30.0  # Beyond this the exponential series says less than the deviation itself.
NO_ENTRY = -1
_FAINT = 1e-4  # Beside the largest, a symbol that is not worth carrying on.


class Form(NamedTuple):
    """The logarithm of each entry is `centre` + `shared` · ε ± `radius`, plus an amount common to all.

    The symbols ε, on the last axis of `shared`, lie between -1 and 1, and no two forms in a bucket share one. Each is
    the place in its range of one of the table `entries`, or else stands for an error, and has `NO_ENTRY`.
    """

    centre: Floats
    shared: Floats
    radius: Floats
    entries: Ints


class SumOfTerms(NamedTuple):
    """With the terms of each sum on the first axis: their central `weights`, and how far each can be from their mean.

    That `deviation` is the most that `offsets` · ε and the radii can come to. The remainder is at most `remainder`.
    """

    weights: Floats
    deviation: Floats
    offsets: Floats
    entries: Ints
    remainder: Floats


def of_box(box: TableBox, lanes: int, first_entry: int, symbols: int) -> Form:
    """A logarithm lies above its chord, by no more than half the square of the chord's half-height."""
    low, high = box.low * np.ones(lanes), box.high * np.ones(lanes)
    centre, height = (np.log(low) + np.log(high)) / 2, np.where(high > low, np.log(high / low) / 2, 0)
    count = low.size // lanes
    if not height.any() or count > 2 * symbols:
        return Form(centre, np.zeros((*low.shape, 0)), height, np.zeros(0, int))
    own = np.eye(count).reshape(*low.shape[:-1], 1, count)
    gap = np.minimum(height**2 / 2, 2 * height)
    shared, radius = height[..., None] * own, gap / 2
    if box.owner is not None:
        # A row's moves sum to a constant, so any multiple of that sum can be taken from a symbol. Taking it all from
        # an entry that can make up for the others, or else evenly, lets the symbols cancel when the row is summed.
        half = (high - low) / 2
        total = half.sum(axis=-2, keepdims=True)
        is_widest = np.arange(low.shape[-2])[:, None] == half.argmax(axis=-2, keepdims=True)
        makes_up = 2.01 * half.max(axis=-2, keepdims=True) > total
        slope = np.where(makes_up, np.where(is_widest, height / half, 0), height / total)
        slope = np.where(slope < 1e3, slope, 0)  # Or the rounding of the sum would count.
        moves = (half[..., None] * own).sum(axis=-3, keepdims=True)
        shared, missing = shared - slope[..., None] * moves, 1 - (low + half).sum(axis=-2, keepdims=True)
        centre, radius = centre + slope * missing, radius + slope * 4 * EPSILON * low.shape[-2]
    return _reduced(Form(centre + gap / 2, shared, radius, first_entry + np.arange(count)), symbols)


def summed(forms: Sequence[Form], members: Sequence[Term], symbols: int, room: int) -> tuple[Form, SumOfTerms]:
    """The product of a bucket's members, summed over its first variable. Each may bring `room` symbols."""
    forms = [form if len(form.entries) <= room else _reduced(form, room) for form in forms]
    terms = [_aligned(forms[term.source], term) for term in members]
    logs, radius = np.asarray(sum(term.centre for term in terms)), np.asarray(sum(term.radius for term in terms))
    centre, is_possible = np.logaddexp.reduce(logs), logs > -np.inf
    weights = np.where(is_possible, np.exp(logs - centre), 0)
    shared = np.concatenate([np.broadcast_to(t.shared, (*logs.shape, len(t.entries))) for t in terms], axis=-1)
    mean, mean_radius = np.einsum("a...,a...k->...k", weights, shared), (weights * radius).sum(axis=0)
    offsets, entries = shared - mean, np.concatenate([term.entries for term in terms])
    deviation = np.maximum(radius + mean_radius - 2 * weights * radius, 0) + np.einsum("...k->...", abs(offsets))
    deviation = np.where(is_possible, deviation, 0)
    most = deviation.max(axis=0)
    # The deviations have the mean 0, so any multiple of them can be taken off. This one evens the two signs out.
    tilt = np.nan_to_num((weights * (np.sinh(deviation) - deviation)).sum(axis=0) / (weights * deviation).sum(axis=0))
    excess = np.maximum(*(beyond_tangent(end) - tilt * end for end in (deviation, -deviation)))
    series = np.log1p((weights * excess).sum(axis=0))
    remainder = np.where(most < LARGE_DEVIATION, np.minimum(series, most), most)
    form = Form(centre + remainder / 2, mean, mean_radius + remainder / 2, entries)
    of_tables = entries != NO_ENTRY
    terms_summed = SumOfTerms(weights, deviation, offsets[..., of_tables], entries[of_tables], remainder)
    return _reduced(_with_error_symbols(form, symbols), symbols), terms_summed


def beyond_tangent(deviation: Floats) -> Floats:
    """exp(δ) - 1 - δ. The remainder is the logarithm of 1 plus the mean of this."""
    return np.asarray(np.expm1(deviation) - deviation)


def _aligned(form: Form, term: Term) -> Form:
    shape = (*term.shape[:-1], form.centre.shape[-1])
    centre, radius = (array.transpose(term.axes).reshape(shape) for array in (form.centre, form.radius))
    shared = form.shared.transpose(*term.axes, len(term.axes)).reshape(*shape, len(form.entries))
    return Form(centre, shared, radius, form.entries)


def _with_error_symbols(form: Form, symbols: int) -> Form:
    """The radii of a small table become symbols, so that they can cancel later."""
    centre, shared, radius, entries = form
    count = centre.size // centre.shape[-1]
    if count > symbols // 4 or not radius.any():
        return form
    errors = radius[..., None] * np.eye(count).reshape(*centre.shape[:-1], 1, count)
    return Form(centre, np.concatenate([shared, errors], axis=-1), 0 * radius, np.r_[entries, [NO_ENTRY] * count])


def _reduced(form: Form, symbols: int) -> Form:
    """Without what all entries have in common, and with no more than so many symbols."""
    centre, shared, radius, entries = form
    if not len(entries):
        return form
    shared = shared.reshape(-1, *shared.shape[-2:])
    is_possible = (centre > -np.inf).reshape(*shared.shape[:2], 1)
    if is_possible.all():
        shared = shared - shared.mean(axis=0)
    else:
        mean = shared.sum(axis=0, where=is_possible) / np.maximum(is_possible.sum(axis=0), 1)
        shared = np.where(is_possible, shared - mean, 0)
    sizes = abs(shared)
    totals = sizes.sum(axis=(0, 1))
    kept = np.argsort(-totals, kind="stable")[: min(symbols, np.count_nonzero(totals > _FAINT * totals.max()))]
    dropped = np.ones(len(entries))
    dropped[kept] = 0
    radius = radius + (sizes @ dropped).reshape(centre.shape)
    return Form(centre, shared[..., kept].reshape(*centre.shape, len(kept)), radius, entries[kept])
