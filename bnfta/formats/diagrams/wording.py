"""How people write gates and rates on a drawing."""

import html
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

_SIGNS = {
    "and": "and & && ∧ ⋀ ∩ ⋂ · ⋅ ∙ • * × 与 與 且 かつ 論理積 그리고 und och и",
    "or": "or | || ∨ ⋁ ∪ ⋃ + 或 oder или",
    "not": "not ¬ 非 nicht",
    "nand": "nand ⊼ 与非",
    "nor": "nor ⊽ 或非",
    "xor": "xor exor exclusiveor ⊕ ⊻ 异或",
    "inhibit": "inhibit 禁 禁止",
    "dynamic": "pand por seq spare priorityand priorityor fdep pdep csp wsp hsp",
    "xnor": "xnor",
}
_KINDS = {sign: kind for kind, signs in _SIGNS.items() for sign in signs.split()}
_WORDS = ("one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
_DIGITS = {word: str(at) for words in (_WORDS, "一二三四五六七八九十") for at, word in enumerate(words, 1)}
_NUMERAL = re.compile(rf"\b(?:{'|'.join(_WORDS)})\b|[一二三四五六七八九十]")
_OF = r"(?:(?:or ?more ?)?(?:out ?)?of(?: ?the)?|out|oo?|from|v|von|aus|sur?|de|van|av|z|из|[/\u2044\u2215])"
_AT_LEAST = r"(?:[≥≧⩾]|>=|at ?least|min|\b[km] ?=)"
_COUNT = "([0-9]{1,6})"
_VOTE = re.compile(rf"(?:{_AT_LEAST}|any)?{_COUNT}{_OF}{_COUNT}(?::f)?|(?:{_AT_LEAST}|vot){_COUNT}|{_COUNT}ormore")
_FILLER = re.compile(r"gate|gatter|vot(?:ing|er?)|logic(?:al)?|[门門\s()\[\]{}«»\"']|ゲート|表决")

_VOTE_HINT = re.compile(
    rf"(?<![\w.,/])[2-9] ?(?:{_OF}|in) ?[0-9n]{{1,2}}(?![0-9/]|[.,][0-9])|[0-9]oo[0-9]|[0-9]中?[取选][0-9]"
    rf"|\b[km] ?{_OF} ?n\b|{_AT_LEAST} ?[2-9](?![0-9%]|[.,][0-9]| ?(?:bar|[mk]?[mglvawsh]|°)\b)|\b[2-9] ?(?:or more|\+)"
    r"|(?:^|[(:] ?|\b(?:of|if|when) )[2-9] of\b|\bany [2-9]\b|\bvot(?:e|ing)? ?(?:[0-9]|$|\)|gate)|majority|表决"
    r"|at ?least ?$|^> ?[0-9]$|^[2-9] \w+ fail|^[2-9] ?[^\w .,] ?[2-9]$"
)
_JOINT = r"(?:n?and|xn?or|nor|pand|und|&+)"
_GATE_HINT = re.compile(
    rf"(?:^|[(\[:=|] ?){_JOINT}[0-9]*(?!\w)|(?<!\w){_JOINT} ?[0-9]*(?:$| ?[)\]:]|\.[a-z]{{3}}$)|\(inhibit\)"
    rf"|\b{_JOINT} ?gat|gate ?{_JOINT}\b|[∧⋀∩⋂⊕⊻⊼⊽]|[(\[][*·×][)\]]|[与與非]门|\bboth\b"
    r"|\ball (?:of|[2-9]|fail|inputs|must)\b|^every \w+ fail|^(?:all|et|conjunction|intersection|[.^∏πλ⊗⊙]|/\\)$"
)
_CAPITALS = re.compile(r"\b(?:AND|NAND|NOR|XOR)[0-9_]*\b|[a-z0-9](?:AND|XOR)\b")
_NOT_HINT = re.compile(r"^(?:not ?[0-9]+|[!~]|negation)$|[(\[:] ?not ?(?:[)\]]|$)|\bnot ?gate|¬|非门")
# Turns of phrase that name an event as often as a gate: "Loss of both engines", "Outage of at least 5 hours".
_PHRASE = re.compile(
    r"\b(?:of|in|to|on|at|for|from) (?:both|all)\b|majority of|\(and (?!gat)(?=[a-z])|^(?:[2-9]|every)(?= \w+ fail)"
    r'|[0-9/]+(?:\+| or more)? ?(?:"|(?:[kcf]|[mk]?pa|psi|ppm|t|tonnes?|inch(?:es)?|met(?:er|re)s?|lit(?:er|re)s?'
    r"|(?:sec|second|min|minute|hour|day|week|month|year)s?|people|persons|fatalities|deaths|injuries)\b)"
)

_SPAN = r"(?:h|hrs?|hours?|d|days?|weeks?|months?|a|y|yrs?|years?|annum|min|s|fh|std|jahr)"
_UNIT = (
    rf"(?:(?:(?<![a-z])|(?<=failures)|(?<=\bf))/|\bper )(?: ?(?:[0-9][0-9e^.,]*+|million|flight))* ?{_SPAN}\b"
    rf"|(?:^|[0-9(\[] ?)(?:{_SPAN}(?:\^-|\^?−)1|(?:h|hr|yr)-1|fit|fpmh)\b|[每/]小?[时年]"
)
_RATE = re.compile(
    rf"{_UNIT}|λ|\b(?:lambda(?! [a-z]{{3}})|mt[bt][fr]|pfh)|^(?:fr|μ)$|(?:failure|hazard|repair)[ _-]?rate|^rate of"
    r"|(?:\brate|_rate|\bfreq(?:uency)?|intensity) ?(?:[(\[=:0-9].*)?$|ausfallrate|\btaux\b|(?:失效|故障|频)率"
)
# Names of events, such as "High leak rate", "Pump 1/A" and "Valve H-1".
_NO_RATE = re.compile(
    r"(?i:\b(?:high|low|over|under|wrong|excess\w*|flow) (?!fail)(?:\w+ )?(?:rate|freq))|/[ADS]\b|\bH-1"
)
_RATE_PHRASE = re.compile(
    r"(?i)(?<=[a-z] )(?:rate|frequency)$|\b(?:once|twice|times) per \w+|(?<=[a-z] )per \w+(?= [a-z])"
)


class Sign(NamedTuple):
    """A kind of gate. A vote has `k`, and `n` if it says how many inputs there are."""

    kind: str
    k: int | None = None
    n: int | None = None

    def meaning(self, inputs: int) -> object:
        """Equal for signs that say the same of so many inputs, such as OR and 1oo3."""
        return self.k or {"or": 1, "and": inputs}.get(self.kind, self.kind)


def gate_sign(text: str) -> Sign | None:
    """The gate that `text` names, if it says nothing else.

    >>> gate_sign("two out of three"), gate_sign("∩").kind, gate_sign("Fire and smoke")
    (Sign(kind='atleast', k=2, n=3), 'and', None)
    """
    bare = re.sub(rf"{_COUNT}中?[取选]{_COUNT}", r"\2oo\1", _FILLER.sub("", _folded(text))).strip(":")
    if vote := _VOTE.fullmatch(bare):
        k = int(vote[1] or vote[3] or vote[4])
        return Sign("or") if k == 1 and not vote[2] else Sign("atleast", k, int(vote[2]) if vote[2] else None)
    return Sign(_KINDS[bare]) if bare in _KINDS else None


def hints_at_vote(text: str) -> bool:
    return bool(_VOTE_HINT.search(_folded(text)))


def hints_at_gate(text: str, causes: Sequence[str]) -> bool:
    """Whether `text`, on a shape with these causes, suggests that it is something other than their OR."""
    folded, names = _folded(text), {_folded(cause) for cause in causes}
    if _NOT_HINT.search(folded) or re.sub(r"^(?:not|!|~) ?", "\0", folded) in {f"\0{name}" for name in names}:
        return True
    joined = folded.replace(",", "&") if " and " in folded else folded
    joins_causes = len(names.intersection(re.split(r" ?(?:\band\b|[&*·×.:=()]|\bfails?\b) ?", joined))) > 1
    is_worded = hints_at_vote(text) or _GATE_HINT.search(folded) or _CAPITALS.search(text)
    return len(causes) > 1 and bool(joins_causes or is_worded)


def may_be_prose(text: str, causes: Sequence[str]) -> bool:
    """Whether all that suggests a gate in `text` is a turn of phrase, or a count that does not fit the causes."""
    count = len(causes)
    misfit = rf"(?<=[a-z] )[2-9] ?(?:of|from|in|/) ?(?!{count}\b)[0-9]+" + ("" if count == 2 else r"|\bboth\b")
    rest = re.sub(misfit, "…", _PHRASE.sub("…", _folded(text)))
    return rest != _folded(text) and not _CAPITALS.search(text) and not hints_at_gate(rest, causes)


def may_name_event(text: str) -> bool:
    """Whether all that suggests a rate in `text` is a turn of phrase, as in "Corrosion rate"."""
    return not re.search(r"(?i)fail|hazard|repair", text) and not hints_at_rate(_RATE_PHRASE.sub("…", text))


def hints_at_rate(text: str) -> bool:
    return bool(_RATE.search(unicodedata.normalize("NFKC", _NO_RATE.sub("", text)).lower().strip()))


def _folded(text: str) -> str:
    text = unicodedata.normalize("NFKC", html.unescape(text)).lower()
    text = re.sub(r"[-_–—\s\u200b\ufe0f]+", " ", text).strip()
    return _NUMERAL.sub(lambda word: _DIGITS[word[0]], text)
