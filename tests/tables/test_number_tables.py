import numpy as np
import pytest
from gnuradio import oqam
from gnuradio.oqam._propagation.profiles import find_profile
from gnuradio.oqam._tables.tap_files import read_channel_taps
from scipy.io import savemat

TAPS = np.array([-0.125, 0.5, 1, 1, 0.5, -0.125])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig"])
@pytest.mark.parametrize(
    "text",
    [
        "-0.125\n0.5\n1\n1\n0.5\n-0.125\n",
        "Taps, version 2\r\n\r\n-0.125\r\n0.5\r\n\r\n1\r\n1\r\n0.5\r\n-0.125",
        "-0.125,0.5,1,1,0.5,-0.125,\n",
        "-1,4,8,8,4,-1",
        "-0,125;0,5;1;1;0,5;-0,125",
        '"-0,125"\n"0,5"\n1\n1\n"0,5"\n"-0,125"',
        "\u22120.125\t.5\t1.\t+1\t5E-1\t-1.25D-01 # from the lab",
        "h =\n\n 1.0e-03 *\n\n Columns 1 through 4\n -0.125 0.5 1 1\n Columns 5 and 6\n 0.5 -0.125",
        "h = [-0.125, 0.5, 1, ...\n 1, 0.5, -0.125]; % MATLAB",
        "array([-0.125,  0.5  ,  1.   ,\n  1.   ,  0.5  , -0.125], dtype=float32)",
        'tap,note\n-0.125,first\n0.5\n1,"peak, 1 of 2"\n1,2nd peak\n0.5,\n-0.125,last\n',
        ",h\n0,-0.125\n1,0.5\n2,1.0\n3,1.0\n4,0.5\n5,-0.125\n",
        "Filter for M = 4\n-0.125 0.5 1\n1 0.5 -0.125\n",
        "[np.float64(-0.125), np.float64(0.5), 1, 1, (0.5+0j), -0.125 + 0.0000i]",
    ],
)
def test_taps_read_the_same_however_saved(text, encoding, tmp_path):
    path = tmp_path / "taps.txt"
    path.write_bytes(text.encode(encoding))
    np.testing.assert_allclose(oqam.Waveform(4, prototype=path).taps, TAPS / np.linalg.norm(TAPS))


def test_taps_from_npy(tmp_path):
    np.save(tmp_path / "taps.npy", TAPS[:, None])
    taps = oqam.Waveform(4, prototype=str(tmp_path / "taps.npy")).taps
    np.testing.assert_allclose(taps, TAPS / np.linalg.norm(TAPS))


@pytest.mark.parametrize(
    "text",
    [
        "0,0\n310,-1.5\n1090,-10\n",
        "delay_ns;power_db\r\n0;0\r\n310;-1,5\r\n;\r\n1090;-10\r\n",
        "My profile\n\ndelay (us)\tpower (dB)\n0\t0\n0.31\t-1.5\n1.09\t-10",
        "Power [dB],Delay [s]\n0,0\n-1.5,3.1e-7\n-10,1.09e-6",
        '"delay","power"\n"0","0"\n"310","-1,5"\n"1090","-10"',
        "pdp = [0 0; 310 -1.5; 1090 -10];",
        "[[   0.     0. ]\n [ 310.    -1.5]\n [1090.   -10. ]]",
        "[[0, 0], [310, -1.5], [1090, -10]]",
        "sep=;\n3GPP-like, 3 paths\nRate;5600000\ndelay;power\n0;0\n310;-1,5\n1090;-10",
        "Vehicular A\n0 0\n310 -1.5\n1090 -10",
        "# Power vs delay, in the second room\n0, 0\n310, -1.5\n1090, -10",
        "# measured over 5 ms\ndelay (ns),power (dB)\n0,0\n310,-1.5\n1090,-10",
        "pdp =\n\n   1.0e+03 *\n\n 0 0\n 0.3100 -0.0015\n 1.0900 -0.0100\n",
        'delay,power,kind\n0,0,direct\n310,-1.5,wall 2\n1090,-10,"roof, 3"',
        "0 0 direct path\n310 -1,5 wall\n1090 -10 (far)",
        "name,delay,power\nLOS,0,0\nwall 1,310,-1.5\nroof,1090,-10",
        "Tap,Relative delay (ns),Average power (dB),Doppler spectrum\n"
        "1,0,0,Classic\n2,310,-1.5,Classic\n3,1090,-10,Classic",
        "attenuation (dB),delay (ns)\n0,0\n1.5,310\n10,1090",
        "0,0,S\n310,-1.5,W\n1090,-10,N",
        "# Gain and delay of each path\n0,0\n310,-1.5\n1090,-10",
        "delay,path loss\n0,0\n310,1.5\n1090,10",
    ],
)
def test_profiles_read_the_same_however_saved(text, tmp_path):
    path = tmp_path / "profile.csv"
    path.write_bytes(text.encode("utf-8-sig"))
    profile = find_profile(path)
    assert profile.delays_ns == pytest.approx([0, 310, 1090])
    assert profile.powers_db == pytest.approx([0, -1.5, -10])


