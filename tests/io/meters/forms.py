"""A random table of load, and a random way in which a portal might write it."""

import csv
import gzip
import io
import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import xlsxwriter
from pyarrow import parquet

ZONE = "Europe/Zurich"
CHOICES = {
    "minutes": (15, 30, 60),
    "day": ("2024-01-15", "2024-02-01", "2024-03-30", "2024-10-26"),
    "layout": ("wide", "long", "days", "folder"),
    "format": ("csv", "csv", "csv", "csv.gz", "xlsx", "parquet"),
    "clock": ("start", "end", "both", "apart", "24:00", "numbered", "offset", "utc"),
    "dates": ("%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d-%b-%Y"),
    "unit": ("W", "kW", "MW", "Wh", "kWh", "MWh"),
    "stated": ("heading", "column", "preamble", "option"),
    "registers": (False, True),
    "order": ("rising", "falling", "shuffled"),
    "separator": (",", ";", "\t", "|"),
    "decimal": ("point", "comma"),
    "thousands": (False, True),
    "encoding": ("utf-8", "utf-8-sig", "utf-16", "cp1252"),
    "newline": ("\n", "\r\n"),
    "case": (str, str.upper, str.lower),
    **dict.fromkeys(("title", "index", "total", "blanks", "repeats", "padding"), (False, True)),
}


