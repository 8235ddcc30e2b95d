"""Made-up data and small helpers for the tests."""

import subprocess
import sys
from pathlib import Path
from textwrap import dedent
from typing import NamedTuple

import numpy as np
import pandas as pd

ROOT = Path(__file__).parents[1]
COMMAND = [sys.executable, "-m", "backtester"]
PAPER_CAPS = {1: 0.2, 3: 0.5, 6: 0.75}


class Ran(NamedTuple):
    code: int
    out: str
    err: str

    def refused(self, *phrases):
        """Exit 2, with one line that has all these phrases."""
        assert self.code == 2, self
        assert len(self.err.strip().splitlines()) == 1, self.err
        for phrase in phrases:
            assert phrase in self.err


def command(line, *more, **options):
    """Runs the command in a process of its own."""
    done = subprocess.run(
        [*COMMAND, *line.split(), *map(str, more)], capture_output=True, text=True, timeout=300, **options
    )
    return Ran(done.returncode, done.stdout, done.stderr)


def scenarios(rows=60, assets=8, seed=0):
    random = np.random.default_rng(seed)
    own = random.standard_t(4, (rows, assets)) * random.uniform(0.01, 0.03, assets)
    returns = own + 0.01 * random.standard_t(4, (rows, 1)) + random.normal(0.003, 0.002, assets)
    return pd.DataFrame(returns.clip(-0.2, 0.2), columns=[f"S{number}" for number in range(assets)])


def prices(rows=80, assets=8, seed=0, freq="W-FRI"):
    growth = (1 + scenarios(rows, assets, seed)).cumprod()
    return (50 * growth).set_axis(pd.date_range("2015-01-02", periods=rows, freq=freq, name="date"))


def table(freq="W-FRI", **columns):
    frame = pd.DataFrame(columns, dtype=float)
    return frame.set_axis(pd.date_range("2020-01-03", periods=len(frame), freq=freq, name="date"))


def write(path, text, encoding="utf-8"):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(dedent(text).lstrip("\n").encode(encoding))
    return path


def plugin(name, body, *, above=""):
    """Writes a workspace plugin whose body starts on line 5."""
    lines = "\n".join(f"    {line}" for line in dedent(body).strip().splitlines())
    imports = "import numpy as np, pandas as pd; from backtester import *"
    return write(f"strategies/{name}.py", f"{imports}\n{above}\n@strategy\ndef {name}(window):\n{lines}\n")


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes()
        for path in Path(folder).rglob("*")
        if path.is_file()
    }


def panel(shared, name):
    return shared / "data" / "panels" / f"{name}.csv"
