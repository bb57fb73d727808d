"""Errors that say where they arose."""

from collections.abc import Iterator
from contextlib import contextmanager

from apdray.model.errors import InputError


@contextmanager
def blame(place: object) -> Iterator[None]:
    """Put `place` before the message of any bad input found inside."""
    try:
        yield
    except InputError as error:
        raise (type(error)(f"{place}: {error}") if place else error) from None
