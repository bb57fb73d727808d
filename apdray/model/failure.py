"""What stands in place of a result when one scenario among many has none."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Failure:
    """Why the scenario `name` has no result.

    `bad_input` is true if the fault lies in its files or settings, and `interrupted` if the run
    was stopped before its turn.
    """

    name: str
    message: str
    bad_input: bool = False
    interrupted: bool = False
