#include "iq_imbalance.h"
#include "fft.h"
#include "kernel/simd/dispatch.h"

namespace gr::oqam::kernel {

namespace {
constexpr size_t size = 64, fewest_spectra = 12, most_spectra = 1024;
// DC and the band's edge are their own images.
constexpr size_t left_out = 2;
// Chance passes this once in exp(this) tries.
constexpr float significance = 9;
// No radio is worse, so more is a real-valued signal. Less does no harm, and a strong tone's own
// leakage can feign it.
constexpr float least_ratio = 0.01f, largest_ratio = 0.3f;
// A strong signal's image is known very well. The limit keeps one pair from outvoting all others.
constexpr float largest_weight = 1000;
constexpr float memory = 0.95f;
} // namespace

void image_meter::add(const complex* samples, size_t count) {
    const size_t hop = size / 2,
                 spectra = count < size ? 0 : std::min(most_spectra, (count - size) / hop + 1);
    if (spectra < fewest_spectra)
        return;
    const fft forward(size, fft::forward, planning::reproducible);
    aligned_vector<complex> windowed(size), spectrum(size), products(size / 2);
    aligned_vector<float> window(size), powers(size);
    for (size_t i = 0; i < size; ++i)
        window[i] = std::pow(std::sin(pi * i / size), 2);
    for (size_t index = 0; index < spectra; ++index) {
        simd::multiply(windowed.data(), window.data(), samples + index * hop, size);
        forward(windowed.data(), spectrum.data());
        simd::add_power(powers.data(), spectrum.data(), size);
        for (size_t bin = left_out; bin + left_out <= size / 2; ++bin)
            products[bin] += spectrum[bin] * spectrum[size - bin];
    }
    complex sum;
    float total = 0;
    for (size_t bin = left_out; bin + left_out <= size / 2; ++bin) {
        const float both = powers[bin] + powers[size - bin] + 1e-30f;
        const float weight =
            1 / (powers[bin] / both * (powers[size - bin] / both) + 1 / largest_weight);
        sum += weight * products[bin] / both;
        total += weight;
    }
    // Under a Hann window, about half of the bins are independent.
    const float precision = total * spectra / 2;
    const complex ratio = sum / total;
    const float disagreement =
        std::norm(ratio - d_ratio) * precision * d_precision / (precision + d_precision);
    d_precision = precision + (disagreement < significance ? memory * d_precision : 0);
    d_ratio += (ratio - d_ratio) * (precision / d_precision);
}

complex image_meter::ratio() const {
    const bool is_shown = std::norm(d_ratio) * d_precision > significance;
    const float size = std::abs(d_ratio);
    return is_shown && size > least_ratio && size < largest_ratio ? d_ratio : 0;
}

} // namespace gr::oqam::kernel
