import numpy as np
import pytest
from gnuradio import oqam
from gnuradio.oqam._channel.profiles import find_profile

TAPS = np.array([-0.125, 0.5, 1, 1, 0.5, -0.125])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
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
        "Bob's power delay profile, measured by us over 5 ms\n0 0\n310 -1.5\n1090 -10",
        "# Power vs delay, in the second room\nx,y\n0,0\n310,-1.5\n1090,-10",
        'delay,power,kind\n0,0,direct\n310,-1.5,wall 2\n1090,-10,"roof, 3"',
        "0 0 direct path\n310 -1,5 wall\n1090 -10 (far)",
        "name,delay,power\nLOS,0,0\nwall 1,310,-1.5\nroof,1090,-10",
        "Tap,Relative delay (ns),Average power (dB),Doppler spectrum\n"
        "1,0,0,Classic\n2,310,-1.5,Classic\n3,1090,-10,Classic",
        "attenuation (dB),delay (ns)\n0,0\n1.5,310\n10,1090",
        "# PS: delays are relative\n# time 12:30, power 10 mW\n0,0,S\n310,-1.5,W\n1090,-10,N",
        "# Gain and delay of each path\n0,0\n310,-1.5\n1090,-10",
        "delay,path loss\n0,0\n310,1.5\n1090,10",
    ],
)
def test_profiles_read_the_same_however_saved(text, tmp_path):
    path = tmp_path / "profile.csv"
    path.write_bytes(text.encode("utf-8-sig"))
    profile = find_profile(path)
    assert profile.delays_ns == pytest.approx([0, 310, 1090])
    assert profile.powers_db == (0, -1.5, -10)


@pytest.mark.parametrize(
    "text, message",
    [
        ("", "no numbers"),
        ("0 0\n310 -1x\n", "line 2: '-1x'"),
        ("0 0\n310\n", "line 2 has 1 values, not 2"),
        ("0 0\n310 (1.5)\n", "line 2: write '.1.5.' as a plain"),
        ("0 0\n#N/A\n", "line 2: write '#N/A'"),
        ("0 0\n310 nan\n", "line 2: 'nan'"),
        ("0;0\n1,090;-10\n", "decimals or thousands"),
        ("0 0\n3.1e-7 -1\n", "look like seconds"),
        ("0 0\n-5 -1\n", "delays_ns=-5"),
        *[
            (f"delay,power\n{row}\n2500,-3\n", "line 2")
            for row in ("~0,0", "O,0", "0,O", "zero,0", ",0", "0,", "0ns,0dB", "n/a,0", "0,50%")
        ],
        ("~0 0\n2500 -3\n", "line 1: '~0 0' is neither"),
        ("0,0\nn/a,n/a\n2500,-3\n", "line 2"),
        ("0,0,direct\n310,(1.5),wall\n", "line 2: write"),
        ("1,0,Rayleigh,0\n2,310,Rayleigh,-1\n", "text between its numbers"),
        ("0 us 0 dB\n2.5 us -3 dB\n", "heading"),
        ("0,0,us\n2.5,-3,us\n", "'us' belongs in the heading"),
        ("delay,0,310\npower,0,3\n", "belongs in the heading"),
        ("delays = [0 310]\npowers = [0 3]\n", "second variable"),
        ("0 0 0\n1 -3 45\n", "3 values"),
        ("delay (us),power,phase\n0,0,0\n1,-3,45\n", "3 values"),
        *[
            (f"{delay},power\n0,0\n25,-3\n", "unit in .* is not understood")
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
        ("# the first column was saved in us\n0,0\n25,-3\n", "not understood"),
        ("# delay in units of 10 ns\n0,0\n25,-3\n", "not understood"),
        ("# delays in samples\n0,0\n25,-3\n", "not understood"),
        ("# delay in us\n0,0\n25,-3\n# delay in ms", "both ms and us"),
        ("sample power\n0 0\n25 -3\n", "not understood"),
        ("# TU6 profile - us / dB\n0,0\n25,-3\n", "not understood"),
        ("direct: 0 0\n100 -3\n", "line 1"),
        ("0,1\n25,0.5\n50,0\n", "look linear"),
        ("delay,Dämpfung (dB)\n0,0\n25,3\n", "rise from 0"),
        ("delay,power (-dB)\n0,0\n25,3\n", "rise from 0"),
        ("# EPA\n0,0\n30,-1\n# EVA\n0,0\n30,-1.5\n", "several profiles"),
        ("delay,power (Np)\n0,0\n25,-3\n", "not understood"),
        ("delay,gain (linear)\n0,1\n25,0.5\n", "powers or of amplitudes"),
        ("delay,power (linear)\n0,0\n25,-3\n", "cannot be negative"),
        ("delay,power\n0,1\n25,0.5\n", "look linear"),
        ("delay,attenuation (dB)\n0,0\n25,-3\n", "negative attenuation"),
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
        "tau_us,p_db",
        "t_us p_db",
        "t/us P/dB",
        "# t[us] P[dB]",
        "delayus,powerdb",
        r"$\tau$ ($\mu$s),P",
        "delay (µ s),power",
        "pathDelaysUs,avgPathGains",
        "Delay/μs,Level/dBm",
        "Delay of the path in micro-seconds,Power relative to the strongest (dB)",
        "t (us),P",
        "Delay,Power\n(us),(dB)",
        "Delay,Power\nus,dB",
        "# delay (us) power (dB)",
        "% delays are in microseconds\ndelay,power",
        "# units: us, dB",
        "# converted from ms\ndelay (us),power",
    ],
)
def test_a_delay_keeps_its_unit(heading, tmp_path):
    (tmp_path / "profile.csv").write_text(f"{heading}\n0,0\n2.5,-3\n", encoding="utf-8")
    assert find_profile(tmp_path / "profile.csv") == oqam.DelayProfile([0, 2500], [0, -3])


@pytest.mark.parametrize("name", ["power (linear)", "P [mW]", "linear power", "power_lin"])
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


@pytest.mark.parametrize("first", ["~1", "l.0", "1x", "nan", "n/a", "about 1.0"])
def test_a_bad_first_tap_is_not_a_title(first, tmp_path):
    (tmp_path / "taps.txt").write_text(f"{first}\n1\n1\n1\n1\n")
    with pytest.raises(ValueError, match="line 1"):
        oqam.Waveform(4, prototype=tmp_path / "taps.txt")


@pytest.mark.parametrize(
    "content, message",
    [
        (b"1\n" * 15_000_000, "far more than the 8193 numbers"),
        (b"#\n" * 15_000_000, "far more than"),
        (b"0\n" + b"1" * 40_000 + b"x", "line 2 has a word or number of over 1000"),
    ],
    ids=["rows", "comments", "digits"],
)
def test_a_huge_file_is_refused_before_it_is_parsed(content, message, tmp_path):
    (tmp_path / "taps.txt").write_bytes(content)
    with pytest.raises(ValueError, match=message):
        oqam.Waveform(256, prototype=tmp_path / "taps.txt")
