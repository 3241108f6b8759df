"""Moves each example's controls while it runs, and waits for what each must change."""

import itertools
import re
import time

import numpy as np
import pmt
from gnuradio import blocks, oqam
from PyQt5 import Qt


class Tap:
    """The latest items of a port."""

    def __init__(self, graph, port, sink):
        self.sink = sink
        graph.connect(port, sink)

    def shows(self, until, count, condition):
        def holds():
            items = np.array(self.sink.data())
            if len(items) < count:
                return False
            self.sink.reset()
            return condition(items[-count:])

        until(holds)


def fits_on_a_screen(graph):
    """Of 1280 x 720, with no scrolling, and with room for each plot."""
    assert graph.width() <= 1280 and graph.height() <= 720
    assert not graph.top_scroll.verticalScrollBar().maximum()
    assert not graph.top_scroll.horizontalScrollBar().maximum()
    widgets = graph.findChildren(Qt.QWidget)
    plots = [each for each in widgets if each.inherits("DisplayForm") and each.isVisible()]
    assert plots and all(plot.width() > 300 and plot.height() > 230 for plot in plots)


def start_with_nmse(graph, until, probe):
    """Returns a function that waits until the median NMSE lies between two values in dB."""
    tap = Tap(graph, (probe, 0), blocks.vector_sink_f())
    graph.start(), graph.show()
    return lambda low, high: tap.shows(until, 15, lambda nmse: low < np.median(nmse) < high)


def stages(graph, until):
    symbols = Tap(graph, graph.mapper, blocks.vector_sink_c())
    nmse_comes_to = start_with_nmse(graph, until, graph.probe)
    graph.set_snr(0)
    nmse_comes_to(-15, 0)
    graph.set_snr(50)
    nmse_comes_to(-28, -20)  # the paper's floor
    graph.set_doppler(0), graph.set_method("exact")
    nmse_comes_to(-80, -40)
    graph.set_doppler(3000)
    nmse_comes_to(-30, 10)
    for modulation, points in (("qpsk", 4), ("64qam", 64)):
        graph.set_modulation(modulation)
        symbols.shows(until, 2000, lambda items, points=points: len(set(items)) == points)


def estimator_lab(graph, until):
    nmse_comes_to = start_with_nmse(graph, until, graph.probe_2)
    graph.set_snr(10)
    nmse_comes_to(-40, -22)
    graph.set_snr(40)
    nmse_comes_to(-70, -45)


def mimo(graph, until):
    nmse_comes_to = start_with_nmse(graph, until, graph.probe)
    graph.set_snr(0)
    nmse_comes_to(-18, 0)
    graph.set_snr(40)
    nmse_comes_to(-40, -21)


def packet_link(graph, until):
    debug = blocks.message_debug()
    graph.msg_connect(graph.receiver, "reports", debug, "store")
    graph.start(), graph.show()

    def reports_come_to(figure, low, high):
        def holds():
            count = debug.num_messages()
            last = [debug.get_message(index) for index in range(max(0, count - 9), count)]
            values = [figure(pmt.to_python(pmt.car(each))) for each in last]
            return len(values) == 9 and low <= np.median(values) <= high

        until(holds)

    def roughness_db(report):
        response = report["response"][10:90]
        return 20 * np.log10(np.linalg.norm(np.diff(response, 4)) / np.linalg.norm(response))

    graph.set_modulation("qpsk"), graph.set_snr(30)
    reports_come_to(lambda report: report["samples"], 19_000, 20_000)
    graph.set_modulation("bpsk")
    reports_come_to(lambda report: report["samples"], 35_000, 39_000)
    graph.set_snr(12)
    reports_come_to(lambda report: report["snr_db"], 2, 17)
    # Only `iam` leaves each subcarrier its own noise.
    for method, low, high in (("iam", -5, 30), ("exact", -90, -10)):
        graph.set_method(method)
        reports_come_to(roughness_db, low, high)
    graph.set_snr(40)
    reports_come_to(lambda report: report["outcome"] == "received", 1, 1)
    graph.set_doppler(20_000), graph.set_modulation("256qam")
    reports_come_to(lambda report: report["outcome"] == "received", 0, 0)


