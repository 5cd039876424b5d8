"""How a fuzzy number, a random value or a list of names is written in one cell."""

import re
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

from bnfta.errors import InputError
from bnfta.formats.numbers import parse_number
from bnfta.formats.tables.sheet import THOUSANDS
from bnfta.formats.tables.units import scaled
from bnfta.fuzzy.intuitionistic import Intuitionistic
from bnfta.fuzzy.numbers import BY_POINTS, LR, FuzzyNumber, Interval, Trapezoidal, Triangular
from bnfta.model.random_values import ERROR_FACTOR_LEVEL, FAMILIES, Observed, Random, RandomValue

_BRACKETED = re.compile(r"([a-z]*)\s*[(\[（](.*)[)\]）]", re.IGNORECASE | re.DOTALL)
_NAME = re.compile(r'\s*(?:"((?:[^"]|"")*)"\s*(?=[,;\n，；、]|\Z)|([^,;\n，；、]+))')
_FORMS = (
    "write two, three or four numbers in brackets, lr(mean; left; right; shape), "
    "or intuitionistic(a; a'; b; c'; c; inner height; outer height)"
)


def read_number(text: str, decimal_comma: bool, power: int = 0) -> float | None:
    """A lone comma is a decimal mark, except in the form 1,234, where `decimal_comma` must vouch for it.

    `power` is that of the column's unit. A number with a unit of its own is not scaled twice.
    """
    if THOUSANDS.fullmatch(text) and not decimal_comma:
        raise InputError("may have a decimal comma or a thousands separator; write it without the comma")
    number = parse_number(text, decimal_comma or "," in text)
    if number is None and parse_number(text) is not None:
        raise InputError(
            "may have a thousands separator, since other cells have decimal commas; write it without the point"
        )
    return number if number is None or text.endswith(("%", "％", "‰")) else scaled(number, power)


def read_numbers(text: str, decimal_comma: bool) -> list[float]:
    return [_required(item) for item in _items(text.strip("()[]"), decimal_comma)]


def read_fuzzy(text: str, decimal_comma: bool, power: int = 0) -> FuzzyNumber | None:
    """None if `text` has no brackets around its end."""
    if not (match := _BRACKETED.fullmatch(text)):
        return None
    form, items = match[1].lower(), _items(match[2], decimal_comma)
    shape = items.pop().lower() if form == "lr" and len(items) == 4 else "linear"
    numbers = [_required(item, power if at < 5 else 0) for at, item in enumerate(items)]  # Heights have no unit.
    try:
        if form == "lr" and len(numbers) == 3:
            return LR(numbers[0], numbers[1], numbers[2], shape)
        if form == "intuitionistic" and len(numbers) in (5, 7):
            return Intuitionistic(Triangular(*numbers[1:4]), Triangular(*numbers[0:5:2]), *numbers[5:])
        if len(numbers) in BY_POINTS and form in ("", BY_POINTS[len(numbers)].__name__.lower()):
            return BY_POINTS[len(numbers)](*numbers)
    except InputError as error:
        raise InputError(f"is no fuzzy number: {error.message}") from None
    raise InputError(f"is no fuzzy number; {_FORMS}")


def read_random(text: str, decimal_comma: bool, power: int = 0) -> RandomValue | None:
    """`lognormal(mean; error factor)` and the like, `demands(failures; demands)` or `exposure(failures; time)`."""
    match = _BRACKETED.fullmatch(text)
    if not match or (form := match[1].lower()) not in (*FAMILIES, "demands", "exposure"):
        return None
    keys = FAMILIES[form].keys if form in FAMILIES else ("failures", form)
    if len(items := _items(match[2], decimal_comma)) != 2:
        raise InputError(f"is no random value; write {form}({'; '.join(keys)})")
    if power and form not in ("lognormal", "uniform", "normal"):
        raise InputError("stands under a heading with a scaled unit, which its numbers cannot take; remove the unit")
    given: dict[str, Any] = {
        key: _required(item, 0 if key == "error_factor" else power) for key, item in zip(keys, items, strict=True)
    }
    try:
        return Random(form, **given) if form in FAMILIES else Observed(**given)
    except InputError as error:
        raise InputError(f"is no random value: {error.message}") from None


def random_text(value: RandomValue) -> str | None:
    """None for one that a cell cannot spell. Field data with a prior become their posterior."""
    if isinstance(value, Observed) and value.prior is None:
        return f"{[*value.data][1]}({'; '.join(map(str, value.data.values()))})"
    if value.deviate is None or (form := value.deviate.operator.removesuffix("-deviate")) not in FAMILIES:
        return None
    given: Any = value.deviate.arguments
    if form == "lognormal" and given[2:] != (ERROR_FACTOR_LEVEL,):
        given = float(value), float(value.quantile(np.array(ERROR_FACTOR_LEVEL)) / value.quantile(np.array(0.5)))
    second = value.form.get("rate") or 1 / given[1] if form == "gamma" else given[1]
    return f"{form}({given[0]}; {second})"


def fuzzy_text(number: FuzzyNumber) -> str:
    form = ""
    items: Iterable[float | str]
    match number:
        case Intuitionistic(inner, outer, inner_height, outer_height):
            form = "intuitionistic"
            items = outer.low, inner.low, inner.peak, inner.high, outer.high, inner_height, outer_height
        case LR(mean, left, right, shape):
            form, items = "lr", (mean, left, right, shape)
        case Interval() | Triangular() | Trapezoidal():
            items = vars(number).values()
        case _:
            raise InputError(f"a cell cannot hold a fuzzy number of the kind {type(number).__name__}")
    return f"{form}({'; '.join(map(str, items))})"


def read_names(text: str, known: Collection[str]) -> list[str]:
    """Names between commas or semicolons. Spaces part them too, if only that gives known names."""
    if text in known:
        return [text]
    names = []
    for quoted, plain in _NAME.findall(text):
        words = plain.split()
        if plain.strip() not in known and all(word in known for word in words):
            names += words
        else:
            names.append(plain.strip())
        if quoted:
            names.append(quoted.replace('""', '"'))
    return names


def names_text(names: Iterable[str]) -> str:
    quoted = ('"' + name.replace('"', '""') + '"' if re.search(r'[",;\n，；、]', name) else name for name in names)
    return ", ".join(quoted)


def _items(text: str, decimal_comma: bool) -> list[str]:
    text = text.replace("，", ",").replace("；", ";").strip()
    if ";" in text:
        separator = ";"
    elif "," not in text:
        separator = r"\s+"
    elif "." in text or not re.search(r"[0-9],[0-9]", text):
        separator = ","
    elif decimal_comma and " " not in text:
        raise InputError("has commas that may be decimal marks; put semicolons between the numbers")
    else:
        separator = r",?\s+" if " " in text else ","
    return [item.strip() for item in re.split(separator, text)]


def _required(item: str, power: int = 0) -> float:
    if (number := read_number(item, False, power)) is None:
        raise InputError(f"holds '{item}', which is not a number")
    return number
