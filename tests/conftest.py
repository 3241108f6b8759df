import os
import signal

# The tests already run on every core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pytest
from gnuradio.oqam._cli import main
from hypothesis import settings
from tunnel_rig import why_no_namespace

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture
def random():
    return np.random.default_rng(2026)


@pytest.fixture
def run_here(tmp_path, monkeypatch, capsys):
    """Runs a command in this process and a new folder. Returns its status and its stderr."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    return lambda command: (main(command.split()), capsys.readouterr().err)


@pytest.fixture(scope="session")
def namespaces():
    if reason := why_no_namespace():
        pytest.skip(reason)
