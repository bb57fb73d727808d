"""What each run of readings is: whose, from which register, with which sign and unit."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace

from apdray.io.meters.keys import Keys
from apdray.io.meters.log import Log, listed
from apdray.io.meters.numbers import is_blank
from apdray.io.meters.options import Options
from apdray.io.meters.sheet import Codes, Column, Sheet
from apdray.io.meters.value_columns import LOAD, matches
from apdray.io.meters.words import DRAWING, FEEDING, is_energy, without_unit, words
from apdray.model.errors import InputError

_NAME_THEM = "Name the ones to count with --value-column, with a minus before any to subtract."


@dataclass(frozen=True)
class Series:
    """`sign` is −1 for what a user feeds in. `named` series were picked by --value-column."""

    user: str
    register: str
    unit: str | None
    kinds: frozenset[str] = frozenset()
    sign: int | None = None
    named: bool = False


def describe_series(
    sheet: Sheet,
    keys: Keys,
    labels: list[Codes],
    columns: dict[Column, int | None],
    units: list[str | None],
    several: bool,
    options: Options,
    log: Log,
) -> list[Series | None]:
    """A series for each combination of keys and each column in turn; None if it is not load."""
    named = any(sheet.named(name) or "*" in name for name, _ in options.picks)
    users = _column_users(sheet, list(columns), several) if keys.user is None else {}
    picks = [pick for pick in options.picks if not sheet.named(pick[0])]
    picks = [
        pick
        for pick in picks
        if any(matches(label, pick[0]) for column in keys.registers for label in column.labels)
    ]
    found: list[Series | None] = []
    for combination in zip(*(place.tolist() for place in labels), strict=True) if labels else [()]:
        said = {key: key.labels[code] for key, code in zip(keys.columns, combination, strict=True)}
        registers = [said[key] for key in keys.registers if not is_blank(said[key])]
        signs = [sign for name, sign in picks if any(matches(text, name) for text in registers)]
        for (column, sign), cell_unit in zip(columns.items(), units, strict=True):
            texts = [*registers, *([column.name] if len(columns) > 1 or not registers else [])]
            texts = [text for text in texts if keys.user or users[column][1] or text in registers]
            kinds = frozenset[str]().union(*(words(text).kinds for text in texts))
            unit_label = said[keys.unit] if keys.unit else ""
            stated = [cell_unit, *(words(text).unit for text in (unit_label, *registers))]
            unit = next(filter(None, [*stated, column.words.unit]), None)
            other = any(map(_is_other_quantity, registers)) or not (
                is_blank(unit_label)
                or (words(unit_label).unit and not words(unit_label).has("foreign"))
            )
            if (other and not signs) or (picks and not signs):
                log.step(
                    "Rows", f"Left out the rows of {' '.join([*registers, unit_label]).strip()!r}."
                )
                found.append(None)
                continue
            user = said[keys.user] if keys.user else users[column][0]
            sign = signs[0] if signs else sign
            found.append(Series(user, ", ".join(texts), unit, kinds, sign, named or bool(picks)))
    return _with_signs(found, log)


def _is_other_quantity(register: str) -> bool:
    said = words(register)
    return said.has("foreign") or (
        said.has("aside") and not said.has("unit", "part", *DRAWING, *FEEDING)
    )


def _column_users(
    sheet: Sheet, columns: list[Column], several: bool
) -> dict[Column, tuple[str, bool]]:
    """Each column's user, and whether its heading also describes a register of that user."""
    groups: dict[str, list[Column]] = defaultdict(list)
    for column in columns:
        said = column.words
        alone = not said.has(*LOAD, "part", "extreme", "self") and not column.name
        summary = not said.owner and said.has("total") and not said.has(*DRAWING, *FEEDING)
        groups[sheet.title(column) if alone or summary else said.owner].append(column)
    users = {}
    for owner, members in groups.items():
        generic = len(groups) == 1 and (not owner or several or not members[0].name)
        described = any(column.words.has(*LOAD, "part") for column in members)
        if generic and (described or len(members) == 1):
            users |= dict.fromkeys(members, (_own_name(sheet, several), True))
        elif len(members) > 1 and described and len({c.name for c in members}) > 1:
            users |= dict.fromkeys(members, (owner or without_unit(members[0].name), True))
        else:
            for column in members:
                told = len(columns) == 1 or column.words.only(*FEEDING)
                users[column] = without_unit(sheet.title(column)), told
    if len(columns) == 1 and not several and not columns[0].words.owner:
        users[columns[0]] = _own_name(sheet, several), True
    plain = [name for name, told in users.values() if not told]
    if len(set(plain)) < len(plain):
        twice = next(name for name in plain if plain.count(name) > 1)
        raise InputError(f"two columns are named {twice!r}. Give each user a name of its own.")
    return users


def _own_name(sheet: Sheet, several: bool) -> str:
    """The name of a file's only user: the meter number in its preamble, or else its own name."""
    for row in sheet.preamble:
        cells = [cell for cell in row if cell]
        cells = [part.strip() for part in cells[0].split(":", 1)] if len(cells) == 1 else cells
        said = words(cells[0])
        if len(cells) == 2 and said.only("id", "user") and re.search(r"\d{3}", cells[1]):
            return cells[1]
    return sheet.name


def _with_signs(found: list[Series | None], log: Log) -> list[Series | None]:
    places: dict[str, list[int]] = defaultdict(list)
    for place, series in enumerate(found):
        if series:
            places[series.user].append(place)
    if not places:
        raise InputError(f"no row holds active power or energy. {_NAME_THEM}")
    signed: list[Series | None] = [None] * len(found)
    for own in places.values():
        registers = [series for place in own if (series := found[place])]
        counted = registers if len(own) == 1 or registers[0].named else _counted(registers)
        for place, series in zip(own, registers, strict=True):
            if series not in counted:
                log.step("Sign", f"Left out {series.register!r}, which the other registers cover.")
                continue
            feeds = bool(series.kinds & FEEDING) and not _is_net(series)
            signed[place] = replace(series, sign=series.sign or (-1 if feeds else 1))
    return signed


def _is_net(series: Series) -> bool:
    if series.kinds & FEEDING and series.kinds & DRAWING:
        return True
    return "net" in series.kinds and not series.kinds & FEEDING


def _counted(registers: list[Series]) -> list[Series]:
    """Those of one user's registers that add up to its net demand, each thing once."""
    for kind in ("extreme", "self", "cumulative"):
        registers = [series for series in registers if kind not in series.kinds] or registers
    energy = {series.kinds & FEEDING for series in registers if is_energy(series.unit)}
    registers = [
        series
        for series in registers
        if is_energy(series.unit) or series.unit is None or series.kinds & FEEDING not in energy
    ]

    def having(kind: str) -> list[Series]:
        return [series for series in registers if kind in series.kinds and not _is_net(series)]

    net, imports, exports = list(filter(_is_net, registers)), having("import"), having("export")
    made = [series for series in having("generate") if series not in exports]
    draws = [series for series in registers if series not in (*net, *exports, *made)]
    if mixed := [series.register for series in net if "net" not in series.kinds]:
        if len(mixed) < len(registers):
            raise InputError(f"{mixed[0]!r} may be power drawn or fed in. {_NAME_THEM}")
    if imports and exports:
        return imports + exports
    if net:
        return net
    if (exports and made and draws) or (made and imports and len(imports) == len(draws)):
        raise InputError(
            f"the registers {listed(series.register for series in registers)} do not show whether "
            f"generation is already netted. {_NAME_THEM}"
        )
    if imports and made:
        draws = [series for series in draws if series not in imports]
    return draws + (exports or made)
