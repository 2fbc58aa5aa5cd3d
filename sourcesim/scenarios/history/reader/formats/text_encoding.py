"""Decoding a text file, whose code page may have to be inferred."""

from __future__ import annotations

import codecs
import re
import unicodedata

import charset_normalizer

from sourcesim.errors import DataError, Note, option
from sourcesim.scenarios.history.options import History
from sourcesim.scenarios.history.reader import vocabulary

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# What Windows and spreadsheets write, commonest first.
_CODE_PAGES = (
    *("cp1252", "cp1251", "cp1250", "cp932", "gb18030", "cp949", "big5"),
    *("cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874", "cp850", "mac_roman"),
)
_LATIN = ("cp1252", "cp1250", "cp1254", "cp1257", "cp850", "mac_roman")
# The letters beyond ASCII of each language that those pages serve. Western names travel together.
_ALPHABETS = (
    "àáâãäåæçèéêëìíîïñòóôõöøùúûüßœµºª",
    "åäöšžé",
    "ąćęłńóśźż",
    "áčďéěíňóřšťúůýž",
    "áäčďéíĺľňóôŕšťúýž",
    "áéíóöőúüű",
    "čćđšž",
    "ăâîşţ",
    "âçğ\u0131İîöşûü",
    "ąčęėįšųūž",
    "āčēģīķļņšūž",
    "äõöüšž",
)
# A sign within a word, or a letter that its Western language does not put there.
_OUT_OF_PLACE = re.compile(
    r"[A-Za-z][¹³¿£¥¯¾¼ˇ˛˙][a-z]|\b[£¯¥][a-z]{2}|[a-z]{3}[¹³¿]|[ìù][a-z]|ø[eií]\B(?<=[ptdb]ø.)"
    r"|[a-z]ñ\b|õ(?!e)"
)
_THAI_MARKS = "\u0e31\u0e34-\u0e39\u0e47-\u0e4c"
_HEADER_WORDS = vocabulary.Vocabulary(
    # Polish, Czech, Slovak, Hungarian, Romanian and Croatian
    "dzień miesiąc tydzień wartość sprzedaż* zużycie materiał* ilość średnia zł měsíc týden "
    "množství spotřeba počet výdej příjem zboží kč množstvo týždeň dátum mennyiség hónap "
    "fogyasztás egységár időszak preţ preţul lună vânzări cantităţi količina potrošnja "
    # Turkish
    "miktar\u0131 sat\u0131ş* tüketim* fiyat\u0131 y\u0131l değer* ç\u0131k\u0131ş giriş "
    "ürün* sipariş* kullan\u0131m* "
    # Lithuanian, Latvian and Estonian
    "mėnuo mėnesio savaitė vertė prekė* sąnaudos žaliav* mēnesis nedēļa patēriņš vērtība "
    "pārdo* pieprasījums kuupäev müük nädal "
    # Thai, which has no spaces between words
    "วันที่* ราคา* ปริมาณ* จำนวน* เดือน* ยอดขาย* สินค้า* "
    # Greek, Hebrew and Arabic
    "ημερομηνία τιμή ποσότητα μήνας תאריך מחיר כמות التاريخ السعر الكمية"
)


def decoded(raw: bytes, origin: str, options: History) -> tuple[str, tuple[str, ...]]:
    """The text, and a note if its code page had to be inferred."""
    encoding = options.encoding or _unicode_form(raw)
    notes = []
    if encoding is None and _is_damaged_utf8(raw):
        raw = raw.decode(errors="replace").encode()
        encoding = "utf-8"
        notes.append("A few bytes of the file are not UTF-8, and were replaced.")
    if encoding is None:
        encoding = _code_page(raw, options)
        notes.append(
            Note(
                f"The file is not Unicode and was read as {encoding}",
                fix=f"if names look wrong, give {option('encoding')}.",
            )
        )
    try:
        text = raw.decode(encoding)
    except LookupError:
        raise DataError(
            f"encoding '{encoding}' is unknown", fix="try cp1252", origin=origin
        ) from None
    except UnicodeError:
        raise DataError(
            f"is not {encoding} text",
            fix=f"save it as UTF-8, or give {option('encoding')}",
            origin=origin,
        ) from None
    if len(re.findall(r"[\x00-\x08]", text.rstrip("\x00")[:4096])) > 3:
        raise DataError(
            "is neither text nor a workbook", fix="save it as CSV or XLSX", origin=origin
        )
    return re.sub("[\ufeff\u200b\u200e\u200f\x00\x1a]", "", text), tuple(notes)


