import pytest

from apdray import InputError
from apdray.io.plugins import read_plugins


def test_only_a_plugins_own_public_functions_count(tmp_path):
    (tmp_path / "own.py").write_text(
        "from dataclasses import dataclass\n"
        "@dataclass\nclass Price:\n    eur: 'float'\n"
        "def _twice(x): return 2 * x\n"
        "def cost(x): return _twice(Price(x).eur)\n"
    )
    functions = read_plugins([str(tmp_path / "own.py")])
    assert list(functions) == ["cost"]
    assert functions["cost"](4) == 8


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (None, "No such file"),
        ("def f(:", "SyntaxError"),
        ("raise SystemExit(0)", "SystemExit"),
        ("x = 1", "defines no function"),
        ("def cost(result): ...", "defines 'cost' too"),
    ],
)
def test_a_faulty_plugin_is_bad_input(tmp_path, source, message):
    (tmp_path / "good.py").write_text("def cost(result): ...")
    if source:
        (tmp_path / "bad.py").write_text(source)
    with pytest.raises(InputError, match=f"bad.py.*{message}"):
        read_plugins([str(tmp_path / "good.py"), str(tmp_path / "bad.py")])
