"""lmmse and users' estimators on the OFDM baselines."""

import numpy as np
import pytest
from gnuradio import oqam
from gnuradio.oqam import sim

SMALL = oqam.Waveform(64, 4, active=48)


def run(measure, methods, snrs=(10,), trials=5, **settings):
    scenario = sim.Scenario(waveform=SMALL, **settings)
    return getattr(sim, measure)(methods, snrs, scenario, trials=trials, workers=1).rows


@pytest.mark.parametrize("antennas", [1, 2])
def test_lmmse_attains_its_closed_form(antennas):
    """The taps' error has the covariance (P^-1 + F^H F / noise)^-1, for F from taps to pilots."""
    delays, powers_db = np.arange(12), -np.arange(12.0)
    profile = oqam.DelayProfile(delays / 5.6e-3, powers_db)
    powers = 10 ** (powers_db / 10) / np.sum(10 ** (powers_db / 10))
    dft = np.exp(-2j * np.pi * np.outer(SMALL.active, delays) / 64)
    settings = {"channel": profile, "power": "data", "tx_antennas": antennas}
    for row in run("nmse", "cp-ofdm:lmmse+tap_powers=true", [0, 20], 500, **settings):
        noise = 10 ** (-row["snr_db"] / 10) / antennas
        covariance = np.linalg.inv(np.diag(1 / powers) + dft.conj().T @ dft / noise)
        expected = np.trace(dft @ covariance @ dft.conj().T).real / 48
        assert row["pooled_nmse_db"] == pytest.approx(10 * np.log10(expected), abs=0.3)


@pytest.mark.parametrize(
    "settings",
    [
        {"channel": "veh-b"},
        {"channel": "tdl-a", "fractional": True, "timing_error": 2},
        {"channel_taps": [1e-3, 1e-3j], "known_noise": False},
    ],
)
def test_lmmse_is_no_worse_than_least_squares(settings):
    plain, refined = np.reshape(
        [
            row["nmse_db"]
            for row in run("nmse", "cp-ofdm,cp-ofdm:lmmse", [0, 40, 90], 40, **settings)
        ],
        (2, -1),
    )
    assert (refined < plain + 0.05).all() and refined[0] < plain[0] - 1


class FromPilots:
    """Least squares, from nothing but the format's public members."""

    def __init__(self, frame_format):
        self.format = frame_format

    def estimate(self, samples, noise_variance=None):
        waveform = self.format.waveform
        heard = waveform.analyze(samples)[:, self.format.pilot_symbols][..., waveform.active]
        sent = self.format.pseudo_pilots[..., waveform.active]
        inverse = np.linalg.inv(sent.transpose(2, 0, 1))
        response = np.zeros((waveform.subcarriers, len(samples), self.format.tx_antennas), complex)
        response[waveform.active] = heard.transpose(2, 0, 1) @ inverse
        return oqam.ChannelEstimate(
            response, noise_variance * np.sum(np.abs(inverse[0, :, 0]) ** 2)
        )


class Wrapping:
    def __init__(self, frame_format, *, inner="iam"):
        self.estimate = oqam.make_estimator(inner, frame_format).estimate


@pytest.mark.parametrize("measure, column", [("nmse", "nmse_db"), ("ber", "ber"), ("bler", "ber")])
@pytest.mark.parametrize("baseline", ["cp-ofdm", "wola", "f-ofdm"])
def test_a_users_estimator_gives_what_ours_does(measure, column, baseline):
    methods = [
        baseline,
        sim.Method(baseline, FromPilots),
        f"{baseline}:lmmse",
        sim.Method(baseline, Wrapping, options={"inner": "lmmse"}),
    ]
    settings = {"tx_antennas": 2, "rx_antennas": 2, "midamble_period": 8, "doppler": 500}
    settings |= {"payload_bytes": 100} if measure == "bler" else {}
    ours, theirs, lmmse, wrapped = (row[column] for row in run(measure, methods, [0], **settings))
    assert theirs == pytest.approx(ours, rel=0.01) and wrapped == pytest.approx(lmmse, rel=0.01)
    assert lmmse < ours


def test_the_measurement_matrix_is_ofdms():
    def fitting(frame_format):
        class Fit:
            def estimate(self, samples, noise_variance=None):
                matrix = oqam.measurement_matrix(frame_format, 3)[8:72]
                taps = np.linalg.lstsq(matrix, samples[0, 8:72], rcond=None)[0]
                return oqam.ChannelEstimate(np.fft.fft(taps, 64)[:, None, None])

        return Fit()

    method = sim.Method("cp-ofdm", fitting, options={"prefix": 8})
    assert run("nmse", [method], [200], channel_taps=[1, 0.5j, -0.2])[0]["nmse_db"] < -100


@pytest.mark.parametrize("settings", [{}, {"midamble_period": 6}, {"pilots": "coded"}])
def test_the_format_makes_the_frames_that_are_sent(settings):
    data = sim.dataset("wola", 10, sim.Scenario(waveform=SMALL, **settings), trials=1)
    assert np.allclose(data.frame_format.modulate(data["cells"][0]), data["sent"][0], atol=1e-5)


@pytest.mark.parametrize(
    "estimator, message",
    [
        ("exact", "one of ls, iam, smooth, lmmse"),
        (lambda made_for: oqam.make_estimator("pop", made_for), "one of ls, iam, smooth, lmmse"),
        (lambda made_for: made_for.waveform.taps, "needs a prototype"),
        (oqam.make_estimator("iam", oqam.FrameFormat(SMALL)), "made for another format"),
    ],
)
def test_what_needs_oqam_is_refused(estimator, message):
    with pytest.raises(ValueError, match=message):
        run("nmse", [sim.Method("cp-ofdm", estimator)])
