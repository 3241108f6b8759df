"""A method is never taken for another, in one run or through a journal."""

import functools
import sys
import threading
import types

import numpy as np
import pytest
from flowgraphs import gr_oqam
from gnuradio import oqam
from gnuradio.oqam import sim

SMALL = sim.Scenario(waveform=oqam.Waveform(16, 4), channel="awgn")


def nmse(methods, **options):
    rows = sim.nmse(methods, [30], SMALL, trials=4, workers=1, **options).rows
    return [row["nmse_db"] for row in rows]


class Scaled:
    """The channel is 1, so an estimate of `gain` has the squared error (gain - 1)^2."""

    def __init__(self, frame_format, gain):
        self.gain = gain

    def estimate(self, samples, noise_variance=None):
        return oqam.ChannelEstimate(np.full((16, 1, 1), self.gain))


def closure(gain):
    return lambda frame_format: Scaled(frame_format, gain)


def local_class(gain):
    class Local(Scaled):
        def __init__(self, frame_format):
            self.gain = gain

    return Local


@pytest.mark.parametrize("journal", [None, "journal"])
@pytest.mark.parametrize(
    "make", [closure, local_class, lambda gain: functools.partial(Scaled, gain=gain)]
)
def test_methods_from_one_source_line_each_get_their_own_curve(make, journal, tmp_path):
    methods = [sim.Method("iam-c", make(gain), label=str(gain)) for gain in (1.1, 2, 11)]
    for _ in range(2):
        found = nmse(methods, checkpoint=journal and tmp_path / journal)
        assert found == pytest.approx([-20, 0, 20], abs=1e-3)


# As a notebook has them, with no file behind the code. The gain applies from the second trial on,
# so that only reading the method, and not trying it once, can show the change.
NOTEBOOK = """
import functools, dataclasses, numpy as np
from gnuradio import oqam
class Late:
    def __init__(self, frame_format): self.first = True
    def estimate(self, samples, noise_variance=None):
        value, self.first = 1 if self.first else gain(), False
        return oqam.ChannelEstimate(np.full((16, 1, 1), value))
"""
CONSTANTS = {
    "literal": "def gain(): return {}",
    "global": "G = {}\ndef gain(): return G",
    "default": "def gain(value={}): return value",
    "array": "G = np.zeros(9999); G[5000] = {}\ndef gain(): return [G[5000] for _ in 'x'][0]",
    "table": "G = dict(a=[{}])\ndef gain(): return G['a'][0]",
    "helper": "def inner(): return {}\ndef gain(): return inner()",
    "cached": "@functools.cache\ndef gain(): return {}",
    "class": "class S:\n    g = {}\ndef gain(): return S.g",
    "property": "class S:\n    g = property(lambda _: {})\ndef gain(): return S().g",
    "dataclass": "@dataclasses.dataclass\nclass S:\n    g: int\ns = S({})\ndef gain(): return s.g",
    "set": "G = {{{}, 0}}\ndef gain(): return max(G)",
    "static": "class S:\n    g = staticmethod(lambda: {})\ndef gain(): return S.g()",
    "partial": "gain = functools.partial(abs, {})",
    "late": "import my_settings as s; s.g = {}\ndef gain(): import my_settings as m; return m.g",
    "module": "import my_settings\nmy_settings.g = {}\ndef gain(): return my_settings.g",
}


@pytest.mark.parametrize("kind", CONSTANTS)
def test_a_changed_constant_is_new_work_and_an_unchanged_one_is_not(kind, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "my_settings", types.ModuleType("my_settings"))
    journal, sizes = tmp_path / "journal", []
    for gain in (2, 11, 2):
        notebook = types.ModuleType("notebook")
        monkeypatch.setitem(sys.modules, "notebook", notebook)
        exec(NOTEBOOK + CONSTANTS[kind].format(gain), vars(notebook))
        (found,) = nmse([sim.Method("iam-c", notebook.Late)], checkpoint=journal)
        assert found == pytest.approx(10 * np.log10(3 / 4 * (gain - 1) ** 2), abs=1e-3)
        sizes.append(journal.stat().st_size)
    assert sizes[0] < sizes[1] == sizes[2]


def test_a_changed_file_that_a_method_reads_is_new_work(tmp_path):
    def from_file(frame_format):
        return Scaled(frame_format, float((tmp_path / "gain").read_text()))

    for gain, expected in (("2", 0), ("11", 20)):
        (tmp_path / "gain").write_text(gain)
        found = nmse([sim.Method("iam-c", from_file)], checkpoint=tmp_path / "journal")
        assert found == pytest.approx([expected], abs=1e-3)


def test_an_edited_module_that_a_method_imports_late_is_new_work(tmp_path):
    (tmp_path / "a.py").write_text(
        "import sys; sys.path.append('.'); sys.dont_write_bytecode = True"
        + NOTEBOOK.replace("self.first = True", "import b; self.first = True")
        + "def gain(): import b; return b.G"
    )
    command = "nmse --plugin a.py --method iam-c:late --subcarriers 16 --channel awgn --trials 4"
    for gain in (2, 11):
        (tmp_path / "b.py").write_text(f"G = {gain}")
        gr_oqam(*command.split(), *"--snr 0 --checkpoint kept --csv c".split(), cwd=tmp_path)
        expected = 10 * np.log10(3 / 4 * (gain - 1) ** 2)
        assert sim.load(tmp_path / "c").rows[0]["nmse_db"] == pytest.approx(expected, abs=1e-3)


def test_a_method_that_cannot_be_read_runs_and_is_not_kept(tmp_path):
    estimator = Scaled(None, 2)
    estimator.lock = threading.Lock()
    with pytest.warns(UserWarning, match="will not resume.*lock"):
        found = nmse([sim.Method("iam-c", estimator)], checkpoint=tmp_path / "journal")
    assert found == pytest.approx([0], abs=1e-3) and not (tmp_path / "journal").exists()


def test_code_that_looks_its_values_up_by_text_is_not_kept(tmp_path):
    method = sim.Method("iam-c", lambda frame_format: Scaled(frame_format, eval("2")))
    with pytest.warns(UserWarning, match="will not resume.*eval"):
        nmse([method], checkpoint=tmp_path / "journal")
    assert not (tmp_path / "journal").exists()


def test_a_plugin_resumes_in_another_process(tmp_path):
    (tmp_path / "a.py").write_text(NOTEBOOK + "def gain(): return 2 + ('a' in {'b', 'c', 'd'})")
    command = "nmse --plugin a.py --method iam-c:late,iam-r --subcarriers 16 --trials 2 --snr 0"
    journals = []
    for _ in range(2):
        assert gr_oqam(*command.split(), "--checkpoint", "kept", cwd=tmp_path).returncode == 0
        journals.append((tmp_path / "kept").read_bytes())
    assert journals[0] == journals[1] and journals[0].count(b"[[") == 2


def test_one_name_in_two_plugins_is_refused(tmp_path):
    for name in "ab":
        (tmp_path / f"{name}.py").write_text(f"def mine(waveform, antennas): return {name}")
    result = gr_oqam(*"nmse --plugin a.py --plugin b.py --method mine".split(), cwd=tmp_path)
    assert result.returncode == 2 and "mine of a.py or mine of b.py" in result.stderr
