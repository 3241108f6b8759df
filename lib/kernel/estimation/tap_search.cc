#include "tap_search.h"
#include "kernel/simd/dispatch.h"

namespace gr::oqam::kernel {

namespace {
using wide = tap_search::wide;

// Core taps shrink by this share of their noise (a non-negative garrote). That leaves a real tap
// as it is, takes 1 dB off an empty one, and is too little to harm a fit with guard bands.
constexpr double shrinkage = 0.15;
constexpr size_t most_kept_values = 1 << 21;

/// out -= factor * in
OQAM_VECTORIZED void subtract_scaled(wide* __restrict out, const wide* in, wide factor,
                                     size_t count) {
    for (size_t i = 0; i < count; ++i)
        out[i] -= factor * in[i];
}

/// Adds what each tap would explain.
OQAM_VECTORIZED void add_scores(double* __restrict scores, const wide* unexplained,
                                const double* energies, const double* credits, size_t count) {
    for (size_t i = 0; i < count; ++i)
        scores[i] += credits[i] * std::norm(unexplained[i]) / (std::abs(energies[i]) + 1e-30);
}

/// The sum of conj(a[i]) * b[i].
wide inner_product(const wide* a, const wide* b, size_t count) {
    wide sum;
    for (size_t i = 0; i < count; ++i)
        sum += std::conj(a[i]) * b[i];
    return sum;
}

/// Cholesky's method on the Schur complement, with the most useful tap as each next pivot.
struct selection {
    std::vector<size_t> chosen;
    std::vector<std::vector<wide>> columns;             ///< [step][other]: of the factor L
    std::vector<std::array<wide, max_antennas>> solved; ///< [step][rx]: L^-1 times the projections
};

/// `unexplained` is [rx][other], and is used up.
selection choose(tap_search& search, matrix<wide>& unexplained, size_t rx_antennas,
                 double threshold) {
    const size_t count = search.others.size();
    selection found;
    std::vector<double> energies = search.other_energies, scores(count);
    while (found.chosen.size() < std::min(count, search.most_chosen)) {
        std::fill(scores.begin(), scores.end(), 0.0);
        for (size_t rx = 0; rx < rx_antennas; ++rx)
            add_scores(scores.data(), unexplained[rx], energies.data(), search.credits.data(),
                       count);
        for (size_t taken : found.chosen)
            scores[taken] = 0;
        const size_t best = std::max_element(scores.begin(), scores.end()) - scores.begin();
        // With no core, the strongest tap is a better guess than no channel at all.
        const bool has_any = !found.chosen.empty() || !search.core.empty();
        if (!(energies[best] > 0) || (has_any && !(scores[best] > threshold)))
            break;

        const double scale = 1 / std::sqrt(energies[best]);
        std::vector<wide> column = search.column(best);
        for (const auto& earlier : found.columns)
            subtract_scaled(column.data(), earlier.data(), std::conj(earlier[best]), count);
        for (size_t i = 0; i < count; ++i) {
            column[i] *= scale;
            energies[i] -= std::norm(column[i]);
        }
        auto& solved = found.solved.emplace_back();
        for (size_t rx = 0; rx < rx_antennas; ++rx) {
            solved[rx] = unexplained[rx][best] * scale;
            subtract_scaled(unexplained[rx], column.data(), solved[rx], count);
        }
        found.chosen.push_back(best);
        found.columns.push_back(std::move(column));
    }
    return found;
}

/// Solves L^H x = solved for one antenna, from the last step back.
std::vector<wide> chosen_taps(const selection& found, size_t rx) {
    std::vector<wide> taps(found.chosen.size());
    for (size_t step = taps.size(); step--;) {
        const auto& column = found.columns[step];
        wide value = found.solved[step][rx];
        for (size_t later = step + 1; later < taps.size(); ++later)
            value -= std::conj(column[found.chosen[later]]) * taps[later];
        taps[step] = value / column[found.chosen[step]].real();
    }
    return taps;
}
} // namespace

const std::vector<wide>& tap_search::column(size_t other) {
    if (!kept_columns.count(other)) {
        if (kept_columns.size() * others.size() > most_kept_values)
            kept_columns.clear();
        std::vector<wide> made = make_column(other);
        require(made.size() == others.size(), "a column must have a row per tap");
        kept_columns.emplace(other, std::move(made));
    }
    return kept_columns[other];
}

double tap_search::solve(const matrix<complex>& projections, size_t rx_antennas,
                         double noise_variance, matrix<wide>& taps) {
    const size_t fixed = core.size();
    matrix<wide> on_core(rx_antennas, fixed), unexplained(rx_antennas, others.size());
    for (size_t rx = 0; rx < rx_antennas; ++rx) {
        for (size_t i = 0; i < fixed; ++i)
            on_core[rx][i] = projections[rx][core[i]];
        for (size_t i = 0; i < others.size(); ++i)
            unexplained[rx][i] = wide(projections[rx][others[i]]) -
                                 inner_product(displaced.data() + i * fixed, on_core[rx], fixed);
    }
    const selection found =
        choose(*this, unexplained, rx_antennas, noise_variance * thresholds.at(rx_antennas - 1));

    std::vector<wide> core_taps(fixed);
    for (size_t rx = 0; rx < rx_antennas; ++rx) {
        for (size_t i = 0; i < fixed; ++i)
            core_taps[i] = inner_product(&core_solver[i * fixed], on_core[rx], fixed);
        const std::vector<wide> values = chosen_taps(found, rx);
        for (size_t step = 0; step < values.size(); ++step) {
            const size_t other = found.chosen[step];
            taps[rx][others[other]] = values[step];
            subtract_scaled(core_taps.data(), displaced.data() + other * fixed, values[step],
                            fixed);
        }
        for (size_t i = 0; i < fixed; ++i) {
            const double significance = std::norm(core_taps[i]) * core_energies[i] / noise_variance;
            const double kept = 1 - shrinkage / std::max(significance, shrinkage);
            taps[rx][core[i]] = others.empty() ? core_taps[i] : kept * core_taps[i];
        }
    }
    double noise_gain = core_noise_gain;
    for (size_t other : found.chosen)
        noise_gain += other_noise_gains[other];
    return noise_variance * noise_gain;
}

searching_estimator::searching_estimator(std::shared_ptr<training_correlator> correlator,
                                         std::vector<double> noise_levels, double training_power,
                                         designer design)
    : channel_estimator(correlator->subcarriers, correlator->tx_antennas),
      d_correlator(std::move(correlator)), d_noise_levels(std::move(noise_levels)),
      d_training_power(training_power), d_design(std::move(design)),
      d_forward(subcarriers, fft::forward, planning::reproducible), d_impulse(subcarriers) {
    require(!d_noise_levels.empty(), "the estimator needs a level");
}

void searching_estimator::estimate(const complex* const* samples, channel_state& state) {
    const auto [power, noise] = measure(samples, state.rx_antennas, state.mean_noise());
    fit(samples, power, power, noise, state);
}

std::pair<double, double> searching_estimator::measure(const complex* const* samples,
                                                       size_t rx_antennas, double noise) const {
    double received = 0;
    for (size_t rx = 0; rx < rx_antennas; ++rx)
        received += simd::dot(samples[rx], samples[rx], span()).real() / (rx_antennas * span());
    const double power = std::max({received - noise, 0.01 * noise, 1e-36}) / d_training_power;
    return {power, std::max(noise, power * d_noise_levels.back() / 4)};
}

void searching_estimator::fit(const complex* const* samples, double channel_power,
                              double data_power, double noise, channel_state& state) {
    tap_search& search = search_for(noise / data_power, noise / channel_power);
    const size_t antennas = state.rx_antennas, length = d_correlator->taps;
    matrix<complex> projections(antennas, tx_antennas * length);
    for (size_t rx = 0; rx < antennas; ++rx)
        d_correlator->correlate(samples[rx], search.weights.data(), projections[rx]);
    matrix<wide> taps(antennas, tx_antennas * length);
    const double error = search.solve(projections, antennas, noise, taps);
    for (size_t link = 0; link < state.links(); ++link) {
        const wide* found = taps[link / tx_antennas] + link % tx_antennas * length;
        std::fill(d_impulse.begin(), d_impulse.end(), complex{});
        for (size_t tap = 0; tap < length; ++tap)
            if (found[tap] != wide{})
                d_impulse[wrapped(d_correlator->first_tap + int64_t(tap), subcarriers)] +=
                    complex(found[tap]);
        d_forward(d_impulse.data(), state.response[link]);
    }
    std::fill(state.error.begin(), state.error.end(), error);
}

size_t searching_estimator::nearest_level(double ratio) const {
    const auto distance = [=](double level) { return std::abs(std::log(level / ratio)); };
    return std::min_element(d_noise_levels.begin(), d_noise_levels.end(),
                            [=](double a, double b) { return distance(a) < distance(b); }) -
           d_noise_levels.begin();
}

tap_search& searching_estimator::search_for(double noise_to_data, double noise_to_channel) {
    const std::pair levels(nearest_level(noise_to_data), nearest_level(noise_to_channel));
    if (!d_searches.count(levels)) {
        auto made = d_design(levels.first, levels.second);
        require(made && made->weights.size() == d_correlator->rows * span() &&
                    made->core.size() + made->others.size() == tx_antennas * d_correlator->taps,
                "the search was made for another correlator");
        d_searches.emplace(levels, std::move(made));
    }
    return *d_searches[levels];
}

} // namespace gr::oqam::kernel
