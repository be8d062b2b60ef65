# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweeps on real Dask processes, which listen on 127.0.0.1 alone."""

import contextlib
import json
import socket
import subprocess
import sys
import time

import pytest
from gnuradio.sefdm import Waveform, sim
from support.command import SEFDM, sefdm
from support.sockets import running

distributed = pytest.importorskip("distributed")

LINK = sim.Link(Waveform(alpha=0.9), channel="tdl-d", csi="estimated")
OPTIONS = {"min_errors": 1e9, "max_bits": 3e5, "seed": 2}
LEVELS = [4, 8, 12]


class Cluster:
    def __init__(self, folder, stack):
        self.folder, self.stack = folder, stack
        card = folder / "scheduler.json"
        self.scheduler = self.start("scheduler", "--port", "0", "--scheduler-file", card)
        while not (card.exists() and card.read_text().endswith("}")):
            assert self.scheduler.poll() is None
            time.sleep(0.05)
        self.address = json.loads(card.read_text())["address"]

    def start(self, role, *args):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        process = subprocess.Popen(
            [sys.executable, "-m", "dask", role, *local, *args], cwd=self.folder
        )
        self.stack.callback(process.wait)
        self.stack.callback(process.kill)
        return process

    def add_workers(self, count):
        options = ["--no-nanny", "--nthreads", "1", "--local-directory", self.folder]
        workers = [self.start("worker", self.address, *options) for _ in range(count)]
        with distributed.Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(count, timeout=120)
        return workers


@pytest.fixture
def cluster(tmp_path):
    with contextlib.ExitStack() as stack:
        yield Cluster(tmp_path, stack)


def test_counts_survive_the_loss_of_a_worker_and_then_of_the_scheduler(cluster, tmp_path):
    def run(victim=None, **more):
        def progress(results, share):
            if victim and share > 0.2:
                victim.kill()

        return sim.sweep(
            LINK, LEVELS, scheduler=cluster.address, progress=progress, **more, **OPTIONS
        )

    local = sim.sweep(LINK, LEVELS, **OPTIONS)
    workers = cluster.add_workers(2)
    assert run() == local
    assert run(workers[0]) == local
    assert workers[0].wait(10) < 0

    with pytest.raises(ConnectionError, match="was lost"):
        run(cluster.scheduler, out=tmp_path / "r.json")
    assert not sim.Results.load(tmp_path / "r.json").complete
    assert sim.sweep(LINK, LEVELS, out=tmp_path / "r.json", **OPTIONS) == local


SCRIPT = """
import sys, traceback
import numpy as np
from gnuradio.sefdm import sim
from neighbour import solve

class Unusual(OSError):
    pass

def make(least_noise_var):
    def mine(matrix, y, noise_var):
        if noise_var < least_noise_var:
            raise Unusual("too quiet")
        return solve(matrix, y, noise_var)
    return mine

def tallies(detector, **options):
    link = sim.Link(channel="tdl-d", detector=detector)
    return [p.tally for p in sim.sweep(link, [4, 8], max_bits=5e4, **options).curves[0].points]

ours = tallies("mmse")
assert tallies(make(0), scheduler=sys.argv[1]) == ours
try:
    tallies(make(0.1), scheduler=sys.argv[1])
except Unusual as error:
    assert error.sweep_results.curves[0].points[0].tally == ours[0]
    print(traceback.format_exc())
"""
NEIGHBOUR = """
import numpy as np
def solve(a, y, noise_var):
    return np.linalg.solve(a.conj().T @ a + noise_var * np.eye(12), a.conj().T @ y.T).T
"""


def test_a_user_s_detector_travels_with_its_files_and_brings_its_traceback_back(cluster, tmp_path):
    cluster.add_workers(1)
    folder = tmp_path / "unknown to the workers"
    folder.mkdir()
    (folder / "script.py").write_text(SCRIPT)
    (folder / "neighbour.py").write_text(NEIGHBOUR)
    command = [sys.executable, folder / "script.py", cluster.address]
    printed = subprocess.check_output(command, text=True, timeout=120)
    assert 'script.py", line 13, in mine' in printed and "Unusual: too quiet" in printed


def test_a_scheduler_without_workers_is_reported_and_the_wait_can_be_stopped(cluster, monkeypatch):
    monkeypatch.setattr(sim._workers, "_FIRST_WORKER_SECONDS", 0.5)
    with pytest.raises(ConnectionError, match="no workers"):
        sim.sweep(LINK, LEVELS, scheduler=cluster.address)

    def clients(dask_scheduler):
        return len(dask_scheduler.clients)

    with distributed.Client(cluster.address, set_as_default=False) as client:
        before = client.run_on_scheduler(clients)
        with running(*SEFDM, "ber", "--scheduler", cluster.address) as waiting:
            while client.run_on_scheduler(clients) <= before and waiting.poll() is None:
                time.sleep(0.05)
            waiting.terminate()
            assert waiting.wait(60) == 130


def test_an_unreachable_scheduler_is_reported():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        assert (
            f"{address} cannot be reached" in sefdm("ber", "--scheduler", address, status=2).stderr
        )
