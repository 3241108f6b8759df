#include "channel_tracker.h"
#include "../simd/dispatch.h"

#include <algorithm>
#include <numeric>

namespace gr::oqam::link {

using kernel::pi;

namespace {
// How fast things are expected to wander, as variance per sample. Taps are relative to their
// power, which suits a Doppler shift near 2e-5 of the sample rate.
constexpr double phase_wander = 1e-6, frequency_wander = 1e-15;
constexpr double timing_wander = 1e-9, clock_wander = 1e-18, clock_tolerance = 40e-6;
constexpr float tap_wander = 4e-6f;
constexpr size_t corrections_per_profile = 4;

// Sums in several lanes, which the compiler may not arrange by itself for floats.
template <class Term>
float sum_of(size_t count, Term term) {
    float lanes[8] = {};
    size_t i = 0;
    for (; i + 8 <= count; i += 8)
        for (size_t lane = 0; lane < 8; ++lane)
            lanes[lane] += term(i + lane);
    for (; i < count; ++i)
        lanes[0] += term(i);
    return std::accumulate(lanes, lanes + 8, 0.0f);
}
} // namespace

double drift_filter::predict(double time, double value_wander, double rate_wander) {
    value_variance += time * (2 * covariance + time * rate_variance + value_wander);
    covariance += time * rate_variance;
    rate_variance += time * rate_wander;
    value += time * rate;
    return time * rate;
}

double drift_filter::correct(double error, double error_variance) {
    const double total = value_variance + error_variance;
    const double value_gain = value_variance / total, rate_gain = covariance / total;
    value += value_gain * error;
    rate += rate_gain * error;
    rate_variance -= rate_gain * covariance;
    covariance *= 1 - value_gain;
    value_variance *= 1 - value_gain;
    return value_gain * error;
}

channel_tracker::channel_tracker(const frame_layout& frame, size_t rx_antennas)
    : d_size(frame.subcarriers), d_tx_antennas(frame.tx_antennas),
      d_links(rx_antennas * d_tx_antennas), d_active(frame.active.size()),
      d_forward(d_size, kernel::fft::forward, kernel::planning::timed),
      d_inverse(d_size, kernel::fft::inverse, kernel::planning::timed), d_mask(d_size),
      d_frequencies(d_size), d_errors(d_size), d_weights(d_size), d_taps(d_size),
      d_spectrum(d_size), d_response(d_links, d_size), d_tap_powers(d_links, d_size),
      d_tap_variances(d_links, d_size) {
    for (uint32_t m : frame.active) {
        d_mask[m] = 1;
        d_frequencies[m] = 2 * pi * (double(m) / d_size - (m >= frame.hop));
    }
}

void channel_tracker::start(const matrix<complex>& response, float error_variance,
                            double frequency_variance) {
    for (size_t link = 0; link < d_links; ++link) {
        simd::multiply(d_response[link], d_mask.data(), response[link], d_size);
        std::fill_n(d_tap_variances[link], d_size, error_variance / d_active);
    }
    d_phase = d_clock = {};
    d_phase.rate_variance = frequency_variance;
    d_clock.rate_variance = clock_tolerance * clock_tolerance;
    d_corrections = 0;
}

void channel_tracker::predict(double time) {
    if (d_corrections++ % corrections_per_profile == 0)
        measure_tap_powers();
    d_phase.predict(time, phase_wander, frequency_wander);
    delay_response(d_clock.predict(time, timing_wander, clock_wander));
    const float growth = tap_wander * time;
    for (size_t link = 0; link < d_links; ++link) {
        float* __restrict variances = d_tap_variances[link];
        const float* powers = d_tap_powers[link];
        for (size_t tap = 0; tap < d_size; ++tap)
            variances[tap] += growth * powers[tap];
    }
}

int64_t channel_tracker::take_slip() {
    const int slip = (d_clock.value > 0.6) - (d_clock.value < -0.6);
    if (slip) {
        d_clock.value -= slip;
        delay_response(-slip);
    }
    return slip;
}

void channel_tracker::correct(matrix<complex>& gradient, const matrix<float>& information,
                              float noise_variance) {
    correct_phase_and_clock(gradient, information, noise_variance);
    for (size_t link = 0; link < d_links; ++link)
        correct_taps(link, gradient[link], information[link % d_tx_antennas], noise_variance);
}

void channel_tracker::delay_response(double samples) {
    const size_t half = d_size / 2;
    const double step = -2 * pi * samples / d_size;
    const complex at_nyquist = kernel::unit(pi * samples);
    for (size_t link = 0; link < d_links; ++link) {
        complex* response = d_response[link];
        simd::rotate(response, response, 1, step, half);
        simd::rotate(response + half, response + half, at_nyquist, step, half);
    }
}

// A weighted straight line through the phase errors: its slope is timing, its height phase.
void channel_tracker::correct_phase_and_clock(matrix<complex>& gradient,
                                              const matrix<float>& information,
                                              float noise_variance) {
    float* __restrict errors = d_errors.data();
    float* __restrict weights = d_weights.data();
    const float* frequencies = d_frequencies.data();
    std::fill_n(errors, d_size, 0.0f);
    std::fill_n(weights, d_size, 0.0f);
    for (size_t link = 0; link < d_links; ++link) {
        const float *h = simd::floats(d_response[link]), *g = simd::floats(gradient[link]);
        const float* known = information[link % d_tx_antennas];
        for (size_t m = 0; m < d_size; ++m) {
            errors[m] += g[2 * m + 1] * h[2 * m] - g[2 * m] * h[2 * m + 1];
            weights[m] += known[m] * (h[2 * m] * h[2 * m] + h[2 * m + 1] * h[2 * m + 1]);
        }
    }
    const float total = sum_of(d_size, [=](size_t m) { return weights[m]; }) + 1e-20f;
    const float centre =
        sum_of(d_size, [=](size_t m) { return weights[m] * frequencies[m]; }) / total;
    const auto offset = [=](size_t m) { return frequencies[m] - centre; };
    const float spread =
        sum_of(d_size, [=](size_t m) { return weights[m] * offset(m) * offset(m); }) + 1e-20f;
    const float slope = sum_of(d_size, [=](size_t m) { return errors[m] * offset(m); }) / spread;
    const float height = sum_of(d_size, [=](size_t m) { return errors[m]; }) / total;
    const float delay = d_clock.correct(-slope, noise_variance / (2 * spread));
    const float turn = d_phase.correct(height + delay * centre, noise_variance / (2 * total));

    for (size_t link = 0; link < d_links; ++link) {
        const float *h = simd::floats(d_response[link]), *known = information[link % d_tx_antennas];
        float* __restrict g = simd::floats(gradient[link]);
        for (size_t m = 0; m < d_size; ++m) {
            const float explained = known[m] * (turn - delay * frequencies[m]);
            g[2 * m] += explained * h[2 * m + 1];
            g[2 * m + 1] -= explained * h[2 * m];
        }
    }
    delay_response(delay);
}

void channel_tracker::correct_taps(size_t link, const complex* gradient, const float* information,
                                   float noise_variance) {
    // Scaled by the best subcarrier, so that a gain of 1 overshoots nowhere.
    const float most = simd::best().peak(information, d_size) + 1e-10f;
    const float total = sum_of(d_size, [=](size_t m) { return information[m]; });
    const float slope = total / (d_active * most), scale = 1 / (d_size * most);
    const float noise = noise_variance * total * scale * scale + 1e-20f;
    float* __restrict variances = d_tap_variances[link];
    float* __restrict gains = d_weights.data();
    for (size_t tap = 0; tap < d_size; ++tap) {
        const float seen = variances[tap] * slope;
        const float gain = std::min(1.0f, seen / (seen * slope + noise));
        variances[tap] *= 1 - gain * slope;
        gains[tap] = gain * scale;
    }
    d_inverse(gradient, d_taps.data());
    simd::multiply(d_taps.data(), gains, d_taps.data(), d_size);
    d_forward(d_taps.data(), d_spectrum.data());
    simd::multiply_add(d_response[link], d_mask.data(), d_spectrum.data(), d_size);
}

// Shared with the neighbouring taps: a tap in a fade moves as fast as ever.
void channel_tracker::measure_tap_powers() {
    const float scale = 1.0f / (d_size * d_size);
    float* powers = d_weights.data();
    for (size_t link = 0; link < d_links; ++link) {
        d_inverse(d_response[link], d_taps.data());
        for (size_t tap = 0; tap < d_size; ++tap)
            powers[tap] = scale * std::norm(d_taps[tap]);
        for (size_t tap = 0; tap < d_size; ++tap) {
            const float sides =
                powers[tap ? tap - 1 : d_size - 1] + powers[tap + 1 < d_size ? tap + 1 : 0];
            d_tap_powers[link][tap] = 0.6f * powers[tap] + 0.2f * sides;
        }
    }
}

} // namespace gr::oqam::link