def crowded_band(graph, until):
    loss = Tap(graph, (graph.monitor, 0), blocks.vector_sink_f())
    graph.start(), graph.show()

    def loss_comes_to(least, most):
        loss.shows(until, 2, lambda items: least <= items[0] <= most)

    def rise_db(subcarrier):
        """Above one of our own."""
        spectrum = graph.sensor.spectrum
        return 10 * np.log10(spectrum.power[subcarrier] / spectrum.power[20]) if spectrum else 0

    graph.set_incumbent_db(40), graph.set_neighbor_db(40)
    until(lambda: 38 < rise_db(60) < 41 and rise_db(-48) > 40)
    loss_comes_to(0, 0)
    graph.set_neighbor_db(0), graph.set_place(120), graph.set_incumbent_db(0)
    until(lambda: -48 in graph.sensor.spectrum.active)
    loss_comes_to(0, 0)
    graph.set_snr(0)
    loss_comes_to(30, 100)


def preamble_lab(graph, until):
    """What its table shows is what the simulator gives, to within their scatter over 300 frames."""
    methods = ["iam-c", "e-iam-c", "pop", "cp-ofdm"]
    graph.throttle.set_sample_rate(1e7)
    endless = graph.source._frames
    graph.show()

    def shown():
        texts = [label.text() for label in graph._table_win.findChildren(Qt.QLabel)]
        numbers = [text.split()[0].replace("–", "nan") for text in texts[-9:-5] + texts[-4:]]
        return np.array(numbers, float).reshape(2, 4)

    for snr, doppler in (10, 0), (30, 500):
        graph.set_snr(snr), graph.set_doppler(doppler)
        # So many frames and no more, which makes the readings repeatable.
        graph.source._frames = itertools.islice(endless, 300)
        graph.start(), graph.wait()
        refreshed = time.monotonic() + 0.5
        until(lambda refreshed=refreshed: time.monotonic() > refreshed)
        scenario = oqam.sim.Scenario(power="data", doppler=doppler)
        ber, nmse = (
            [row[column] for row in sweep(methods, [snr], scenario, trials=300, workers=1).rows]
            for sweep, column in ((oqam.sim.ber, "ber"), (oqam.sim.nmse, "nmse_db"))
        )
        np.testing.assert_allclose(shown()[0], ber, rtol=0.2)
        np.testing.assert_allclose(shown()[1], nmse, atol=0.7)


def tutorial(graph, until):
    symbols = Tap(graph, (graph.demodulator, 1), blocks.vector_sink_c())
    graph.start(), graph.show()
    levels = np.array([-3, -1, 1, 3]) / np.sqrt(10)

    def usual_miss(items):
        return np.median(np.abs(items.real[:, None] - levels).min(axis=1))

    graph.set_snr(40)
    symbols.shows(until, 5000, lambda items: usual_miss(items) < 0.03)
    graph.set_snr(5)
    symbols.shows(until, 5000, lambda items: usual_miss(items) > 0.1)


# The first lesson's subcarriers, of 64. Its prefix has 16 samples.
OURS, THEIRS = np.arange(-6, 7), np.r_[-26:-7, 8:27]


def leak_of_late_ofdm_db(delay):
    """Our FFT holds `cut` samples of one symbol and the rest of the next: two Dirichlet kernels."""
    cut, angles = delay - 16, np.pi * (OURS[:, None] - THEIRS) / 64
    return 10 * np.log10(np.sum(2 * (np.sin(cut * angles) / np.sin(angles) / 64) ** 2) / len(OURS))


def regrowth_db(back_off):
    """What Rapp's amplifier puts on our subcarriers from Gaussian noise on theirs."""
    spectra = np.zeros((2000, 64), complex)
    spectra[:, THEIRS] = np.random.default_rng(0).normal(size=(2000, 38, 2)) @ [1, 1j] / 2**0.5
    x = np.fft.ifft(spectra)
    y = x / (1 + (abs(x) ** 2 / x.var() / 10 ** (back_off / 10)) ** 2) ** 0.25
    return 10 * np.log10(np.fft.fft(y)[:, OURS].var())


