"""What the user can say about a meter file that the file does not say itself."""

from dataclasses import dataclass, fields
from datetime import date
from typing import Any

from apdray.model import checks
from apdray.model.errors import InputError
from apdray.model.profiles import zone

UNITS = ("W", "kW", "MW", "Wh", "kWh", "MWh")

_CHOICES = {
    "unit": UNITS,
    "stamp": ("start", "end"),
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal": ("point", "comma"),
}


@dataclass(frozen=True, kw_only=True)
class Options:
    """Each is a key of `[profiles]` and a command-line option. None leaves it to detection."""

    unit: str | None = None
    timezone: str | None = None
    stamp: str | None = None
    start: str | date | None = None
    end: str | date | None = None
    time_column: str | None = None
    user_column: str | None = None
    value_column: Any = None
    date_order: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    cumulative: bool | None = None

    def __post_init__(self) -> None:
        for name, allowed in _CHOICES.items():
            if (given := getattr(self, name)) is not None:
                spellings = {choice.lower(): choice for choice in allowed}
                spellings |= {".": "point", ",": "comma"}
                vars(self)[name] = spellings.get(str(given).strip().lower(), given)
                checks.choice(name, getattr(self, name), allowed)
        if self.timezone is not None:
            zone(self.timezone)
        if not isinstance(self.value_column, str | list | tuple | None):
            raise InputError(f"value_column is {self.value_column!r}. Give a name, or a list.")
        if self.cumulative is not None and not isinstance(self.cumulative, bool):
            raise InputError(f"cumulative is {self.cumulative!r}. Give true or false.")

    @property
    def picks(self) -> list[tuple[str, int | None]]:
        """The names in `value_column`, each with its sign if it has one."""
        given = self.value_column
        names = [] if given is None else given.split(",") if isinstance(given, str) else given
        names = [str(name).strip() for name in names]
        signs = {"-": -1, "+": 1}
        return [
            (name[1:].strip(), signs[name[0]]) if name[0] in signs else (name, None)
            for name in names
            if name
        ]


KEYS = tuple(field.name for field in fields(Options))
