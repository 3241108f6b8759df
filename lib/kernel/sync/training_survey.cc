#include "training_survey.h"

#include <optional>

namespace gr::oqam::kernel {

namespace {
// An interferer stands this far above the floor, and is no weaker than this. The receiver finds
// weaker ones later, from its decisions.
constexpr float interferer_ratio = 8, weakest_interferer = 1e-3f;
constexpr float dc_significance = 8;
constexpr int64_t dc_reach = 1; // subcarriers beyond the two beside it
// Echoes and data leave this much of a subcarrier's energy unexplained, and this much of a usual
// one's.
constexpr float own_misfit = 0.15f, usual_misfit = 0.05f;
// A fit of noise alone explains about so many cells' noise for each antenna.
constexpr float fitted_cells = 2;
// Half of the tones must explain this much more than noise would.
constexpr float least_tone_significance = 1.5f;
// A carrier offset of this share of the band's width could be a neighbour's place.
constexpr double neighbours_offset = 0.4;
// With fewer tones, one or two of a strong neighbour can pass for all.
constexpr size_t few_tones = 16;
// One tone that is a quarter turn off leaves 0.3 of its subcarrier unexplained.
constexpr float allowed_misfit = 0.1f, allowed_misfit_per_tone = 0.015f;
} // namespace

training_survey::training_survey(const sync_design& design, size_t rx_antennas)
    : d_design(design), d_rx_antennas(rx_antennas),
      d_meter(design.subcarriers, design.fit_rows(), design.probes, design.active),
      d_bank(design.subcarriers, design.taps, design.active),
      d_conjugates(design.tx_antennas, design.fit_rows() * design.subcarriers),
      d_samples(d_bank.bank.samples_for(design.fit_rows())),
      d_grid(design.fit_rows() * design.subcarriers), d_dc_grid(d_grid.size()),
      d_outputs(d_meter.probes, design.subcarriers), d_dc_outputs(d_outputs),
      d_correlations(design.tx_antennas, design.subcarriers),
      d_response(rx_antennas * design.tx_antennas, design.subcarriers),
      d_energy(rx_antennas, design.subcarriers), d_explained(d_energy) {
    for (size_t tx = 0; tx < design.tx_antennas; ++tx)
        for (size_t i = 0; i < d_grid.size(); ++i)
            d_conjugates[tx][i] = std::conj(design.training_at(tx, -int64_t(design.lead))[i]);
    std::copy_if(design.active.begin(), design.active.end(), std::back_inserter(d_tones),
                 [](uint32_t m) { return m % 2 == 0; });
}

int64_t training_survey::first_sample(const acquisition& frame) const {
    return frame.start - int64_t(d_design.lead * d_design.hop());
}

// The reach is a whole number of the bank's periods of phase.
uint64_t training_survey::first_symbol() const {
    return d_design.reach - d_design.lead;
}

int64_t training_survey::needs(const acquisition& frame) const {
    return first_sample(frame) + int64_t(d_samples.size());
}

bool training_survey::measure(const sample_buffer& samples, acquisition& frame) {
    frame.noise = matrix<float>(d_rx_antennas, d_design.subcarriers);
    for (size_t rx = 0; rx < d_rx_antennas; ++rx) {
        frame.read(samples, rx, first_sample(frame), d_samples.size(), d_samples.data());
        frame.has_impulses |= d_bank.analyze(d_samples.data(), d_samples.size(), first_symbol(),
                                             d_design.peak_ratio, d_grid.data(), d_design.lead);
        measure_noise(rx, frame);
        remove_dc(rx, frame);
        fit_response(rx);
        mark_interferers(rx, frame);
    }
    if (!is_on_most_tones(frame))
        return false;
    const bool is_far = could_be_a_neighbour(frame);
    const bool is_suspect = is_far || (frame.is_crowded && d_tones.size() < few_tones);
    const bool misfits = is_suspect && !fits_closely(frame);
    if (is_far && misfits)
        return false;
    frame.is_doubtful = is_far || misfits;
    float signal_to_noise = 0;
    for (size_t rx = 0; rx < d_rx_antennas; ++rx)
        for (uint32_t m : d_tones)
            signal_to_noise += d_explained[rx][m] / frame.noise[rx][m];
    // Each half of the sync field has under half of that energy, in half as many independent cells.
    frame.frequency_variance *= 6 / signal_to_noise;
    if (frame.is_crowded)
        interpolate_response(frame);
    return true;
}

void training_survey::measure_noise(size_t rx, acquisition& frame) {
    d_meter.probe(d_grid.data(), d_outputs);
    const auto floor = d_meter.measure(d_outputs, frame.noise[rx]);
    frame.noise_floor[rx] = floor.variance;
    frame.floor_samples = floor.samples;
}

// After the carrier is corrected, DC is a tone of known frequency. Least squares over the probes
// beside it gives its amplitude.
void training_survey::remove_dc(size_t rx, acquisition& frame) {
    const size_t size = d_design.subcarriers;
    const int64_t below = std::floor(-frame.frequency / (2 * pi) * size);
    const size_t beside[] = {wrapped(below, size), wrapped(below + 1, size)};
    const float floor = frame.noise_floor[rx];
    // DC under a neighbour does us no harm, and cannot be told from it.
    const auto is_near = [&](uint32_t m) {
        return wrapped(int64_t(m) - below + dc_reach, size) <= 2 * dc_reach + 1;
    };
    if (std::none_of(d_design.active.begin(), d_design.active.end(), is_near))
        return;
    if ((frame.noise[rx][beside[0]] + frame.noise[rx][beside[1]]) * d_meter.probes <
        dc_significance * floor)
        return;
    std::fill(d_samples.begin(), d_samples.end(), 1);
    const double first_phase = -frame.frequency * double(first_sample(frame) - frame.start);
    simd::rotate(d_samples.data(), d_samples.data(), unit(first_phase), -frame.frequency,
                 d_samples.size());
    d_bank.bank.analyze(d_samples.data(), d_samples.size(), first_symbol(), d_dc_grid.data());
    d_meter.probe(d_dc_grid.data(), d_dc_outputs);
    complex match;
    float energy = 1e-6f;
    for (size_t probe = 0; probe < d_meter.probes; ++probe)
        for (size_t m : beside) {
            match += d_outputs[probe][m] * std::conj(d_dc_outputs[probe][m]);
            energy += std::norm(d_dc_outputs[probe][m]);
        }
    // Removing an estimate of nothing would add a tone.
    if (!(std::norm(match) > dc_significance * floor * energy))
        return;
    const complex amplitude = match / energy;
    frame.dc[rx] = amplitude / frame.gain;
    for (size_t i = 0; i < d_grid.size(); ++i)
        d_grid[i] -= amplitude * d_dc_grid[i];
    measure_noise(rx, frame);
}

/// Least squares on each subcarrier alone.
void training_survey::fit_response(size_t rx) {
    const size_t size = d_design.subcarriers, streams = d_design.tx_antennas;
    std::fill_n(d_energy[rx], size, 0.0f);
    std::fill_n(d_explained[rx], size, 0.0f);
    d_correlations.clear();
    for (size_t row = 0; row < d_design.fit_rows(); ++row) {
        simd::add_power(d_energy[rx], &d_grid[row * size], size);
        for (size_t tx = 0; tx < streams; ++tx)
            simd::multiply_add(d_correlations[tx], &d_grid[row * size],
                               d_conjugates[tx] + row * size, size);
    }
    for (size_t tx = 0; tx < streams; ++tx) {
        complex* response = d_response[rx * streams + tx];
        std::fill_n(response, size, complex{});
        for (size_t other = 0; other < streams; ++other)
            simd::multiply_add(response, d_correlations[other],
                               &d_design.inverse_gram[(tx * streams + other) * size], size);
        for (size_t m = 0; m < size; ++m)
            d_explained[rx][m] += (std::conj(response[m]) * d_correlations[tx][m]).real();
    }
}

void training_survey::mark_interferers(size_t rx, acquisition& frame) {
    const float floor = frame.noise_floor[rx], rows = d_design.fit_rows();
    const float least = std::max(interferer_ratio * floor, weakest_interferer);
    float* noise = frame.noise[rx];
    for (size_t m = 0; m < d_design.subcarriers; ++m) {
        // The probes miss an interferer that starts late in the training. It spoils the fit.
        const float unexplained = d_energy[rx][m] - (1 + own_misfit) * d_explained[rx][m];
        const float measured = std::max(noise[m], unexplained / rows - usual_misfit);
        frame.is_crowded |= measured > least;
        noise[m] = measured > least ? std::min(d_meter.most_noise, measured) : floor;
    }
}

/// A few tones of a neighbour can match the opening, but leave the rest of our band empty.
bool training_survey::is_on_most_tones(const acquisition& frame) {
    const float by_chance = fitted_cells * d_design.tx_antennas * d_rx_antennas;
    size_t present = 0;
    for (uint32_t m : d_tones) {
        float significance = 0;
        for (size_t rx = 0; rx < d_rx_antennas; ++rx)
            significance += d_explained[rx][m] / frame.noise[rx][m];
        present += significance > least_tone_significance * by_chance;
    }
    return 2 * present >= d_tones.size();
}

bool training_survey::could_be_a_neighbour(const acquisition& frame) const {
    const double subcarriers = std::abs(frame.frequency) / (2 * pi) * d_design.subcarriers;
    return subcarriers > neighbours_offset * d_design.active.size();
}

// A neighbour with the same modem differs from us only in the phases of its sync tones. Against the
// preamble on the same subcarrier, each wrong one shows.
bool training_survey::fits_closely(const acquisition& frame) const {
    const float noisy_cells = d_design.fit_rows() - fitted_cells * d_design.tx_antennas;
    float misfit = 0, variance = 0;
    for (uint32_t m : d_tones) {
        float energy = 1e-20f, unexplained = 0, noise = 0;
        for (size_t rx = 0; rx < d_rx_antennas; ++rx) {
            energy += d_energy[rx][m];
            unexplained += d_energy[rx][m] - d_explained[rx][m];
            noise += noisy_cells * frame.noise_floor[rx];
        }
        noise = std::min(noise, energy);
        misfit += (unexplained - noise) / energy;
        variance += std::pow(noise / energy, 2) * fitted_cells / noisy_cells;
    }
    return misfit <
           allowed_misfit + allowed_misfit_per_tone * d_tones.size() + 2.5f * std::sqrt(variance);
}

/// Linear between the nearest clean anchors. Beyond the last one, it stays at that one's value.
void training_survey::interpolate_response(acquisition& frame) const {
    const int64_t size = d_design.subcarriers, half = size / 2;
    const auto signed_index = [=](uint32_t m) { return (m + half) % size - half; };
    frame.rough_response = d_response;
    for (size_t link = 0; link < d_rx_antennas * d_design.tx_antennas; ++link) {
        const size_t rx = link / d_design.tx_antennas;
        complex* response = frame.rough_response[link];
        int64_t next = -half;
        std::optional<complex> last;
        for (uint32_t anchor : d_design.anchors) {
            if (frame.noise[rx][anchor] > frame.noise_floor[rx])
                continue;
            const complex value = response[anchor], before = last.value_or(value);
            const int64_t place = signed_index(anchor), previous = next - 1;
            for (; next <= place; ++next)
                response[wrapped(next, size)] =
                    before + (value - before) * (float(next - previous) / (place - previous));
            last = value;
        }
        for (; next < half; ++next)
            response[wrapped(next, size)] = last.value_or(0);
    }
}

} // namespace gr::oqam::kernel
