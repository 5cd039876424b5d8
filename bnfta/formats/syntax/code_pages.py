"""Which code page a file is in, when it is not UTF-8.

Statistical detectors are unreliable on a model file, which has only a few words outside ASCII. So a code page is
chosen only where it reads as sensible text and its rival does not; a detector merely supplies a hint for the rest.
"""

import re

_SAMPLE_BYTES = 2**20
_LETTER = "À-ÖØ-öø-ÿŠšŒœŽžŸ"
_WESTERN_RUN = re.compile(
    rf"(?<=[A-Za-z])[{_LETTER}]{{1,2}}|[{_LETTER}]{{1,2}}(?=[A-Za-z])|[àèéÀÈÉåØø]|[\xa0€‚„…‘’“”•–—™£§©«®°±²³µ·¹º»¼½¾¿¡×÷]"
)
_UTF8_LETTER = re.compile(rb"\xc3[\x80-\xbf]|\xe2\x80[\x90-\xbf]")
# Punctuation, Greek, accented Latin, and the first level of characters.
_COMMON_CHINESE_LEADS = {*range(0xA1, 0xA4), 0xA6, 0xA8, *range(0xB0, 0xD8)}
_HANGUL_LEADS = set(range(0xB0, 0xC9))


def guess_code_page(data: bytes) -> str | None:
    """Windows Western or simplified Chinese, if just one of them fits."""
    fitting = [name for name, fits in (("cp1252", _is_western), ("gb18030", _is_chinese)) if fits(data)]
    return fitting[0] if len(fitting) == 1 else None


def likely_code_page(data: bytes) -> str:
    from charset_normalizer import from_bytes

    usual = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "gb18030", "big5", "cp932", "cp949"]
    best = from_bytes(data[:_SAMPLE_BYTES], cp_isolation=usual).best()
    return best.encoding if best else "cp1252 or gbk"


def _is_western(data: bytes) -> bool:
    """Accented letters stand singly or in pairs within words, and signs stand alone."""
    try:
        text = data.decode("cp1252")
    except UnicodeDecodeError:
        return False
    if _UTF8_LETTER.search(data):  # Part of the file is UTF-8, so one name could have two spellings.
        return False
    odd = total = 0
    for run in re.finditer(r"[^\0-\x7f\xa0«»“”‘’]+", text[:_SAMPLE_BYTES]):
        known = _WESTERN_RUN.match(text, run.start())
        odd += known is None or known.end() < run.end()
        total += 1
    return odd * 4 <= total


def _is_chinese(data: bytes) -> bool:
    """Nearly all characters are among the few thousand in everyday use."""
    try:
        text = data.decode("gb18030")
    except UnicodeDecodeError:
        return False
    codes = [character.encode("gb18030") for character in re.findall(r"[^\0-\x7f]", text[:_SAMPLE_BYTES])]
    leads = [code[0] for code in codes if code[0] in _COMMON_CHINESE_LEADS and code[1] > 0xA0]
    # Korean decodes as common Chinese characters too, but only ever as the first half of them.
    korean = len(set(codes)) > 12 and set(leads) <= _HANGUL_LEADS
    return len(leads) >= 0.85 * len(codes) and not korean
