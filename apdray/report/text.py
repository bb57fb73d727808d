"""Figures and names as text, the same in the terminal and in reports."""

import math
import unicodedata
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from apdray.model.result import Assumption, Estimate

_DIGITS = 6  # the most that are printed, unless a verdict hangs on more
_TRUSTED = 14  # digits beyond these are the noise of binary arithmetic


def printable(text: str) -> str:
    """`text` without the control characters through which a name could steer a terminal."""
    return "".join(
        char if char == "\n" or unicodedata.category(char) not in ("Cc", "Cf", "Cs") else "\ufffd"
        for char in text
    )


def one_line(name: str) -> str:
    """A name from a user's file, such that it cannot pass for a line of ours."""
    return printable(" ".join(name.splitlines()))


def number(value: float, digits: int = _DIGITS) -> str:
    """A plain number, without trailing zeros."""
    return _written(_rounded(value, min(_magnitude(value) - digits + 1, 0)).normalize())


def percent(share: float) -> str:
    """A share, which reads as 0% only if it is 0."""
    if 0 < share < 0.001:
        return "<0.1%"
    return f"{share:.1%}" if 0 < share < 0.0995 else f"{share:.0%}"


def counted(count: int, noun: str) -> str:
    """A count with its noun: "1 user", "2,000 users"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(names: Sequence[str], word: str = "and") -> str:
    """Names as "a, b and c". A long list is cut short."""
    shown = [one_line(name) for name in names]
    if len(shown) > 5:
        shown[4:] = [f"{len(shown) - 4:,} others"]
    return f"{', '.join(shown[:-1])} {word} {shown[-1]}" if shown[1:] else shown[0]


def point(figure: "Estimate") -> str:
    """The estimate with the digits that its interval supports, or the upper bound without one."""
    if figure.low == figure.high:
        return _written(_rounded(figure.low, _last_place(figure)).normalize())
    if figure.estimate is None:
        word = "below" if figure.state == "below_floor" else "at most"
        return f"{word} {_written(_rounded(figure.high, _last_place(figure), ROUND_CEILING))}"
    return _written(_rounded(figure.estimate, _last_place(figure)))


def interval(figure: "Estimate") -> str:
    """The interval, rounded outward."""
    if figure.low == figure.high:
        return "no bounds" if figure.state == "unchecked" else "exact"
    return " to ".join(map(_written, _ends(figure, _last_place(figure))))


def with_unit(text: str, unit: str) -> str:
    """`text` and the unit, unless it is that of a probability."""
    return text if unit in ("", "1") else f"{text} {one_line(unit)}"


def stated(figure: "Estimate", unit: str = "") -> str:
    """A figure for use in a sentence: "831 kWh (798 to 866)"."""
    if figure.estimate is None and figure.low != figure.high:
        return with_unit(point(figure) if figure.low == 0 else interval(figure), unit)
    return f"{with_unit(point(figure), unit)} ({interval(figure)})"


def assumption(model: "Assumption") -> str:
    """The deviation model in a sentence."""
    users = "Users are independent" if model.independent else "Users deviate together"
    origin = "fitted to history" if model.fitted else "assumed, not fitted to history"
    law = model.description[:1].upper() + model.description[1:]
    return f"{law}. {users}; the model is {origin}."


def _last_place(figure: "Estimate") -> int:
    """The power of ten of the last digit worth printing: the second of the interval's width.

    There are more digits where fewer would put a requirement's bound on the wrong side.
    """
    top = _magnitude(max(abs(figure.low), abs(figure.high)))
    place = min(top - _DIGITS + 1, 0)
    if figure.high > figure.low:
        place = max(_magnitude(figure.high - figure.low) - 1, place)
    for bound in (getattr(figure, "at_most", None), getattr(figure, "at_least", None)):
        if bound is None or figure.low <= bound <= figure.high:
            continue
        while place > top - _TRUSTED:
            low, high = map(float, _ends(figure, place))
            if not low <= bound <= high:
                break
            place -= 1
    return place


def _ends(figure: "Estimate", place: int) -> tuple[Decimal, Decimal]:
    return _rounded(figure.low, place, ROUND_FLOOR), _rounded(figure.high, place, ROUND_CEILING)


def _magnitude(value: float) -> int:
    return math.floor(math.log10(abs(value)) + 1e-12) if value else 0


def _rounded(value: float, place: int, direction: str = ROUND_HALF_EVEN) -> Decimal:
    """`value` to the digit of 10^`place`, but to two digits at least: only 0 becomes 0."""
    top = _magnitude(value)
    place = max(min(place, top - 1), top - _TRUSTED)
    return Decimal(f"{value:.{_TRUSTED}g}").quantize(Decimal(1).scaleb(place), direction)


def _written(value: Decimal) -> str:
    if not value:
        return "0"
    return f"{value:,f}" if Decimal("1e-3") <= abs(value) < 10**15 else f"{value:e}"
