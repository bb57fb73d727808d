"""What each run of readings is: whose, from which register, with which sign and unit."""

from collections import defaultdict
from typing import NamedTuple

from apdray.io.meters.keys import Keys
from apdray.io.meters.log import Log, listed
from apdray.io.meters.numbers import is_blank
from apdray.io.meters.options import UNITS, Options
from apdray.io.meters.owners import column_users
from apdray.io.meters.sheet import Codes, Column, Sheet
from apdray.io.meters.value_columns import matches
from apdray.io.meters.words import DRAWING, FEEDING, is_energy, words
from apdray.model.errors import InputError

_NAME_THEM = "Name the ones to count with --value-column, with a minus before any to subtract."


class Series(NamedTuple):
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
    users = column_users(sheet, list(columns), several, options) if keys.user is None else {}
    picks = [pick for pick in options.picks if not sheet.named(pick[0])]
    picks = [
        pick
        for pick in picks
        if any(matches(label, pick[0]) for column in keys.registers for label in column.labels)
    ]
    found: list[Series | None] = []
    left_out = []
    for combination in zip(*(place.tolist() for place in labels), strict=True) if labels else [()]:
        said = {key: key.labels[code] for key, code in zip(keys.columns, combination, strict=True)}
        registers = [said[key] for key in keys.registers if not is_blank(said[key])]
        signs = [sign for name, sign in picks if any(matches(text, name) for text in registers)]
        for (column, sign), cell_unit in zip(columns.items(), units, strict=True):
            texts = [*registers, *([column.name] if len(columns) > 1 or not registers else [])]
            texts = [text for text in texts if keys.user or users[column][1] or text in registers]
            kinds = frozenset[str]().union(*(words(text).kinds for text in texts))
            unit_label = said[keys.unit] if keys.unit else ""
            other = any(map(_is_other_quantity, [*registers, unit_label]))
            if (other and not signs) or (picks and not signs):
                log.step(
                    "Rows", f"Left out the rows of {' '.join([*registers, unit_label]).strip()!r}."
                )
                left_out += [said[keys.user]] if keys.user else []
                found.append(None)
                continue
            unit = cell_unit or _unit(column, unit_label, registers, len(columns) == 1)
            user = said[keys.user] if keys.user else users[column][0]
            sign = signs[0] if signs else sign
            found.append(Series(user, ", ".join(texts), unit, kinds, sign, named or bool(picks)))
    if lost := set(left_out) - {series.user for series in found if series}:
        log.note(f"No row of {listed(sorted(lost))} was counted as load. See --value-column.")
    return _with_signs(found, log)


def _unit(column: Column, label: str, registers: list[str], alone: bool) -> str | None:
    """The unit of a row's value: in its heading, its unit cell or its register's name."""
    if not is_blank(label) and not words(label).unit and not _is_other_quantity(label):
        raise InputError(f"some rows have the unit {label!r}. Write one of: {', '.join(UNITS)}.")
    of_row = next(filter(None, (words(text).unit for text in (label, *registers))), None)
    if alone and of_row and column.words.unit not in (None, of_row):
        raise InputError(
            f"the heading {column.name!r} and some of its rows, which say {of_row}, differ in "
            "their unit. Take the unit out of the heading, or correct the rows."
        )
    return column.words.unit or of_row


def _is_other_quantity(register: str) -> bool:
    said = words(register)
    return said.has("foreign") or (
        said.has("aside") and not said.has("unit", "part", *DRAWING, *FEEDING)
    )


def _with_signs(found: list[Series | None], log: Log) -> list[Series | None]:
    places: dict[str, list[int]] = defaultdict(list)
    for place, series in enumerate(found):
        if series:
            places[series.user].append(place)
    if not places:
        raise InputError(f"no row holds active power or energy. {_NAME_THEM}")
    signed: list[Series | None] = [None] * len(found)
    doubtful = []
    for own in places.values():
        registers = [series for place in own if (series := found[place])]
        counted = registers if len(own) == 1 or registers[0].named else _counted(registers)
        for place, series in zip(own, registers, strict=True):
            if series not in counted:
                log.step("Sign", f"Left out {series.register!r}, which the other registers cover.")
                doubtful += [series.register] if words(series.register).unknown else []
                continue
            feeds = bool(series.kinds & FEEDING) and not _is_net(series)
            signed[place] = series._replace(sign=series.sign or (-1 if feeds else 1))
    if doubtful:  # "Max Meier" beside "Meier"
        log.note(f"Not counted, as other registers seem to cover them: {listed(doubtful)}.")
    return signed


def _is_net(series: Series) -> bool:
    if series.kinds & FEEDING and series.kinds & DRAWING:
        return True
    return "net" in series.kinds and not series.kinds & FEEDING


def _subject(series: Series) -> tuple[str, frozenset[str]]:
    """What a register measures, whether as power or as energy."""
    said = words(series.register)
    return said.owner.casefold() if said.unknown else "", series.kinds & FEEDING


def _counted(registers: list[Series]) -> list[Series]:
    """Those of one user's registers that add up to its net demand, each thing once."""
    for kind in ("extreme", "self", "cumulative"):
        registers = [series for series in registers if kind not in series.kinds] or registers
    energy = {_subject(series) for series in registers if is_energy(series.unit)}
    registers = [
        series
        for series in registers
        if is_energy(series.unit) or series.unit is None or _subject(series) not in energy
    ]

    def having(kind: str) -> list[Series]:
        return [series for series in registers if kind in series.kinds and not _is_net(series)]

    net, imports, exports = list(filter(_is_net, registers)), having("import"), having("export")
    made = [series for series in having("generate") if series not in exports]
    draws = [series for series in registers if series not in (*net, *exports, *made)]
    mixed = [series.register for series in net if "net" not in series.kinds]
    if 0 < len(mixed) < len(registers):
        raise InputError(f"{mixed[0]!r} may be power drawn or fed in. {_NAME_THEM}")
    if at_grid := imports + exports if imports and exports else net:
        # Gross consumption and generation lie behind these. A circuit of its own may not.
        subjects = {_subject(series)[0] for series in at_grid}
        return at_grid + [
            series
            for series in draws
            if series not in imports
            and ("part" in series.kinds or _subject(series)[0] not in subjects)
        ]
    gross = [series for series in draws if series.kinds & {"consume", "gross", "part"}]
    if made and draws and (exports or not set(gross) - set(imports)):
        raise InputError(
            f"the registers {listed(series.register for series in registers)} do not show whether "
            f"generation is already netted. {_NAME_THEM}"
        )
    if imports and made:
        draws = [series for series in draws if series not in imports]
    return draws + (exports or made)
