#include "burst.h"

namespace gr::oqam::link {

namespace {
// Clipping puts many values at exactly the peak. A clean sync field repeats its own in each period.
constexpr float least_clipped_values_per_symbol = 1.5f;
// This margin takes in a converter whose negative rail is one step longer.
constexpr float peak_margin = 0.99f;
} // namespace

matrix<complex>& burst::read(int64_t first_symbol, size_t count, double phase, double slope) {
    if (count > d_capacity) {
        d_capacity = count;
        d_samples = matrix<complex>(antennas(), count);
    }
    const int64_t position = position_of(first_symbol);
    const size_t heard = std::clamp<int64_t>(end() - position, 0, count);
    for (size_t rx = 0; rx < antennas(); ++rx) {
        d_acquired.read(stream(), rx, position, heard, d_samples[rx], phase, slope);
        std::fill(d_samples[rx] + heard, d_samples[rx] + count, complex{});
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
