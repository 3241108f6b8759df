#pragma once

#include "acquisition.h"

#include <array>
#include <optional>

namespace gr::oqam::kernel {

/// A stretch that repeats with the period of the sync field.
struct candidate {
    int64_t start;
    size_t length;
    double frequency; ///< radians per sample, up to whole turns per period
    float power;
    per_antenna mean;
};

/// Schmidl-Cox: finds local peaks of the autocorrelation at one period. The test is a ratio with
/// the mean removed, so neither the level nor a DC offset matters.
class detector {
public:
    detector(size_t period, size_t sync_length);

    void restart(int64_t position);
    /// The earliest start that a candidate yet to come can have.
    int64_t horizon() const;
    /// The next candidate, or nothing when the buffer has run out.
    std::optional<candidate> next(const sample_buffer& samples);

private:
    static constexpr size_t window_blocks = 12, peak_radius = 5;
    struct window {
        double score;
        candidate found;
    };
    void measure(size_t antennas, window& result) const;

    size_t d_period, d_block;
    int64_t d_start = 0;
    size_t d_blocks_seen = 0;
    std::array<std::array<simd::lag_sums, window_blocks>, max_antennas> d_sums;
    std::array<window, 2 * peak_radius + 1> d_windows;
};

} // namespace gr::oqam::kernel
