import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import reference
from gnuradio import oqam
from gnuradio.oqam import _native
from hypothesis import given
from hypothesis import strategies as st


@st.composite
def cases(draw):
    size = 2 * draw(st.integers(2, 36))
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    around = draw(st.integers(1, 5)) * size
    length = draw(
        st.sampled_from([around - 1, around, around + 1]) | st.integers(size // 2, around)
    )
    half = random.normal(size=length)
    return oqam.Waveform(size, prototype=half + half[::-1]), draw(st.integers(1, 21)), random


@given(cases(), st.booleans())
def test_synthesis_is_the_defining_sum(case, is_complex):
    waveform, symbols, random = case
    grid = reference.gaussian(random, (symbols, waveform.subcarriers))
    grid = grid if is_complex else grid.real
    expected = reference.synthesize(waveform.taps, grid)
    for _ in range(2):
        assert reference.relative_error(waveform.synthesize(grid), expected) < 1e-5


@given(cases())
def test_analysis_is_the_defining_sum(case):
    waveform, symbols, random = case
    samples = reference.gaussian(random, len(waveform.taps) + 11 * symbols)
    expected = reference.analyze(waveform.taps, waveform.subcarriers, samples)
    assert reference.relative_error(waveform.analyze(samples), expected) < 1e-5


@given(cases())
def test_any_chunking_gives_the_defining_sum(case):
    waveform, symbols, random = case
    size = waveform.subcarriers
    grid = reference.gaussian(random, (symbols, size))
    synthesis = _native.SynthesisBank(size, waveform.taps, False)
    *parts, last = np.split(grid[None], np.sort(random.integers(0, symbols + 1, 4)), axis=1)
    pieces = [synthesis.synthesize_complex(part, False) for part in parts]
    samples = np.concatenate([*pieces, synthesis.synthesize_complex(last, True)], axis=1)[0]
    assert reference.relative_error(samples, reference.synthesize(waveform.taps, grid)) < 1e-5

    analysis = _native.AnalysisBank(size, waveform.taps, False)
    cuts = np.sort(random.integers(0, len(samples), random.choice([1, 5, len(samples)])))
    received = np.concatenate([analysis.push(part) for part in np.split(samples, cuts)])
    assert (
        reference.relative_error(received, reference.analyze(waveform.taps, size, samples)) < 1e-5
    )


@pytest.mark.parametrize("size", [1000, 16382, 16384])
def test_large_sizes(size, random):
    waveform = oqam.Waveform(size, 4)
    which = [0, 1, 77, size // 2, size - 1]
    basis = reference.pulses(waveform.taps, size, 5, which)
    grid = np.zeros((5, size))
    grid[:, which] = random.normal(size=(5, 5))
    samples = waveform.synthesize(grid)
    assert reference.relative_error(samples, np.einsum("nm,nml->l", grid[:, which], basis)) < 1e-5
    assert (
        reference.relative_error(waveform.analyze(samples)[:, which], basis.conj() @ samples) < 1e-5
    )


def test_leading_axes_are_separate_frames(random):
    waveform = oqam.Waveform(16, 3)
    grids = random.normal(size=(2, 3, 5, 16))
    grids[0, 0] = np.nan
    samples = waveform.synthesize(grids)
    assert samples.dtype == np.complex64 and samples.shape == (2, 3, 4 * 8 + 48)
    assert (
        reference.relative_error(samples[0, 1], reference.synthesize(waveform.taps, grids[0, 1]))
        < 1e-5
    )
    assert waveform.analyze(samples).shape == grids.shape


def test_threads_and_pickles_share_a_waveform(random):
    waveform = pickle.loads(pickle.dumps(oqam.Waveform(64, 4)))
    grids = reference.signs(random, (8, 3000, 64))
    with ThreadPoolExecutor(4) as pool:
        results = list(
            pool.map(lambda grid: waveform.analyze(waveform.synthesize(grid)).real, grids)
        )
    assert np.abs(np.array(results) - grids).max() < 0.01


@pytest.mark.parametrize("instruction_set", _native.simd_available[:-1])
def test_narrower_instruction_sets(instruction_set, request):
    """The tests of each kernel again, on a path that this machine would not choose."""
    files = [
        "waveform/test_filter_banks.py",
        "propagation/test_fading.py",
        "link/test_format_1.py",
    ]
    paths = [str(request.config.rootpath / "tests" / name) for name in files]
    chosen = "defining_sum or convolution or chunk or specification or viterbi or every_rate"
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", "-k", chosen, *paths]
    environment = {**os.environ, "OQAM_SIMD": instruction_set}
    result = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout
    probe = [sys.executable, "-c", "from gnuradio.oqam import _native; print(_native.simd)"]
    assert subprocess.check_output(probe, env=environment, text=True).strip() == instruction_set
