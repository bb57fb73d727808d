import pickle
import subprocess
import sys

import numpy as np
import pytest

from apdray.engine.parcel import Parcel


class Holder:
    def __init__(self, table):
        self.table = table

    def start(self):
        return self.table


def test_arrays_are_shared_and_read_only():
    table = np.arange(10_000.0)
    parcel = Parcel.of(Holder(table))
    assert np.shares_memory(parcel.start(), table)
    assert not parcel.start().flags.writeable
    assert table.nbytes < parcel.nbytes < table.nbytes + 1000


@pytest.mark.parametrize("protocol", [4, 5])
def test_a_parcel_survives_being_passed_on(protocol):
    table = np.asfortranarray(np.arange(12).reshape(3, 4))
    parcel = Parcel.of(Holder((table, table[::2], np.empty((0, 3)))))
    for _ in range(2):
        parcel = pickle.loads(pickle.dumps(parcel, protocol))
    whole, strided, empty = parcel.start()
    assert (whole == table).all() and (strided == table[::2]).all() and empty.shape == (0, 3)


def test_a_class_from_a_notebook_travels_with_its_code():
    script = (
        "import pickle, sys\nfrom apdray.engine.parcel import Parcel\n"
        "class Mine:\n    def start(self): return 42\n"
        "sys.stdout.buffer.write(pickle.dumps(Parcel.of(Mine())))"
    )
    sent = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout
    assert pickle.loads(sent).start() == 42
