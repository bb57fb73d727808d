import numpy as np
import pytest

from tests.io.meters.layouts import LAYOUTS
from tests.io.meters.portal import START

ASKING = [name for name, layout in LAYOUTS.items() if layout.asks]


@pytest.mark.parametrize("name", LAYOUTS)
def test_layout_gives_the_numbers_that_were_written(read, name):
    layout = LAYOUTS[name]
    found = read(layout.text().encode(), **layout.asks)
    np.testing.assert_allclose(found.kw, layout.kw(), atol=1e-9)
    assert found.slot_minutes == layout.minutes
    assert found.local_times()[0] == np.datetime64(START)


@pytest.mark.parametrize("name", ASKING)
def test_ambiguous_layout_names_the_option_that_settles_it(refusal, name):
    message = refusal(LAYOUTS[name].text().encode())
    assert any(f"--{key.replace('_', '-')}" in message for key in LAYOUTS[name].asks)
