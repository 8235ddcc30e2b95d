"""Running a job on this tree's code and on release 1.1's, for benchmarks that compare the two.

with release_folder(argument) as release:
    before = run_in(release, job, 504)
    now = run_in(THIS_TREE, job, 504)
"""

import contextlib
import multiprocessing
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

THIS_TREE = Path(__file__).resolve().parent.parent
RELEASE = "782e188"


@contextlib.contextmanager
def release_folder(given=None):
    """The folder of a checkout of the release: the one given, or a temporary one that git fills."""
    if given is not None:
        if not Path(given, "backtester/__init__.py").is_file():
            sys.exit(f"{given} is no checkout of backtester. Give one of {RELEASE}, or none to have it made.")
        yield Path(given).resolve()
        return
    archive = subprocess.run(["git", "archive", RELEASE], cwd=THIS_TREE, capture_output=True, check=False)
    if archive.returncode:
        sys.exit(f"git has no commit {RELEASE} here. Give the folder of a checkout of it.")
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        yield Path(folder).resolve()


def run_in(tree, function, *arguments):
    """The function's result from a fresh process that imports backtester from `tree`.

    That process imports the calling script again, so the script's own imports must work on both trees.
    """
    sys.path.insert(0, str(tree))  # a spawned process inherits the path
    try:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            return pool.submit(_call, tree, function, arguments).result()
    finally:
        sys.path.remove(str(tree))


def environment_of(tree):
    """For a command, started outside both trees, that is to import backtester from `tree`."""
    return os.environ | {"PYTHONPATH": str(tree)}


def _call(tree, function, arguments):
    import backtester

    assert Path(backtester.__file__).resolve().parent.parent == tree, backtester.__file__
    # In a workspace, each call would first read its plugins.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        return function(*arguments)
