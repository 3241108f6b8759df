#include "noise_tracker.h"
#include "kernel/simd/dispatch.h"

namespace gr::oqam::kernel {

namespace {
constexpr float noise_floor = 1e-5f, largest_tracked_excess = 1e12f;
// The running average of a subcarrier's misfit spans about so many symbols.
constexpr float memory_symbols = 24;
// Two blocks whose misfit is so many times the average replace it at once.
constexpr float significant_jump = 6;
// A misfit on this share of the subcarriers is taken for one of all.
constexpr float widespread_share = 0.33f;
// Such a misfit is spread widely. Its lowest third is measured, as an interferer may cover the
// rest.
constexpr float mean_over_tercile = 3;
// The response's own error spoils decisions too, and the tracker must go on mending that. Only
// noise above this share of the mean squared response is surely another's, and reaches the tracker.
constexpr float strong_share = 0.3f;
// Data exceeds its mean power by this factor over one block about once in a million.
constexpr float block_surge_ratio = 7;
} // namespace

noise_tracker::noise_tracker(size_t subcarriers, const std::vector<uint32_t>& active, size_t inputs,
                             size_t streams)
    : d_size(subcarriers), d_inputs(inputs), d_streams(streams), d_active(active.size()),
      d_mask(subcarriers), d_floors(inputs), d_last_seen(inputs, subcarriers),
      d_averages(inputs, subcarriers), d_excess(d_averages), d_noise(d_averages),
      d_gains(subcarriers), d_powers(subcarriers), d_confidence(subcarriers) {
    for (uint32_t m : active)
        d_mask[m] = 1;
}

void noise_tracker::start(const channel_state& channel, const float* floors) {
    const float from_error = 2 * d_streams * channel.mean_error();
    float measured = 0, disturbed = 0;
    for (size_t input = 0; input < d_inputs; ++input) {
        d_floors[input] = std::max(noise_floor, floors[input] + from_error);
        measured += floors[input];
        disturbed += d_floors[input];
        for (size_t m = 0; m < d_size; ++m) {
            d_averages[input][m] = std::max(1.0f, channel.noise[input][m] / d_floors[input]);
            d_excess[input][m] = d_averages[input][m];
        }
    }
    d_first_signal = d_signal = mean_gain(channel.response);
    d_growth = 1;
    d_last_common = largest_tracked_excess;
    d_last_seen.fill(largest_tracked_excess);
    std::fill(d_confidence.begin(), d_confidence.end(), 0.0f);
    d_least_growth = std::max(noise_floor * d_inputs, measured / 2) / disturbed;
    rebuild();
}

OQAM_VECTORIZED float noise_tracker::mean_gain(const matrix<complex>& response) const {
    float energy = 1e-30f;
    for (size_t link = 0; link < d_inputs * d_streams; ++link) {
        const float *h = simd::floats(response[link]), *mask = d_mask.data();
        energy += sum_of(d_size, [=](size_t m) {
            return mask[m] * (h[2 * m] * h[2 * m] + h[2 * m + 1] * h[2 * m + 1]);
        });
    }
    return energy / (d_inputs * d_active);
}

float noise_tracker::excess(size_t input, size_t m) const {
    return excess_behind(d_averages[input][m]);
}

OQAM_VECTORIZED void noise_tracker::rebuild() {
    for (size_t input = 0; input < d_inputs; ++input) {
        const float floor = d_floors[input] * d_growth, *excess = d_excess[input];
        float* __restrict noise = d_noise[input];
        for (size_t m = 0, size = d_size; m < size; ++m)
            noise[m] = floor * excess[m];
    }
}

OQAM_VECTORIZED bool noise_tracker::find_surges(const matrix<complex>& grid, size_t symbols,
                                                const matrix<complex>& response) {
    const size_t size = d_size;
    const float *mask = d_mask.data(), share = 1.0f / symbols;
    float *gains = d_gains.data(), *powers = d_powers.data();
    d_signal = mean_gain(response);
    bool has_surge = false;
    for (size_t input = 0; input < d_inputs; ++input) {
        float* noise = d_noise[input];
        std::fill_n(gains, size, 0.0f);
        std::fill_n(powers, size, 0.0f);
        for (size_t tx = 0; tx < d_streams; ++tx)
            simd::add_power(gains, response[input * d_streams + tx], size);
        for (size_t symbol = 0; symbol < symbols; ++symbol)
            simd::add_power(powers, grid[input] + symbol * size, size);
        const auto surges = [=](size_t m) {
            return share * powers[m] > block_surge_ratio * (2 * gains[m] + noise[m]) ? mask[m] : 0;
        };
        if (sum_of(size, surges) == 0)
            continue;
        has_surge = true;
        for (size_t m = 0; m < size; ++m)
            noise[m] = surges(m) ? share * powers[m] : noise[m];
    }
    return has_surge;
}

/// Long echoes or Doppler make decisions miss everywhere, with no interferer. This is by how much
/// more than the floor explains.
OQAM_VECTORIZED float noise_tracker::common_misfit(const float* misfit) {
    const float *mask = d_mask.data(), *noise = d_noise[0], per_floor = 1 / floor(0);
    const auto seen = [=](size_t m) { return misfit[m] * noise[m] * per_floor; };
    const float misfits =
        sum_of(d_size, [=](size_t m) { return seen(m) > significant_misfit ? mask[m] : 0; });
    float common = 1;
    if (misfits > widespread_share * d_active) {
        std::vector<float> values;
        for (size_t m = 0; m < d_size; ++m)
            if (mask[m])
                values.push_back(seen(m));
        common =
            std::clamp(mean_over_tercile * quantile(values, 1 / 3.0), 1.0f, largest_tracked_excess);
    }
    return std::min(common, std::exchange(d_last_common, common));
}

OQAM_VECTORIZED void noise_tracker::learn(const float* misfit, size_t symbols) {
    const size_t size = d_size;
    const float share = std::min(0.5f, symbols / memory_symbols), common = common_misfit(misfit);
    // With few symbols in a block, chance jumps further.
    const float jump = significant_jump * std::max(1.0f, std::sqrt(4.0f / symbols) * 1.4f - 0.4f);
    float* __restrict confidence = d_confidence.data();
    std::fill_n(confidence, size, 1.0f);
    for (size_t input = 0; input < d_inputs; ++input) {
        const float per_floor = 1 / (common * floor(input)), *noise = d_noise[input];
        const float strong = larger(significant_misfit, strong_share * d_signal * per_floor);
        float* __restrict averages = d_averages[input];
        float* __restrict last_seen = d_last_seen[input];
        float* __restrict excess = d_excess[input];
        for (size_t m = 0; m < size; ++m) {
            const float seen = smaller(misfit[m] * noise[m] * per_floor, largest_tracked_excess);
            const float before = averages[m], limit = jump * larger(before, 1);
            const float lasting = smaller(seen, last_seen[m]);
            // A strong interferer that has stopped is forgotten faster.
            const float pace = jump * larger(seen, 1) < before ? 0.5f : share;
            const float smoothed = before + pace * (smaller(seen, limit) - before);
            last_seen[m] = seen;
            averages[m] = lasting > limit ? lasting : smoothed;
        }
        for (size_t m = 0; m < size; ++m) {
            const float average = averages[m];
            excess[m] = average > strong ? common * average : 1;
            confidence[m] = smaller(confidence[m], noise[m] * per_floor / excess_behind(average));
        }
    }
}

void noise_tracker::scale_floors(float ratio) {
    // An AGC that turns the signal down takes the noise along.
    const float least = d_least_growth * std::min(1.0f, d_signal / d_first_signal);
    d_growth = std::clamp(d_growth * ratio, least, largest_tracked_excess);
    rebuild();
}

} // namespace gr::oqam::kernel
