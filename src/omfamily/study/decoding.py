"""Bytes to text. A code page is told by which one turns the bytes into likely words.

Statistical detectors need paragraphs, and a sheet may hold one accented name.
"""

import codecs
import re
import unicodedata
from contextlib import suppress
from itertools import pairwise

from omfamily.errors import StudyError

MARKS = {  # UTF-32 first: its little-endian mark begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
SAMPLE_BYTES = 5_000_000
USUAL_PAGE = "cp1252"
# The letters beyond ASCII of each language that a code page serves.
WESTERN = ("äöüßé", "àâæçéèêëîïôœùûü", "áéíñóúü", "áàâãçéêíóôõú", "àçèéìíïòóùú", "åäæéöø")
ALPHABETS = {
    USUAL_PAGE: WESTERN,
    "cp1250": ("ąćęłńóśźż", "áäčďéěíĺľňóôŕřšťúůýž", "áéíóöőúüű", "čćđšž", "ăâîşţ"),
    "cp1254": ("âçğıöşü",),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž", "äõöüšž"),
    "cp1251": ("абвгдеёжзийклмнопрстуфхцчшщъыьэюяґєії",),
    "cp1253": ("αβγδεζηθικλμνξοπρςστυφχψωάέήίόύώϊϋ",),
    "cp850": WESTERN,
    "mac_roman": WESTERN,
}
# The first bytes of the characters in everyday use, in pages of two bytes a character.
EVERYDAY = {
    "cp932": range(0x81, 0x99),
    "cp936": range(0xA1, 0xD8),
    "cp949": range(0xA1, 0xC9),
    "cp950": range(0xA1, 0xC7),
}
RARE_PAGES = ("cp1257", "cp850", "mac_roman")
WORD = re.compile(r"[^\W\d_µºª¹²³¼½¾]+")
# Symbols do not run into letters; quotes, dashes and the like do.
STRAY_SYMBOL = re.compile(r"[£¥¹³¼¾¤¦¨¯¸¬¶¢ˆ˜†‡‰][^\W\d]|[^\W\d][¿¡¹£¥¼¾¤¦¨¯¸¬¶‚„]|[\x80-\x9f─-▟]")


class UnknownCodePage(StudyError):
    """`line` is the first with an uncertain character."""

    def __init__(self, content: bytes, readings: dict[str, str]) -> None:
        self.line = re.split(rb"[\x80-\xff]", content, maxsplit=1)[0].count(b"\n") + 1
        examples = {page: _foreign_words(text)[:1] for page, text in readings.items()}
        choices = " or ".join(f"{words[0]!r} ({page})" for page, words in examples.items() if words)
        super().__init__(
            "the file is not UTF-8, and its code page cannot be told"
            + (f": it may say {choices}" if choices else "")
        )


def decode(content: bytes) -> tuple[str, str | None]:
    """Return the text with plain newlines, and the code page if others were also plausible."""
    encoding, in_doubt = encoding_of(content)
    text = content.decode(encoding).lstrip("\ufeff").rstrip("\x1a\0")
    return re.sub(r"\r+\n|\r", "\n", text), encoding if in_doubt else None


def encoding_of(content: bytes, stated: str | None = None) -> tuple[str, bool]:
    """Return an encoding in which the content is text, and whether others were also plausible."""
    marked = next((codec for mark, codec in MARKS.items() if content.startswith(mark)), None)
    known = marked or stated or _unmarked_utf16(content[:SAMPLE_BYTES])
    try:
        "".encode(known or "utf-8")
        decoder = codecs.getincrementaldecoder(known or "utf-8")()
    except (LookupError, ValueError):
        raise StudyError(f"unknown encoding {known!r}") from None
    for start in range(0, len(content), SAMPLE_BYTES):  # in pieces, to spare memory
        end = start + SAMPLE_BYTES
        try:
            _refuse_binary(decoder.decode(content[start:end], final=end >= len(content)))
        except UnicodeError as error:
            if known:
                line = content.count(b"\n", 0, start + getattr(error, "start", 0)) + 1
                raise StudyError(f"line {line}: this is not {known} text") from None
            sample = content[: content.rfind(b"\n", 0, end) if end < len(content) else end]
            _refuse_binary(sample.decode("latin-1"))
            return _code_page(sample if not sample.isascii() else content)
    return known or "utf-8", False


def _refuse_binary(text: str) -> None:
    if "\0" in text.rstrip("\0"):
        raise StudyError("this is not a text file")


def _unmarked_utf16(content: bytes) -> str | None:
    even, odd = content[::2].count(0), content[1::2].count(0)
    if max(even, odd) > len(content) / 5 and min(even, odd) < len(content) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _code_page(content: bytes) -> tuple[str, bool]:
    telling = b"\n".join(dict.fromkeys(line for line in content.splitlines() if not line.isascii()))
    readings: dict[str, str] = {}
    scores = {}
    for page in (*ALPHABETS, *EVERYDAY):
        with suppress(UnicodeDecodeError):
            text = telling.decode(page)
            if (score := _plausibility(text, page)) and text not in readings.values():
                readings[page], scores[page] = text, score
    if "mac_roman" in scores and b"\r" in content and b"\n" not in content:  # a Mac's line ends
        scores = {"mac_roman": scores["mac_roman"]}
    common = {page: score for page, score in scores.items() if page not in RARE_PAGES} or scores
    best = [page for page, score in common.items() if score == max(common.values())]
    if USUAL_PAGE in best or (len(best) == 1 and USUAL_PAGE not in common):
        return best[0], len(readings) > 1
    raise UnknownCodePage(content, readings)


def _foreign_words(text: str) -> list[str]:
    return [word for word in dict.fromkeys(WORD.findall(text)) if not word.isascii()]


def _plausibility(text: str, page: str) -> int:
    """Return 2 if all words suit one language, 1 if each suits some language, and else 0."""
    words = _foreign_words(text)
    if page in EVERYDAY:
        codes = [letter.encode(page, "replace") for letter in set(text) if not letter.isascii()]
        everyday = all(len(code) == 2 and code[0] in EVERYDAY[page] for code in codes)
        # One ideograph next to Latin letters is an accented letter that swallowed its neighbour.
        runs = re.search(r"[^\0-\x7f]{2}", text) or not re.search(
            r"[a-z][^\0-\x7f]|[^\0-\x7f][a-z]", text
        )
        return 2 if everyday and runs else 0
    if STRAY_SYMBOL.search(text) or not all(map(_is_word, words)):
        return 0
    letters = [{letter for letter in w.replace("İ", "ı").lower() if letter > "~"} for w in words]
    suits = [[needed <= set(alphabet) for needed in letters] for alphabet in ALPHABETS[page]]
    if any(map(all, suits)):
        return 2
    return int(all(map(any, zip(*suits, strict=True))))


def _is_word(word: str) -> bool:
    foreign = [letter for letter in word if not letter.isascii()]
    if any(a.islower() and b.isupper() and b > "~" for a, b in pairwise(word)):
        return False
    script = unicodedata.name(foreign[0], "").partition(" ")[0]
    if script == "LATIN":
        return len(foreign) < len(word) or len(word) < 3
    if script == "GREEK" and len(word) > 3 and not word.isupper():
        return sum(letter in "άέήίόύώ" for letter in word.lower()) == 1
    return len(foreign) == len(word) > 1 or (len(word) == 1 and word in "АБВГавикосуя")
