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
from support.command import sefdm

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


def test_a_scheduler_without_workers_is_reported(cluster, monkeypatch):
    monkeypatch.setattr(sim._workers, "_FIRST_WORKER_SECONDS", 0.5)
    with pytest.raises(ConnectionError, match="no workers"):
        sim.sweep(LINK, LEVELS, scheduler=cluster.address)


def test_an_unreachable_scheduler_is_reported():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        assert (
            f"{address} cannot be reached" in sefdm("ber", "--scheduler", address, status=2).stderr
        )
