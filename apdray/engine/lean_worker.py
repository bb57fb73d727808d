"""Becomes a worker of the embedded Ray. Ray's own launcher imports Ray twice to get there."""

import gc
import runpy
import sys


def skip_serializers() -> None:
    """Keep Ray from importing Arrow and Pydantic, only to learn to pickle what we never send."""
    from ray.util import serialization_addons

    serialization_addons.apply = lambda context: None


def _main() -> None:
    gc.set_threshold(100_000)  # imports make many objects and no garbage
    launcher_only = ("--language", "--serialized-runtime-env-context")
    arguments = [argument for argument in sys.argv[1:] if not argument.startswith(launcher_only)]
    # Ray puts the interpreter's own flags, such as -s, before the worker's script.
    while arguments[0].startswith("-"):
        del arguments[0]
    sys.argv = arguments
    skip_serializers()
    runpy.run_path(arguments[0], run_name="__main__")


if __name__ == "__main__":
    _main()
