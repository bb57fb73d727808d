"""The two errors that apdray raises on purpose."""


class InputError(ValueError):
    """Bad input. The message names the place, the fault and the remedy. Exit code 2."""


class RunError(RuntimeError):
    """A run that could not go on although its input is good. Exit code 1."""
