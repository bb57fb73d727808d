"""Figures and names as text, the same in the terminal and in reports."""

import math
import unicodedata
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from apdray.model.result import Assumption, Estimate


def printable(text: str) -> str:
    """`text` without the control characters through which a name could steer a terminal."""
    return "".join(
        char if char == "\n" or unicodedata.category(char) not in ("Cc", "Cf", "Cs") else "\ufffd"
        for char in text
    )


def point(figure: "Estimate") -> str:
    """The estimate with the digits that its interval supports, or the upper bound without one."""
    if figure.low == figure.high:
        return f"{figure.low:,.6g}"
    if figure.estimate is None:
        return f"below {_rounded(figure.high, _last_place(figure), +1)}"
    return _rounded(figure.estimate, _last_place(figure), 0)


def interval(figure: "Estimate") -> str:
    """The interval, rounded outward."""
    if figure.low == figure.high:
        return "no bounds" if figure.state == "unchecked" else "exact"
    place = _last_place(figure)
    return f"{_rounded(figure.low, place, -1)} to {_rounded(figure.high, place, +1)}"


def assumption(model: "Assumption") -> str:
    """The deviation model in a sentence."""
    users = "Users are independent" if model.independent else "Users deviate together"
    origin = "fitted to history" if model.fitted else "assumed, not fitted to history"
    law = model.description[:1].upper() + model.description[1:]
    return f"{law}. {users}; the model is {origin}."


def _last_place(figure: "Estimate") -> int:
    """The power of ten of the last digit worth printing: at most 0.4 of the interval's width."""
    size = max(abs(figure.low), abs(figure.high))
    if size == 0:
        return 0
    finest = math.floor(math.log10(size)) - 5
    width = figure.high - figure.low
    return max(math.floor(math.log10(width / 2.5)), finest) if width else finest


def _rounded(value: float, place: int, direction: int) -> str:
    scaled = round(value / 10.0**place, 6)
    units = (round, math.ceil, math.floor)[direction](scaled)
    if units == 0:
        return "0"
    digits = len(str(abs(units)))
    shown = units * 10.0**place
    if abs(shown) < 1e-3:
        return f"{shown:.{digits - 1}e}".replace("e-0", "e-")
    return f"{shown:,.{max(-place, 0)}f}"
