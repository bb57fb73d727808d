"""Two days of made-up readings, written in any layout that a row template describes."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta

import numpy as np

START = datetime(2024, 1, 15)


class Amount(float):
    """Formats with three decimals, and with a decimal comma for the spec `c`."""

    def __format__(self, spec):
        text = format(float(self), ".3f" if spec in ("", "c") else spec)
        return text.replace(".", ",") if spec == "c" else text


@dataclass
class Layout:
    """`row` is written for each user and slot, with the fields of `fields`.

    With `cell`, `row` is written once a day, and `{cells}` in it is a `cell` for each slot.
    `net` says that export is subtracted. `asks` are the options without which it is refused.
    """

    head: str
    row: str
    minutes: int = 15
    users: int = 1
    net: bool = False
    cell: str = ""
    foot: str = ""
    asks: dict = field(default_factory=dict)

    def energy(self):
        """What is drawn and what is fed in, in kWh, each of shape (slots, users)."""
        shape = (2 * 1440 // self.minutes, self.users)
        random = np.random.default_rng(5)
        return random.integers(50, 900, shape) / 1000, random.integers(0, 300, shape) / 1000

    def kw(self):
        drawn, fed = self.energy()
        return (drawn - fed * self.net) * 60 / self.minutes

    def text(self):
        drawn, fed = self.energy()
        lines, per_day = [self.head] if self.head else [], len(drawn) // 2
        for user in range(self.users):
            slots = [
                self.fields(user, at, drawn[:, user], fed[:, user]) for at in range(len(drawn))
            ]
            if not self.cell:
                lines += [self.row.format(**slot) for slot in slots]
                continue
            for day in (slots[:per_day], slots[per_day:]):
                cells = "".join(self.cell.format(**slot) for slot in day)
                outs = "".join(self.cell.format(**slot | {"kwh": slot["out"]}) for slot in day)
                total = Amount(sum(slot["kwh"] for slot in day))
                lines.append(self.row.format(**day[0], cells=cells, outs=outs, total=total))
        return "\n".join([*lines, self.foot])

    def fields(self, user, at, drawn, fed):
        start, step = START + timedelta(minutes=at * self.minutes), timedelta(minutes=self.minutes)
        per_hour, kwh, out = 60 / self.minutes, drawn[at], fed[at]
        amounts = {"kwh": kwh, "out": out, "net": kwh - out, "minus": -kwh, "minus_out": -out}
        amounts |= {
            "kw": kwh * per_hour,
            "out_kw": out * per_hour,
            "net_kw": (kwh - out) * per_hour,
        }
        amounts |= {
            "a": round(kwh / 3, 3),
            "b": kwh - round(kwh / 3, 3),
            "other": (at * 7 % 11) / 9,
        }
        amounts |= {"dial": 8000 + drawn[: at + 1].sum(), "out_dial": 300 + fed[: at + 1].sum()}
        return {name: Amount(value) for name, value in amounts.items()} | {
            "s": start,
            "e": start + step,
            "last": start + step - timedelta(seconds=1),
            "unix": int((start - datetime(1970, 1, 1)).total_seconds()),
            "n": at % (1440 // self.minutes) + 1,
            "row": user * len(drawn) + at + 1,
            "u": user + 1,
            "wh": round(kwh * 1000),
            "out_wh": round(out * 1000),
            "w": round(kwh * 1000 * per_hour),
            "tariff": "Day" if 7 <= start.hour < 22 else "Night",
        }


def clocks(form, minutes, separator=","):
    """Headings for the slots of a day."""
    starts = [START + timedelta(minutes=at) for at in range(0, 1440, minutes)]
    step = timedelta(minutes=minutes)
    return separator.join(form.format(s=s, e=s + step, n=n) for n, s in enumerate(starts, 1))
