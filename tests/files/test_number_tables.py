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
    ],
)
def test_a_file_that_is_not_clear_is_refused(text, message, tmp_path):
    (tmp_path / "profile.csv").write_text(text)
    with pytest.raises(ValueError, match=f"profile.csv.*{message}"):
        oqam.FadingChannel(tmp_path / "profile.csv")


def test_an_endless_file_is_refused():
    with pytest.raises(ValueError, match="limit of"):
        oqam.Waveform(prototype="/dev/zero")
