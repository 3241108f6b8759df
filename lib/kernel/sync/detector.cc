#include "detector.h"

#include <algorithm>

namespace gr::oqam::kernel {

namespace {
// White noise passes once in exp(this) windows, at any level.
constexpr double significance = 18;
using wide = std::complex<double>;
} // namespace

detector::detector(size_t period, size_t sync_length)
    : d_period(period), d_block(sync_length / 16) {}

void detector::restart(int64_t position) {
    d_start = position;
    d_blocks_seen = 0;
    for (window& each : d_windows)
        each.score = 0;
}

int64_t detector::horizon() const {
    return d_start +
           int64_t((d_blocks_seen - std::min(d_blocks_seen, window_blocks + peak_radius)) *
                   d_block);
}

std::optional<candidate> detector::next(const sample_buffer& samples) {
    for (;;) {
        const int64_t position = d_start + int64_t(d_blocks_seen * d_block);
        if (position + int64_t(d_block + d_period) > samples.end())
            return std::nullopt;
        for (size_t rx = 0; rx < samples.antennas(); ++rx) {
            const complex* early = samples.at(rx, position);
            simd::best().sum_lagged(d_sums[rx][d_blocks_seen % window_blocks], simd::floats(early),
                                    simd::floats(early + d_period), d_block);
        }
        if (++d_blocks_seen < window_blocks)
            continue;
        measure(samples.antennas(), d_windows[d_blocks_seen % d_windows.size()]);
        const window& middle = d_windows[(d_blocks_seen - peak_radius) % d_windows.size()];
        const auto higher = [&](const window& other) { return other.score > middle.score; };
        if (middle.score > 0 && std::none_of(d_windows.begin(), d_windows.end(), higher))
            return middle.found;
    }
}

void detector::measure(size_t antennas, window& result) const {
    const double count = window_blocks * d_block, share = 1 / count;
    wide product;
    double energy = 0, raw_energy = 0;
    for (size_t rx = 0; rx < antennas; ++rx) {
        wide early, late;
        for (const simd::lag_sums& block : d_sums[rx]) {
            product += wide(block.product[0], block.product[1]);
            early += wide(block.early[0], block.early[1]);
            late += wide(block.late[0], block.late[1]);
            raw_energy += block.energy;
        }
        product -= late * std::conj(early) * share;
        energy -= (std::norm(early) + std::norm(late)) * share;
        result.found.mean[rx] = complex((early + late) * (share / 2));
    }
    energy += raw_energy;
    result.score = 0;
    // What is left of pure DC is rounding error, and that can repeat.
    if (energy <= 1e-5 * raw_energy ||
        4 * std::norm(product) * count <= significance * energy * energy)
        return;
    // Weighted by energy, so that a frame stands out above a weaker tone.
    result.score = std::norm(product) / energy;
    result.found.start = d_start + int64_t((d_blocks_seen - window_blocks) * d_block);
    result.found.length = window_blocks * d_block + d_period;
    result.found.frequency = std::arg(product) / d_period;
    result.found.power = energy * share / (2 * antennas);
}

} // namespace gr::oqam::kernel
