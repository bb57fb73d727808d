"""The command line, as an operator's script would call it."""

import json

from typer.testing import CliRunner

from apdray.cli.app import app

# Two homes at ±20%, half and half. Against 11 kW only the second hour can overload: 1 time in 4.
HOMES = "time,a,b\n2025-01-06 00:00,2,2\n2025-01-06 01:00,5,5\n"
SCENARIO = """
[profiles]
path = "homes.csv"
unit = "kW"
[substation]
limit_kw = 11
[deviation]
kind = "discrete"
values = [-0.2, 0.2]
probabilities = [0.5, 0.5]
[analysis]
delta = 1e-4
epsilon = 0.2
floor = 0.01
"""
RISK = 1 / 8


def write_case(folder, more="", name="case"):
    (folder / "homes.csv").write_text(HOMES)
    (folder / f"{name}.toml").write_text(SCENARIO + more)
    return folder / f"{name}.toml"


def apdray(command, *arguments):
    pool = [] if command == "report" else ["--backend", "inline"]
    words = [command, *map(str, arguments), *pool]
    return CliRunner().invoke(app, words, env={"COLUMNS": "80"}, catch_exceptions=False)


def document(*arguments, code=0):
    done = apdray(*arguments, "--json")
    assert done.exit_code == code, done.output
    return json.loads(done.stdout)
