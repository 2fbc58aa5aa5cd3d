"""From a text file's bytes to its text."""

from __future__ import annotations

import codecs
import re

import charset_normalizer

from sourcesim.errors import DataError
from sourcesim.scenarios.history import words
from sourcesim.scenarios.history.options import History, option

_MARKS = {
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


def decoded(raw: bytes, origin: str, options: History) -> tuple[str, tuple[str, ...]]:
    """The text, and a note if its code page had to be inferred."""
    encoding, notes = options.encoding or _unicode_form(raw), []
    if encoding is None and _is_damaged_utf8(raw):
        raw, encoding = raw.decode(errors="replace").encode(), "utf-8"
        notes.append("A few bytes of the file are not UTF-8, and were replaced.")
    if encoding is None:
        encoding = _code_page(raw, options)
        notes.append(
            f"The file is not Unicode and was read as {encoding}; "
            f"if names look wrong, give {option('encoding')}."
        )
    try:
        text = raw.decode(encoding)
    except LookupError:
        raise DataError(f"{origin}: encoding '{encoding}' is unknown; try cp1252") from None
    except UnicodeError:
        raise DataError(
            f"{origin}: is not {encoding} text; save it as UTF-8, or give {option('encoding')}"
        ) from None
    if len(re.findall(r"[\x00-\x08]", text.rstrip("\x00")[:4096])) > 3:
        raise DataError(f"{origin}: is neither text nor a workbook; save it as CSV or XLSX")
    return re.sub("[\ufeff\u200b\u200e\u200f\x00\x1a]", "", text), tuple(notes)


def _unicode_form(raw: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    start = raw[:2000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8" if _reads_as(raw, "utf-8") else None


def _is_damaged_utf8(raw: bytes) -> bool:
    text = raw.decode(errors="replace")
    broken = text.count("\ufffd")
    sound = len(text) - len(text.encode("ascii", "ignore")) - broken
    return sound >= 3 * broken


def _code_page(raw: bytes, options: History) -> str:
    """Digits read alike in all of them, so only the words are evidence."""
    sample = b" ".join(dict.fromkeys(re.findall(rb"[A-~\x80-\xff]+", raw[:1_000_000])))
    pages = [page for page in _CODE_PAGES if _reads_as(raw, page)]
    names = [options.column, options.date_column, *options.where, *options.where.values()]
    if named := [name.casefold() for name in names if name and not name.isascii()]:
        for page in pages:
            text = raw.decode(page).casefold()
            if all(name in text for name in named):
                return page
    for page in pages:
        foreign = [
            word for word in sample[:2000].decode(page, "ignore").split() if not word.isascii()
        ]
        if any(words.PRICE.names(word) or words.DEMAND.names(word) for word in foreign if word[1:]):
            return page
    # Western words have an accent here and there; other scripts have long runs of high bytes.
    if not re.search(rb"[\x80-\xff]{3}", sample):
        return pages[0]
    if re.search(rb"[\x80-\xff]{5}", sample):
        pages = [page for page in pages if page not in _LATIN] or pages
    best = charset_normalizer.from_bytes(sample, cp_isolation=pages).best()
    return best.encoding if best and _reads_as(raw, best.encoding) else pages[0]


def _reads_as(raw: bytes, encoding: str) -> bool:
    try:
        raw.decode(encoding)
    except UnicodeError:
        return False
    return True
