"""The safety integrity levels of IEC 61508, and from which α a fuzzy answer meets the next."""

from collections.abc import Callable, Sequence

from bnfta.printing.digits import as_typed

HIGHEST = 4
DECADES = {"pfd_avg": 0, "pfh": 4}
"""Level n needs a value below 10 to the power of -(n + this)."""

_HOURS = ("", "h", "hr", "hrs", "hour", "hours")


def has_bands(measure: str, time_unit: str) -> bool:
    """Those of `pfh` are per hour."""
    return measure == "pfd_avg" or (measure == "pfh" and time_unit.strip().lower() in _HOURS)


def limit(measure: str, level: int) -> float:
    return float(f"1e-{level + DECADES[measure]}")


def level_met(measure: str, upper: float | None) -> int:
    return sum(upper is not None and upper < limit(measure, level) for level in range(1, HIGHEST + 1))


def next_reached(known: dict[float, int], levels_at: Callable[[Sequence[float]], Sequence[int]]) -> float | None:
    """The least α, in hundredths, at which a higher level is met than at 0. `known` gains what has to be worked out."""

    def learn(alphas: Sequence[float]) -> None:
        if missing := [alpha for alpha in alphas if alpha not in known]:
            known.update(zip(missing, levels_at(missing), strict=True))

    learn([0.0, 1.0])
    if known[1.0] <= known[0.0]:
        return None
    low, high = 0, 100
    while high - low > 1:
        tenths = [step for step in range(low + 1, high) if step / 100 in known]
        middle = min(tenths or [(low + high) // 2], key=lambda step: abs(2 * step - low - high))
        learn([middle / 100])
        low, high = (low, middle) if known[middle / 100] > known[0.0] else (middle, high)
    return high / 100


def in_words(subject: str, certain: int, is_proved: bool, is_fuzzy: bool, reached: float | None) -> str:
    level = f"SIL {certain}" if certain else "no SIL"
    if not is_fuzzy:
        return f"{subject} meets {level}{'' if is_proved else ', by an estimate'}."
    text = f"{subject}: {level} is {'certain' if is_proved else 'met by an estimate'} over the widest cuts (α = 0)."
    if reached is not None:
        return f"{text} SIL {certain + 1} is reached from α = {as_typed(reached)} up."
    return text if certain == HIGHEST else f"{text} SIL {certain + 1} is not reached even at α = 1."
