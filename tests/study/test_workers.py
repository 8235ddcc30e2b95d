import multiprocessing
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest
from support import COMMAND, contents, plugin, prices, write

from backtester.study.running.workers import processes

STUDY = "--strategy mine --strategy gmd --data p.csv --window 20 --sweep cost_bps=0,5,10 --no-report"


@pytest.fixture(autouse=True)
def workspace():
    prices(60).to_csv("p.csv")
    write("strategies/_tools.py", "BETA = 0.2")
    # The global would differ between workers if backtests shared a module.
    plugin(
        "mine",
        "CALLS.append(1)\nreturn window.optimize(CVaR(BETA / len(CALLS)))",
        above="from _tools import BETA; CALLS = []",
    )


def wait_for(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.usefixtures("no_charts")
def test_workers_give_the_same_bytes_as_a_serial_run(cli):
    line = STUDY.replace("--no-report", "--tearsheets none --tables")
    assert cli(line, "--out", "serial").code == cli(line, "--jobs", 2, "--out", "parallel").code == 0
    assert contents("parallel") == contents("serial")


def test_a_dask_cluster_gives_the_same_bytes_though_a_worker_is_killed(cli, tmp_path, monkeypatch):
    from distributed import LocalCluster

    fuse = tmp_path / "fuse"
    body = (
        "if FUSE.exists() and window.weights.any():\n    FUSE.unlink()\n    os.kill(os.getpid(), "
        f"{int(signal.SIGKILL)})\nreturn window.optimize(CVaR(BETA))"
    )
    plugin(
        "mine", body, above=f"import os, pathlib; from _tools import BETA; FUSE = pathlib.Path({str(fuse)!r})"
    )
    cli(STUDY, "--out", "serial")
    fuse.touch()
    workspace = Path.cwd()
    monkeypatch.chdir(tmp_path)  # the workers must not find the plugin on their own disk
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        monkeypatch.chdir(workspace)
        ran = cli(STUDY, "--out", "cluster", "--scheduler", cluster.scheduler_address)
    assert ran.code == 0, ran.err
    assert not fuse.exists()
    assert contents("cluster") == contents("serial")


@pytest.mark.parametrize(
    ("jobs", "failing", "causes"),
    [
        (1, "--strategy raises", ["ZeroDivisionError"]),
        (2, "--strategy raises --strategy exits", ["line 5: return 1 / 0", "line 5: __import__"]),
    ],
)
def test_a_failing_strategy_does_not_cost_the_others(cli, jobs, failing, causes):
    plugin("raises", "return 1 / 0")
    plugin("exits", "__import__('os')._exit(1)")
    line = f"{failing} --strategy gmd --strategy mine --data p.csv --window 20 --tearsheets none --out run"
    ran = cli(line, "--jobs", jobs)
    assert ran.code == 1
    assert "Traceback" not in ran.err
    assert Path("run/returns.csv").read_text().startswith("date,gmd,mine,index")
    for cause in causes:
        assert cause in ran.err
        assert cause in Path("run/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(("stop", "jobs"), [(signal.SIGINT, 1), (signal.SIGINT, 2), (signal.SIGKILL, 2)])
def test_an_interrupted_run_resumes_without_redoing_finished_work(cli, stop, jobs):
    plugin(
        "slow",
        "while Path('hold').exists():\n    time.sleep(0.05)\nreturn {'S0': 1}",
        above="import time; from pathlib import Path",
    )
    plugin("mine", "open('calls', 'a').write('x')\nreturn {'S1': 1}")
    line = (
        "--strategy mine --strategy gmd --strategy slow --data p.csv --window 20 --no-report --out run "
        f"--jobs {jobs}"
    )
    Path("hold").touch()
    process = subprocess.Popen(
        [*COMMAND, *line.split()],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    wait_for(lambda: len(list(Path(".resume").glob("*.json"))) == 2)
    (os.killpg if stop == signal.SIGINT else os.kill)(process.pid, stop)
    assert "Traceback" not in process.communicate(timeout=60)[1]  # which also waits for the workers to leave
    assert not Path("run").exists()
    Path("hold").unlink()
    calls = Path("calls").read_text()
    assert "Resumed: 2 of 3" in cli(line).err
    assert Path("calls").read_text() == calls
    assert not Path(".resume").exists()
    cli(line.replace("--out run", "--out fresh"))
    assert contents("run") == contents("fresh")


@pytest.mark.parametrize(
    ("change", "reused"),
    [
        (lambda: "", "Resumed: 2 of 3"),
        (lambda: write("strategies/_tools.py", "BETA = 0.3") and "", "Resumed: 1 of 3"),
        (lambda: plugin("mine", "return {}") and "", "Resumed: 1 of 3"),
        (lambda: prices(60, seed=1).to_csv("p.csv") or "", ""),
        (lambda: " --cost-bps 1", ""),
        (lambda: " --no-resume", ""),
    ],
)
def test_nothing_is_reused_once_data_settings_or_code_change(cli, change, reused):
    plugin("bad", "return 1 / 0")
    line = "--strategy mine --strategy gmd --strategy bad --data p.csv --window 20 --no-report"
    cli(line)
    said = [text for text in cli(line + change()).err.splitlines() if text.startswith("Resumed")]
    assert [text[:15] for text in said] == ([reused] if reused else [])


def test_a_changed_module_on_the_python_path_is_noticed(cli, monkeypatch):
    plugin("mine", "return {'S0': outside.SHARE}", above="import outside")
    plugin("bad", "return 1 / 0")
    for share in (0.5, 0.25):
        write("../lib/outside.py", f"SHARE = {share}")
        monkeypatch.syspath_prepend(Path("../lib").resolve())
        cli("--strategy mine --strategy bad --data p.csv --window 20 --no-report --out run")
        del sys.modules["outside"]  # as in a new process
        assert Path("run/weights.csv").read_text().endswith(f"S0,{share}\n")


@pytest.mark.parametrize(
    ("victim", "message"), [("worker", "had no worker for 2 seconds"), ("scheduler", "was lost")]
)
def test_a_cluster_that_dies_ends_the_run_with_its_work_kept(victim, message):
    from distributed import Client

    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address, dask = f"tcp://127.0.0.1:{port}", [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    plugin(
        "slow",
        "time.sleep(600 * Path('started').exists())\nPath('started').touch()\nreturn {}",
        above="import time; from pathlib import Path",
    )
    impatient = "import backtester.study.running.workers.cluster as c, backtester.__main__ as m; "
    impatient += "c.WORKERLESS_SECONDS = 2; m.main()"
    cluster = {
        "scheduler": subprocess.Popen([*dask, "scheduler", "--port", str(port), *local]),
        "worker": subprocess.Popen([*dask, "worker", address, "--no-nanny", "--nthreads", "1", *local]),
    }
    try:
        with Client(address, timeout=60, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=60)
        line = f"--strategy slow --sweep lot=0,1 --data p.csv --window 58 --no-report --scheduler {address}"
        run = subprocess.Popen(
            [sys.executable, "-c", impatient, *line.split()], stderr=subprocess.PIPE, text=True
        )
        wait_for(lambda: Path("started").exists() and any(Path("reports/.resume").glob("*.json")))
        cluster[victim].kill()
        said = run.communicate(timeout=120)[1]
    finally:
        for process in cluster.values():
            process.kill()
            process.wait()
    assert (run.returncode, message in said, "Traceback" in said) == (1, True, False), said
    assert any(Path("reports/.resume").glob("*.json"))


@pytest.mark.parametrize("has_handle", [True, False])
def test_a_worker_leaves_with_its_parent_and_no_sooner(monkeypatch, has_handle):
    """On Windows the parent's id stays the same when it dies, and only its handle tells."""
    handle, parents_end = os.pipe()
    parent = multiprocessing.process._ParentProcess("parent", 7, handle if has_handle else None)
    monkeypatch.setattr(processes, "parent_process", lambda: parent)
    monkeypatch.setattr(os, "getppid", lambda: 7)
    left = threading.Event()
    threading.Thread(target=processes._leave_with_parent, args=(7, lambda _: left.set()), daemon=True).start()
    assert not left.wait(0.05)
    os.close(parents_end)
    if not has_handle:
        monkeypatch.setattr(os, "getppid", lambda: 1)
    assert left.wait(60)
    os.close(handle)
