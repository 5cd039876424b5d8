"""The unavailability of a component whose failures stay hidden until a periodic test."""

from typing import Any

import numpy as np

from bnfta.arrays import Floats


def periodic_test(*arguments: Any) -> Any:
    """Open-PSA's `periodic-test`, with 4 (instant repair), 5 (instant test) or 11 arguments."""
    if len(arguments) == 4:
        rate, period, first, time = arguments
        since = np.mod(time - first, period)
        age = np.where(time <= first, time, np.where(since == 0, period, since))
        return np.where(period > 0, -np.expm1(-rate * age), np.nan)
    if len(arguments) == 5:
        rate, repair_rate, period, first, time = arguments
        arguments = (rate, rate, repair_rate, period, first, 0, 0, 1, 1, 0, time)
    return np.vectorize(_unavailability, otypes=[float])(*arguments)


def _unavailability(*arguments: float) -> float:
    """A chain over the states working, failed unnoticed, and under repair."""
    rate, test_rate, repair_rate, period, first, harm, duration, available, detection, bad_restart, time = arguments
    if not (min(arguments) >= 0 and max(harm, detection, bad_restart) <= 1 and period >= duration and period > 0):
        return np.nan

    def waiting(span: float) -> Floats:
        fails, repaired = -np.expm1(-rate * span), -np.expm1(-repair_rate * span)
        again = bad_restart * repaired + (1 - bad_restart) * _both_within(repair_rate, rate, span)
        return np.array([[1 - fails, fails, 0], [0, 1, 0], [repaired - again, again, 1 - repaired]])

    def testing(span: float) -> Floats:
        fails, missed = harm - (1 - harm) * np.expm1(-test_rate * span), 1 - detection
        return np.array([[1 - fails, fails * missed, fails * detection], [0, missed, detection], waiting(span)[2]])

    if time <= first:
        return float(-np.expm1(-rate * time))
    periods, since = divmod(time - first, period)
    if not np.isfinite(periods):
        return np.nan
    state = waiting(first)[0] @ np.linalg.matrix_power(testing(duration) @ waiting(period - duration), int(periods))
    if since > duration:
        return float((state @ testing(duration) @ waiting(since - duration))[1:].sum())
    return float((state @ testing(since))[1:].sum()) if available else 1.0


def _both_within(one: float, other: float, span: float) -> float:
    """The chance that two exponential stages, one after the other, are over within `span`."""
    slow, gap = min(one, other) * span, abs(one - other) * span
    return float(-np.expm1(-slow) - slow * np.exp(-slow) * (-np.expm1(-gap) / gap if gap else 1))
