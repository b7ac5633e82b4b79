"""Telling which legacy code page some bytes are in, where the letters leave no doubt."""

import re
from itertools import pairwise

# A reading is plausible if its letters beyond ASCII all belong to one language.
_WESTERN = (
    "àâæçéèêëîïôœùûüÿ äöüßé áéíñóúüºª áàâãçéêíóôõúüºª àèéìíòóù æøåé åäöéšž áðéíóúýþæö àçèéíïòóúü"
)
_ALPHABETS = {
    "windows-1252": _WESTERN,
    "windows-1250": "áčďéěíňóřšťúůýž ąćęłńóśźż áéíóöőúüű áäčďéíĺľňóôšťúýž čćđšž ăâîşţ",
    "windows-1251": "абвгдеёжзийклмнопрстуфхцчшщъыьэюяґєіїў абвгдђежзијклљмнњопрстћуфхцчџш",
    "windows-1253": "αβγδεζηθικλμνξοπρσςτυφχψωάέήίόύώϊϋΐΰ",
    "windows-1254": "çğıi̇öşüâîû",
    "windows-1257": "ąčęėįšųūž āčēģīķļņšūž",
    "cp850": _WESTERN,
    "mac-roman": _WESTERN,
}
_NOT_LATIN = ("windows-1251", "windows-1253")
_PUNCTUATION = set("\xa0\xad‘’‚“”„«»–—…•·°§©®™€£±×½¼¾²³µ¿¡´№")
_HIGH_WORD = re.compile(rb"[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*")
_MOST_WORDS = 5000


def _is_wordlike(word: str, is_latin: bool) -> bool:
    """No sign or stray capital inside it, and no mix of scripts."""
    letters = word.strip("".join(_PUNCTUATION))
    pieces = re.split("[’‘´–—…·\xa0\xad]", letters)
    for piece in filter(None, pieces):
        high = sum(not letter.isascii() for letter in piece)
        if not piece.isalpha() or (
            high > 3 and high == len(piece) if is_latin else 0 < high < len(piece)
        ):
            return False
        if any(a.islower() and b.isupper() and not b.isascii() for a, b in pairwise(piece)):
            return False
    return True


def readings(content: bytes) -> dict[str, list[str]]:
    """The words beyond ASCII, as each plausible code page has them. One entry means no doubt."""
    raw = list(dict.fromkeys(_HIGH_WORD.findall(content)))[:_MOST_WORDS]
    sure: dict[str, list[str]] = {}
    mixed: dict[str, list[str]] = {}
    for name, alphabets in _ALPHABETS.items():
        try:
            words = [word.decode(name) for word in raw]
        except UnicodeDecodeError:
            continue
        odd = sum(not _is_wordlike(word, name not in _NOT_LATIN) for word in words)
        letters = {c for c in "".join(words).lower() if not c.isascii()} - _PUNCTUATION
        if odd > len(words) // 50 or words in sure.values():
            continue
        if any(letters <= set(alphabet) for alphabet in alphabets.split()):
            sure[name] = words
        elif name == "windows-1252" and letters <= set(alphabets):
            # A catalogue has names from many countries.
            mixed[name] = words
    if all(name in sure for name in _NOT_LATIN):
        # Each fills the same bytes with letters. But a Greek word has one accent, unless in capitals.
        words = [word for word in sure["windows-1253"] if len(word) > 3 and not word.isupper()]
        accented = sum(
            len(re.findall("[άέήίόύώΆΈΉΊΌΎΏ]", word)) == 1 and "ς" not in word[:-2]
            for word in words
        )
        if words:
            del sure["windows-1251" if accented > 0.8 * len(words) else "windows-1253"]
    windows = {name: words for name, words in sure.items() if name.startswith("windows")}
    return windows or sure or mixed
