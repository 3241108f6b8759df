"""Crowded bands, which the tests try briefly and benchmarks/link/crowded_band.py at length."""

from band import USUAL, Band, Foreign, Neighbor, between_neighbors

ALLOWED_LOSS = 0.02
VERSIONS = (1, 2)
NOTCHED = "-104..-1,1..39,64..104"
IN_THE_NOTCH, INSIDE, OUTSIDE = (51.5, 51.5), (-104, 104), (105, 151)
IMPULSES = Foreign("noise", 25, every=10_000, length=20)

TARGETS = {
    "FM in a notch of 24, +40 dB": Band(NOTCHED, (Foreign("fm", 40, IN_THE_NOTCH, 16),)),
    "Noise 16 wide in that notch, +40 dB": Band(NOTCHED, (Foreign("noise", 40, IN_THE_NOTCH, 16),)),
    "48 subcarriers between two neighbours, +40 dB": between_neighbors(48, 40),
    "12 subcarriers between two neighbours, +30 dB": between_neighbors(12, 30),
    "A tone outside the band, +30 dB": Band(USUAL, (Foreign("tone", 30, OUTSIDE),)),
    "A tone inside the band, +10 dB; 17 dB": Band(USUAL, (Foreign("tone", 10, INSIDE),), snr_db=17),
    "Impulses, +25 dB; QPSK": Band(USUAL, (IMPULSES,), "qpsk"),
    "12 subcarriers alone; QPSK, 60 bytes, 9 dB": Band("9..20", (), "qpsk", 9, 60),
    "A clean band; QPSK, 1,500 bytes, 4.5 dB": Band(USUAL, (), "qpsk", 4.5, 1500),
}

MIXTURES = {
    "FM at +40 dB in the notch, a tone at +5 dB inside, carrier off by up to 10; 18 dB": Band(
        NOTCHED,
        (Foreign("fm", 40, IN_THE_NOTCH, 16), Foreign("tone", 5, INSIDE)),
        snr_db=18,
        offset=10,
    ),
    "Three tones inside, +3 dB each; 18 dB": Band(
        USUAL, (Foreign("tone", 3, INSIDE),) * 3, snr_db=18
    ),
    "A tone inside, +10 dB, on for 3,000 samples in 7,000; 17 dB": Band(
        USUAL, (Foreign("tone", 10, INSIDE, every=7000, length=3000),), snr_db=17
    ),
    "Noise 16 wide in the notch, +10 dB, on for 3,000 samples in 7,000": Band(
        NOTCHED, (Foreign("noise", 10, IN_THE_NOTCH, 16, 7000, 3000),)
    ),
    "Noise 16 wide on our subcarriers, +10 dB; QPSK": Band(
        USUAL, (Foreign("noise", 10, INSIDE, 16),), "qpsk"
    ),
    "12 between neighbours at +30 dB, carrier off by up to 5": between_neighbors(12, 30, offset=5),
    "The same with 48, on Veh-A at 50 Hz; QPSK, 30 dB": between_neighbors(
        48, 30, modulation="qpsk", snr_db=30, channel="veh-a", doppler=50, offset=5
    ),
    "Impulses at +25 dB and a tone inside at +5 dB; QPSK": Band(
        USUAL, (IMPULSES, Foreign("tone", 5, INSIDE)), "qpsk"
    ),
    "Impulses at +25 dB and FM at +40 dB in the notch; QPSK": Band(
        NOTCHED, (IMPULSES, Foreign("fm", 40, IN_THE_NOTCH, 16)), "qpsk"
    ),
    "A neighbour at +30 dB and a tone at +5 dB inside, Ped-A; QPSK, 30 dB": Band(
        "-104..-1",
        (Neighbor("1..104", 30), Foreign("tone", 5, (-104, -1))),
        "qpsk",
        30,
        channel="ped-a",
    ),
}

BEYOND = {
    "FM in the notch, +70 dB": Band(NOTCHED, (Foreign("fm", 70, IN_THE_NOTCH, 16),)),
    "48 subcarriers between two neighbours, +70 dB": between_neighbors(48, 70),
    "A tone inside the band, +70 dB; 17 dB": Band(USUAL, (Foreign("tone", 70, INSIDE),), snr_db=17),
    "Noise 16 wide in the notch, +20 dB, on for 3,000 samples in 7,000": Band(
        NOTCHED, (Foreign("noise", 20, IN_THE_NOTCH, 16, 7000, 3000),)
    ),
    "Noise 128 wide on our subcarriers, +10 dB; QPSK": Band(
        USUAL, (Foreign("noise", 10, (-40, 40), 128),), "qpsk"
    ),
    "Impulses of 200 samples in 10,000, +25 dB; QPSK": Band(
        USUAL, (Foreign("noise", 25, every=10_000, length=200),), "qpsk"
    ),
}
