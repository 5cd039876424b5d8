"""Any name as an identifier that other tools accept, and back."""

import re
from collections.abc import Iterable

_ESCAPED = "u__"
_KEYWORDS = re.compile(
    "network|variable|probability|property|type|discrete|default|table|net|node|potential|data|states|class|"
    "continuous|decision|utility|function|label|position"
)


def identifier(name: str) -> str:
    """`name` in letters, digits and underscores, such that `original` gives it back."""
    if re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII) and not _KEYWORDS.fullmatch(name) and not name.startswith(_ESCAPED):
        return name
    return _ESCAPED + re.sub(r"^[a-z]+$|[^A-Za-z0-9]", lambda m: "".join(f"_{ord(c):x}_" for c in m[0]), name)


def original(text: str) -> str:
    if not text.startswith(_ESCAPED):
        return text
    name = re.sub(r"_((?!d[89a-f].._)[0-9a-f]{1,5})_", lambda m: chr(int(m[1], 16)), text.removeprefix(_ESCAPED))
    return name if identifier(name) == text else text


def identifiers(names: Iterable[str], between: str = " ") -> str:
    return between.join(map(identifier, names))
