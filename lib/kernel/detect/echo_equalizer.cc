#include "echo_equalizer.h"
#include "kernel/simd/dispatch.h"

namespace gr::oqam::kernel {

echo_equalizer::echo_equalizer(size_t subcarriers, const std::vector<float>& taps,
                               size_t rx_antennas, size_t tx_antennas)
    : d_size(subcarriers),
      d_bins_per_subcarrier(divided_up(taps.size() + 2 * context(subcarriers), subcarriers)),
      d_bins(d_bins_per_subcarrier * subcarriers),
      d_bank(subcarriers, taps, planning::reproducible),
      d_weights(d_bins, rx_antennas, tx_antennas, one_tap::rule::biased_mmse),
      d_to_taps(subcarriers, fft::inverse, planning::reproducible),
      d_forward(d_bins, fft::forward, planning::reproducible),
      d_inverse(d_bins, fft::inverse, planning::reproducible), d_window(d_bins, 1.0f / d_bins),
      d_errors(d_bins + 2 * d_bins_per_subcarrier), d_taps(subcarriers), d_time(d_bins),
      d_spectrum(d_bins), d_response(rx_antennas * tx_antennas, d_bins),
      d_spectra(rx_antennas, d_bins), d_noise(rx_antennas, d_bins) {
    // Soft ends keep a strong neighbour within its own bins.
    for (size_t i = 0, rise = context(d_size); i < rise; ++i)
        d_window[d_bins - 1 - i] = d_window[i] *= std::pow(std::sin(pi / 2 * (i + 0.5) / rise), 2);
    std::copy(taps.begin(), taps.end(), d_time.begin());
    d_forward(d_time.data(), d_spectrum.data());
    const int64_t reach = d_bins_per_subcarrier;
    for (int64_t bin = -reach; bin <= reach; ++bin)
        d_filter_powers.push_back(std::norm(d_spectrum[wrapped(bin, d_bins)]));
    const float total = std::accumulate(d_filter_powers.begin(), d_filter_powers.end(), 0.0f);
    for (float& power : d_filter_powers)
        power /= total;
}

void echo_equalizer::design(const matrix<complex>& response, const matrix<float>& noise) {
    const size_t half = d_size / 2, bins = d_bins_per_subcarrier;
    for (size_t link = 0; link < d_weights.rx_antennas * d_weights.tx_antennas; ++link) {
        d_to_taps(response[link], d_taps.data());
        std::fill(d_time.begin(), d_time.end(), complex{});
        // The upper half are the negative delays.
        for (size_t tap = 0; tap < half; ++tap) {
            d_time[tap] = d_taps[tap] / float(d_size);
            d_time[d_bins - half + tap] = d_taps[half + tap] / float(d_size);
        }
        d_forward(d_time.data(), d_response[link]);
    }
    for (size_t rx = 0; rx < d_weights.rx_antennas; ++rx) {
        for (size_t m = 0; m < d_size; ++m)
            std::fill_n(d_noise[rx] + m * bins, bins, noise[rx][m]);
        std::rotate(d_noise[rx], d_noise[rx] + bins / 2, d_noise[rx] + d_bins);
    }
    d_weights.design(d_response, d_noise);
}

void echo_equalizer::equalize(const complex* const* samples, size_t symbol,
                              const matrix<complex>& response, const matrix<float>& noise,
                              size_t stride, complex* cells, float* precision) {
    design(response, noise);
    const complex* spectra[max_antennas];
    for (size_t rx = 0; rx < d_weights.rx_antennas; ++rx) {
        simd::multiply(d_time.data(), d_window.data(), samples[rx] - context(d_size), d_bins);
        d_forward(d_time.data(), d_spectra[rx]);
        spectra[rx] = d_spectra[rx];
    }
    for (size_t tx = 0; tx < d_weights.tx_antennas; ++tx) {
        d_weights.apply(spectra, tx, d_spectrum.data());
        d_inverse(d_spectrum.data(), d_time.data());
        d_bank.analyze(&d_time[context(d_size)], d_bank.samples_for(1), symbol,
                       cells + tx * stride);
        remove_bias(tx, cells + tx * stride, precision + tx * stride);
    }
}

OQAM_VECTORIZED void echo_equalizer::remove_bias(size_t tx, complex* cells, float* precision) {
    const size_t reach = d_bins_per_subcarrier, bins = d_bins;
    // The errors 1 - g keep their digits where g is nearly 1. They go on around the circle.
    float* __restrict errors = d_errors.data();
    const float* by_bin = d_weights.precision(tx);
    for (size_t bin = 0; bin < bins; ++bin)
        errors[reach + bin] = 1 / (1 + by_bin[bin]);
    std::copy_n(errors + bins, reach, errors);
    std::copy_n(errors + reach, reach, errors + reach + bins);
    for (size_t m = 0; m < d_size; ++m) {
        const float error = std::inner_product(d_filter_powers.begin(), d_filter_powers.end(),
                                               errors + m * reach, 1e-12f);
        const float gain = larger(1 - error, 1e-6f);
        cells[m] /= gain;
        precision[m] = gain / error;
    }
}

} // namespace gr::oqam::kernel
