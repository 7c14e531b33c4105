import contextlib
import json
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

import stochfire as sf

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.xdist_group("cluster")

SCENARIO = sf.Scenario("ba:n=300,m=2", 0.2, budget=2, num_infected=2)


@contextlib.contextmanager
def dask(folder, *words):
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    line = [sys.executable, "-m", "dask", *words, *local, "--scheduler-file", "scheduler.json"]
    with subprocess.Popen(line, cwd=folder, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dask")
    sf.evaluate(SCENARIO, ["risk", lambda state: []], 1)  # So that the workers find it compiled.
    with contextlib.ExitStack() as stack:
        stack.enter_context(dask(folder, "scheduler", "--port", "0"))
        worker = ["worker", "--no-nanny", "--nthreads", "1", "--local-directory", "."]
        workers = [stack.enter_context(dask(folder, *worker)) for _ in range(2)]
        client = distributed.Client(
            scheduler_file=str(folder / "scheduler.json"), timeout=120, set_as_default=False
        )
        stack.enter_context(client).wait_for_workers(2, timeout=120)
        yield client, workers


def assert_equal(results, expected):
    assert list(results) == list(expected)
    for name in results:
        for column in ("infected", "doses", "rounds"):
            assert np.array_equal(getattr(results[name], column), getattr(expected[name], column))


def test_results_equal_the_local_ones_and_the_network_travels_once(cluster, monkeypatch):
    client, sent = cluster[0], []
    pack = sf.Network.__reduce__
    monkeypatch.setattr(sf.Network, "__reduce__", lambda self: sent.append(self) or pack(self))
    policies = ["random", "risk", lambda state: state.rng.permutation(state.frontier)[:2]]
    assert_equal(
        sf.evaluate(SCENARIO, policies, 99, client=client), sf.evaluate(SCENARIO, policies, 99)
    )
    assert len(sent) == 1
    left = client.run(lambda dask_worker: [n for n in dask_worker.plugins if "stochfire" in n])
    assert not any(left.values())


def test_a_sweep_and_a_budget_search_equal_the_local_ones(cluster):
    grid = {"network": "karate", "p": [0.2, 0.4], "budget": 1, "num_infected": 1, "episodes": 50}
    tables = (sf.sweep(**grid, client=client) for client in (cluster[0], None))
    assert (
        next(tables).drop("seconds_per_decision").equals(next(tables).drop("seconds_per_decision"))
    )
    far, near = (
        sf.required_budget(SCENARIO, 30, episodes=100, client=c) for c in (cluster[0], None)
    )
    assert (far.budget, repr(far)) == (near.budget, repr(near))


def test_the_command_sends_a_policy_that_the_workers_cannot_import(
    cluster, command, tmp_path, monkeypatch
):
    (tmp_path / "only_here.py").write_text("def first(state):\n    return state.frontier[:1]\n")
    monkeypatch.syspath_prepend(tmp_path)
    line = "compare karate --p 0.3 --budget 1 --num-infected 1 --episodes 40 --json"
    line += " --policies only_here:first"
    runs = command(line, "--scheduler", cluster[0].scheduler.address), command(line)
    far, near = (json.loads(run.out)["policies"][0]["infected"] for run in runs)
    assert far == near


def test_failures_are_explained(cluster):
    lock = threading.Lock()
    with pytest.raises(sf.PolicyError, match="overspends"):
        sf.evaluate(SCENARIO, lambda state: [1, 2, 3], client=cluster[0])
    with pytest.raises(sf.InputError, match="cannot be sent"):
        sf.evaluate(SCENARIO, lambda state: lock and [], client=cluster[0])
    with pytest.raises(sf.InputError, match=r"must be a distributed\.Client"):
        sf.evaluate(SCENARIO, client="127.0.0.1:8786")


def test_a_worker_killed_in_mid_run_changes_nothing(cluster):
    (client, workers), finished = cluster, []

    def slow(state):
        time.sleep(0.001)
        return state.frontier[:2]

    def kill_one(episodes):
        finished.append(episodes)
        if sum(finished) > 10:
            workers[0].kill()

    results = sf.evaluate(SCENARIO, slow, 120, client=client, progress=kill_one)
    assert len(client.nthreads()) == 1
    assert_equal(results, sf.evaluate(SCENARIO, {"slow": lambda state: state.frontier[:2]}, 120))
