#include "burst.h"

namespace gr::oqam::link {

namespace {
// Clipping puts many values at exactly the peak. A clean sync field repeats its own in each period.
constexpr float least_clipped_values_per_symbol = 1.5f;
// This margin takes in a converter whose negative rail is one step longer.
constexpr float peak_margin = 0.99f;
} // namespace

matrix<complex>& burst::read(int64_t first_symbol, size_t count, double phase, double slope,
                             int64_t later) {
    if (count > d_capacity) {
        d_capacity = count;
        d_samples = matrix<complex>(antennas(), count);
    }
    const int64_t first = position_of(first_symbol) + later - d_acquired.start;
    for (size_t rx = 0; rx < antennas(); ++rx) {
        complex *const row = d_samples[rx], *written = row;
        radio.for_each_stretch(first, count, [&](int64_t time, size_t length, const auto& state) {
            const int64_t position = d_acquired.start + time + state.delay;
            const size_t heard = std::clamp<int64_t>(end() - position, 0, length);
            complex* const out = row + (time - first);
            std::fill(std::exchange(written, out + heard), out, complex{});
            // The acquisition's own turn counts the stream's samples, and not the frame's.
            const double turn =
                phase + slope * (time - first) + state.phase - d_acquired.frequency * state.delay;
            d_acquired.read(stream(), rx, position, heard, out, turn, slope + state.frequency,
                            1 / state.gain);
        });
        std::fill(written, row + count, complex{});
    }
    return d_samples;
}

float burst::clipped_share(size_t symbols) const {
    const size_t values = 2 * std::max<int64_t>(1, end_of(symbols) - 1 - d_acquired.start);
    const size_t least = least_clipped_values_per_symbol * d_sync.sync_symbols;
    size_t clipped = 0;
    for (size_t rx = 0; rx < antennas(); ++rx) {
        const float* first = simd::floats(stream().at(rx, d_acquired.start));
        const float peak = simd::best().peak(first, values);
        const size_t at_peak = simd::best().count_above(first, values, peak_margin * peak);
        clipped += at_peak >= least ? at_peak : 0;
    }
    return float(clipped) / (values * antennas());
}

} // namespace gr::oqam::link
