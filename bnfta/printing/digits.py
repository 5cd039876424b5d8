"""Numbers for people: few digits, and none that mislead."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal

DIGITS = 4
BRIEF = 3
"""Digits for a table whose point is the order of its rows."""

_MOST_NINES = 9
_PLAIN_EXPONENTS = range(-3, 6)
# Differences below this are the arithmetic's own rounding.
_NOISE = 1e-13
_LAST_BITS = 5e-16


def number(value: float | None, digits: int = DIGITS, rounding: str = ROUND_HALF_EVEN) -> str:
    """`value` to `digits` significant digits. Zeros at the end are kept only where something was rounded away.

    >>> number(0.25), number(0.250001), number(0.99999999), number(1.23456e-7)
    ('0.25', '0.2500', '0.99999999', '1.235e-7')
    """
    if value is None or math.isnan(value):
        return "undefined"
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if value == 0:
        return "0"
    if 0.99 < value < 1 - _LAST_BITS:
        nines = math.floor(-math.log10(1 - value))
        if nines > _MOST_NINES and rounding == ROUND_HALF_EVEN:
            return "≈1"
        digits = max(digits, min(nines, _MOST_NINES) + 2)
    rounded = Context(digits, rounding).plus(Decimal(repr(float(value))))
    if math.isclose(rounded, value, rel_tol=_NOISE):
        rounded = rounded.normalize(Context(digits))
    return f"{rounded:f}" if rounded.adjusted() in _PLAIN_EXPONENTS else f"{rounded:e}".replace("e+", "e")


def interval(lower: float | None, upper: float | None, digits: int = DIGITS, *, outwards: bool = False) -> str:
    """A cut, or one number where its ends read the same. `outwards` keeps a guarantee true after rounding."""
    if outwards:
        low, high = number(lower, digits, ROUND_FLOOR), number(upper, digits, ROUND_CEILING)
    else:
        # The third digit of a wide range tells nothing, and takes room from the labels.
        if digits == BRIEF and lower is not None and upper is not None and not math.isclose(lower, upper, rel_tol=0.05):
            digits -= 1
        low, high = number(lower, digits), number(upper, digits)
    return low if low == high else f"[{low}, {high}]"


def as_typed(value: float) -> str:
    """A time or a level, which the user chose and must recognise."""
    return f"{value:.12g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"
