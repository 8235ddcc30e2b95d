"""Bytes to text, in whichever encoding they were written."""

import re
import unicodedata
from collections.abc import Callable

_OTHER_ALPHABETS = ("cp1251", "cp1253", "gb18030", "cp932")
# Pages that only a known word can tell from those, or from the Western one.
_RARE = ("cp949", "cp950", "cp1254", "cp1255", "cp1256", "cp874")

Score = Callable[[str], int]


def decode(
    content: bytes, encoding: str | None = None, known_words: Score = lambda _: 0
) -> tuple[str, str | None]:
    """The text, and the legacy code page if one had to be guessed.

    `known_words` counts the words of a text that such a file is likely to have.
    """
    text, guessed = _decoded(content, encoding, known_words)
    return unicodedata.normalize("NFC", text), guessed  # macOS stores an accent apart from its letter


def _decoded(content: bytes, encoding: str | None, known_words: Score) -> tuple[str, str | None]:
    if encoding:
        return content.decode(encoding).removeprefix("\ufeff"), None
    if content.startswith((b"\xff\xfe\0\0", b"\0\0\xfe\xff")):
        return content.decode("utf-32"), None
    if content.startswith((b"\xff\xfe", b"\xfe\xff")):
        return content.decode("utf-16"), None
    head = content[:4096]
    if 4 * head.count(0) > len(head):
        return content.decode("utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"), None
    try:
        return content.decode("utf-8-sig"), None
    except UnicodeDecodeError:
        text = content.decode("utf-8-sig", errors="surrogateescape")
        strays = re.compile("[\udc80-\udcff]")
        if len(re.findall("[\u00c0-\u017f]", text)) > len(strays.findall(text)):
            mended = strays.sub(lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), text)
            return mended, "UTF-8 mixed with cp1252"
        page = _code_page(content, known_words)
        return content.decode(page, errors="replace"), page


def _code_page(content: bytes, known_words: Score) -> str:
    from charset_normalizer import from_bytes

    # A price file is nearly all digits, so the guess is made from its few words.
    words = b" ".join(re.findall(rb"[A-Za-z]*[\x80-\xff][@-\xff]*", content[:1_000_000])[:500])
    pages = ("cp1252", "cp1250", *_OTHER_ALPHABETS, *_RARE)
    scores = [known_words(content[:4000].decode(page, "replace")) for page in pages]
    if max(scores) > max(scores[:2]):
        return pages[scores.index(max(scores))]
    # Polish letters inside a word, which are symbols in the Western page.
    if re.search(rb"[A-Za-z][\xb3\xb9\xbf\x9c\x9f\xa3\xa5\x8c\x8f\xaf][A-Za-z\xea]|kni\xeaci|pa\x9f", words):
        return "cp1250"
    if re.search(rb"[\x80-\xff]{3}|(?:\x83[@-\xff]){2}", words):  # not a Latin alphabet
        best = from_bytes(words * 8, cp_isolation=list(_OTHER_ALPHABETS)).best()
        if best is not None:
            return best.encoding
        if "\ufffd" not in words.decode("gb2312", "replace"):
            return "gb18030"
    return "cp1252"
