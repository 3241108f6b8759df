#include "masked_impulses.h"
#include "impulse_blanker.h"
#include "kernel/simd/dispatch.h"

namespace gr::oqam::kernel {

namespace {
// Against the median of our subcarriers.
constexpr float strong_ratio = 8;
// The window rises over this share of the samples. Where it is low, they count for little anyway.
constexpr double rise_share = 0.25;
constexpr float least_window = 0.1f;
} // namespace

void masked_impulses::prepare(size_t count) {
    if (count == d_window.size())
        return;
    d_window.resize(count);
    for (size_t i = 0; i < count; ++i) {
        const double from_end = (std::min(i, count - 1 - i) + 0.5) / (rise_share * count);
        d_window[i] = std::pow(std::sin(pi / 2 * std::min(1.0, from_end)), 2);
    }
    const size_t size = divided_up(count, 2 * d_subcarriers) * 2 * d_subcarriers;
    d_rest.resize(size);
    d_spectrum.resize(size);
    d_transforms = {fft(size, fft::forward, planning::reproducible),
                    fft(size, fft::inverse, planning::reproducible)};
}

void masked_impulses::drop_strong_subcarriers() {
    const size_t size = d_spectrum.size(), bins = size / d_subcarriers;
    // Centred on the subcarriers.
    std::rotate(d_spectrum.begin(), d_spectrum.end() - bins / 2, d_spectrum.end());
    for (size_t m = 0; m < d_subcarriers; ++m) {
        d_powers[m] = 0;
        for (size_t bin = m * bins; bin < (m + 1) * bins; ++bin)
            d_powers[m] += std::norm(d_spectrum[bin]);
    }
    // The sync field is on every second subcarrier.
    d_sorted.clear();
    for (uint32_t m : d_active)
        d_sorted.push_back((d_powers[m] + d_powers[m ^ 1]) / 2);
    const float limit = strong_ratio * quantile(d_sorted, 0.5);
    for (size_t m = 0; m < d_subcarriers; ++m) {
        const float around = std::max({d_powers[m], d_powers[wrapped(m + 1, d_subcarriers)] / 4,
                                       d_powers[wrapped(int64_t(m) - 1, d_subcarriers)] / 4});
        if (around > limit)
            std::fill_n(&d_spectrum[m * bins], bins, complex{});
    }
    std::rotate(d_spectrum.begin(), d_spectrum.begin() + bins / 2, d_spectrum.end());
}

bool masked_impulses::remove(complex* samples, size_t count, float peak_ratio) {
    prepare(count);
    simd::multiply(d_rest.data(), d_window.data(), samples, count);
    std::fill(d_rest.begin() + count, d_rest.end(), complex{});
    d_transforms[0](d_rest.data(), d_spectrum.data());
    drop_strong_subcarriers();
    d_transforms[1](d_spectrum.data(), d_rest.data());
    for (size_t i = 0; i < count; ++i)
        d_rest[i] *= d_window[i] > least_window ? 1 / (d_window[i] * d_rest.size()) : 0;
    const float threshold = impulse_threshold(d_rest.data(), count, peak_ratio);
    if (!threshold)
        return false;
    std::copy_n(d_rest.begin(), count, d_spectrum.begin());
    blank(d_spectrum.data(), count, threshold);
    for (size_t i = 0; i < count; ++i)
        samples[i] += d_spectrum[i] - d_rest[i];
    return true;
}

} // namespace gr::oqam::kernel
