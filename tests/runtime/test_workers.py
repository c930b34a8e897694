import multiprocessing
import os
import subprocess
import sys

import pytest

from feyn2stoch import InputError, enumerate_diagrams, render, series
from feyn2stoch.diagrams.generator import generation
from feyn2stoch.listings import listing
from feyn2stoch.runtime import cores
from feyn2stoch.runtime.notes import LISTENER
from feyn2stoch.runtime.workers import Workers


@pytest.fixture
def small_tasks(monkeypatch):
    """Split a quick job as finely as a large one."""
    monkeypatch.setattr(generation, "_BATCH", 40)
    monkeypatch.setattr(generation, "_FEWEST_BRANCHES", 100)
    monkeypatch.setattr(listing, "_GRAPHS_PER_PART", 20)


@pytest.mark.parametrize(
    "line",
    [
        "enumerate --order 0-6 --unlabeled-legs --shard 2/3 --format jsonl",
        "enumerate --legs 0 --order 0-6 --limit 70",
        "enumerate --order 0-6 --format edges",
        "enumerate --order 6 --format edges --shard 2/3",
        "enumerate --order 6 --legs 0 --format edges",
        "enumerate --theory 12 --order 4 --format edges",
        "enumerate --order 0-6 --count --1pi",
        "enumerate --order 4 --limit 20",
        "enumerate --order 2 --maps --format tikz",
        "decompose --order 3 --format json",
        "verify --order 2",
        "series --order 4 --by-diagram",
        "series --model continuum --omega 1 --order 2 --format json",
        "series --model lattice --format json",
    ],
)
@pytest.mark.sweep(3)
def test_two_jobs_print_the_same_bytes(cli, small_tasks, line):
    assert cli.out(f"{line} --jobs 2") == cli.out(line)


@pytest.mark.long
def test_a_lost_worker_loses_and_doubles_nothing(small_tasks):
    distributed = pytest.importorskip("distributed", reason="needs the cluster extra")
    here = enumerate_diagrams(order=6)
    settings = {
        "n_workers": 3,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with distributed.LocalCluster(**settings) as cluster, distributed.Client(cluster) as client:
        there = enumerate_diagrams(order=6, scheduler=cluster.scheduler_address)
        found = []
        for diagram in there:
            if not found:
                pids = client.run(os.getpid)
                os.kill(min(pids.values()), 9)
            found.append(diagram)
        assert found == list(here)
        assert render(there, "edges") == render(here, "edges")


@pytest.fixture
def cluster():
    distributed = pytest.importorskip("distributed", reason="needs the cluster extra")
    settings = {
        "n_workers": 0,
        "processes": False,
        "protocol": "tcp",
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with distributed.LocalCluster(threads_per_worker=3, **settings) as started:
        yield started


def test_an_empty_cluster_is_reported_and_used_as_it_grows(cluster):
    heard = []

    def listen(text, urgent):
        heard.append((text, urgent))
        cluster.scale(2)

    token = LISTENER.set(listen)
    with Workers(scheduler=cluster.scheduler_address).started() as workers:
        assert list(workers.map(abs, [-1, -2])) == [1, 2]
        cluster.wait_for_workers(2)
        workers.pool._looked = 0
        assert workers.pool.size() == 6
    LISTENER.reset(token)
    assert len(heard) == 1 and "no worker" in heard[0][0] and heard[0][1]


def test_a_lost_scheduler(cluster):
    cluster.scale(1)
    with pytest.raises(InputError, match="is lost"):
        for _ in Workers(scheduler=cluster.scheduler_address).map(abs, range(1000)):
            cluster.close()


def test_another_copy_on_the_cluster(cli, cluster, monkeypatch):
    monkeypatch.setattr("feyn2stoch.runtime.cluster.FINGERPRINT", "another")
    assert "another version" in cli.refusal(f"decompose --scheduler {cluster.scheduler_address}")


CUT_SHORT = """
import os, sys, time
from multiprocessing.connection import Connection
from pathlib import Path
from feyn2stoch.runtime.errors import InputError
from feyn2stoch.runtime.workers import Workers

def send_half(connection, data):
    os.write(connection.fileno(), data[: len(data) // 2])
    Path("sent").touch()
    if sys.argv[1] == "the worker dies":
        os._exit(1)
    time.sleep(1000)

def work(item):
    if item:
        while not Path("read").exists():
            time.sleep(0.01)
        Connection._send = send_half
    return "a result"

if __name__ == "__main__":
    results = Workers(jobs=2).map(work, [b"", *[bytes(100_000)] * 5])
    print(next(results))
    Path("read").touch()
    while not Path("sent").exists():
        time.sleep(0.01)
    time.sleep(0.1)
    try:
        results.close() if sys.argv[1] == "the reader stops" else next(results)
    except InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs pipes that are files")
@pytest.mark.parametrize("event", ["the worker dies", "the reader stops"])
def test_half_a_result_is_not_waited_for(tmp_path, event):
    """The wait would have no end, so the deadline is no measure of speed."""
    (tmp_path / "run.py").write_text(CUT_SHORT)
    command = [sys.executable, "run.py", event]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.startswith("a result\n")
    assert ("a worker died" in done.stdout) == (event == "the worker dies")


def test_a_series_starts_its_workers_once(monkeypatch):
    starts, start = [], cores.started_cores
    monkeypatch.setattr(cores, "started_cores", lambda *a, **k: starts.append(a) or start(*a, **k))
    asked = {"equation": "x' = laplacian(x) - x - g*x^3 + xi", "model": "lattice", "size": "inf"}
    assert series(order=2, jobs=2, **asked).terms == series(order=2, **asked).terms
    assert len(starts) == 1


def test_a_worker_of_another_pool_works_alone():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply(series, kwds={"order": 2, "jobs": 2}).terms[-1].value == 24