class Form:
    """`kw` is the truth, and `options` is what a user who knows the file would answer if asked."""

    def __init__(self, seed):
        self.seed, self.dice = seed, random.Random(seed)
        vars(self).update({name: self.dice.choice(ways) for name, ways in CHOICES.items()})
        self._reconcile()
        step, zone = timedelta(minutes=self.minutes), ZoneInfo(ZONE)
        midnight = datetime.fromisoformat(self.day).replace(tzinfo=zone)
        start, end = midnight.astimezone(UTC), (midnight + timedelta(days=2)).astimezone(UTC)
        self.edges = [
            (start + at * step).astimezone(zone) for at in range((end - start) // step + 1)
        ]
        self.users = ["Café 2", "Müller", "home_1"]
        shape, numbers = (len(self.edges) - 1, 3), np.random.default_rng(seed)
        self.drawn = numbers.integers(1, 3000, shape) * 4 / 1000
        self.fed = numbers.integers(0, 500, shape) * 4 / 1000 * self.registers
        self.kw = self.drawn - self.fed
        self.options = {"decimal": self.decimal}
        if self.stated == "option":
            self.options["unit"] = self.unit
        if "/" in self.dates:
            self.options["date_order"] = "dmy" if self.dates[1] == "d" else "mdy"
        aware = self.clock in ("offset", "utc")
        if self.changes and not aware:
            self.options["timezone"] = ZONE
        self.first = np.datetime64(
            (start if self.changes or aware else midnight).replace(tzinfo=None)
        )

    def __repr__(self):
        return f"Form({self.seed}): " + ", ".join(f"{key}={vars(self)[key]!r}" for key in CHOICES)

    def _reconcile(self):
        """Leave out the combinations that no file can express."""
        if self.layout == "days":
            self.day, self.clock = (
                self.day.replace("03-30", "03-12").replace("10-26", "10-12"),
                "days",
            )
        self.changes = self.day in ("2024-03-30", "2024-10-26")
        if self.changes and self.order == "shuffled" and self.clock not in ("offset", "utc"):
            self.order = "rising"  # only the order tells the two passes through an hour apart
        if self.stated == "column" and self.layout == "wide":
            self.stated = "heading"
        if self.stated == "heading" and self.layout == "days":
            self.stated = "column"
        if self.format == "parquet":
            self.title = self.blanks = False
            self.stated = self.stated.replace("preamble", "option")
        if self.stated == "option" and self.minutes == 60:
            self.unit = "kWh"  # hourly values without a unit are taken as kW

    def write(self, folder):
        folder.mkdir()
        if self.layout != "folder":
            return self._save(folder / f"export.{self.format}", *self._table([0, 1, 2]))
        for at, user in enumerate(self.users):
            self._save(folder / f"{user}.{self.format}", *self._table([at]))
        return folder

    def _time(self, slot):
        """Headings and cells."""
        start, end = self.edges[slot : slot + 2]
        day, whole = start.strftime(self.dates), f"{self.dates} %H:%M"
        today = [edge for edge in self.edges[:slot] if edge.date() == start.date()]
        return {
            "start": {"Timestamp": start.strftime(whole)},
            "end": {"End time": end.strftime(whole)},
            "both": {"From": start.strftime(whole), "To": end.strftime(whole)},
            "apart": {"Date": day, "Time": f"{start:%H:%M:%S}"},
            "24:00": {"Date": day, "Time": f"{end:%H:%M}".replace("00:00", "24:00")},
            "numbered": {"Date": day, "Hour" if self.minutes == 60 else "Period": len(today) + 1},
            "offset": {"Time": start.isoformat()},
            "utc": {"Time": f"{start.astimezone(UTC):%Y-%m-%dT%H:%M}Z"},
            "days": {"Date": day},
        }[self.clock]

    def _table(self, users):
        scale = {"W": 1000, "k": 1, "M": 0.001}[self.unit[0]]
        scale *= self.minutes / 60 if self.unit.endswith("h") else 1
        sides = {"Import": self.drawn, "Export": self.fed} if self.registers else {"Usage": self.kw}
        sides = {name: (kw * scale).round(9).tolist() for name, kw in sides.items()}
        suffix = f" ({self.unit})" * (self.stated == "heading")
        unit = {"Unit": self.unit} if self.stated == "column" else {}
        rows, per_day = [], 1440 // self.minutes
        for slot in range(0, len(self.kw), per_day if self.layout == "days" else 1):
            time = {self.case(name): cell for name, cell in self._time(slot).items()}
            if self.layout == "wide":
                cells = {
                    f"{self.users[user]}{f' {side}' * self.registers}{suffix}": kw[slot][user]
                    for user in users
                    for side, kw in sides.items()
                }
                total = sum(sum(kw[slot]) * (-1) ** at for at, kw in enumerate(sides.values()))
                rows.append(time | cells | ({f"Total{suffix}": total} if self.total else {}))
                continue
            for user in users:
                keys = time | ({} if len(users) == 1 else {self.case("Meter"): self.users[user]})
                if self.layout != "days":
                    cells = {self.case(side + suffix): kw[slot][user] for side, kw in sides.items()}
                    rows.append(keys | cells | unit)
                    continue
                for side, kw in sides.items():
                    cells = {
                        f"{self.edges[at]:%H:%M}": kw[slot + at][user] for at in range(per_day)
                    }
                    total = {"Total": sum(cells.values())} if self.total else {}
                    rows.append(keys | {"Register": side} | unit | cells | total)
        return list(rows[0]), self._disturbed([list(row.values()) for row in rows])

    def _disturbed(self, rows):
        if self.repeats:
            rows = rows[:3] + rows
        if self.order == "shuffled":
            self.dice.shuffle(rows)
        rows = rows[::-1] if self.order == "falling" else rows
        if self.total and self.format != "parquet":
            sums = [
                sum(cells) if isinstance(cells[0], float) else ""
                for cells in zip(*rows, strict=True)
            ]
            rows = [*rows, ["Total", *sums[1:]]]
        return rows

    def _save(self, path, names, rows):
        if self.index:
            names, rows = ["", *names], [[at, *row] for at, row in enumerate(rows)]
        if self.format == "parquet":
            parquet.write_table(pa.table(list(map(list, zip(*rows, strict=True))), names), path)
            return path
        rows = [names, *rows]
        if self.blanks:
            rows.insert(len(rows) // 2 + 1, self.dice.choice([[], [""] * len(names)]))
        above = [["Load profile"], ["Created", "2024-11-20"], []] * self.title
        rows = above + [["Unit:", self.unit]] * (self.stated == "preamble") + rows
        if self.format == "xlsx":
            with xlsxwriter.Workbook(path, {"in_memory": True}) as book:
                sheet = book.add_worksheet()
                for at, row in enumerate(rows):
                    sheet.write_row(at, 0, row)
            return path
        text = io.StringIO()
        writer = csv.writer(text, delimiter=self.separator, lineterminator=self.newline)
        writer.writerows([map(self._cell, row) for row in rows])
        content = text.getvalue().encode(self.encoding)
        path.write_bytes(gzip.compress(content, mtime=0) if self.format == "csv.gz" else content)
        return path

    def _cell(self, cell):
        if isinstance(cell, float):
            cell = format(cell, ",.9f" if self.thousands else ".9f").rstrip("0").rstrip(".")
            cell = cell.translate(str.maketrans(".,", ",.")) if self.decimal == "comma" else cell
        return f" {cell} " if self.padding else cell
