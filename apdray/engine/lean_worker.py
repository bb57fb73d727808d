"""Becomes a worker of the embedded Ray. Ray's own launcher imports Ray twice to get there."""

import runpy
import sys

if __name__ == "__main__":
    launcher_only = ("--language", "--serialized-runtime-env-context")
    arguments = [argument for argument in sys.argv[1:] if not argument.startswith(launcher_only)]
    # Ray puts the interpreter's own flags, such as -s, before the worker's script.
    while arguments[0].startswith("-"):
        del arguments[0]
    sys.argv = arguments
    runpy.run_path(arguments[0], run_name="__main__")
