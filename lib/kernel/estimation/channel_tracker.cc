#include "channel_tracker.h"
#include "kernel/simd/dispatch.h"

namespace gr::oqam::kernel {

namespace {
// How fast things are expected to wander, as variance per sample.
constexpr drift_filter::triple phase_wander{1e-6, 1e-15, 0}, clock_wander{1e-9, 1e-18, 0};
constexpr double clock_tolerance = 40e-6;
// The same for taps, relative to their power, at the least motion that is expected. That suits
// Doppler shifts up to about 3e-5 of the sample rate.
constexpr float tap_wander = 2.5e-8f, velocity_wander = 1.25e-12f, least_motion = 1.25e-8f;
constexpr float most_motion = 1e-5f;
// The velocity lags, and so shows only a part of the motion. That is forgotten slowly.
constexpr float motion_over_seen = 3, motion_memory = 0.9f;
// A squared error of so many times its variance is a surprise, after which more is expected.
constexpr float tap_surprise = 10, phase_surprise = 20;
// What a fitted step leaves of the carrier's phase and frequency.
constexpr double step_phase_error = 0.03, step_frequency_error = 2e-4;
constexpr double step_acceleration_error = 1e-6;
// Of the least motion, this share is no surprise in the training. The velocity that is measured
// there takes away no more than the other share of the doubt.
constexpr float usual_motion_share = 0.3f, measured_share = 0.8f;
// The sum of the latest errors of phase has a deviation of 1.7, unless the carrier drifts.
constexpr float pull_memory = 0.8f, largest_pull = 2.5f, drift_pull = 5.5f;
constexpr size_t corrections_per_profile = 4;
constexpr double negligible_velocity_lateness = 0.02; // samples
} // namespace

channel_tracker::channel_tracker(const subband& band, size_t rx_antennas, size_t tx_antennas)
    : d_size(band.size), d_tx_antennas(tx_antennas), d_links(rx_antennas * tx_antennas),
      d_active(band.active.size()), d_centre(band.frequency(0)),
      d_spacing(2 * pi / band.subcarriers),
      d_forward(d_size, fft::forward, receiver_planning(band.subcarriers)),
      d_inverse(d_size, fft::inverse, receiver_planning(band.subcarriers)), d_mask(d_size),
      d_taper(d_size), d_frequencies(d_size), d_errors(d_size), d_weights(d_size), d_taps(d_size),
      d_filtered(d_size), d_spectrum(d_size), d_response(d_links, d_size),
      d_velocity(d_links, d_size), d_tap_variances(d_links, d_size),
      d_tap_covariances(d_links, d_size), d_velocity_variances(d_links, d_size),
      d_tap_powers(d_links, d_size) {
    for (size_t i = 0; i < d_active; ++i) {
        const size_t m = band.active[i];
        d_mask[m] = 1;
        d_taper[m] = std::pow(std::sin(pi * (i + 0.5) / d_active), 2) *
                     std::sqrt(8.0 / 3 / (d_size * d_active));
        d_frequencies[m] = band.frequency(m);
    }
    for (size_t m = 0; m < d_size; ++m)
        if (!d_mask[m] && d_mask[(m + 1) % d_size] && d_mask[(m + d_size - 1) % d_size])
            d_gaps.push_back(m);
}

void channel_tracker::start(const channel_state& channel, double frequency_variance,
                            double clock_rate) {
    const float error_variance = channel.mean_error();
    d_corrections = 0;
    for (size_t link = 0; link < d_links; ++link) {
        simd::multiply(d_response[link], d_mask.data(), channel.response[link], d_size);
        std::fill_n(d_tap_variances[link], d_size, error_variance / d_size);
    }
    measure_tap_powers();
    d_motion = d_pull = 0;
    for (size_t link = 0; link < d_links; ++link)
        for (size_t tap = 0; tap < d_size; ++tap)
            d_velocity_variances[link][tap] = least_motion * d_tap_powers[link][tap];
    d_velocity.clear();
    d_tap_covariances.clear();
    d_phase = d_clock = {};
    d_phase.doubt({0, frequency_variance, 0});
    d_clock.rate = clock_rate;
    d_clock.doubt({0, clock_tolerance * clock_tolerance, 0});
    d_response_lateness = d_velocity_lateness = 0;
}

/// The squares of scale * d_taps along the strong taps, relative to their power. 0 unless that is
/// far more than their variance(tap) explains.
template <class Variance>
[[gnu::always_inline]] inline float channel_tracker::surprise_in(size_t link, float scale,
                                                                 Variance variance) const {
    const float *powers = d_tap_powers[link], *z = simd::floats(d_taps.data());
    const float squared =
        scale * scale * sum_of(d_size, [=](size_t tap) {
            return powers[tap] * (z[2 * tap] * z[2 * tap] + z[2 * tap + 1] * z[2 * tap + 1]);
        });
    const float expected = sum_of(d_size, [=](size_t tap) { return powers[tap] * variance(tap); });
    if (!(squared > tap_surprise * expected))
        return 0;
    return squared / sum_of(d_size, [=](size_t tap) { return powers[tap] * powers[tap]; });
}

OQAM_VECTORIZED void channel_tracker::start_moving(const channel_evidence& evidence) {
    for (size_t link = 0; link < d_links; ++link) {
        const float *known = evidence.information[link], *powers = d_tap_powers[link];
        const float scale = 1 / (sum_of(d_size, [=](size_t m) { return known[m]; }) + 1e-20f);
        const auto variance = [=, noise = evidence.noise_variance * scale](size_t tap) {
            return noise + usual_motion_share * least_motion * powers[tap];
        };
        d_inverse(evidence.gradient[link], d_taps.data());
        const float motion = smaller(surprise_in(link, scale, variance), most_motion);
        if (motion == 0)
            continue;
        d_motion = larger(d_motion, motion_over_seen * motion);
        for (size_t tap = 0; tap < d_size; ++tap) {
            const float gain = motion * powers[tap] / (motion * powers[tap] + variance(tap));
            d_velocity_variances[link][tap] += (1 - measured_share * gain) * motion * powers[tap];
            d_weights[tap] = gain * scale * d_active / d_size;
        }
        add_filtered(d_velocity[link], d_weights.data());
    }
}

OQAM_VECTORIZED void channel_tracker::predict(double time) {
    if (++d_corrections % corrections_per_profile == 0)
        measure_tap_powers();
    // A fading tap's acceleration grows with the square of its speed, and lasts for less time.
    d_elapsed = time > 0 ? time : d_elapsed;
    const float step = time, pace = std::sqrt(larger(1, d_motion / least_motion));
    const float tap_growth = tap_wander * pace,
                velocity_growth = velocity_wander * pace * pace * pace;
    for (size_t link = 0; link < d_links; ++link) {
        float* __restrict variances = d_tap_variances[link];
        float* __restrict covariances = d_tap_covariances[link];
        float* __restrict velocities = d_velocity_variances[link];
        const float* powers = d_tap_powers[link];
        for (size_t tap = 0; tap < d_size; ++tap) {
            variances[tap] +=
                step * (2 * covariances[tap] + step * velocities[tap] + tap_growth * powers[tap]);
            covariances[tap] += step * velocities[tap];
            velocities[tap] += step * velocity_growth * powers[tap];
        }
        for (size_t m = 0; m < d_size; ++m)
            d_response[link][m] += step * d_velocity[link][m];
    }
    d_phase.predict(time, phase_wander);
    const double lateness = d_clock.predict(time, clock_wander);
    delay(d_response, lateness + std::exchange(d_response_lateness, 0));
    d_velocity_lateness += lateness;
    if (std::abs(d_velocity_lateness) > negligible_velocity_lateness)
        delay(d_velocity, std::exchange(d_velocity_lateness, 0));
}

void channel_tracker::doubt(bool frequency_too) {
    d_phase.doubt({step_phase_error * step_phase_error,
                   frequency_too * step_frequency_error * step_frequency_error,
                   frequency_too * step_acceleration_error * step_acceleration_error});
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

bool channel_tracker::correct(channel_evidence& evidence) {
    bool is_surprised = correct_phase_and_clock(evidence);
    for (size_t link = 0; link < d_links; ++link)
        is_surprised |= correct_taps(link, evidence.gradient[link], evidence.information[link],
                                     evidence.noise_variance);
    const float seen = motion_over_seen * energy_of(d_velocity) / (energy_of(d_response) + 1e-30f);
    d_motion = smaller(larger(seen, motion_memory * d_motion), most_motion);
    return is_surprised;
}

float channel_tracker::energy_of(const matrix<complex>& spectra) const {
    float energy = 0;
    for (size_t link = 0; link < d_links; ++link)
        energy += simd::dot(spectra[link], spectra[link], d_size).real();
    return energy;
}

void channel_tracker::delay(matrix<complex>& spectra, double samples) const {
    const size_t half = d_size / 2;
    const double step = -d_spacing * samples;
    const complex at_centre = unit(-d_centre * samples), at_lowest = at_centre * unit(-step * half);
    for (size_t link = 0; link < d_links; ++link) {
        complex* response = spectra[link];
        simd::rotate(response, response, at_centre, step, half);
        simd::rotate(response + half, response + half, at_lowest, step, half);
    }
}

// A weighted straight line through the phase errors: its slope is timing, its height phase.
OQAM_VECTORIZED bool channel_tracker::correct_phase_and_clock(channel_evidence& evidence) {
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
    const double error = height + lateness * centre, variance = noise_variance / (2 * total);
    const double deviations = error / std::sqrt(d_phase.variance() + variance);
    const bool is_surprised = deviations * deviations > phase_surprise;
    if (is_surprised)
        d_phase.doubt({error * error, 0, 0});
    // Errors that keep their sign come from a carrier that drifts.
    d_pull = pull_memory * d_pull + limited(deviations, largest_pull);
    if (std::abs(d_pull) > drift_pull) {
        const double rate = error / d_elapsed, acceleration = rate / d_elapsed * (1 - pull_memory);
        d_phase.doubt({0, rate * rate, acceleration * acceleration});
        d_pull = 0;
    }
    const float turn = d_phase.correct(error, variance);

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
    return is_surprised;
}

OQAM_VECTORIZED bool channel_tracker::correct_taps(size_t link, const complex* gradient,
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
    const float *powers = d_tap_powers[link], time = d_elapsed;
    d_inverse(gradient, d_taps.data());
    const float moved = surprise_in(
        link, scale / slope, [=](size_t tap) { return variances[tap] + noise / (slope * slope); });
    const bool is_surprised = moved > 0;
    if (is_surprised) {
        const float motion = smaller(2 * moved / (time * time), most_motion);
        d_motion = larger(d_motion, motion);
        for (size_t tap = 0; tap < d_size; ++tap) {
            variances[tap] += motion * powers[tap] * time * time;
            covariances[tap] += motion * powers[tap] * time;
            velocities[tap] += motion * powers[tap];
        }
    }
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
    add_filtered(d_response[link], gains);
    add_filtered(d_velocity[link], velocity_gains);
    return is_surprised;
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
        for (size_t m : d_gaps) // a hole would put a little power on every tap
            d_spectrum[m] =
                0.5f * (d_spectrum[(m + 1) % d_size] + d_spectrum[(m + d_size - 1) % d_size]);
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
