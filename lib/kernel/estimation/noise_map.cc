#include "noise_map.h"
#include "kernel/simd/dispatch.h"

namespace gr::oqam::kernel {

namespace {
// Over so many symbols on each side, data exceeds its mean power by this factor once in 100,000.
constexpr size_t surge_reach = 3;
constexpr float surge_ratio = 4.5f;
// The first estimate, from pilots amid unknown data, is about this far off.
constexpr float first_error = 0.03f;
// The training's measure of the noise includes distortion that is now undone.
constexpr float least_share_of_floor = 0.1f, least_noise = 1e-7f, largest_excess = 1e10f;
// In deviations of the mean misfit.
constexpr float significance = 4;
} // namespace

OQAM_VECTORIZED void noise_map::start(const surface<complex>& grid) {
    const size_t symbols = grid.symbols(), size = d_size;
    d_powers.reset(grid.layers(), symbols, size);
    d_surges.reset(grid.layers(), symbols, size);
    d_floors.assign(grid.layers(), 0);
    std::vector<float> sample;
    for (size_t rx = 0; rx < grid.layers(); ++rx) {
        sample.clear();
        for (size_t n = 0; n < symbols; ++n) {
            const size_t first = n - std::min(n, surge_reach);
            const size_t end = std::min(symbols, n + surge_reach + 1);
            float* powers = d_powers(rx, n);
            for (size_t other = first; other < end; ++other)
                simd::add_power(powers, grid(rx, other), size);
            for (size_t m = 0; m < size; ++m)
                powers[m] /= 2 * surge_reach + 1;
            for (size_t i = n % 7; i < d_active.size(); i += 7)
                sample.push_back(powers[d_active[i]]);
        }
        // A channel's own peaks get less weight too, which costs little.
        const float usual = d_floors[rx] = least_noise + 1.3f * quantile(sample, 0.5);
        for (size_t n = 0; n < symbols; ++n) {
            const float* powers = d_powers(rx, n);
            float* __restrict surges = d_surges(rx, n);
            for (size_t m = 0; m < size; ++m)
                surges[m] = powers[m] > 2 * surge_ratio * usual ? powers[m] : 0;
        }
    }
    d_symbol_excess.assign(symbols, 1);
    d_subcarrier_excess.assign(size, 1);
    clear_tallies();
}

OQAM_VECTORIZED void noise_map::expect(const surface<complex>& response, const float* floors) {
    const size_t size = d_size, symbols = response.symbols();
    const size_t streams = response.layers() / d_floors.size();
    aligned_vector<float> gains(size);
    d_least_floors.resize(d_floors.size());
    for (size_t rx = 0; rx < d_floors.size(); ++rx) {
        const float usual = d_floors[rx];
        d_floors[rx] = floors[rx] + first_error * usual;
        d_least_floors[rx] = std::max(least_noise, least_share_of_floor * floors[rx]);
        for (size_t n = 0; n < symbols; ++n) {
            std::fill(gains.begin(), gains.end(), 0.0f);
            for (size_t tx = 0; tx < streams; ++tx)
                simd::add_power(gains.data(), response(rx * streams + tx, n), size);
            const float *powers = d_powers(rx, n), unsure = floors[rx] + usual / 8;
            float* __restrict surges = d_surges(rx, n);
            for (size_t m = 0; m < size; ++m)
                surges[m] = powers[m] > surge_ratio * (2 * gains[m] + unsure) ? powers[m] : 0;
        }
    }
}

OQAM_VECTORIZED void noise_map::read(size_t symbol, matrix<float>& noise) const {
    for (size_t rx = 0; rx < d_floors.size(); ++rx) {
        const float floor = d_floors[rx] * d_symbol_excess[symbol];
        const float *surges = d_surges(rx, symbol), *excess = d_subcarrier_excess.data();
        float* __restrict out = noise[rx];
        for (size_t m = 0, size = d_size; m < size; ++m)
            out[m] = larger(surges[m], floor * excess[m]);
    }
}

float noise_map::excess_of(tally seen, float before) {
    if (!seen.count)
        return before;
    const float excess = before * seen.total / seen.count;
    const bool is_significant = excess > 1 + significance * std::sqrt(2 / seen.count);
    return is_significant ? std::min(excess, largest_excess) : 1;
}

void noise_map::learn() {
    const float common = (d_all.total + 1) / (d_all.count + 1);
    for (size_t rx = 0; rx < d_floors.size(); ++rx)
        d_floors[rx] = std::max(d_least_floors[rx], d_floors[rx] * common);
    const auto follow = [=](const std::vector<tally>& tallies, std::vector<float>& excess) {
        for (size_t i = 0; i < tallies.size(); ++i)
            excess[i] = excess_of({tallies[i].total / common, tallies[i].count}, excess[i]);
    };
    follow(d_by_symbol, d_symbol_excess);
    follow(d_by_subcarrier, d_subcarrier_excess);
    clear_tallies();
}

void noise_map::clear_tallies() {
    d_by_symbol.assign(d_symbol_excess.size(), {});
    d_by_subcarrier.assign(d_size, {});
    d_all = {};
}

} // namespace gr::oqam::kernel