def first_lesson(graph, until):
    """Each slider's effect on the error vectors, in dB against a symbol's energy."""
    symbols = {}
    for row in "fbmc", "ofdm":
        getattr(graph, f"{row}_throttle").set_sample_rate(3e6)
        symbols[row] = Tap(graph, (getattr(graph, f"{row}_demodulator"), 1), blocks.vector_sink_c())
    graph.start(), graph.show()
    levels = np.array([-3, -1, 1, 3]) / np.sqrt(10)

    def error_db(items):
        return 10 * np.log10(np.mean(np.min((items.view(float)[:, None] - levels) ** 2, 1)) * 2)

    def errors_come_to(level, delay, back_off, **ranges):
        graph.set_level(level), graph.set_delay(delay), graph.set_back_off(back_off)
        for row, (low, high) in ranges.items():
            symbols[row].sink.reset()
            symbols[row].shows(until, 40_000, lambda x, a=low, b=high: a < error_db(x) < b)

    def near(theory):
        # A pilot on each of 13 subcarriers gives an estimate whose error adds a 13th.
        return theory + 10 * np.log10(14 / 13) + np.array([-0.7, 0.7])

    # PHYDYAS with K = 4 disturbs itself at -65 dB.
    errors_come_to(-10, 48, 20, fbmc=(-67, -60), ofdm=near(leak_of_late_ofdm_db(48) - 10))
    errors_come_to(-20, 48, 20, ofdm=near(leak_of_late_ofdm_db(48) - 20))
    for delay in [*range(48, 80), *range(79, 17, -1)]:  # a dragged slider loses no sample
        graph.set_delay(delay), time.sleep(0.001)
    errors_come_to(-10, 17, 20, ofdm=near(leak_of_late_ofdm_db(17) - 10))
    errors_come_to(-10, 16, 20, ofdm=(-120, -75))
    errors_come_to(20, 0, 20, fbmc=(-60, -45), ofdm=(-65, -50))
    for level, back_off in (-5, 3), (5, 9):
        both = near(regrowth_db(back_off) + level)
        errors_come_to(level, 8, back_off, fbmc=both, ofdm=both)

    graph.set_level(10), graph.set_delay(40), graph.set_back_off(20)
    fbmc, ofdm = graph._table_win.findChildren(Qt.QLabel)[-2:]
    until(lambda: fbmc.text() == "0.000" and float(ofdm.text().replace("–", "0")) > 0.1)
    fits_on_a_screen(graph)
    graph.views.setCurrentIndex(1)
    pilot_grid(graph, until)
    graph.views.setCurrentIndex(0)


def pilot_grid(graph, until):
    beta, gamma, delta = 0.23928, 0.56445, 0.20580  # PHYDYAS with K = 4

    def cell(side, later=0, higher=0):
        text = graph._grid_win.findChild(Qt.QLabel, f"{side} {later} {higher}").text()
        return complex(re.sub("<.*?>", "", text).replace("−", "-") or 0)

    weights = {(0, 1): beta, (1, 0): gamma, (1, 1): delta, (0, 2): 0, (2, 0): 0}
    for (later, higher), weight in weights.items():
        for value in cell("Received", later, higher), cell("Received", -later, -higher):
            assert value.real == 0 and abs(value.imag) == round(weight, 2)
    assert cell("Sent") == cell("Received") == 1
    pilots = {"iam-r": 1 + 2j * beta, "iam-c": 1 + 2 * beta, "e-iam-c": 1 + 2 * (beta + gamma)}
    for around, pilot in pilots.items():
        graph.set_around(around)
        until(lambda pilot=pilot: abs(abs(cell("Received")) - abs(pilot)) < 0.005)
    graph.set_around("data")
    until(lambda: cell("Sent", 2, 2))
    places = list(itertools.product(range(-2, 3), repeat=2))
    sent, seen = (np.array([cell(side, *at) for at in places]) for side in ("Sent", "Received"))
    assert np.array_equal(seen.real, sent) and 0.6 < seen.imag.std() < 1.4
