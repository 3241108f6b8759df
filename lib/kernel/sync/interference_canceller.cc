#include "interference_canceller.h"
#include "kernel/dsp/fft.h"

namespace gr::oqam::kernel {

namespace {
constexpr float no_limit = 1e30f;

/// Pulls each cell towards what is expected, until their squared distance is within its limit.
OQAM_VECTORIZED void pull_and_halve(float* __restrict cells, const float* expected,
                                    const float* limits, size_t count) {
    for (size_t m = 0; m < count; ++m) {
        const float real = cells[2 * m] - expected[2 * m];
        const float imaginary = cells[2 * m + 1] - expected[2 * m + 1];
        const float excess = (real * real + imaginary * imaginary) / limits[m];
        const float kept = 1 / std::sqrt(larger(1, excess));
        cells[2 * m] = (expected[2 * m] + kept * real) / 2;
        cells[2 * m + 1] = (expected[2 * m + 1] + kept * imaginary) / 2;
    }
}
} // namespace

interference_canceller::interference_canceller(const sync_design& design)
    : d_design(design),
      d_analysis(design.subcarriers, design.taps, receiver_planning(design.subcarriers)),
      d_synthesis(design.subcarriers, design.taps, receiver_planning(design.subcarriers)),
      d_is_ours(design.subcarriers), d_limits(design.subcarriers), d_expected(design.subcarriers),
      d_grid(symbols() * design.subcarriers) {
    // Our own data reaches the subcarriers next to the active ones.
    for (int64_t m : design.active)
        for (int64_t reached : {m - 1, m, m + 1})
            d_is_ours[wrapped(reached, design.subcarriers)] = true;
}

void interference_canceller::clean(const acquisition& frame, size_t rx, complex* samples) {
    const size_t size = d_design.subcarriers, streams = d_design.tx_antennas;
    const float floor = frame.noise_floor[rx];
    d_analysis.analyze(samples, d_analysis.samples_for(symbols()), 0, d_grid.data());
    for (size_t m = 0; m < size; ++m)
        d_limits[m] = d_is_ours[m] && frame.noise[rx][m] <= floor ? no_limit : floor;
    for (size_t row = 0; row < symbols(); ++row) {
        std::fill(d_expected.begin(), d_expected.end(), complex{});
        for (size_t tx = 0; tx < streams; ++tx)
            simd::multiply_add(d_expected.data(), frame.rough_response[rx * streams + tx],
                               d_design.training_at(tx, int64_t(row) - int64_t(d_design.reach)),
                               size);
        pull_and_halve(simd::floats(&d_grid[row * size]), simd::floats(d_expected.data()),
                       d_limits.data(), size);
    }
    d_synthesis.push(d_grid.data(), symbols(), samples);
    d_synthesis.flush(samples + symbols() * d_design.hop());
}

} // namespace gr::oqam::kernel
