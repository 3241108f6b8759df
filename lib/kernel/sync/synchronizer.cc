#include "synchronizer.h"

#include <algorithm>
#include <numeric>

namespace gr::oqam::kernel {

namespace {
constexpr double largest_carrier_offset = 0.05; // of the sample rate
constexpr float echo_level = 0.1f;              // of the strongest path, to count for the timing
// Data that repeats by chance can pass for the tones, but not for the whole opening.
constexpr float match_significance = 20;
constexpr float dc_significance = 8;
constexpr float least_noise = 1e-9f, most_noise = 1e3f;
constexpr size_t probe_vectors = 3;
} // namespace

synchronizer::synchronizer(sync_design design, size_t rx_antennas)
    : d_design(std::move(design)), d_rx_antennas(rx_antennas),
      d_tx_antennas(d_design.tones.size() / d_design.period),
      d_opening_length(d_design.opening.size() / d_tx_antennas),
      d_reach(d_design.symbols * d_design.period * 5 / 16),
      d_probe_length(d_design.probe_basis.size() / probe_vectors),
      d_forward(d_design.period, fft::forward, planning::timed),
      d_inverse(d_design.period, fft::inverse, planning::timed),
      d_spectra(rx_antennas, 3 * d_design.period), d_samples(d_opening_length + 2 * d_reach),
      d_tone(d_probe_length), d_period(d_design.period), d_impulse(d_design.period) {
    require(d_design.envelope.size() <= d_opening_length &&
                d_design.probe_start + d_probe_length <= d_opening_length,
            "the envelope and the probe must lie within the opening");
    const auto first = d_design.tones.begin();
    const float tones = d_design.period - std::count(first, first + d_design.period, complex{});
    // A single path stands `tones` times above the profile's mean. Noise and tones stay near it.
    d_threshold =
        std::max(2.0f, std::min(7.0f, tones / 5) / std::sqrt(float(rx_antennas * d_tx_antennas)));
    d_opening_energy =
        simd::dot(d_design.opening.data(), d_design.opening.data(), d_opening_length).real();
    for (complex& tone : d_design.tones)
        tone = std::conj(tone);
}

size_t synchronizer::look_back() const {
    return d_design.centre + d_reach + d_design.period;
}

int64_t synchronizer::guess(const candidate& found) const {
    return found.start + int64_t(found.length / 2) - int64_t(d_design.centre);
}

int64_t synchronizer::needs(const candidate& found) const {
    return guess(found) + int64_t(d_reach + d_design.period / 2 + d_opening_length);
}

std::optional<acquisition> synchronizer::align(const sample_buffer& samples,
                                               const candidate& found) {
    acquisition frame{found.start, found.frequency, 1 / std::sqrt(found.power), found.mean};
    if (!std::isfinite(frame.gain) || !find_whole_offset(samples, found, frame) ||
        !find_start(samples, found, frame))
        return std::nullopt;
    // The candidate's mean is no DC estimate: a tone of the sync field may lie at 0 Hz.
    refine_frequency(samples, frame);
    measure_dc_and_noise(samples, frame);
    return frame;
}

// Whole turns per period shift the tones by whole bins. Only the right shift undoes their
// pseudo-random phases, and leaves the channel's impulse response.
bool synchronizer::find_whole_offset(const sample_buffer& samples, const candidate& found,
                                     acquisition& frame) {
    const size_t period = d_design.period, periods = found.length / period;
    for (size_t rx = 0; rx < d_rx_antennas; ++rx) {
        frame.read(samples, rx, found.start, periods * period, d_samples.data());
        for (size_t i = periods * period; i-- > period;)
            d_samples[i - period] += d_samples[i];
        d_forward(d_samples.data(), d_spectra[rx]);
        for (size_t copy = 1; copy < 3; ++copy)
            std::copy_n(d_spectra[rx], period, d_spectra[rx] + copy * period);
    }
    const int widest = std::lround(largest_carrier_offset * period);
    int best_shift = 0;
    float best_peak = 0;
    for (int shift = -widest; shift <= widest; ++shift) {
        delay_profile(shift, d_profile);
        const float peak = simd::best().peak(d_profile.data(), period);
        if (peak > best_peak) {
            best_peak = peak;
            best_shift = shift;
            d_best_profile.swap(d_profile);
        }
    }
    frame.frequency += 2 * pi * best_shift / period;
    return best_peak > 0 &&
           best_peak * period >
               d_threshold * std::accumulate(d_best_profile.begin(), d_best_profile.end(), 0.0f);
}

void synchronizer::delay_profile(int shift, std::vector<float>& profile) {
    const size_t period = d_design.period;
    profile.assign(period, 0);
    for (size_t rx = 0; rx < d_rx_antennas; ++rx)
        for (size_t tx = 0; tx < d_tx_antennas; ++tx) {
            simd::multiply(d_period.data(), d_spectra[rx] + period + shift,
                           &d_design.tones[tx * period], period);
            d_inverse(d_period.data(), d_impulse.data());
            for (size_t delay = 0; delay < period; ++delay)
                profile[delay] += std::norm(d_impulse[delay]);
        }
}

// The profile gives the strongest path up to whole periods. The frame's opening tells those apart.
bool synchronizer::find_start(const sample_buffer& samples, const candidate& found,
                              acquisition& frame) {
    const int64_t period = d_design.period, earliest = guess(found) - int64_t(d_reach);
    const int64_t strongest =
        std::max_element(d_best_profile.begin(), d_best_profile.end()) - d_best_profile.begin();
    const int64_t first = ((found.start + strongest - earliest) % period + period) % period;
    d_profile.assign((2 * d_reach - first) / period + 1, 0);
    float energy = 0;
    for (size_t rx = 0; rx < d_rx_antennas; ++rx) {
        frame.read(samples, rx, earliest, d_samples.size(), d_samples.data());
        energy += simd::dot(&d_samples[d_reach], &d_samples[d_reach], d_opening_length).real();
        for (size_t i = 0; i < d_profile.size(); ++i)
            for (size_t tx = 0; tx < d_tx_antennas; ++tx)
                d_profile[i] += std::norm(simd::dot(&d_samples[first + i * period],
                                                    &d_design.opening[tx * d_opening_length],
                                                    d_opening_length));
    }
    const int64_t best = std::max_element(d_profile.begin(), d_profile.end()) - d_profile.begin();
    if (!(d_profile[best] * d_design.symbols * period >
          match_significance * energy * d_opening_energy))
        return false;

    // One tap per subcarrier works best from the middle of the echoes.
    const float mean = std::accumulate(d_best_profile.begin(), d_best_profile.end(), 0.0f) / period;
    const float peak = d_best_profile[strongest];
    const float level = std::min(peak, std::max(echo_level * peak, 5 * mean));
    double weight = 0, moment = 0;
    for (int64_t delay = -period / 2; delay < period / 2; ++delay) {
        const float power =
            d_best_profile[strongest + delay - period * (strongest + delay >= period) +
                           period * (strongest + delay < 0)];
        weight += power >= level ? power : 0;
        moment += power >= level ? power * delay : 0;
    }
    frame.start = earliest + first + best * period +
                  (std::isfinite(moment / weight) ? std::lround(moment / weight) : 0);
    return true;
}

void synchronizer::refine_frequency(const sample_buffer& samples, acquisition& frame) {
    const size_t length = d_design.envelope.size(), period = d_design.period;
    complex product;
    for (size_t rx = 0; rx < d_rx_antennas; ++rx) {
        frame.read(samples, rx, frame.start, length, d_samples.data());
        simd::multiply(d_samples.data(), d_design.envelope.data(), d_samples.data(), length);
        product += simd::dot(&d_samples[period], d_samples.data(), length - period);
    }
    if (std::isfinite(std::norm(product)))
        frame.frequency += std::arg(product) / period;
}

// With the sync field projected out, whatever the channel made of it, DC and noise remain.
void synchronizer::measure_dc_and_noise(const sample_buffer& samples, acquisition& frame) {
    const size_t length = d_probe_length, start = d_design.probe_start;
    std::fill(d_tone.begin(), d_tone.end(), 1);
    simd::rotate(d_tone.data(), d_tone.data(), unit(-frame.frequency * start), -frame.frequency,
                 length);
    remove_sync(d_tone.data());
    const float tone_energy = simd::dot(d_tone.data(), d_tone.data(), length).real() + 1e-6f;
    const float degrees = length - probe_vectors * d_design.period - 1;
    const size_t subcarriers = 2 * d_design.period;
    frame.noise = matrix<float>(d_rx_antennas, subcarriers);
    double mean_noise = 0;
    for (size_t rx = 0; rx < d_rx_antennas; ++rx) {
        frame.read(samples, rx, frame.start + start, length, d_samples.data());
        remove_sync(d_samples.data());
        const complex missed = simd::dot(d_samples.data(), d_tone.data(), length) / tone_energy;
        for (size_t i = 0; i < length; ++i)
            d_samples[i] -= missed * d_tone[i];
        const float noise = simd::dot(d_samples.data(), d_samples.data(), length).real() / degrees;
        std::fill_n(frame.noise[rx], subcarriers,
                    std::max(least_noise, std::min(most_noise, noise)));
        mean_noise += frame.noise[rx][0] / d_rx_antennas;
        // Removing an estimate of nothing would add a tone.
        const complex offset = frame.dc[rx] + missed / frame.gain;
        const bool is_real = std::norm(offset * frame.gain) * tone_energy > dc_significance * noise;
        frame.dc[rx] = is_real ? offset : 0;
    }
    // The variance of the phase turned in one period, as the sync field measures it.
    const double period = d_design.period, periods = d_design.symbols - 3;
    const double turn_variance = 2 * mean_noise * (1 + mean_noise) / (period * periods * periods);
    frame.frequency_variance = (turn_variance + 1e-5) / (period * period);
}

void synchronizer::remove_sync(complex* values) {
    const size_t period = d_design.period;
    for (size_t vector = 0; vector < probe_vectors; ++vector) {
        const float* basis = &d_design.probe_basis[vector * d_probe_length];
        std::fill(d_period.begin(), d_period.end(), complex{});
        for (size_t row = 0; row < d_probe_length; row += period)
            simd::multiply_add(d_period.data(), basis + row, values + row, period);
        for (complex& share : d_period)
            share = -share;
        for (size_t row = 0; row < d_probe_length; row += period)
            simd::multiply_add(values + row, basis + row, d_period.data(), period);
    }
}

} // namespace gr::oqam::kernel
