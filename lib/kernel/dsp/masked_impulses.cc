#include "masked_impulses.h"
#include "impulse_blanker.h"
#include "kernel/simd/dispatch.h"

namespace gr::oqam::kernel {

namespace {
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
    d_unwindow.resize(count);
    for (size_t i = 0; i < count; ++i)
        d_unwindow[i] = d_window[i] > least_window ? 1 / (d_window[i] * size) : 0;
    d_rest.resize(size);
    d_spectrum.resize(size);
    d_transforms = {fft(size, fft::forward, planning::reproducible),
                    fft(size, fft::inverse, planning::reproducible)};
}

void masked_impulses::drop_strong_subcarriers() {
    const size_t size = d_spectrum.size(), bins = size / d_subcarriers;
    // Moved up by half a subcarrier, so that each one's bins lie in a row.
    const size_t half = bins / 2;
    d_bin_powers.clear();
    d_bin_powers.resize(size);
    simd::add_power(&d_bin_powers[0], &d_spectrum[size - half], half);
    simd::add_power(&d_bin_powers[half], &d_spectrum[0], size - half);
    for (size_t m = 0; m < d_subcarriers; ++m) {
        const float* first = &d_bin_powers[m * bins];
        d_powers[m] = std::accumulate(first, first + bins, 0.0f);
    }
    // The sync field is on every second subcarrier.
    d_sorted.clear();
    for (uint32_t m : d_active)
        d_sorted.push_back((d_powers[m] + d_powers[m ^ 1]) / 2);
    const float limit = strong_ratio * quantile(d_sorted, 0.5);
    for (size_t m = 0; m < d_subcarriers; ++m) {
        const float below = d_powers[m ? m - 1 : d_subcarriers - 1];
        const float above = d_powers[m + 1 < d_subcarriers ? m + 1 : 0];
        if (larger(d_powers[m], larger(below, above) / 4) > limit) {
            std::fill_n(&d_spectrum[(m ? m * bins : size) - half], half, complex{});
            std::fill_n(&d_spectrum[m * bins], half, complex{});
        }
    }
}

bool masked_impulses::remove(complex* samples, size_t count, float peak_ratio) {
    prepare(count);
    simd::multiply(d_rest.data(), d_window.data(), samples, count);
    std::fill(d_rest.begin() + count, d_rest.end(), complex{});
    d_transforms[0](d_rest.data(), d_spectrum.data());
    drop_strong_subcarriers();
    d_transforms[1](d_spectrum.data(), d_rest.data());
    simd::multiply(d_rest.data(), d_unwindow.data(), d_rest.data(), count);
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