@pytest.mark.parametrize(
    "text, message",
    [
        ("", "no row of plain numbers"),
        ("0 0\n310 -1x\n", "line 2: '310 -1x' is not a row of 2"),
        ("0 0\n310\n", "line 2"),
        ("0 0\n310 (1.5)\n", "line 2"),
        ("0 0\n#N/A\n", "line 2"),
        ("0 0\n310 nan\n", "line 2"),
        ("0;0\n1,090;-10\n", "decimals or thousands"),
        ("0 0\n3.1e-7 -1\n", "may not be in ns"),
        ("0 0\n0.31 -1\n0.71 -9\n1.09 -10\n1.73 -15\n2.51 -20\n", "may not be in ns"),
        ("delay,power\n0,-2.5\n0.3,0\n20,-16\n", "may not be in ns"),
        ("0,50\n1000,30\n2000,20\n", "look linear"),
        ("0,50%\n1000,30%\n", "no row of plain numbers"),
        ("x,y\n0,0\n310,-1\n", "not understood"),
        ("t_us p_db\n0,0\n310,-1\n", "not understood"),
        ("delay,amplitude (%)\n0,100\n310,50\n", "powers or of amplitudes"),
        ("0 0\n1e999 -1\n", "too large"),
        ("0 0\n-5 -1\n", "delays_ns=-5"),
        *[
            (f"delay,power\n{row}\n2500,-3\n", "line 2")
            for row in ("~0,0", "O,0", "0,O", "zero,0", ",0", "0,", "0ns,0dB", "n/a,0", "0,50%")
        ],
        ("~0 0\n2500 -3\n", "line 1: '~0 0' is neither"),
        ("0,0\nn/a,n/a\n2500,-3\n", "line 2"),
        ("0,0,direct\n310,(1.5),wall\n", "line 2"),
        ("1,0,Rayleigh,0\n2,310,Rayleigh,-1\n", "3 values"),
        ("0 us 0 dB\n2.5 us -3 dB\n", "belongs above it"),
        ("0,0,us\n2.5,-3,us\n", "'us' stands in a row"),
        ("delay,0,310\npower,0,3\n", "stands in a row"),
        ("delays = [0 310]\npowers = [0 3]\n", "second variable"),
        ("0 0 0\n1 -3 45\n", "3 values"),
        ("delay (us),power,phase\n0,0,0\n1,-3,45\n", "not understood"),
        *[
            (f"{delay},power\n0,0\n250,-3\n", "not understood")
            for delay in (
                "delay (samples)",
                "delay (fortnights)",
                "delay_ticks",
                "delay (10 ns)",
                "Normalized delay",
                "distance (m)",
                "t (Ts)",
                "delay (taps)",
                "index",
            )
        ],
        ("# the first column was saved in us\n0,0\n250,-3\n", "not understood"),
        ("# delay in units of 10 ns\n0,0\n250,-3\n", "not understood"),
        ("# delays in samples\n0,0\n250,-3\n", "not understood"),
        ("# delay in us\n0,0\n250,-3\n# delay in ms", "both ms and us"),
        ("sample power\n0 0\n250 -3\n", "not understood"),
        ("# TU6 profile - us / dB\n0,0\n250,-3\n", "not understood"),
        ("direct: 0 0\n100 -3\n", "line 1"),
        ("0,1\n250,0.5\n500,0\n", "look linear"),
        ("delay,Dämpfung (dB)\n0,0\n250,3\n", "not understood"),
        ("delay,power (-dB)\n0,0\n250,3\n", "not understood"),
        ("# EPA\n0,0\n30,-1\n# EVA\n0,0\n30,-1.5\n", "several profiles"),
        ("delay,power (Np)\n0,0\n250,-3\n", "not understood"),
        ("delay,gain (linear)\n0,1\n250,0.5\n", "powers or of amplitudes"),
        ("delay,power (linear)\n0,0\n250,-3\n", "cannot be negative"),
        ("delay,power\n0,1\n250,0.5\n", "look linear"),
        ("delay,attenuation (dB)\n0,0\n250,-3\n", "negative loss"),
    ],
)
def test_a_file_that_is_not_clear_is_refused(text, message, tmp_path):
    (tmp_path / "profile.csv").write_text(text)
    with pytest.raises(ValueError, match=f"profile.csv.*{message}"):
        oqam.FadingChannel(tmp_path / "profile.csv")


def test_an_endless_file_is_refused():
    with pytest.raises(ValueError, match="limit of"):
        oqam.Waveform(prototype="/dev/zero")


