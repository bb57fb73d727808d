"""Whose readings each column holds, where no column names the users."""

import re
from collections import defaultdict

from apdray.io.meters.log import listed
from apdray.io.meters.options import Options
from apdray.io.meters.sheet import Column, Sheet
from apdray.io.meters.value_columns import LOAD
from apdray.io.meters.words import DRAWING, FEEDING, without_unit, words
from apdray.model.errors import InputError


def column_users(
    sheet: Sheet, columns: list[Column], several: bool, options: Options
) -> dict[Column, tuple[str, bool]]:
    """Each column's user, and whether its heading also describes a register of that user."""
    groups: dict[str, list[Column]] = defaultdict(list)
    for column in columns:
        said = column.words
        alone = not said.has(*LOAD, "part", "extreme", "self") and not column.name
        summary = not said.owner and said.has("total") and not said.has(*DRAWING, *FEEDING)
        groups[sheet.title(column) if alone or summary else said.owner].append(column)
    if len(groups) > 1 and _is_one_meter(groups, options):
        groups = {"": columns}
    users: dict[Column, tuple[str, bool]] = {}
    for owner, members in groups.items():
        generic = len(groups) == 1 and (not owner or several or not members[0].name)
        kinds = (*LOAD, "part") if len(groups) == 1 or owner else LOAD
        described = any(column.words.has(*kinds) for column in members)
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


def _is_one_meter(groups: dict[str, list[Column]], options: Options) -> bool:
    """Beside a plain "Import", a heading that is not understood may be a register, not a user."""
    plain = [column for column in groups.get("", []) if column.words.has(*DRAWING)]
    others = [
        group[0] for owner, group in groups.items() if owner and not group[0].words.only("total")
    ]
    if not (plain and others):
        return False
    if options.picks:
        return not any("*" in name for name, _ in options.picks)
    raise InputError(
        f"beside {plain[0].name!r}, {listed(column.name for column in others)} may be other users "
        "or registers of the same one. List one user's registers in --value-column, with a minus "
        "before any to subtract; --value-column '*' takes each for a user."
    )


def _own_name(sheet: Sheet, several: bool) -> str:
    """The name of a file's only user: the meter number in its preamble, or else its own name."""
    for row in sheet.preamble:
        cells = [cell for cell in row if cell]
        cells = [part.strip() for part in cells[0].split(":", 1)] if len(cells) == 1 else cells
        said = words(cells[0])
        if len(cells) == 2 and said.only("id", "user") and re.search(r"\d{3}", cells[1]):
            return cells[1]
    return sheet.name
