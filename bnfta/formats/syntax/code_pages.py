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
# Syllables of everyday and technical Korean: about a fifth of those in its code page.
_COMMON_HANGUL = set(
    "가각간갈감갑강개객거건걸검것게격견결겸경계고곡곤골공과관광괴교구국군굴궁권궤귀규균그극근글금급기긴길김깨꺼끊"
    "나낙난날남납낮내냉너널넘네넬년노녹논농높뇌누눈뉴느는늘능니님닛다단닫달담답당대댐더덕던덮데덴델도독돌동되된됨"
    "두드득든들등디딩때떨뚜라락란람램랙랜랭량러런럴레렉렌려력련렬령로록론롤롬료루류륙륜률르른를름리릭린릴림립링"
    "마막만말망매맥머먼멈메멘면멸명모목몰못무문물미민밀및바박반받발밤방배백밸버번벌범법베벤벨벽변별병보복본볼봉부"
    "북분불붕브블비빈빌빔빙사산살삼상새색생샤서석선설섬섭성세센셀셔션소속손솔송쇄쇠수순술쉬스슬습승시식신실심십싱"
    "아악안않알암압앙애액야약양어언얼엄업없었에엔엘여역연열염엽영예오옥온올옹와완왕외요용우운울워원월웨위윈유육윤"
    "율융으은을음응의이익인일임입있자작잔잠장재저적전절점접정제젝젤조족존종좌주죽준줄중즈즉즐증지직진질짐집징"
    "차착찰참창채책처척천철첨청체초촉총최추축출충취츠측층치칙친침카칼캐커컨컴케켓켜코콘콜쿠쿨크클키킹타탁탄탈탐탑"
    "태택탱터턴테텍텐템토통퇴투튜트특틀티틸팀팅파판팔패팬퍼펌페펠편평폐포폭폴표푸풀품풍퓨프플피핀필핑하학한할함합"
    "항해핵행향허헌험헤혁현혈협형호혹혼홀홍화확환활황회획효후훈휠휴흐흑흡흥희히힌힘"
)


def guess_code_page(data: bytes) -> str | None:
    """Windows Western, simplified Chinese or Korean, if just one of them fits."""
    # Korean decodes as common Chinese characters too. A few syllables cannot tell the two apart.
    if (syllables := _korean_syllables(data)) > 1 and not _is_western(data):
        return "cp949" if syllables > 4 else None
    fitting = [name for name, fits in (("cp1252", _is_western), ("gb18030", _is_chinese)) if fits(data)]
    return fitting[0] if len(fitting) == 1 else None


def _korean_syllables(data: bytes) -> int:
    """How many different ones there are, if most are common; otherwise 0."""
    try:
        letters = {letter for letter in set(data.decode("cp949")) if letter.isalpha() and letter >= "\u3400"}
    except UnicodeDecodeError:
        return 0
    return len(letters) if len(letters & _COMMON_HANGUL) >= 0.75 * len(letters) else 0


def likely_code_page(data: bytes) -> str:
    from charset_normalizer import from_bytes

    if _korean_syllables(data) > 1:
        return "cp949 for Korean, or gbk for Chinese"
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
    runs = list(re.finditer(r"[^\0-\x7f\xa0«»“”‘’]+", text[:_SAMPLE_BYTES]))
    odd = [run for run in runs if not (known := _WESTERN_RUN.match(text, run.start())) or known.end() < run.end()]
    return len(odd) * 4 <= len(runs)


def _is_chinese(data: bytes) -> bool:
    """Nearly all characters are among the few thousand in everyday use."""
    try:
        text = data.decode("gb18030")
    except UnicodeDecodeError:
        return False
    codes = [character.encode("gb18030") for character in re.findall(r"[^\0-\x7f]", text[:_SAMPLE_BYTES])]
    leads = [code[0] for code in codes if code[0] in _COMMON_CHINESE_LEADS and code[1] > 0xA0]
    # Korean only ever decodes as the first half of them.
    korean = len(set(codes)) > 12 and set(leads) <= _HANGUL_LEADS
    return len(leads) >= 0.85 * len(codes) and not korean
