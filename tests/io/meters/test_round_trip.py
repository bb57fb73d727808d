"""One table, written in random combinations of forms, reads back as the same numbers."""

import random

import numpy as np
import pytest

from apdray import InputError, read_profiles
from tests.io.meters.forms import Form


@pytest.mark.parametrize("batch", range(4))
def test_any_combination_of_forms_reads_back(tmp_path, batch):
    for seed in range(50 * batch, 50 * (batch + 1)):
        form = Form(seed)
        found = read_profiles(form.write(tmp_path / str(seed)), **form.options)
        assert sorted(found.users) == form.users, form
        order = [found.users.index(user) for user in form.users]
        np.testing.assert_allclose(found.kw[:, order], form.kw, atol=1e-9, err_msg=str(form))
        assert found.slot_minutes == form.minutes, form
        assert found.times[0] == form.first, form


def test_without_options_it_reads_the_same_load_or_asks(tmp_path):
    asked = 0
    for seed in range(200, 250):
        form = Form(seed)
        try:
            found = read_profiles(form.write(tmp_path / str(seed)))
        except InputError as error:
            assert any(f"--{key.replace('_', '-')}" in str(error) for key in form.options), form
            asked += 1
        else:
            np.testing.assert_allclose(
                found.kw.sum(1), form.kw.sum(1), atol=1e-9, err_msg=str(form)
            )
    assert 0 < asked < 50


def mangle(content, dice):
    content = bytearray(content)
    for _ in range(dice.choice([1, 1, 2, 8])):
        at = dice.randrange(min(len(content), dice.choice([150, 10**6])) + 1)
        junk = dice.choice(
            [
                *(b'"', b"\n", b",", b";", b"\t", b"-", b":", b"\0", b"\xff", b"", b"9999", b"e99"),
                *(
                    b"1970-01-01",
                    b"Total",
                    b"kVA",
                    b"24:00",
                    b"+14:00",
                    b"\n,,\n",
                    dice.randbytes(4),
                ),
                bytes(content[dice.randrange(len(content) + 1) :][:60]),
            ]
        )
        content[at : at + dice.choice([0, 0, 1, 1, 12, 200, 10**6])] = junk
    return bytes(content)


@pytest.mark.parametrize("batch", range(2))
def test_mangled_input_gives_numbers_or_a_message(tmp_path, batch):
    refused = 0
    for seed in range(40 * batch, 40 * (batch + 1)):
        form, dice = Form(seed), random.Random(seed)
        source = form.write(tmp_path / str(seed))
        path = min(source.iterdir()) if source.is_dir() else source
        content = path.read_bytes()
        for _ in range(6):
            path.write_bytes(mangle(content, dice))
            try:
                assert np.isfinite(read_profiles(source, missing="zero", **form.options).kw).all()
            except InputError as error:
                assert str(source) in str(error)
                refused += 1
    assert refused > 60
