"""What only shows when the command has a process of its own."""

import json
import os
import signal
import subprocess
from pathlib import Path

import pytest
from support import COMMAND, command, plugin, prices, write

RUN = "--data p.csv --window 60 --no-report --out run --strategy"


@pytest.fixture(autouse=True)
def data():
    prices().rename(columns={"S0": "日経"}).to_csv("p.csv")


def test_a_plugin_that_crashes_python_is_named_with_its_line_and_the_others_are_saved():
    plugin("bad", "unused = 1\nreturn ctypes.string_at(0)", above="import ctypes")
    plugin("good", "return {'S1': 1}")
    ran = command(RUN, "bad", "--strategy", "good")
    assert ran.code == 1
    assert "bad.py, line 6: return ctypes.string_at(0)" in ran.err
    assert "most recent call" not in ran.err
    assert Path("run/returns.csv").read_text().startswith("date,good,index")


@pytest.mark.parametrize("line", [RUN, "optimize --data p.csv --strategy"])
def test_native_output_does_not_corrupt_json(line):
    plugin("loud", "os.write(1, b'noise')\nos.system('echo noise')\nreturn {'S1': 1}", above="import os")
    ran = command(line, "loud", "--json")
    assert json.loads(ran.out)
    assert "noise" in ran.err


def test_redirected_output_keeps_names_that_the_code_page_lacks():
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    assert (
        "日経"
        in command("optimize --strategy equal_weight --data p.csv", env=environment, encoding="utf-8").out
    )


@pytest.mark.parametrize(
    ("module", "process"), [("pydantic", "command"), ("pandas", "command"), ("pandas", "worker")]
)
def test_ctrl_c_during_start_up_prints_no_traceback(module, process):
    write(
        "site/sitecustomize.py",
        f"""
        import os, signal, sys, weakref
        def press(event, arguments):
            here = "command" if os.getpid() == os.getpgrp() else "worker"
            if event == "import" and (arguments[0], here) == {module, process}:
                if here == "worker":  # in a finaliser, the one place where it would be printed
                    weakref.finalize(set(), signal.raise_signal, signal.SIGINT)
                os.killpg(0, signal.SIGINT)
        sys.addaudithook(press)
        """,
    )
    done = subprocess.run(
        [*COMMAND, *RUN.split(), "cvar", "--strategy", "gmd", "--jobs", "2"],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(["site", os.environ.get("PYTHONPATH", "")])},
        capture_output=True,
        text=True,
        timeout=120,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    assert "Traceback" not in done.stdout + done.stderr
    assert (done.returncode, "Interrupted" in done.stderr) == (130, True)
