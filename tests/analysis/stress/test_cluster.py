"""A real Dask scheduler and two workers, each a process of its own, on loopback."""

import contextlib
import importlib
import json
import socket
import subprocess
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import sourcesim
from sourcesim.sim.parallel import dask_cluster as cluster_module
from tests.analysis.stress.common import RULES, start, wait_for

distributed = pytest.importorskip("distributed")

STUDY = """
    scenario = "plant.toml"
    policies = ["base-stock", "rules.py:Steady", "rules.py:Forgetful"]
    replications = 5
    periods = 10
    [vary]
    "costs.holding" = { low = 1, high = 3, step = 0.25 }
    "demand.column" = ["a", "b"]
    """
PLANT = """
    demand = { history = "use.csv", column = "a", fit = "empirical" }
    spot = { distribution = "gamma", mean = 12, sd = 2, discretize = true }
    contract = { price = 8, reservation_price = 1 }
    costs = { holding = 1, shortage = 4 }
    """


@pytest.fixture
def cluster(tmp_path_factory):
    home = tmp_path_factory.mktemp("cluster")
    quiet = {"cwd": home, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    with contextlib.ExitStack() as cleanup:

        def launched(*words):
            process = cleanup.enter_context(start("dask", *words, *local, **quiet))
            cleanup.callback(process.kill)
            return process

        file = home / "scheduler.json"
        scheduler = launched("scheduler", "--port", 0, "--scheduler-file", file)
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        workers = [launched("worker", address, "--nthreads", 1, "--no-nanny") for _ in range(2)]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=180)
        yield SimpleNamespace(address=address, scheduler=scheduler, workers=workers)


def test_a_cluster_gives_the_serial_results_though_a_worker_dies(cluster, write, monkeypatch):
    def write_inputs():
        write("use.csv", "a,b\n" + "".join(f"{8 + n % 5},{9 + n % 4}\n" for n in range(30)))
        write("margins.py", "def margin():\n    return 2\n")
        write("rules.py", "from margins import margin\n" + RULES.replace("+ 2", "+ margin()"))

    def sabotage(label, done, total):
        if done == 0:
            for name in ("use.csv", "margins.py", "rules.py"):
                Path(name).unlink()
        if done == 4:
            cluster.workers[0].kill()

    write_inputs()
    write("plant.toml", PLANT)
    study = write("study.toml", STUDY)
    serial = sourcesim.stress(study).table
    spread = sourcesim.stress(study, scheduler=cluster.address, progress=sabotage).table
    assert cluster.workers[0].poll() is not None
    assert serial["error"].isna().all() and len(serial) == 54
    assert spread.equals(serial)

    write_inputs()
    monkeypatch.syspath_prepend(write("imported_rules.py", RULES).parent.absolute())
    imported = importlib.import_module("imported_rules").Steady
    run = ("plant.toml", ["optimal", "rules.py:Forgetful", imported], 40, 10, 1)
    here, there = sourcesim.compare(*run), sourcesim.compare(*run, scheduler=cluster.address)
    for name in here.outcomes:
        assert np.array_equal(here[name].runs.totals, there[name].runs.totals)

    with monkeypatch.context() as patch:
        patch.setattr(sourcesim, "__version__", "99")
        with pytest.raises(sourcesim.SourcesimError, match="install sourcesim 99 there"):
            sourcesim.stress(study, scheduler=cluster.address)

    cluster.workers[1].kill()
    cluster.workers[1].wait()
    monkeypatch.setattr(cluster_module, "SECONDS_WITHOUT_WORKERS", 0.5)
    with pytest.raises(sourcesim.SourcesimError, match="start some with `dask worker`"):
        sourcesim.stress(study, scheduler=cluster.address)

    monkeypatch.setattr(cluster_module, "SECONDS_WITHOUT_WORKERS", 180)
    count_threads = cluster_module._Dispatch._count_threads

    def kill_the_scheduler(dispatch):
        count_threads(dispatch)
        cluster.scheduler.kill()

    monkeypatch.setattr(cluster_module._Dispatch, "_count_threads", kill_the_scheduler)
    with pytest.raises(sourcesim.SourcesimError, match="the connection was lost"):
        sourcesim.stress(study, scheduler=cluster.address)


def test_the_last_worker_dies_while_it_holds_a_finished_result(cluster, monkeypatch):
    monkeypatch.setattr(cluster_module, "SECONDS_WITHOUT_WORKERS", 1)
    fetch = cluster_module._Dispatch._fetch

    def kill_the_workers(dispatch, future):
        for worker in cluster.workers:
            worker.kill()
            worker.wait()
        return fetch(dispatch, future)

    monkeypatch.setattr(cluster_module._Dispatch, "_fetch", kill_the_workers)
    with pytest.raises(sourcesim.SourcesimError, match="no worker for 1 seconds"):
        sourcesim.compare("mid", ["spot-only"], 10, scheduler=cluster.address)


def test_a_lost_scheduler_is_told_in_one_line(cluster, tmp_path):
    words = ("stress", "factorial", "--scheduler", cluster.address, "--out", tmp_path)
    with start("sourcesim", *words) as process:
        wait_for(lambda: any(f.stat().st_size > 1000 for f in tmp_path.glob("progress/*")))
        cluster.scheduler.kill()
        _, err = process.communicate()
    assert process.returncode == 2
    assert "the connection was lost" in err and "Traceback" not in err


def test_a_scheduler_that_is_not_there_is_bad_input(cli, monkeypatch):
    monkeypatch.setattr(cluster_module, "SECONDS_TO_CONNECT", 0.2)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        ran = cli("run", "mid", "--scheduler", f"tcp://127.0.0.1:{unanswered.getsockname()[1]}")
    assert ran.status == 2 and "cannot be reached; start one with `dask scheduler`" in ran.err
