#include "noise_meter.h"
#include "kernel/simd/dispatch.h"

namespace gr::oqam::kernel {

noise_meter::noise_meter(size_t subcarriers, const std::vector<std::vector<complex>>& training,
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

float noise_meter::rough(const complex* const* samples, size_t rx_antennas) const {
    double energy = 0;
    for (size_t rx = 0; rx < rx_antennas; ++rx)
        energy += simd::dot(samples[rx] + d_first, samples[rx] + d_first, d_end - d_first).real();
    return energy / (rx_antennas * (d_end - d_first));
}

float noise_meter::refined(const complex* const* samples, const channel_state& channel) {
    require(channel.subcarriers == d_subcarriers && channel.tx_antennas == d_tx_antennas,
            "the response is of another format");
    const size_t early = d_subcarriers / 4;
    double energy = 0;
    for (size_t rx = 0; rx < channel.rx_antennas; ++rx) {
        std::fill(d_sum.begin(), d_sum.end(), complex{});
        for (size_t tx = 0; tx < d_tx_antennas; ++tx) {
            d_to_taps(channel.response[rx * d_tx_antennas + tx], d_impulse.data());
            std::copy(d_impulse.begin(), d_impulse.end() - early, d_taps.begin());
            std::copy(d_impulse.end() - early, d_impulse.end(), d_taps.end() - early);
            d_forward(d_taps.data(), d_spectrum.data());
            simd::multiply_add(d_sum.data(), d_spectrum.data(), d_training_spectra[tx], d_size);
        }
        d_inverse(d_sum.data(), d_spectrum.data());
        for (size_t i = d_first; i < d_end; ++i)
            energy += std::norm(samples[rx][i] - d_spectrum[i]);
    }
    return energy / (channel.rx_antennas * (d_end - d_first));
}

} // namespace gr::oqam::kernel
