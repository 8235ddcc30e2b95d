import json
import subprocess
import sys
from pathlib import Path

import pytest

PROGRAM = Path(__file__).with_name("program_1_0.py")


def test_a_program_written_against_the_first_release_gives_the_same_figures():
    done = subprocess.run([sys.executable, PROGRAM], capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    found, released = json.loads(done.stdout), json.loads(PROGRAM.with_suffix(".json").read_text())
    assert found.keys() == released.keys()
    for name in ("stats", "optima", "frontier", "run", "optimize", "target"):
        assert found.pop(name) == pytest.approx(released.pop(name), abs=1e-7), name
    assert found == released
