#include "estimators.h"
#include "kernel/simd/dispatch.h"

#include <algorithm>

namespace gr::oqam::kernel {

namespace {
size_t transform_size(const std::vector<std::vector<complex>>& training, size_t span, int first_tap,
                      size_t taps) {
    require(!training.empty() && span && taps, "the correlator needs training, rows and taps");
    // No lag in the window may wrap around.
    const int64_t needed = std::max<int64_t>(span - std::min(first_tap, 0),
                                             training[0].size() + taps + std::max(first_tap, 0));
    return quick_fft_size(needed, 16);
}

/// The sum of a[i] * b[i], in double precision.
OQAM_VECTORIZED complex wide_product(const std::complex<double>* a, const complex* b,
                                     size_t count) {
    const double* x = reinterpret_cast<const double*>(a);
    const float* y = simd::floats(b);
    constexpr size_t lanes = 8;
    double direct[lanes] = {}, crossed[lanes] = {};
    size_t i = 0;
    for (; i + lanes <= 2 * count; i += lanes)
        for (size_t lane = 0; lane < lanes; ++lane) {
            direct[lane] += x[i + lane] * y[i + lane];
            crossed[lane] += x[i + lane] * y[i + (lane ^ 1)];
        }
    std::complex<double> sum;
    for (size_t lane = 0; lane < lanes; lane += 2)
        sum += std::complex<double>(direct[lane] - direct[lane + 1],
                                    crossed[lane] + crossed[lane + 1]);
    for (i /= 2; i < count; ++i)
        sum += a[i] * std::complex<double>(b[i]);
    return complex(sum);
}
} // namespace

pilot_combiner::pilot_combiner(size_t subcarriers, const std::vector<float>& taps,
                               std::vector<size_t> symbols, std::vector<complex> weights,
                               float noise_gain, float leakage)
    : channel_estimator(subcarriers,
                        weights.size() / std::max<size_t>(1, symbols.size() * subcarriers)),
      d_bank(subcarriers, taps, planning::reproducible), d_symbols(std::move(symbols)),
      d_weights(std::move(weights)), d_received(subcarriers), d_noise_gain(noise_gain),
      d_leakage(leakage) {
    require(tx_antennas && d_weights.size() == tx_antennas * d_symbols.size() * subcarriers,
            "weights must be [tx][pilot symbol][subcarrier]");
}

size_t pilot_combiner::span() const {
    return d_bank.samples_for(*std::max_element(d_symbols.begin(), d_symbols.end()) + 1);
}

void pilot_combiner::combine(const complex* samples, matrix<complex>& response, size_t first_link) {
    for (size_t tx = 0; tx < tx_antennas; ++tx)
        std::fill_n(response[first_link + tx], subcarriers, complex{});
    for (size_t i = 0; i < d_symbols.size(); ++i) {
        d_bank.analyze(samples + d_symbols[i] * subcarriers / 2, d_bank.samples_for(1),
                       d_symbols[i], d_received.data());
        for (size_t tx = 0; tx < tx_antennas; ++tx)
            simd::multiply_add(response[first_link + tx], d_received.data(),
                               &d_weights[(tx * d_symbols.size() + i) * subcarriers], subcarriers);
    }
}

void pilot_combiner::estimate(const complex* const* samples, channel_state& state) {
    for (size_t rx = 0; rx < state.rx_antennas; ++rx)
        combine(samples[rx], state.response, rx * tx_antennas);
    float energy = 0;
    for (size_t link = 0; link < state.links(); ++link)
        energy += simd::dot(state.response[link], state.response[link], subcarriers).real();
    std::fill(state.error.begin(), state.error.end(), d_leakage * energy / state.links());
    for (size_t rx = 0; rx < state.rx_antennas; ++rx)
        for (size_t m = 0; m < subcarriers; ++m)
            state.error[m] += d_noise_gain * state.noise[rx][m] / state.rx_antennas;
}

training_correlator::training_correlator(size_t subcarriers,
                                         const std::vector<std::vector<complex>>& training,
                                         size_t rows, int first_tap, size_t taps)
    : subcarriers(subcarriers), tx_antennas(training.size()), rows(rows), taps(taps),
      first_tap(first_tap), d_size(transform_size(training, span(), first_tap, taps)),
      d_forward(d_size, fft::forward, planning::reproducible),
      d_inverse(d_size, fft::inverse, planning::reproducible), d_templates(tx_antennas, d_size),
      d_weighted(d_size), d_spectrum(d_size), d_product(d_size), d_lags(d_size) {
    for (size_t tx = 0; tx < tx_antennas; ++tx) {
        require(training[tx].size() == training[0].size(), "training rows differ in length");
        std::copy(training[tx].begin(), training[tx].end(), d_product.begin());
        d_forward(d_product.data(), d_spectrum.data());
        for (size_t k = 0; k < d_size; ++k)
            d_templates[tx][k] = std::conj(d_spectrum[k]) / float(d_size);
    }
}

void training_correlator::correlate(const complex* samples, const float* weights, complex* out) {
    std::fill_n(d_weighted.begin(), span(), complex{});
    for (size_t to = 0; to < rows; ++to)
        for (size_t from = 0; from < rows; ++from, weights += subcarriers)
            simd::multiply_add(&d_weighted[to * subcarriers], weights, samples + from * subcarriers,
                               subcarriers);
    d_forward(d_weighted.data(), d_spectrum.data());
    for (size_t tx = 0; tx < tx_antennas; ++tx) {
        simd::multiply(d_product.data(), d_spectrum.data(), d_templates[tx], d_size);
        d_inverse(d_product.data(), d_lags.data());
        for (size_t tap = 0; tap < taps; ++tap)
            *out++ = d_lags[wrapped(first_tap + int64_t(tap), d_size)];
    }
}

tap_estimator::tap_estimator(size_t subcarriers, size_t tx_antennas, int first_tap, size_t taps,
                             std::vector<level> levels, float training_power)
    : channel_estimator(subcarriers, tx_antennas), d_taps(taps), d_first_tap(first_tap),
      d_levels(std::move(levels)), d_training_power(training_power),
      d_forward(subcarriers, fft::forward, planning::reproducible),
      d_inverse(subcarriers, fft::inverse, planning::reproducible),
      d_combined(tx_antennas, subcarriers), d_projection(tx_antennas * taps),
      d_impulse(subcarriers) {
    require(!d_levels.empty(), "the estimator needs a level");
}

tap_estimator::tap_estimator(std::shared_ptr<training_correlator> correlator,
                             const std::vector<float>& noise_levels,
                             std::function<level(size_t)> design, float training_power)
    : tap_estimator(correlator->subcarriers, correlator->tx_antennas, correlator->first_tap,
                    correlator->taps, std::vector<level>(noise_levels.size()), training_power) {
    for (size_t index = 0; index < d_levels.size(); ++index)
        d_levels[index].noise_to_signal = noise_levels[index];
    d_correlator = std::move(correlator);
    d_design = std::move(design);
}

tap_estimator::tap_estimator(std::shared_ptr<pilot_combiner> combiner, int first_tap, size_t taps,
                             std::vector<level> levels, float training_power)
    : tap_estimator(combiner->subcarriers, combiner->tx_antennas, first_tap, taps,
                    std::move(levels), training_power) {
    d_combiner = std::move(combiner);
}

size_t tap_estimator::span() const {
    return d_correlator ? d_correlator->span() : d_combiner->span();
}

size_t tap_estimator::bin(size_t tap) const {
    return wrapped(d_first_tap + int64_t(tap), subcarriers);
}

void tap_estimator::prepare() {
    for (size_t index = 0; index < d_levels.size(); ++index)
        designed(index);
}

const tap_estimator::level& tap_estimator::designed(size_t index) {
    level& chosen = d_levels[index];
    if (chosen.solver.empty() && d_design)
        chosen = d_design(index);
    require(chosen.solver.size() == d_projection.size() * d_projection.size(),
            "a solver must have a row and a column per tap");
    require(!d_correlator || chosen.weights.size() == d_correlator->rows * span(),
            "weights must be [row][row][subcarrier]");
    return chosen;
}

size_t tap_estimator::level_for(const complex* const* samples, size_t rx_antennas,
                                float noise) const {
    double power = 0;
    for (size_t rx = 0; rx < rx_antennas; ++rx)
        power += simd::dot(samples[rx], samples[rx], span()).real() / (rx_antennas * span());
    const double signal = std::max(power - noise, 0.01 * noise) / d_training_power;
    const double ratio = std::clamp(noise / (signal + 1e-300), 1e-12, 1e12);
    const auto is_nearer = [=](const level& a, const level& b) {
        return std::abs(std::log(a.noise_to_signal / ratio)) <
               std::abs(std::log(b.noise_to_signal / ratio));
    };
    return std::min_element(d_levels.begin(), d_levels.end(), is_nearer) - d_levels.begin();
}

void tap_estimator::project(const complex* samples, const level& chosen) {
    if (d_correlator)
        return d_correlator->correlate(samples, chosen.weights.data(), d_projection.data());
    d_combiner->combine(samples, d_combined, 0);
    for (size_t tx = 0; tx < tx_antennas; ++tx) {
        d_inverse(d_combined[tx], d_impulse.data());
        for (size_t tap = 0; tap < d_taps; ++tap)
            d_projection[tx * d_taps + tap] = d_impulse[bin(tap)];
    }
}

void tap_estimator::estimate(const complex* const* samples, channel_state& state) {
    const float noise_variance = state.mean_noise();
    const level& chosen = designed(level_for(samples, state.rx_antennas, noise_variance));
    for (size_t rx = 0; rx < state.rx_antennas; ++rx) {
        project(samples[rx], chosen);
        // In double precision: guard bands make the solver's entries large, and they cancel.
        const std::complex<double>* entry = chosen.solver.data();
        for (size_t tx = 0; tx < tx_antennas; ++tx) {
            std::fill(d_impulse.begin(), d_impulse.end(), complex{});
            for (size_t tap = 0; tap < d_taps; ++tap, entry += d_projection.size())
                d_impulse[bin(tap)] +=
                    wide_product(entry, d_projection.data(), d_projection.size());
            d_forward(d_impulse.data(), state.response[rx * tx_antennas + tx]);
        }
    }
    std::fill(state.error.begin(), state.error.end(), chosen.noise_gain * noise_variance);
}

} // namespace gr::oqam::kernel