def _unicode_form(raw: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if raw.startswith(mark):
            return encoding
    start = raw[:2000]
    even = start[::2].count(0)
    odd = start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8" if _reads_as(raw, "utf-8") else None


def _is_damaged_utf8(raw: bytes) -> bool:
    text = raw.decode(errors="replace")
    broken = text.count("\ufffd")
    sound = len(text) - len(text.encode("ascii", "ignore")) - broken
    return sound >= 3 * broken


def _code_page(raw: bytes, options: History) -> str:
    """The likeliest code page. Digits read alike in all of them, so only words are evidence."""
    sample = b" ".join(dict.fromkeys(re.findall(rb"[A-~\x80-\xff]+", raw[:1_000_000])))
    pages = [page for page in _CODE_PAGES if _reads_as(raw, page)]
    names = [options.column, options.date_column, *options.where, *options.where.values()]
    if named := [name.casefold() for name in names if name and not name.isascii()]:
        for page in pages:
            text = raw.decode(page).casefold()
            if all(name in text for name in named):
                return page
    words = {page: _foreign_words(sample, page) for page in pages}
    known = {page: sum(map(_is_header_word, words[page])) for page in pages}
    if most := max(known.values()):
        pages = [page for page in pages if known[page] == most]
    # Latin words have an accent here and there; other scripts have long runs of high bytes.
    if most or not re.search(rb"[\x80-\xff]{4}", sample):
        misfits = {page: _misfit(words[page]) for page in pages if page in _LATIN}
        best_latin = min(misfits, key=misfits.__getitem__, default=pages[0])
        if most or not misfits.get(best_latin) or not re.search(rb"[\x80-\xff]{3}", sample):
            return best_latin
    if "cp874" in pages and _is_thai(" ".join(words["cp874"])):
        return "cp874"
    if re.search(rb"[\x80-\xff]{5}", sample):
        pages = [page for page in pages if page not in _LATIN] or pages
    best = charset_normalizer.from_bytes(sample, cp_isolation=pages).best()
    return best.encoding if best and _reads_as(raw, best.encoding) else pages[0]


def _foreign_words(sample: bytes, page: str) -> list[str]:
    words = re.split(r"[\s_\[\]|]+", sample[:4000].decode(page, "ignore"))
    return [word for word in words if not word.isascii()]


def _is_header_word(word: str) -> bool:
    """A word that a table is likely to have. One sign, such as €, could be in any code page."""
    lists = (vocabulary.PRICE, vocabulary.DEMAND, vocabulary.DATE, _HEADER_WORDS)
    is_symbol = any(unicodedata.category(letter)[0] in "SN" for letter in word)
    return len(word) > 1 and not is_symbol and any(each.names(word) for each in lists)


def _is_thai(text: str) -> bool:
    """Thai has many vowel and tone marks, each on a consonant. Other scripts misplace them."""
    marks = len(re.findall(f"[{_THAI_MARKS}]", text))
    is_misplaced = re.search(
        f"(?<![ก-ฮ{_THAI_MARKS}])[{_THAI_MARKS}]|[เ-ไ](?![ก-ฮ])|[๏-๛ฃฅฦ]", text
    )
    return marks > 0 and len(text) > 8 and not is_misplaced


def _misfit(words: list[str]) -> int:
    """How many letters are foreign to the language that has most of them, or out of place."""
    text = " ".join(words)
    letters = [letter for letter in text if not letter.isascii() and letter.isalpha()]
    strangers = min(
        sum(letter not in alphabet and letter.lower() not in alphabet for letter in letters)
        for alphabet in _ALPHABETS
    )
    return strangers + len(_OUT_OF_PLACE.findall(text))


def _reads_as(raw: bytes, encoding: str) -> bool:
    try:
        raw.decode(encoding)
    except UnicodeError:
        return False
    return True
