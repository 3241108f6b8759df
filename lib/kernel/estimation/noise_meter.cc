#include "noise_meter.h"
#include "kernel/simd/dispatch.h"

namespace gr::oqam::kernel::noise_meter {

namespace {
// Values this far above the floor are left out of it.
constexpr float floor_spread = 4;
} // namespace

in_ramp::in_ramp(size_t subcarriers, const std::vector<std::vector<complex>>& training,
                 size_t first, size_t end)
    : d_subcarriers(subcarriers), d_tx_antennas(training.size()), d_first(first), d_end(end),
      d_size(quick_fft_size(std::max(end, training.at(0).size()) + subcarriers, 16)),
      d_to_taps(subcarriers, fft::inverse, planning::reproducible),
      d_forward(d_size, fft::forward, planning::reproducible),
      d_inverse(d_size, fft::inverse, planning::reproducible),
      d_training_spectra(d_tx_antennas, d_size), d_impulse(subcarriers), d_taps(d_size),
      d_spectrum(d_size), d_sum(d_size) {
    require(first < end, "the noise needs a sample to be measured in");
    // The two inverse transforms are unscaled.
    const float scale = 1.0f / (subcarriers * d_size);
    for (size_t tx = 0; tx < d_tx_antennas; ++tx) {
        require(training[tx].size() == training[0].size(), "training rows differ in length");
        std::transform(training[tx].begin(), training[tx].end(), d_sum.begin(),
                       [=](complex sample) { return scale * sample; });
        d_forward(d_sum.data(), d_training_spectra[tx]);
    }
}

float in_ramp::measure(const complex* const* samples, size_t rx_antennas,
                       const estimator& estimate) {
    const size_t count = d_end - d_first, early = d_subcarriers / 4;
    double heard = 0, energy = 0;
    for (size_t rx = 0; rx < rx_antennas; ++rx)
        heard += simd::dot(samples[rx] + d_first, samples[rx] + d_first, count).real();
    const channel_state& state = estimate(heard / (rx_antennas * count));
    require(state.subcarriers == d_subcarriers && state.rx_antennas == rx_antennas &&
                state.tx_antennas == d_tx_antennas,
            "the response is of another format");
    for (size_t rx = 0; rx < rx_antennas; ++rx) {
        std::fill(d_sum.begin(), d_sum.end(), complex{});
        for (size_t tx = 0; tx < d_tx_antennas; ++tx) {
            d_to_taps(state.response[rx * d_tx_antennas + tx], d_impulse.data());
            std::copy(d_impulse.begin(), d_impulse.end() - early, d_taps.begin());
            std::copy(d_impulse.end() - early, d_impulse.end(), d_taps.end() - early);
            d_forward(d_taps.data(), d_spectrum.data());
            simd::multiply_add(d_sum.data(), d_spectrum.data(), d_training_spectra[tx], d_size);
        }
        d_inverse(d_sum.data(), d_spectrum.data());
        for (size_t i = d_first; i < d_end; ++i)
            energy += std::norm(samples[rx][i] - d_spectrum[i]);
    }
    return energy / (rx_antennas * count);
}

by_probes::by_probes(size_t subcarriers, size_t rows, const std::vector<complex>& weights,
                     const std::vector<uint32_t>& active)
    : probes(weights.size() / (rows * subcarriers)), d_subcarriers(subcarriers), d_rows(rows),
      d_weights(weights), d_active(active) {}

void by_probes::probe(const complex* grid, matrix<complex>& outputs) const {
    const size_t size = d_subcarriers;
    outputs.clear();
    for (size_t probe = 0; probe < probes; ++probe)
        for (size_t row = 0; row < d_rows; ++row)
            simd::multiply_add(outputs[probe], grid + row * size,
                               &d_weights[(probe * d_rows + row) * size], size);
}

/// The subcarriers with no interferer may be a minority.
OQAM_VECTORIZED by_probes::floor by_probes::floor_of(const float* noise) {
    pick(noise, d_active, d_sorted);
    floor found{2 * quantile(d_sorted, 0.25), 0};
    for (int round = 0; round < 2; ++round) {
        const float *values = d_sorted.data(), limit = floor_spread * found.variance;
        const size_t size = d_sorted.size();
        const float total =
            sum_of(size, [=](size_t i) { return values[i] < limit ? values[i] : 0; });
        const float count = sum_of(size, [=](size_t i) { return values[i] < limit ? 1.0f : 0; });
        found = {total / count, count * probes};
    }
    return found;
}

by_probes::floor by_probes::measure(const matrix<complex>& outputs, float* noise) {
    std::fill_n(noise, d_subcarriers, 0.0f);
    for (size_t probe = 0; probe < probes; ++probe)
        simd::add_power(noise, outputs[probe], d_subcarriers);
    for (size_t m = 0; m < d_subcarriers; ++m)
        noise[m] = std::max(least_noise, std::min(most_noise, noise[m] / probes));
    return floor_of(noise);
}

} // namespace gr::oqam::kernel::noise_meter
