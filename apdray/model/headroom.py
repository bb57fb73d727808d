"""The room that a substation has at a given risk. Field names and order are those of the JSON."""

from dataclasses import asdict, dataclass
from typing import Any

from apdray.model.result import FORMAT, Assumption, Estimate


@dataclass(frozen=True, kw_only=True)
class Room:
    """Answers that all meet one standard. None stands for no bound, or for not asked.

    `limit_kw` and `export_limit_kw` are the lowest constant limits that do. `growth` is the
    largest rise of all load that the present limits allow: 0.1 is 10% more, and -0.1 says that
    load must shrink by 10%. `added_users` is the most further users that they allow.
    """

    limit_kw: float
    export_limit_kw: float | None
    growth: float | None
    growth_factor: float | None
    added_users: int | None


@dataclass(frozen=True, kw_only=True, repr=False)
class Headroom(Room):
    """The room if a time slot picked at random may be overloaded with probability `risk`.

    Every answer is certain to meet that risk. `worst_case` is the room if no overload may be
    possible at all. `overload` is the present probability, and `added` names the further users.
    """

    worst_case: Room
    format: int = FORMAT
    name: str
    risk: float
    overload: Estimate
    added: str | None
    deviation: Assumption
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """The document that `apdray headroom --json` prints."""
        return asdict(self)

    def __repr__(self) -> str:
        growth = "any" if self.growth is None else f"{self.growth:+.2%}"
        room = f"limit {self.limit_kw:g} kW, growth {growth}"
        return f"<Headroom {self.name!r} at risk {self.risk:g}: {room}>"
