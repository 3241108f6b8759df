"""Dask clusters that are not as they should be. Everything listens on 127.0.0.1 only."""

import contextlib
import os
import signal
import subprocess
import sys

import pytest
from flowgraphs import gr_oqam
from gnuradio.oqam import sim
from gnuradio.oqam.sim._engine import cluster as _cluster
from interrupting import interrupting_method

pytest.importorskip("distributed")
SERVER = """
import asyncio, sys, distributed
async def main(scheduler=None):
    local = dict(host="127.0.0.1", dashboard_address="127.0.0.1:0", dashboard=False)
    server = (
        distributed.Worker(scheduler, nthreads=1, local_directory=".", **local)
        if scheduler
        else distributed.Scheduler(port=0, **local)
    )
    async with server:
        print(server.address, flush=True)
        await server.finished()
asyncio.run(main(*sys.argv[1:]))
"""
WITHOUT_OQAM = "import sys; sys.modules['gnuradio'] = None\n"
SWEEP = "nmse --subcarriers 16 --snr 5 --scheduler".split()


@pytest.fixture
def start(tmp_path):
    """Starts a scheduler, or a worker of one. Returns its process and its address."""
    with contextlib.ExitStack() as servers:

        def server(*scheduler, has_oqam):
            process = subprocess.Popen(
                [sys.executable, "-c", ("" if has_oqam else WITHOUT_OQAM) + SERVER, *scheduler],
                cwd=tmp_path,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                text=True,
            )
            servers.enter_context(process)
            servers.callback(process.kill)
            return process, process.stdout.readline().strip()

        yield server


def test_no_workers_and_then_workers_without_the_module(start, monkeypatch):
    _, address = start(has_oqam=False)
    monkeypatch.setattr(_cluster, "_FIRST_WORKER_SECONDS", 0.2)
    with pytest.raises(ValueError, match=f"{address} has no workers"):
        sim.nmse("iam-c", [0], scheduler=address)
    _, worker = start(address, has_oqam=False)
    result = gr_oqam(*SWEEP, address, "--method", "iam-c")
    assert result.returncode == 2 and result.stderr.count("\n") == 1
    assert f"worker at {worker} needs gr-oqam" in result.stderr


def test_the_scheduler_needs_no_module_and_its_loss_is_one_line(start, tmp_path):
    scheduler, address = start(has_oqam=False)
    start(address, has_oqam=True)
    method = interrupting_method(tmp_path, scheduler.pid, signal.SIGKILL)
    result = gr_oqam(*SWEEP, address, *method, "--trials", 10**8, "--csv", "a.csv", cwd=tmp_path)
    assert result.stderr == f"gr_oqam: the Dask scheduler at {address} was lost\n"
    assert result.returncode == 1 and "a.csv.resume" in os.listdir(tmp_path)
