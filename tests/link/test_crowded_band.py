"""Quick subsets of benchmarks/crowded_band.py, and the receiver of several users."""

from dataclasses import replace

import numpy as np
import pytest
import several_users
from band import M, measure
from band_cases import MIXTURES, TARGETS
from gnuradio import oqam


def allocated(active, subcarriers=M, **settings):
    return oqam.FrameFormat(oqam.Waveform(subcarriers, 4, active=active), "low-papr", **settings)


def noisy(samples, transmitter, snr_db, **faults):
    noise = transmitter.symbol_energy / 10 ** (snr_db / 10)
    return oqam.EmulatedRadio(noise_variance=noise, **faults).apply(np.pad(samples, 3000))


@pytest.mark.parametrize("name", TARGETS)
@pytest.mark.parametrize("version", [1, 2])
def test_the_link_works_beside_others(name, version):
    result = measure(replace(TARGETS[name], version=version), 50)
    assert result.loss <= 0.02 and result.false_alarms <= 1
    assert result.snr_db == pytest.approx(TARGETS[name].snr_db, abs=1)


@pytest.mark.parametrize("name", MIXTURES)
@pytest.mark.parametrize("version", [1, 2])
def test_mixtures(name, version):
    assert measure(replace(MIXTURES[name], version=version), 20).loss <= 0.1


@pytest.mark.parametrize("version", [1, 2])
def test_four_users_at_once_each_report_their_own_snr(version):
    for user in several_users.measure(several_users.FOUR_USERS, 40, version):
        assert user.loss == 0 and user.snr_db == pytest.approx(user.true_snr_db, abs=1.5)


def test_sixteen_users():
    users = {f"{low}..{low + 11}": 5 * (low % 3) for low in range(-112, 112, 14)}
    assert len(users) == 16
    assert [user.loss for user in several_users.measure(users, 4)] == [0] * 16


@pytest.mark.parametrize(
    "formats, reason",
    [
        ([allocated("1..40"), allocated("38..60")], "0 and 1 overlap.* 38..40"),
        ([allocated("1..40"), allocated("50..90", 512)], "256 and 512 subcarriers"),
        ([allocated("1..40"), allocated("50..53")], "user 1: .* needs 6"),
        ([allocated("1..40")] * 17, "1 to 16"),
        ([], "1 to 16"),
    ],
)
def test_users_that_cannot_share_a_band_are_refused(formats, reason):
    with pytest.raises(ValueError, match=reason):
        oqam.Receiver(formats)


def test_a_neighbour_alone_is_no_failure_of_ours(random):
    transmitter, receiver = (
        oqam.Transmitter(allocated("58..105")),
        oqam.Receiver(allocated("9..56")),
    )
    bursts = [transmitter.modulate(random.bytes(40))[0] for _ in range(100)]
    receiver.process(noisy(np.concatenate(bursts), transmitter, 45)), receiver.flush()
    assert receiver.counters == (0, 0, 0, 0)


def test_a_packet_carries_the_noise_of_each_subcarrier():
    transmitter = oqam.Transmitter()
    floor = transmitter.symbol_energy / 100
    # 16 subcarriers wide, so its density is 16 times its power.
    other = oqam.Interferer("noise", 100 * floor / 16, frequency=50 / M, width=16 / M)
    heard = noisy(transmitter.modulate(bytes(3000))[0], transmitter, 20, interferers=[other])
    (packet,) = oqam.Receiver().process(heard)
    rise_db = 10 * np.log10(packet.noise[:, 0] / floor)
    assert np.median(rise_db[45:56]) == pytest.approx(20, abs=2)
    assert np.median(rise_db[-100:-1]) == pytest.approx(0, abs=1)
    assert packet.snr_db == pytest.approx(20, abs=1)


@pytest.mark.parametrize("cfo", [0.06, -0.07, 0.099])
def test_a_large_carrier_offset_is_reported_as_it_is(cfo):
    transmitter = oqam.Transmitter()
    heard = noisy(transmitter.modulate(b"far off")[0], transmitter, 15, cfo=cfo)
    (packet,) = oqam.Receiver().process(heard)
    assert packet.cfo == pytest.approx(cfo, abs=1e-4)
