import json
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.parametrize(
    ("release", "figures"),
    [
        ("1_0", ["stats", "optima", "frontier", "run", "optimize", "target"]),
        ("1_1", ["stats", "paths", "selected", "optima", "run", "target"]),
    ],
)
def test_a_program_written_against_a_release_gives_the_same_figures(release, figures):
    program = Path(__file__).with_name(f"program_{release}.py")
    done = subprocess.run([sys.executable, program], capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    found, released = json.loads(done.stdout), json.loads(program.with_suffix(".json").read_text())
    assert found.keys() == released.keys()
    for name in figures:
        assert found.pop(name) == pytest.approx(released.pop(name), abs=1e-7), name
    for columns, released_columns in zip(found.pop("columns"), released.pop("columns"), strict=True):
        assert columns[: len(released_columns)] == released_columns  # new ones go at the end
    assert found == released