@pytest.mark.parametrize(
    "heading",
    [
        "Delay (usec),Power (dB)",
        "delay (us),power (dB)\n# a comment",
        "delay [µs],gain [dB]\n\nmeasured in May",
        "tau_us,power_db",
        "Delay/μs,Level/dBm",
        "Delay,Power\n(us),(dB)",
        "Delay,Power\nus,dB",
        "# delay (us) power (dB)",
        "% delays are in microseconds\ndelay,power",
        "# units: us, dB",
    ],
)
def test_a_delay_keeps_its_unit(heading, tmp_path):
    (tmp_path / "profile.csv").write_text(f"{heading}\n0,0\n2.5,-3\n", encoding="utf-8")
    assert find_profile(tmp_path / "profile.csv") == oqam.DelayProfile([0, 2500], [0, -3])


@pytest.mark.parametrize("name", ["power (linear)", "PDP [mW]", "linear power", "power (%)"])
def test_linear_powers_become_decibels(name, tmp_path):
    (tmp_path / "profile.csv").write_text(f"delay,{name}\n0,1\n310,0.01\n")
    assert find_profile(tmp_path / "profile.csv").powers_db == pytest.approx([0, -20])


@pytest.mark.parametrize("suffix", [".txt", ".npy"])
@pytest.mark.parametrize(
    "table", [np.c_[TAPS, TAPS], np.c_[TAPS, TAPS].T, np.c_[TAPS, -TAPS, TAPS], np.r_[TAPS, TAPS]]
)
def test_several_filters_are_not_joined_into_one(table, suffix, tmp_path):
    path = tmp_path / f"taps{suffix}"
    (np.save if suffix == ".npy" else np.savetxt)(path, table)
    with pytest.raises(ValueError, match="more than one filter"):
        oqam.Waveform(4, prototype=path)


@pytest.mark.parametrize(
    "first", ["~1", "l.0", "1x", "nan", "n/a", "about 1.0", "#DIV/0!", "4 taps"]
)
def test_a_bad_first_tap_is_not_a_title(first, tmp_path):
    (tmp_path / "taps.txt").write_text(f"{first}\n1\n1\n1\n1\n")
    with pytest.raises(ValueError, match="line 1"):
        oqam.Waveform(4, prototype=tmp_path / "taps.txt")


@pytest.mark.parametrize(
    "content, message",
    [
        (b"1\n" * 15_000_000, "far more than the 8193 numbers"),
        (b"1 " * 15_000_000, "far more than"),
        (b"#\n" * 15_000_000, "far more than"),
        (b"0\n" + b"1" * 40_000 + b"x", "line 2 has a word of over 1000"),
    ],
    ids=["rows", "one row", "comments", "digits"],
)
def test_a_huge_file_is_refused_before_it_is_parsed(content, message, tmp_path):
    (tmp_path / "taps.txt").write_bytes(content)
    with pytest.raises(ValueError, match=message):
        oqam.Waveform(256, prototype=tmp_path / "taps.txt")


@pytest.mark.parametrize(
    "text",
    [
        "I,Q\n0.5,0\n0,-2.0\n",
        "imag;real\n0;0,5\n-2;0\n",
        "0.5000 + 0.0000i   0.0000 - 2.0000i",
        " (5.0e-01+0.0e+00j)\n (0.0e+00-2.0e+00j)\n",
        "array([0.5+0.j, 0. -2.j])",
    ],
)
def test_complex_taps_read_the_same_however_saved(text, tmp_path):
    (tmp_path / "h.txt").write_text(text)
    assert read_channel_taps(tmp_path / "h.txt", 8).tolist() == [0.5, -2j]


@pytest.mark.parametrize("text", ["magnitude,phase\n1.0,0\n0.5,90\n", "I,Q\n1,0\n0,1\n"])
def test_other_pairs_are_not_taken_for_i_and_q(text, tmp_path):
    (tmp_path / "h.txt").write_text(text)
    with pytest.raises(ValueError, match="I,Q|I and Q"):
        read_channel_taps(tmp_path / "h.txt", 8)


def test_what_is_not_utf_8_is_refused_in_plain_words(tmp_path):
    savemat(tmp_path / "profile.mat", {"pdp": [[0, 0], [310, -1]]})
    (tmp_path / "wide.txt").write_text("0 0\n310 -1\n", encoding="utf-16")
    (tmp_path / "windows.txt").write_text("# unit: µs\n0 0\n310 -1\n", encoding="cp1252")
    for name, cure in [("profile.mat", "UTF-8"), ("wide.txt", "UTF-8"), ("windows.txt", "us")]:
        with pytest.raises(ValueError, match=cure) as refusal:
            oqam.FadingChannel(tmp_path / name)
        assert str(refusal.value).isprintable()
