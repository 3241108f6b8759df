import pytest
from gnuradio.oqam._blocks import channel, seeds


@pytest.fixture(autouse=True)
def seeds_of_a_new_program(monkeypatch):
    """A test's blocks must not get their seeds by which tests ran before it."""
    for name in ("_CHANNEL_SEEDS", "_RADIO_SEEDS"):
        monkeypatch.setattr(channel, name, seeds.DefaultSeeds())
