import pytest

from apdray import InputError
from apdray.io.meters import read_readings


@pytest.fixture
def write(tmp_path):
    """Write a file from text, in which `|` ends a line and `@` stands for a date, or from bytes."""

    def write(content, name="meter.csv"):
        if isinstance(content, str):
            content = content.replace("|", "\n").replace("@", "2024-01-15 ").encode()
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
        return path

    return write


@pytest.fixture
def read(write):
    return lambda content, **options: read_readings(write(content), **options)


@pytest.fixture
def refusal(read):
    """The message with which a file is refused. It must name the file."""

    def refusal(content, **options):
        with pytest.raises(InputError, match=r"meter\.csv") as caught:
            read(content, **options)
        return str(caught.value)

    return refusal
