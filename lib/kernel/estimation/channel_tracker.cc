#include "channel_tracker.h"
#include "kernel/simd/dispatch.h"

namespace gr::oqam::kernel {

namespace {
// How fast things are expected to wander, as variance per sample.
constexpr double phase_wander = 1e-6, frequency_wander = 1e-15;
constexpr double timing_wander = 1e-9, clock_wander = 1e-18, clock_tolerance = 40e-6;
// The same for taps, relative to their power, and their velocity at first. These suit Doppler
// shifts up to about 3e-5 of the sample rate.
constexpr float tap_wander = 2.5e-8f, velocity_wander = 1.25e-12f,
                first_velocity_variance = 1.25e-8f;
constexpr size_t corrections_per_profile = 4;
constexpr double negligible_velocity_lateness = 0.02; // samples
} // namespace

channel_tracker::channel_tracker(size_t subcarriers, const std::vector<uint32_t>& active,
                                 size_t rx_antennas, size_t tx_antennas)
    : d_size(subcarriers), d_tx_antennas(tx_antennas), d_links(rx_antennas * tx_antennas),
      d_active(active.size()), d_forward(d_size, fft::forward, receiver_planning(subcarriers)),
      d_inverse(d_size, fft::inverse, receiver_planning(subcarriers)), d_mask(d_size),
      d_taper(d_size), d_frequencies(d_size), d_errors(d_size), d_weights(d_size), d_taps(d_size),
      d_filtered(d_size), d_spectrum(d_size), d_response(d_links, d_size),
      d_velocity(d_links, d_size), d_tap_variances(d_links, d_size),
      d_tap_covariances(d_links, d_size), d_velocity_variances(d_links, d_size),
      d_tap_powers(d_links, d_size) {
    for (size_t i = 0; i < d_active; ++i) {
        const size_t m = active[i];
        d_mask[m] = 1;
        d_taper[m] = std::pow(std::sin(pi * (i + 0.5) / d_active), 2) *
                     std::sqrt(8.0 / 3 / (d_size * d_active));
        d_frequencies[m] = 2 * pi * (double(m) / d_size - (m >= d_size / 2));
    }
}

void channel_tracker::start(const channel_state& channel, double frequency_variance,
                            double clock_rate) {
    const float error_variance = channel.mean_error();
    for (size_t link = 0; link < d_links; ++link) {
        simd::multiply(d_response[link], d_mask.data(), channel.response[link], d_size);
        std::fill_n(d_tap_variances[link], d_size, error_variance / d_size);
    }
    measure_tap_powers();
    for (size_t link = 0; link < d_links; ++link)
        for (size_t tap = 0; tap < d_size; ++tap)
            d_velocity_variances[link][tap] = first_velocity_variance * d_tap_powers[link][tap];
    d_velocity.clear();
    d_tap_covariances.clear();
    d_phase = d_clock = {};
    d_phase.rate_variance = frequency_variance;
    d_clock.rate = clock_rate;
    d_clock.rate_variance = clock_tolerance * clock_tolerance;
    d_corrections = 0;
    d_response_lateness = d_velocity_lateness = 0;
}

OQAM_VECTORIZED void channel_tracker::predict(double time) {
    if (++d_corrections % corrections_per_profile == 0)
        measure_tap_powers();
    const float step = time;
    for (size_t link = 0; link < d_links; ++link) {
        float* __restrict variances = d_tap_variances[link];
        float* __restrict covariances = d_tap_covariances[link];
        float* __restrict velocities = d_velocity_variances[link];
        const float* powers = d_tap_powers[link];
        for (size_t tap = 0; tap < d_size; ++tap) {
            variances[tap] +=
                step * (2 * covariances[tap] + step * velocities[tap] + tap_wander * powers[tap]);
            covariances[tap] += step * velocities[tap];
            velocities[tap] += step * velocity_wander * powers[tap];
        }
        for (size_t m = 0; m < d_size; ++m)
            d_response[link][m] += step * d_velocity[link][m];
    }
    d_phase.predict(time, phase_wander, frequency_wander);
    const double lateness = d_clock.predict(time, timing_wander, clock_wander);
    delay(d_response, lateness + std::exchange(d_response_lateness, 0));
    d_velocity_lateness += lateness;
    if (std::abs(d_velocity_lateness) > negligible_velocity_lateness)
        delay(d_velocity, std::exchange(d_velocity_lateness, 0));
}

void channel_tracker::scale(float factor, float variance) {
    // The velocity has taken a moving level for motion, and would carry the response on through 0.
    d_velocity.clear();
    for (size_t link = 0; link < d_links; ++link)
        for (size_t i = 0; i < d_size; ++i) {
            d_response[link][i] *= factor;
            d_tap_powers[link][i] *= factor * factor;
            d_tap_variances[link][i] *= factor * factor;
            d_tap_covariances[link][i] *= factor * factor;
            d_velocity_variances[link][i] *= factor * factor;
            d_tap_variances[link][i] += variance * d_tap_powers[link][i];
        }
}

int64_t channel_tracker::take_slip() {
    const int slip = (d_clock.value > 0.6) - (d_clock.value < -0.6);
    if (slip) {
        d_clock.value -= slip;
        delay(d_response, -slip);
        delay(d_velocity, -slip);
    }
    return slip;
}

void channel_tracker::correct(channel_evidence& evidence) {
    correct_phase_and_clock(evidence);
    for (size_t link = 0; link < d_links; ++link)
        correct_taps(link, evidence.gradient[link], evidence.information[link],
                     evidence.noise_variance);
}

void channel_tracker::delay(matrix<complex>& spectra, double samples) const {
    const size_t half = d_size / 2;
    const double step = -2 * pi * samples / d_size;
    const complex at_nyquist = unit(pi * samples);
    for (size_t link = 0; link < d_links; ++link) {
        complex* response = spectra[link];
        simd::rotate(response, response, 1, step, half);
        simd::rotate(response + half, response + half, at_nyquist, step, half);
    }
}

// A weighted straight line through the phase errors: its slope is timing, its height phase.
OQAM_VECTORIZED void channel_tracker::correct_phase_and_clock(channel_evidence& evidence) {
    auto& [gradient, information, noise_variance] = evidence;
    float* __restrict errors = d_errors.data();
    float* __restrict weights = d_weights.data();
    const float* frequencies = d_frequencies.data();
    std::fill_n(errors, d_size, 0.0f);
    std::fill_n(weights, d_size, 0.0f);
    for (size_t link = 0; link < d_links; ++link) {
        const float *h = simd::floats(d_response[link]), *g = simd::floats(gradient[link]);
        const float* known = information[link];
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
    const float lateness = d_clock.correct(-slope, noise_variance / (2 * spread));
    const float turn = d_phase.correct(height + lateness * centre, noise_variance / (2 * total));

    for (size_t link = 0; link < d_links; ++link) {
        const float *h = simd::floats(d_response[link]), *known = information[link];
        float* __restrict g = simd::floats(gradient[link]);
        for (size_t m = 0; m < d_size; ++m) {
            const float explained = known[m] * (turn - lateness * frequencies[m]);
            g[2 * m] += explained * h[2 * m + 1];
            g[2 * m + 1] -= explained * h[2 * m];
        }
    }
    d_response_lateness = lateness;
}

OQAM_VECTORIZED void channel_tracker::correct_taps(size_t link, const complex* gradient,
                                                   const float* information, float noise_variance) {
    // Scaled by the best subcarrier, so that a gain of 1 overshoots nowhere.
    const float most = simd::best().peak(information, d_size) + 1e-10f;
    const float total = sum_of(d_size, [=](size_t m) { return information[m]; });
    // Where streams are hard to tell apart, their errors all pull the same way.
    const float overshoot = std::sqrt(float(d_tx_antennas));
    const float slope = total / (d_active * most), scale = 1 / (d_size * most);
    // Random data spreads the error of each tap over all the others.
    noise_variance +=
        2 * d_tx_antennas * sum_of(d_size, [&](size_t tap) { return d_tap_variances[link][tap]; });
    // A narrow band resolves fewer taps than there are, and each is spread over its neighbours.
    const float noise = noise_variance * slope * scale + 1e-20f;
    float* __restrict variances = d_tap_variances[link];
    float* __restrict covariances = d_tap_covariances[link];
    float* __restrict velocities = d_velocity_variances[link];
    float* __restrict gains = d_weights.data();
    float* __restrict velocity_gains = d_errors.data();
    for (size_t tap = 0; tap < d_size; ++tap) {
        const float seen = variances[tap] * slope;
        const float share = slope / std::max(seen * overshoot, seen * slope + noise);
        const float gain = variances[tap] * share, velocity_gain = covariances[tap] * share;
        velocities[tap] -= velocity_gain * slope * covariances[tap];
        covariances[tap] *= 1 - gain * slope;
        variances[tap] *= 1 - gain * slope;
        gains[tap] = gain * scale;
        velocity_gains[tap] = velocity_gain * scale;
    }
    d_inverse(gradient, d_taps.data());
    add_filtered(d_response[link], gains);
    add_filtered(d_velocity[link], velocity_gains);
}

void channel_tracker::add_filtered(complex* spectrum, const float* gains) {
    simd::multiply(d_filtered.data(), gains, d_taps.data(), d_size);
    d_forward(d_filtered.data(), d_spectrum.data());
    simd::multiply_add(spectrum, d_mask.data(), d_spectrum.data(), d_size);
}

// The taper keeps the band's edges from spreading power over taps that have none, which would
// let a subcarrier in a fade follow its own wrong decisions. Neighbouring taps share their power,
// because a tap in a fade moves as fast as ever.
OQAM_VECTORIZED void channel_tracker::measure_tap_powers() {
    float* powers = d_weights.data();
    for (size_t link = 0; link < d_links; ++link) {
        simd::multiply(d_spectrum.data(), d_taper.data(), d_response[link], d_size);
        if (d_mask[0] == 0) // an empty DC would put a little power on every tap
            d_spectrum[0] = 0.5f * (d_spectrum[1] + d_spectrum[d_size - 1]);
        d_inverse(d_spectrum.data(), d_taps.data());
        for (size_t tap = 0; tap < d_size; ++tap)
            powers[tap] = std::norm(d_taps[tap]);
        for (size_t tap = 0; tap < d_size; ++tap) {
            const float sides =
                powers[tap ? tap - 1 : d_size - 1] + powers[tap + 1 < d_size ? tap + 1 : 0];
            d_tap_powers[link][tap] = 0.6f * powers[tap] + 0.2f * sides;
        }
    }
}

} // namespace gr::oqam::kernel
