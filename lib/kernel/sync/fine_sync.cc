#include "fine_sync.h"

namespace gr::oqam::kernel {

namespace {
// The detector's best window lies at most this share of its length from the sync field.
constexpr double window_error = 0.45;
// Noise matches the opening once in exp(this) tries.
constexpr float match_significance = 20;
// In radians, from one half of the sync field to the other.
constexpr double harmless_turn = 0.4;
// Neighbouring symbols overlap by half, so their noise is not independent.
constexpr float oversampling = 2;
// A path this much weaker than the strongest, and this far above the quietest delays, counts for
// the timing.
constexpr float echo_level = 0.1f, echo_significance = 15;
} // namespace

fine_sync::fine_sync(const sync_design& design, size_t rx_antennas)
    : d_design(design), d_rx_antennas(rx_antennas),
      d_uncertainty(std::ceil(window_error * design.sync_symbols)),
      // It ends where a short frame would, so that a packet never waits for later samples.
      d_rows(d_uncertainty + design.lead + design.sync_symbols + design.sync_symbols / 4 + 1),
      d_opening_rows(std::min(d_rows, design.lead + design.training_symbols)),
      d_sync_rows(design.lead + design.sync_symbols - 1),
      d_early_rows(design.lead + design.sync_symbols / 2),
      d_bank(design.subcarriers, design.taps, design.active),
      d_inverse(design.hop(), fft::inverse, receiver_planning(design.subcarriers)),
      d_conjugates(design.tx_antennas, d_opening_rows * design.subcarriers),
      d_energies(d_opening_rows, design.subcarriers), d_samples(d_bank.bank.samples_for(d_rows)),
      d_tones(design.hop()), d_impulse(design.hop()),
      d_grid(rx_antennas, d_rows * design.subcarriers), d_row_energies(rx_antennas, d_opening_rows),
      d_row_variances(rx_antennas, d_opening_rows),
      d_early(rx_antennas * design.tx_antennas, design.subcarriers), d_late(d_early),
      d_powers(design.subcarriers), d_weights(design.subcarriers), d_profile(design.hop()) {
    const size_t size = design.subcarriers;
    double energies[2] = {}, moments[2] = {};
    for (size_t tx = 0; tx < design.tx_antennas; ++tx)
        for (size_t row = 0; row < d_opening_rows; ++row)
            for (uint32_t m : design.active) {
                const complex value =
                    design.training_at(tx, int64_t(row) - int64_t(design.lead))[m];
                d_conjugates[tx][row * size + m] = std::conj(value);
                d_energies[row][m] += std::norm(value) / design.tx_antennas;
                if (row < d_sync_rows && m % 2 == 0) {
                    energies[row >= d_early_rows] += std::norm(value);
                    moments[row >= d_early_rows] += std::norm(value) * row;
                }
            }
    d_lever = (moments[1] / energies[1] - moments[0] / energies[0]) * design.hop();
    // Each link adds about 1 to a match by chance.
    const float links = rx_antennas * design.tx_antennas;
    d_threshold = match_significance + (links - 1) + std::sqrt(match_significance * (links - 1));
}

size_t fine_sync::look_back() const {
    return d_design.taps.size() / 2 + (d_uncertainty + d_design.reach + 2) * d_design.hop();
}

/// The start of a frame whose sync field fills the window, moved to the strongest path.
int64_t fine_sync::nominal_start(const candidate& found) const {
    const int64_t hop = d_design.hop(), ramp = (int64_t(d_design.taps.size()) - hop) / 2;
    const int64_t offset = wrapped(int64_t(found.delay) + ramp + hop / 2, hop) - hop / 2;
    return found.window - ramp + offset;
}

int64_t fine_sync::needs(const candidate& found) const {
    const int64_t first =
        nominal_start(found) - int64_t((d_uncertainty + d_design.lead) * d_design.hop());
    return first + int64_t(d_samples.size() - d_design.faint_tail);
}

std::optional<acquisition> fine_sync::align(const sample_buffer& samples, const candidate& found) {
    const auto frame = align_once(samples, found);
    if (!frame || std::abs(frame->frequency - found.frequency) * d_lever < harmless_turn)
        return frame;
    // A neighbour can pull the detector's frequency so far that the match picks the wrong symbol.
    candidate corrected = found;
    corrected.frequency = frame->frequency;
    return align_once(samples, corrected);
}

std::optional<acquisition> fine_sync::align_once(const sample_buffer& samples,
                                                 const candidate& found) {
    acquisition frame;
    const float usual_power = read_grid(samples, found);
    const auto [row, explained, significance] = best_match();
    if (!(significance > d_threshold))
        return std::nullopt;
    frame.fit = explained / d_grid_energy;
    correlate_sync(row);
    complex turn;
    for (size_t link = 0; link < d_rx_antennas * d_design.tx_antennas; ++link)
        for (uint32_t m : d_design.active)
            turn += m % 2 ? complex{} : d_late[link][m] * std::conj(d_early[link][m]);
    frame.frequency = found.frequency + std::arg(turn) / d_lever;
    frame.start = nominal_start(found) +
                  (int64_t(row) - int64_t(d_uncertainty)) * int64_t(d_design.hop()) +
                  middle_of_echoes();
    frame.gain = 1 / std::sqrt(usual_power);
    // The variance of the frequency for a signal-to-noise ratio of 1 in each half.
    frame.frequency_variance = 1 / (d_lever * d_lever);
    if (!std::isfinite(frame.frequency + frame.gain))
        return std::nullopt;
    return frame;
}

/// Returns the power of a usual subcarrier.
OQAM_VECTORIZED float fine_sync::read_grid(const sample_buffer& samples, const candidate& found) {
    const size_t size = d_design.subcarriers, heard = d_samples.size() - d_design.faint_tail;
    const int64_t first = needs(found) - int64_t(heard);
    float usual_power = 0;
    d_grid_energy = 0;
    for (size_t rx = 0; rx < d_rx_antennas; ++rx) {
        simd::rotate(d_samples.data(), samples.at(rx, first), 1, -found.frequency, heard);
        std::fill(d_samples.begin() + heard, d_samples.end(), complex{});
        d_bank.analyze(d_samples.data(), d_samples.size(), 0, d_design.peak_ratio, d_grid[rx],
                       d_uncertainty + d_design.lead);
        std::fill(d_powers.begin(), d_powers.end(), 0.0f);
        for (size_t row = 0; row < d_rows; ++row)
            simd::add_power(d_powers.data(), d_grid[rx] + row * size, size);
        pick(d_powers.data(), d_design.active, d_sorted);
        // The sync field's subcarriers are the stronger half. A faded one gets no extra weight.
        const float usual = quantile(d_sorted, 0.6) + 1e-35f, scale = std::sqrt(d_rows / usual);
        usual_power += usual / (d_rows * d_rx_antennas);
        std::fill(d_weights.begin(), d_weights.end(), 0.0f);
        for (uint32_t m : d_design.active) {
            d_weights[m] = usual / std::max(usual, d_powers[m]);
            d_grid_energy += d_weights[m] * d_powers[m] * scale * scale;
        }
        for (size_t row = 0; row < d_opening_rows; ++row) {
            const float *energies = d_energies[row], *weights = d_weights.data(),
                        *powers = d_powers.data();
            d_row_energies[rx][row] =
                sum_of(size, [=](size_t m) { return weights[m] * energies[m]; });
            d_row_variances[rx][row] = sum_of(size, [=](size_t m) {
                return weights[m] * powers[m] / usual * weights[m] * energies[m];
            });
        }
        for (float& weight : d_weights)
            weight *= scale;
        for (size_t row = 0; row < d_rows; ++row)
            simd::multiply(d_grid[rx] + row * size, d_weights.data(), d_grid[rx] + row * size,
                           size);
    }
    return usual_power;
}

/// A late start leaves less of the opening in the grid.
size_t fine_sync::opening_rows(size_t first_row) const {
    return std::min(d_opening_rows, d_rows - first_row);
}

/// The row at which the opening explains the most energy.
fine_sync::match fine_sync::best_match() const {
    const size_t size = d_design.subcarriers;
    match best{};
    for (size_t first = 0; first <= 2 * d_uncertainty; ++first) {
        const size_t rows = opening_rows(first);
        float explained = 0, over_chance = 0;
        for (size_t rx = 0; rx < d_rx_antennas; ++rx) {
            float energy = 0;
            for (size_t tx = 0; tx < d_design.tx_antennas; ++tx)
                energy += std::norm(simd::dot(d_grid[rx] + first * size,
                                              d_design.training_at(tx, -int64_t(d_design.lead)),
                                              rows * size));
            explained +=
                energy / std::accumulate(d_row_energies[rx], d_row_energies[rx] + rows, 1e-20f);
            over_chance +=
                energy / std::accumulate(d_row_variances[rx], d_row_variances[rx] + rows, 1e-20f);
        }
        if (explained > best.explained)
            best = {first, explained, over_chance / oversampling};
    }
    return best;
}

void fine_sync::correlate_sync(size_t first_row) {
    const size_t size = d_design.subcarriers, streams = d_design.tx_antennas;
    d_early.clear();
    d_late.clear();
    for (size_t link = 0; link < d_rx_antennas * streams; ++link)
        for (size_t row = 0; row < std::min(d_sync_rows, opening_rows(first_row)); ++row)
            simd::multiply_add((row < d_early_rows ? d_early : d_late)[link],
                               d_grid[link / streams] + (first_row + row) * size,
                               d_conjugates[link % streams] + row * size, size);
}

/// One tap per subcarrier works best from there. It counts from the strongest path.
int64_t fine_sync::middle_of_echoes() {
    const int64_t period = d_design.hop();
    std::fill(d_profile.begin(), d_profile.end(), 0.0f);
    for (size_t link = 0; link < d_rx_antennas * d_design.tx_antennas; ++link) {
        for (int64_t tone = 0; tone < period; ++tone)
            d_tones[tone] = d_early[link][2 * tone] + d_late[link][2 * tone];
        d_inverse(d_tones.data(), d_impulse.data());
        simd::add_power(d_profile.data(), d_impulse.data(), period);
    }
    d_sorted.assign(d_profile.begin(), d_profile.end());
    const float noise = quantile(d_sorted, 0.3);
    const float peak = simd::best().peak(d_profile.data(), period);
    const float level = std::min(peak, std::max(echo_level * peak, echo_significance * noise));
    double weight = 0, moment = 0;
    for (int64_t delay = -period / 2; delay < period - period / 2; ++delay) {
        const float power = d_profile[delay + (delay < 0) * period];
        weight += power >= level ? power : 0;
        moment += power >= level ? power * delay : 0;
    }
    return std::isfinite(moment / weight) ? std::lround(moment / weight) : 0;
}

} // namespace gr::oqam::kernel
