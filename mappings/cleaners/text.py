"""Text as it was meant: without stray spaces, markup, escaping or mojibake."""

import html
import re
import unicodedata
from html.entities import html5

_INLINE = (
    "a|abbr|b|big|cite|code|em|font|i|img|inf|italic|bold|sc|small|span|strike|strong|sub|sup|tt|u"
)
_BLOCK = "blockquote|body|br|center|dd|div|dl|dt|h[1-6]|hr|html|li|ol|p|pre|table|tbody|td|th|thead|tr|ul"
# Only known names, and attributes only with a value, so that `n < 5 and k > 2` and `a<b and c>d`
# are left alone.
_ATTRIBUTES = r"""(?:\s+[\w:-]+\s*=\s*(?:"[^"<]*"|'[^'<]*'|[^\s"'<>]*))*\s*/?>"""
_TAG = re.compile(
    rf"</?(?:(?:jats:)?(?:{_INLINE})|mml:\w+|o:p){_ATTRIBUTES}"
    rf"|(</?(?:(?:jats:)?(?:{_BLOCK})|jats:[\w-]+){_ATTRIBUTES})|<!--[^<]*?-->",
    re.IGNORECASE,
)
_ENDED = re.compile(r"</|<(?:br|hr|img|p)\b|<!--", re.IGNORECASE)
# With its semicolon only: `&copy=1` in an address is no entity.
_ENTITY = re.compile(r"&(?:#[0-9]{1,7}|#[xX][0-9a-fA-F]{1,6}|([A-Za-z][A-Za-z0-9]{1,31}));")
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f\x7f-\x9f\ufeff\ufffe\uffff\ud800-\udfff]")
# How the first two bytes of a UTF-8 character look in Latin-1 or Windows-1252.
_MAYBE_MOJIBAKE = re.compile("[\xc2-\xf4][\x80-\xbfŒœŠšŸŽžƒˆ˜–—‘’‚“”„†‡•…‰‹›€™]|[\x80-\x9f]")
_HARMLESS = bytes(c for c in (*range(9, 14), *range(32, 127)) if c not in b"&<")


def _unescaped(match: re.Match[str]) -> str:
    return html5.get(f"{match[1]};", match[0]) if match[1] else html.unescape(match[0])


def clean_text(text: str) -> tuple[str, list[str]]:
    """The clean text, and a name for each repair that went beyond spaces."""
    if text.isascii() and not text.encode().translate(None, _HARMLESS):
        return " ".join(text.split()), []
    repairs = []
    if "&" in text:
        before = text
        for _ in range(4):
            text, count = _ENTITY.subn(_unescaped, text)
            if not count:
                break
        if text != before:
            repairs.append("escaping")
    if "<" in text and _ENDED.search(text):
        text, count = _TAG.subn(lambda tag: " " if tag[1] else "", text)
        if count:
            repairs.append("markup")
    if _MAYBE_MOJIBAKE.search(text):
        from ftfy import fix_encoding

        if (fixed := fix_encoding(text)) != text:
            text = fixed
            repairs.append("mojibake")
    text, count = _CONTROL.subn("", text)
    if count:
        repairs.append("control")
    return " ".join(unicodedata.normalize("NFC", text).split()), repairs
