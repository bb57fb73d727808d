"""What ends the local cluster's processes, with a shell script in place of Ray."""

import subprocess
import sys

import pytest

from tests.cluster.files import CLUSTER
from tests.cluster.processes import family, living, started, until

# Like a worker node, the first process has a session of its own and has lost its parent.
HEAD = "(setsid sleep 60 &); touch up; until [ -e crash ]; do sleep 0.1; done; echo no room; exit 1"


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux hands orphans to their keeper")
@pytest.mark.parametrize("ending", ["input closes", "SIGTERM", "head crashes"])
def test_its_own_processes_end_and_no_others(ending, tmp_path):
    (folder := tmp_path / "ray").mkdir()
    command = [sys.executable, CLUSTER / "keeper.py", folder, "sh", "-c", HEAD]
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE}
    with started(["sleep", "60"]) as stranger, started(command, cwd=tmp_path, **pipes) as keeper:
        until((tmp_path / "up").exists)
        assert len(keeper.children()) == 2
        own = family(keeper)
        {
            "input closes": keeper.stdin.close,
            "SIGTERM": keeper.terminate,
            "head crashes": (tmp_path / "crash").touch,
        }[ending]()
        crashed = ending == "head crashes"
        assert keeper.wait(30) == int(crashed)
        assert living([*own, stranger]) == [stranger]
        assert folder.exists() == crashed
        if crashed:
            said = f"no room\nRay's head has ended. Its logs are kept in {folder}.\n"
            assert keeper.stderr.read() == said
