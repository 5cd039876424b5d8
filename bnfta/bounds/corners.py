"""Bounds from every corner of the box at once, as lanes.

Where m distributions move as one, numerator and denominator are polynomials of degree m in their common driver. The
means over the corners with j of the m at their upper end are the Bernstein coefficients, whose ratios enclose the
range (Narkawicz et al. 2012). That needs a denominator that is never negative, and distributions whose two ends hold
all their other values between them. A corner at which the ratio is 0 / 0 has no weight at any other point, and is
passed over.
"""

import math

import numpy as np

from bnfta import tuning
from bnfta.arrays import Floats, in_batches
from bnfta.bounds.domain import Copies, Domain
from bnfta.bounds.question import Question
from bnfta.bounds.ranges import EXACT_TOLERANCE, Boxes, Ranges, quotient, stacked
from bnfta.bounds.spans import two_ends, vertex_count, vertices
from bnfta.budget import paced
from bnfta.distributions.base import Distribution
from bnfta.distributions.rows import Simplex
from bnfta.inference.compiled import Weights


def corner_count(domain: Domain, boxes: Boxes) -> float:
    most_vertices = max((vertex_count(row, boxes) for row in domain.rows), default=0)
    if len(domain.groups) > tuning.MOST_CORNER_GROUPS or most_vertices > tuning.MOST_ROW_VERTICES:
        return math.inf
    binary = sum(len(copies) for copies in domain.groups if not isinstance(copies[0][0], Simplex))
    return float(math.prod(vertices(row, boxes).shape[1] for row in domain.rows)) * 2.0 ** min(binary, 100)


def by_corners(question: Question, domain: Domain, boxes: Boxes) -> Ranges:
    """Outer bounds. Values are attained unless an unknown is tangled."""
    width = max(question.size, len(question.rows))
    batches = in_batches(boxes.cases, int(tuning.TABLE_ENTRIES_AT_ONCE // (corner_count(domain, boxes) * width)))
    parts = [_enclose(question, domain, boxes.take(some)) for some in paced(batches, "trying every corner of the cuts")]
    enclosure = stacked(parts, axis=1)
    return enclosure.unattained() if domain.tangled else enclosure


def _enclose(question: Question, domain: Domain, boxes: Boxes) -> Ranges:
    scratch = boxes.low.copy()
    axes: list[int] = []
    choices: dict[Distribution, tuple[int, Floats]] = {}
    for copies in domain.groups:
        for distributions, ends in zip(copies, _ends(copies, boxes, scratch), strict=True):
            choices.update((row, (len(axes), own)) for row, own in zip(distributions, ends, strict=True))
            axes.append(ends[0].shape[1])
    corners = math.prod(axes)

    def probabilities(distribution: Distribution) -> Floats:
        if distribution not in choices:
            return np.tile(distribution.at(boxes.at(boxes.low)), corners)
        axis, ends = choices[distribution]
        shape = (distribution.size, math.prod(axes[:axis]), axes[axis], math.prod(axes[axis + 1 :]), boxes.cases)
        return np.broadcast_to(ends[:, None, :, None, :], shape).reshape(distribution.size, -1)

    weights = Weights(corners * boxes.cases, probabilities)
    terms = np.array(np.broadcast_arrays(*question.ratio(weights)))
    sizes = iter(axes)
    shape = [math.prod(next(sizes) for _ in copies) for copies in domain.groups]
    terms = terms.reshape(2, question.size, *shape, boxes.cases)
    shared = [(axis, len(copies)) for axis, copies in enumerate(domain.groups, 1) if len(copies) > 1]
    for axis, degree in shared:
        terms = np.moveaxis(np.tensordot(_averaging(degree), terms, axes=(1, axis + 1)), 0, axis + 1)
    values = real = quotient(terms[0], terms[1])
    for axis, degree in shared:
        real = real.take([0, degree], axis=axis)
    lower, upper = _extremes(values)
    error = np.full_like(lower, np.nan)
    if (noise := question.noise(weights)) is not None:
        worst = noise.reshape(question.size, corners, boxes.cases).max(axis=1)
        error = np.where(worst > EXACT_TOLERANCE * np.minimum(abs(lower), abs(upper)), worst, error)
    return Ranges(lower, upper, *_extremes(real), error)


def _ends(copies: Copies, boxes: Boxes, scratch: Floats) -> list[list[Floats]]:
    """For each distribution, its probabilities as [outcome, end, case]."""
    first = copies[0][0]
    if isinstance(first, Simplex):
        corners = vertices(first, boxes)
        return [[corners / corners.sum(axis=0)] * len(copies[0])]
    ends = iter(two_ends([distribution for distributions in copies for distribution in distributions], boxes, scratch))
    return [[next(ends) for _ in distributions] for distributions in copies]


def _averaging(degree: int) -> Floats:
    upper_ends = np.array([corner.bit_count() for corner in range(1 << degree)])
    return np.array([(upper_ends == count) / math.comb(degree, count) for count in range(degree + 1)])


def _extremes(values: Floats) -> tuple[Floats, Floats]:
    flat = values.reshape(len(values), -1, values.shape[-1])
    return np.fmin.reduce(flat, axis=1), np.fmax.reduce(flat, axis=1)
