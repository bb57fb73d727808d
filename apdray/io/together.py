"""Files that belong together, written so that a full disk replaces none of them."""

import contextlib
from collections.abc import Mapping

from apdray.io import files
from apdray.io.files import Location
from apdray.model.errors import RunError

_OBJECT_STORES = ("s3", "gcs", "abfs")  # they never fill up, and to rename is to copy


def write_together(folder: Location, contents: Mapping[str, bytes]) -> None:
    """Write all `contents` in full, and only then give them their names, in the order given."""
    system, path = files.locate(folder)
    if system.type_name in _OBJECT_STORES:
        for name, content in contents.items():
            files.write_atomic(files.join(folder, name), content)
        return
    drafts = {name: f".{name}.new" for name in contents}
    try:
        for name, draft in drafts.items():
            files.write_atomic(files.join(folder, draft), contents[name])
        for name, draft in drafts.items():
            system.move(f"{path}/{draft}", f"{path}/{name}")
    except BaseException as error:
        for stale in drafts.values():
            with contextlib.suppress(OSError):
                system.delete_file(f"{path}/{stale}")
        if isinstance(error, RunError):
            raise RunError(str(error).replace(draft, name)) from None
        if isinstance(error, OSError):
            place = files.join(folder, name)
            raise RunError(f"{place} could not be replaced: {error}. Write elsewhere.") from None
        raise
