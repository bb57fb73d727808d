"""Thin Typer commands, one to a file. Heavy imports wait until a command runs."""
