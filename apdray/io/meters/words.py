"""What a heading or a label says: its unit, and which kinds of word it holds."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache

from apdray.io.meters.options import UNITS
from apdray.io.meters.vocabulary import VOCABULARY

DRAWING = frozenset({"import", "consume"})
FEEDING = frozenset({"export", "generate"})

# Words that describe a register. What is left of a heading without them names its owner.
_REGISTER = DRAWING | FEEDING | {"value", "unit", "net", "self", "part", "total", "cumulative"}
_REGISTER |= {"extreme", "gross"}
_UNITS = {unit.lower(): unit for unit in UNITS} | {"watt": "W", "watts": "W", "kilowatt": "kW"}
_UNITS |= {"kilowatts": "kW", "megawatt": "MW", "megawatts": "MW"}
_UNITS |= {"вт": "W", "квт": "kW", "мвт": "MW"}
_HOURS = r"[ _-]?(?:h|hrs?|hours?|stunden?|heures?|horas?|uur|uren|ora|timer?|timm\w+)(?![a-z])"
_LETTERS = str.maketrans({"ø": "o", "æ": "ae", "ł": "l", "đ": "d"})

# Signs and phrases, each rewritten as words of the vocabulary.
_PHRASES = [
    (re.compile(pattern, re.IGNORECASE), words)
    for pattern, words in (
        (
            r"[€$£¥°%]|m³|\b(?:ct?|p|ore|øre|kr|rp)\.?\s*/\s*[km]wh|[(\[](?:v|a|va|var)[)\]]",
            " eur ",
        ),
        (r"(?<![^\s(\[_])([km])[ _](wh?)(?![a-z])", r"\1\2"),
        # Prices, irradiance, per-unit values and scaled units.
        (r"(?:(?<=price|.rate|.cost)\s*/|per)[ _]*[km]wh|k?wh?\s*/\s*m[2²]|\bp\.u\b", " eur "),
        (r"[(\[](?:pu|(?:0[.,]0*1|1[,.']?0+) ?[km]?wh?)[)\]]|\b(?:min|max|avg) v$", " eur "),
        (r"([km]?w)h\s*/\s*h(?![a-z])", r" \1 "),
        (r"kw\s*/\s*(?:h|\d+ ?min)(?![a-z])", " value "),  # written for kW as often as for kWh
        (r"([km]w)[ _·*.-]?h(?:ours?|r?s?)(?![a-z])|(?<![a-z])(w)[·*.-]h(?![a-z])", r" \1\2h "),
        (rf"kilo[ -]?watts?{_HOURS}|квт[ ·*./⋅]?ч", " kwh "),
        (rf"mega[ -]?watts?{_HOURS}|мвт[ ·*./⋅]?ч", " mwh "),
        (rf"watts?{_HOURS}|(?<!\w)вт[ ·*./⋅]?ч", " wh "),
        (r"(load|power|demand)([km]w)(?![a-z])", r"\1 \2"),
        (r"(?<=wh)[ _]+(?:in|del)$", " import "),
        (r"(?<=wh)[ _]+(?:out|rec)$", " export "),
        (r"(?<![\d.])(?:1-\d:)?1\.(?:8|9|29|5)\.0(?![\d.])", " import total "),
        (r"(?<![\d.])(?:1-\d:)?2\.(?:8|9|29|5)\.0(?![\d.])", " export total "),
        (r"(?<![\d.])(?:1-\d:)?1\.(?:8|9|29)\.[1-9](?![\d.])", " import tariff "),
        (r"(?<![\d.])(?:1-\d:)?2\.(?:8|9|29)\.[1-9](?![\d.])", " export tariff "),
        (r"(?<![\d.])(?:1-\d:)?[3-8]\.(?:8|9|29|5)\.\d(?![\d.])", " reactive "),
        (r"(?<![^\s(_])(?:[ap]\+|\+[ap])(?![^\s)_/])|^ae(?=[ _]+kwh)|from[ _]grid", " import "),
        (r"(?<![^\s(_])(?:[ap]-|-[ap])(?![^\s)_/])|^as(?=[ _]+kwh)|to[ _]grid", " export "),
        (r"\bfed[ _-]in\b|feed[ _-]in|surplus[ _]generation", " export "),
        (r"(?<![^\s(_])(?:[rq][+-]|[+-][rq])(?![^\s)_])", " reactive "),
        (r"(?<![a-z])(?:[tl]|tariff?[ _]?|tarief[ _]?|phase[ _]?)[1-4](?![a-z\d])", " phase "),
    )
]
_ANY_PHRASE = re.compile("|".join(phrase.pattern for phrase, _ in _PHRASES), re.IGNORECASE)
_CAMEL = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")
_TOKEN = re.compile(r"([^\W\d_]+|\d+)")
_BRACKETED = re.compile(r"\s*[(\[](?:in )?[kmKM]? ?[wW][hH]?s?[)\]]\s*$")


@dataclass(frozen=True)
class Words:
    """`kinds` are keys of the vocabulary. `unknown` counts the other words and numbers."""

    kinds: frozenset[str]
    unit: str | None
    unknown: int
    numbered: bool
    owner: str

    def has(self, *kinds: str) -> bool:
        return not self.kinds.isdisjoint(kinds)

    def only(self, *kinds: str) -> bool:
        """Whether it holds one of `kinds`, and no word that is not known."""
        return not self.unknown and self.has(*kinds)


@lru_cache(maxsize=65536)
def words(text: str) -> Words:
    """Take `text` apart."""
    text = text[:300]
    if _ANY_PHRASE.search(text):
        for phrase, plain in _PHRASES:
            text = phrase.sub(plain, text)
    pieces = _TOKEN.split(_CAMEL.sub("\0", re.sub("k(?=W)", "\0k", text)))
    tokens = [_fold(token) for token in pieces[1::2]]
    found = [_kinds(token) for token in tokens]
    units = [token for token in tokens if token in _UNITS]
    kinds = frozenset[str]().union(*found)
    # A lone W may be a wing or an initial.
    if "w" in units and not (
        len(tokens) == 1
        or re.search(r"(?i)[(\[:=]\s*w\b|\bin w\b", text)
        or kinds & _REGISTER - {"unit"}
    ):
        units.remove("w")
        found[tokens.index("w")] = frozenset()
    described = any(kind & _REGISTER for kind in found)
    for place, kind in enumerate(found):
        if kind & _REGISTER or (described and "filler" in kind):
            pieces[2 * place + 1] = ""
    return Words(
        kinds=frozenset[str]().union(*found),
        unit=_UNITS[units[0]] if len({_UNITS[unit] for unit in units}) == 1 else None,
        unknown=sum(not kind for kind in found),
        numbered=any(token.isdigit() for token in tokens),
        owner=re.sub(r"^[\W_]+|[\W_]+$|\0", "", "".join(pieces)),
    )


def without_unit(heading: str) -> str:
    """`heading` without a unit in brackets at its end."""
    return _BRACKETED.sub("", heading) or heading


def is_energy(unit: str | None) -> bool:
    """Whether `unit` is one of energy, not of power."""
    return unit is not None and unit.endswith("h")


def _fold(token: str) -> str:
    if token.isascii():
        return token.lower()
    letters = unicodedata.normalize("NFKD", token.casefold().translate(_LETTERS))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


@lru_cache(maxsize=65536)
def _kinds(token: str) -> frozenset[str]:
    if token.isdigit():
        return frozenset()
    if token in _UNITS:
        return frozenset({"unit"})
    whole, stems = _index()
    if token in whole:
        return frozenset(whole[token])
    return frozenset(
        kind
        for stem, before, after, kind in stems
        if stem in token and (before or token.startswith(stem)) and (after or token.endswith(stem))
    )


@cache
def _index() -> tuple[dict[str, set[str]], list[tuple[str, bool, bool, str]]]:
    whole: dict[str, set[str]] = {}
    stems = []
    for kind, entries in VOCABULARY.items():
        for entry in entries.split():
            if "*" in entry:
                stems.append((entry.strip("*"), entry[0] == "*", entry[-1] == "*", kind))
            else:
                whole.setdefault(entry, set()).add(kind)
    return whole, stems
