"""`python -m apdray`."""

from apdray.cli.app import main

main()
