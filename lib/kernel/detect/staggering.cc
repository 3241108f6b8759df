#include "staggering.h"

namespace gr::oqam::kernel {

staggering::staggering(size_t subcarriers, const std::vector<uint32_t>& used)
    : subcarriers(subcarriers), active(used.size()) {
    require(active, "a waveform needs an active subcarrier");
    for (uint32_t m : used) {
        require(m < subcarriers, "an active subcarrier lies outside the band");
        if (d_runs.empty() || d_runs.back().first + d_runs.back().count != m)
            d_runs.push_back({m, 0});
        ++d_runs.back().count;
    }
}

OQAM_VECTORIZED void staggering::stagger(const complex* symbols, float* cells) const {
    std::fill_n(cells, 2 * subcarriers, 0.0f);
    const float* parts = reinterpret_cast<const float*>(symbols);
    for (const auto [first, count] : d_runs) {
        float* __restrict reals = cells + first;
        float* __restrict imaginaries = reals + subcarriers;
        for (size_t i = 0; i < count; ++i) {
            reals[i] = parts[2 * i] / half_power;
            imaginaries[i] = parts[2 * i + 1] / half_power;
        }
        parts += 2 * count;
    }
}

OQAM_VECTORIZED void staggering::destagger(const float* reals, const float* imaginaries,
                                           float scale, complex* symbols) const {
    float* __restrict parts = reinterpret_cast<float*>(symbols);
    for (const auto [first, count] : d_runs) {
        for (size_t i = 0; i < count; ++i) {
            parts[2 * i] = scale * reals[first + i];
            parts[2 * i + 1] = scale * imaginaries[first + i];
        }
        parts += 2 * count;
    }
}

} // namespace gr::oqam::kernel
