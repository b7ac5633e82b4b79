"""Names and titles without the marks that catalogues put round them. Nothing is reordered."""

import re

# Read from the end: a search forwards would start again at each mark of a long run.
_LAST_SEPARATORS = re.compile(r"\s*(?:[,;:/=]\s*|[.-](?:\s+|\Z))+")
# A full stop after an initial or a short abbreviation belongs to it.
_FULL_STOP = re.compile(r"(?<=[^\W_]{4}|[\])\d]{4})\.$|(?<=[\])])\.$|(?<=\s[a-z]{3})(?<!etc)\.$")
_NOT_SORTED = re.compile(r"^(?:<<?|¬)([^<>¬]{1,8})(?:>>?|¬) ?")
_LIFE_DATES = re.compile(
    r",?\s*\(?(?:[bd]\. |ca\. |fl\. )?\d{4}\??(?:\s*[-–]\s*(?:\d{4}\??)?)?\)?\.?$"
)
_RUN_OF_INITIALS = re.compile(r"(.*[a-zà-ÿ]),? ([A-Z](?: ?[A-Z])?)")


def without_isbd(text: str) -> str:
    text = _NOT_SORTED.sub(
        lambda article: article[1].strip() + ("" if article[1].endswith("'") else " "), text
    )
    if separators := _LAST_SEPARATORS.match(text[::-1]):
        text = text[: -separators.end()]
    return _FULL_STOP.sub("", text)


def person_name(text: str) -> str:
    text = without_isbd(text)
    text = re.sub(r"(?<=\s[A-Z][a-z])(?<!Jr|Sr|St|Th|Ch|Ph)\.$|(?<=\s[A-Z][a-z]{2})\.$", "", text)
    if "," in text:
        text = without_isbd(_LIFE_DATES.sub("", text))
    if (match := _RUN_OF_INITIALS.fullmatch(text)) and ("," in text or " " not in match[1]):
        return f"{match[1]}, " + " ".join(f"{initial}." for initial in match[2].replace(" ", ""))
    return re.sub(r"\s*,\s*", ", ", text)
