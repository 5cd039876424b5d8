"""Units, as a heading or a cell's number format states them."""

import re
import unicodedata
from decimal import Decimal
from typing import NamedTuple

_TIMES = {
    "s": "s|secs?|seconds?",
    "min": "mins?|minutes?",
    "h": "h|hrs?|hours?",
    "day": "d|days?",
    "week": "wk|weeks?",
    "month": "mo|months?",
    "year": "a|y|yrs?|years?|annum",
}
_TIME = "|".join(_TIMES.values())
_NAMED = {"%": "e-2", "percent": "e-2", "pct": "e-2", "‰": "e-3", "ppm": "e-6", "fits?": "e-9/h", "fpmh": "e-6/h"}
_NAMED |= {"thousand|1,?000(?!,?0)": "e3", "million|1,?000,?000(?!,?0)": "e6", "billion": "e9"}
# A positive power is left out: authors use "×10^6" both for "multiply by" and for "was multiplied by".
_UNIT = rf"""(?x)(?:[x×*·]?(?:1?e|10\^?)-(?P<small>[0-9]{{1,2}})|1|f|failures?|-|0-1|fraction|p|λ)?
    (?: /(?:(?:1?e\+?|10\^)(?P<large>[0-9]{{1,2}}))?(?:(?P<per>{_TIME})|demand)
      | [*·]?(?P<inverse>{_TIME})\^?-1 | (?P<span>{_TIME}) )?"""


class Unit(NamedTuple):
    """Ten to the `power`, times a unit of `time`, or divided by it if `per`."""

    power: int = 0
    time: str = ""
    per: bool = False


def time_unit(text: str) -> str:
    """One spelling for each unit of time, or "" for one that is not known."""
    return next((name for name, forms in _TIMES.items() if re.fullmatch(forms, text.casefold())), "")


def read_unit(text: str) -> Unit | None:
    """None if `text` is no unit, or an unclear one.

    >>> read_unit("×10⁻⁶/h") == read_unit("per million hours") == Unit(-6, "h", per=True)
    True
    """
    text = unicodedata.normalize("NFKC", re.sub("(?<=10)(?=[⁰¹²³⁴-⁹])", "^", text)).casefold()
    text = re.sub(r"^in |[\s_(){}\[\]]", "", re.sub("[−–]", "-", text.strip()))
    for name, meaning in _NAMED.items():
        text = re.sub(name, meaning, text)
    if not (match := re.fullmatch(_UNIT, text.replace("per", "/"))):
        return None
    per = match["per"] or match["inverse"]
    return Unit(-int(match["small"] or 0) - int(match["large"] or 0), time_unit(per or match["span"] or ""), bool(per))


def scaled(number: float, power: int) -> float:
    """In decimal, so that 0.7 under "%" is the same float as 0.007."""
    return float(Decimal(repr(number)).scaleb(power)) if power else number
