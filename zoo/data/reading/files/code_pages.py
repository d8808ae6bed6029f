"""Which code page a text is in, if it isn't Unicode. An export has too few words for statistics to tell."""

import re
from contextlib import suppress

from zoo.data.reading import names
from zoo.data.reading.options import ReadOptions
from zoo.data.time.zones import zones_of

_LATIN = "cp1252", "cp1250", "cp1257", "cp1254", "iso8859_2", "mac_roman", "cp850", "cp852"
_OTHERS = "cp932", "gb18030", "cp949", "cp1251", "cp1256", "cp1253"
_HOMES = {
    "cp1250": "PL CZ SK HU SI HR RO BA RS ME AL",
    "cp1257": "LT LV EE",
    "cp1254": "TR",
    "cp1251": "RU UA BG BY MK KZ",
    "cp1253": "GR CY",
    "cp932": "JP",
    "gb18030": "CN",
    "cp949": "KR",
}
# Words that meters' exports often have, as `names.plain` spells them, in the languages of each page.
_WORDS = {
    "cp1250": r"zuzy|wartosc|ilosc|godzin|pobor|spotreb|odber|mnozstv|hodnota|fogyaszt|idopont|ertek|potrosnj|masura",
    "cp1257": r"suvarto|kiekis|laikas|paterin|datums|tarbimi|kuupaev",
    "cp1254": r"tuketim|tarih|\bsaat\b|miktar|sayac",
}
_SIGNS = "°²³€£’–\xa0"  # that may touch a word
_LONGEST_SAMPLE = 5000  # bytes


def code_page(content: bytes, options: ReadOptions) -> str:
    """By the names that the user typed, the words that we know, what could be a word at all, and the place."""
    from charset_normalizer import from_bytes

    lines = content[:100_000].splitlines()
    words = b"\n".join(line for line in dict.fromkeys(lines[:-1] or lines) if not line.isascii())[:_LONGEST_SAMPLE]
    words = words.rpartition(b"\n")[0] or words if len(words) == _LONGEST_SAMPLE else words
    texts = {}
    for page in (_LATIN[0], *_OTHERS[:4], *_LATIN[1:], *_OTHERS[4:]):
        with suppress(UnicodeError):
            texts[page] = words.decode(page)
    typed = [names.key(name) for name in options.typed_names if not name.isascii()]
    known = {
        page: (sum(name in names.key(text) for name in typed), names.recognised(text)) for page, text in texts.items()
    }
    home = _home_page(options)
    pages = [page for page in texts if known[page] == max(known.values())]
    # Other scripts have runs of such bytes, and Latin words have one here and there.
    if len(pages) == len(texts) and re.search(rb"[\x80-\xff]{3}", words) and home not in pages:
        guess = from_bytes(words, cp_isolation=pages).best()
        return guess.encoding if guess else "latin-1"
    if home in _OTHERS and home in pages and re.search(rb"[\x80-\xff]{2}", words):
        return home
    spoken = {page for page in pages if page in _WORDS and re.search(_WORDS[page], names.plain(texts[page]))}
    best = min(pages, key=lambda page: (page not in _LATIN, _oddities(texts[page]), page != home, page not in spoken))
    return best if best != "cp1252" or not re.search(rb"[\x81\x8d\x8f\x90\x9d]", content) else "latin-1"


def _home_page(options: ReadOptions) -> str | None:
    country = (options.country or "").upper()
    for page, codes in _HOMES.items():
        if country in codes.split() or (
            not country and any(options.timezone in zones_of(code) for code in codes.split())
        ):
            return page
    return None


def _oddities(text: str) -> int:
    """Signs that stand in a word, as in Zu¿ycie, and capitals that follow a small letter."""
    around = re.findall(r"(?=([A-Za-z]?)([^\x00-\x7f])([A-Za-z]?))", text)
    signs = [
        sign
        for before, sign, after in around
        if (before or after) and not sign.isalpha() and (sign not in _SIGNS or (before and after.islower()))
    ]
    pairs = re.findall(r"(?=([a-z][^\x00-\x7f]))", text)
    return len(signs) + sum(pair[1].isupper() for pair in pairs) + len(re.findall(r"[\x80-\x9f]", text))
