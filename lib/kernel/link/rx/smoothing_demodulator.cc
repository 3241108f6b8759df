#include "smoothing_demodulator.h"
#include "kernel/estimation/phase_smoother.h"

namespace gr::oqam::link {

using kernel::one_tap;

namespace {
// A longer segment is taken in stretches, each with some of its neighbours' pilots.
constexpr size_t longest_stretch = 320, shortest_stretch = 32, margin = 12;
// Impulses are judged against the power over so many symbols.
constexpr size_t blanking_symbols = 8;
constexpr size_t most_values = 1 << 22;
constexpr size_t smoother_steps = 8, smoother_group = 4;
// A field that can be improved starts with one round, as that is mostly enough.
constexpr size_t rounds_at_once = 3;
// A step within the training passes for noise, of which no more than this share may be true.
constexpr float least_true_share = 0.03f;
// One tap per subcarrier wants the echoes' middle within this share of M, and the carrier within
// so many turns per symbol.
constexpr double timing_tolerance = 0.01, shift_tolerance = 0.008;
// The first estimate understates a weak channel, so this share of the rate is still worth a try.
constexpr float least_share_of_rate = 0.8f;
// A believed cell shows the noise if its own variance is below this share of it.
constexpr float known_share = 0.1f;
// Echoes need more than one tap when they bring this share of the noise that the code can bear.
constexpr double harmless_share = 0.02;
// The fit has taken a little of the noise off the pilots, and adds a little to the data.
constexpr float precision_margin = 0.93f;

size_t values_per_symbol(const frame_design& design, size_t rx_antennas) {
    return design.subcarriers * design.tx_antennas * rx_antennas;
}

/// Pilots at every k-th subcarrier tell delays apart within M / k.
size_t widest_delay(const frame_design& design, const cell_layout& layout) {
    const size_t places = std::min(design.active.size(), layout.pilots * layout.phases);
    return design.subcarriers * places / (2 * design.active.size());
}

/// tanh(llr / 2), to within 0.025.
float mean_sign(float llr) {
    const float x = kernel::limited(llr / 2, 3);
    return x * (27 + x * x) / (27 + 9 * x * x);
}
} // namespace

smoothing_demodulator::smoothing_demodulator(const frame_coder& format,
                                             const kernel::sync_design& sync, size_t rx_antennas,
                                             kernel::training_leak leak)
    : d_design(format.design), d_map(format.cells), d_sync(sync), d_inputs(rx_antennas),
      d_training_symbols(d_design.training_symbols()),
      d_longest(std::min(longest_stretch, most_values / values_per_symbol(d_design, rx_antennas))),
      d_leak(std::move(leak)), d_bank(d_design.subcarriers, d_design.taps, d_design.active),
      d_meter(d_design.subcarriers, d_design.active, widest_delay(d_design, d_map.layout),
              1 / 16.0),
      d_smoother(d_design.subcarriers, smoother_steps, smoother_group),
      d_noise(d_design.subcarriers, d_design.active),
      d_feedback(d_design.subcarriers, rx_antennas, d_design.tx_antennas, d_map.stride),
      d_zero_forcing(d_design.subcarriers, rx_antennas, d_design.tx_antennas,
                     one_tap::rule::zero_forcing),
      d_mmse(d_design.subcarriers, rx_antennas, d_design.tx_antennas, one_tap::rule::mmse),
      d_row_response(rx_antennas * d_design.tx_antennas, d_design.subcarriers),
      d_row_noise(rx_antennas, d_design.subcarriers), d_beliefs(d_map.plane_size),
      d_equalized(d_map.plane_size), d_own(d_map.plane_size),
      d_planes(kernel::max_bits_per_cell * d_map.plane_size), d_precision(d_map.plane_size) {}

bool smoothing_demodulator::fits(const frame_design& design, size_t rx_antennas) {
    return shortest_stretch * values_per_symbol(design, rx_antennas) <= most_values;
}

progress smoothing_demodulator::demodulate(burst& frame, const placed_field& part) {
    if (!frame.has(0, frame.length_of(part.end())))
        return progress::waiting;
    d_part = part;
    d_trusts_training = !frame.doubts_training || part.first >= d_training_symbols + 3 * margin;
    d_levels = kernel::pam(part.bits_per_cell);
    d_decoded = nullptr;
    soft_bits.resize(first_bit(part.first + part.symbols));
    const size_t stretches = kernel::divided_up(part.symbols, d_longest);
    for (size_t rx = 0; rx < d_inputs; ++rx)
        d_floors[rx] =
            frame.acquired().noise_floor[rx] * (d_trusts_training ? 1 : least_true_share);
    for (size_t stretch = 0; stretch < stretches; ++stretch) {
        const size_t first = part.first + stretch * part.symbols / stretches;
        const size_t end = part.first + (stretch + 1) * part.symbols / stretches;
        const size_t from = first < d_training_symbols + 3 * margin ? 0 : first - margin;
        first_estimate(frame, from, std::min(part.first + part.symbols, end + margin));
        if (!(capacity() > least_share_of_rate * part.message_bits_per_cell))
            return progress::hopeless;
        d_noise.expect(d_response, d_floors.data());
        const bool starts_short = can_improve() && d_trusts_training && part.message_bits_per_cell;
        // Each stream's error disturbs the others, which slows all down.
        refine((starts_short ? 1 : rounds_at_once) + std::min<size_t>(d_design.tx_antennas - 1, 3));
        demap(first, end);
    }
    return progress::done;
}

void smoothing_demodulator::improve(const std::vector<float>& beliefs) {
    d_decoded = beliefs.empty() ? nullptr : &beliefs;
    refine(d_decoded ? 1 : rounds_at_once - 1);
    demap(d_part.first, d_part.end());
}

/// Fills d_grid and d_clean.
void smoothing_demodulator::read(burst& frame) {
    const size_t size = d_design.subcarriers, symbols = d_grid.symbols(), hop = d_design.hop();
    const size_t length = d_design.samples_for(symbols);
    const auto& samples =
        frame.read(d_first, length, 0, moved.frequency, moved.slip - frame.slipped());
    d_symbols.resize(blanking_symbols * size);
    for (size_t rx = 0; rx < d_inputs; ++rx) {
        d_clean[rx].assign(length + 4 * size, complex{});
        complex* const clean = &d_clean[rx][2 * size];
        std::copy_n(samples[rx], length, clean);
        for (size_t row = 0; row < symbols; row += blanking_symbols) {
            const size_t count = std::min(blanking_symbols, symbols - row);
            const complex* from = samples[rx] + row * hop;
            d_block.assign(from, from + d_design.samples_for(count));
            const float ratio = peak_ratio_at(d_first + row, d_design, d_sync.peak_ratio);
            if (d_bank.analyze(d_block.data(), d_block.size(), d_first + row, ratio,
                               d_symbols.data()))
                for (size_t i = 0; i < d_block.size(); ++i)
                    if (d_block[i] != from[i])
                        clean[row * hop + i] = d_block[i];
            for (size_t n = 0; n < count; ++n)
                std::copy_n(&d_symbols[n * size], size, d_grid(rx, row + n));
        }
    }
}

/// Linear in the samples: a pilot's interference counts as noise.
void smoothing_demodulator::first_estimate(burst& frame, size_t first, size_t end) {
    const size_t size = d_design.subcarriers, links = d_inputs * d_design.tx_antennas;
    const size_t rows = end - first;
    d_first = first;
    for (const bool may_move : {true, false}) {
        d_grid.reset(d_inputs, rows, size);
        d_response.reset(links, rows, size);
        d_evidence.gradient.reset(links, rows, size);
        d_evidence.information.reset(links, rows, size);
        read(frame);
        d_noise.start(d_grid);
        for (size_t row = 0; row < rows; ++row)
            first + row < d_training_symbols ? add_training(row) : add_pilots_plainly(row);
        d_meter.measure(d_response, d_evidence, d_paths);
        const bool is_late = std::abs(d_paths.mean_delay) > 0.5 + timing_tolerance * size;
        if (!may_move || !(is_late || std::abs(d_paths.mean_shift) > shift_tolerance))
            break;
        moved.slip = frame.bounded_slip(moved.slip + std::lround(d_paths.mean_delay), first);
        moved.frequency += 2 * kernel::pi * d_paths.mean_shift / d_design.hop();
    }
    d_smoother.restart();
    d_smoother.improve(d_paths, d_evidence, d_response);
    d_phases.assign(rows, 0);
    d_has_long_echoes = false;
}

/// An upper bound, in bits per cell, from a sample of the cells.
float smoothing_demodulator::capacity() const {
    const size_t streams = d_design.tx_antennas;
    float bits = 0, count = 0;
    for (size_t row = 0; row < d_grid.symbols(); ++row)
        for (size_t i = row % 7; i < d_design.active.size(); i += 7, ++count) {
            float snr = 0;
            for (size_t link = 0; link < d_response.layers(); ++link)
                snr += 2 * std::norm(d_response(link, row)[d_design.active[i]]) /
                       d_floors[link / streams];
            bits += std::log2(1 + snr / streams) / 2;
        }
    return bits / count;
}

/// With one tap, echoes leave about (2 pi spread / M)^2 times the filter's squared width.
void smoothing_demodulator::choose_equalizer() {
    const double turn = 2 * kernel::pi * d_paths.delay_spread / d_design.subcarriers;
    // By the rate, what the code can bear.
    const double bearable = std::exp2(-2 * d_part.message_bits_per_cell);
    d_has_long_echoes |= turn * turn * filter_variance > harmless_share * bearable;
    if (d_has_long_echoes && !d_echo_equalizer)
        d_echo_equalizer.emplace(d_design.subcarriers, d_design.taps, d_inputs,
                                 d_design.tx_antennas);
}

void smoothing_demodulator::refine(size_t rounds) {
    for (size_t round = 0; round < rounds; ++round) {
        weigh_all();
        follow_phase();
        d_meter.measure(d_response, d_evidence, d_paths);
        d_smoother.improve(d_paths, d_evidence, d_response);
        choose_equalizer();
    }
    // For the noise that is left.
    weigh_all();
}

void smoothing_demodulator::weigh_all() {
    d_pilot_errors = d_pilot_count = 0;
    for (size_t row = 0; row < d_grid.symbols(); ++row)
        d_first + row < d_training_symbols ? add_training(row) : add_cells(row);
    d_noise.learn();
}

/// Phase noise turns all subcarriers alike, and faster than the echoes can be followed.
OQAM_VECTORIZED void smoothing_demodulator::follow_phase() {
    const size_t size = d_design.subcarriers, rows = d_grid.symbols();
    std::vector<float> readings(rows), weights(rows, 1e-10f);
    for (size_t row = 0; row < rows; ++row) {
        for (size_t link = 0; link < d_response.layers(); ++link) {
            const float *h = simd::floats(d_response(link, row)),
                        *known = d_evidence.information(link, row);
            readings[row] +=
                2 * simd::dot(d_evidence.gradient(link, row), d_response(link, row), size).imag();
            weights[row] +=
                2 * kernel::sum_of(size, [=](size_t m) {
                    return known[m] * (h[2 * m] * h[2 * m] + h[2 * m + 1] * h[2 * m + 1]);
                });
        }
        readings[row] = d_phases[row] + std::clamp(readings[row] / weights[row], -1.0f, 1.0f);
    }
    const std::vector<float> phases = kernel::smoothed_walk(readings, weights);
    for (size_t row = 0; row < rows; ++row) {
        const float turn = phases[row] - std::exchange(d_phases[row], phases[row]);
        if (turn == 0)
            continue;
        for (size_t rx = 0; rx < d_inputs; ++rx)
            simd::rotate(d_grid(rx, row), d_grid(rx, row), kernel::unit(-turn), 0, size);
        for (size_t link = 0; link < d_response.layers(); ++link)
            for (size_t m = 0; m < size; ++m)
                d_evidence.gradient(link, row)[m] -=
                    complex(0, turn * d_evidence.information(link, row)[m]) *
                    d_response(link, row)[m];
    }
}

kernel::soft_feedback::symbol smoothing_demodulator::select(size_t row) {
    for (size_t link = 0; link < d_response.layers(); ++link)
        std::copy_n(d_response(link, row), d_design.subcarriers, d_row_response[link]);
    for (size_t rx = 0; rx < d_inputs; ++rx)
        d_received[rx] = d_grid(rx, row);
    d_noise.read(row, d_row_noise);
    return {d_row_response, d_row_noise, d_received};
}

void smoothing_demodulator::add_training(size_t row) {
    const size_t symbol = d_first + row;
    const complex* known[kernel::max_antennas];
    std::fill(d_own.begin(), d_own.end(), complex{});
    // The data reaches into the last two symbols.
    const bool is_clean = d_trusts_training && symbol + 1 < d_sync.fit_symbols;
    for (size_t tx = 0; tx < d_design.tx_antennas; ++tx) {
        complex* sent = &d_own[tx * d_map.stride];
        for (size_t i = 0; is_clean && i < d_design.active.size(); ++i)
            sent[d_design.active[i]] = d_sync.training_at(tx, symbol)[d_design.active[i]];
        known[tx] = sent;
    }
    d_feedback.add_known(select(row), known, row, d_evidence);
}

void smoothing_demodulator::add_pilots_plainly(size_t row) {
    const size_t symbol = d_first + row - d_training_symbols;
    const complex* known[kernel::max_antennas];
    std::fill(d_own.begin(), d_own.end(), complex{});
    const float* sent = d_map.pilots(symbol);
    for (uint32_t cell : d_map.pilot_cells(symbol))
        d_own[cell] = *sent++;
    for (size_t tx = 0; tx < d_design.tx_antennas; ++tx)
        known[tx] = &d_own[tx * d_map.stride];
    d_feedback.add_known(select(row), known, row, d_evidence);
}

void smoothing_demodulator::equalize(one_tap& equalizer, size_t row) {
    equalizer.design(d_row_response, d_row_noise);
    if (d_has_long_echoes) {
        const complex* samples[kernel::max_antennas];
        for (size_t rx = 0; rx < d_inputs; ++rx)
            samples[rx] = &d_clean[rx][2 * d_design.subcarriers + row * d_design.hop()];
        d_echo_equalizer->equalize(samples, d_first + row, d_row_response, d_row_noise,
                                   d_map.stride, d_equalized.data(), d_precision.data());
        simd::rotate(d_equalized.data(), d_equalized.data(), kernel::unit(-d_phases[row]), 0,
                     d_map.plane_size);
    }
    for (size_t tx = 0; !d_has_long_echoes && tx < d_design.tx_antennas; ++tx) {
        equalizer.apply(d_received, tx, &d_equalized[tx * d_map.stride]);
        std::copy_n(equalizer.precision(tx), d_design.subcarriers, &d_precision[tx * d_map.stride]);
    }
    d_own = d_equalized;
    for (size_t tx = 0; tx < d_design.tx_antennas; ++tx)
        d_leak.remove(d_first + row - d_training_symbols, tx, &d_own[tx * d_map.stride]);
}

void smoothing_demodulator::believe(size_t symbol) {
    const size_t after_training = symbol - d_training_symbols;
    auto& [means, variances] = d_beliefs;
    std::fill(means.begin(), means.end(), 0.0f);
    std::fill(variances.begin(), variances.end(), 1.0f);
    if (d_decoded && symbol >= d_part.first) {
        const auto& slots = d_map.slots(after_training, d_levels.bits());
        const float *llrs = &(*d_decoded)[first_bit(symbol)],
                    *signs = d_map.scrambling(first_bit(symbol));
        std::fill(d_planes.begin(), d_planes.end(), 0.0f);
        for (size_t k = 0; k < slots.size(); ++k)
            d_planes[slots[k]] = mean_sign(llrs[k]) * signs[k];
        d_levels.expect(d_planes.data(), d_map.plane_size, d_map.plane_size, means.data(),
                        variances.data());
        // A belief with no sign says nothing of the response. That also leaves the empty cells out.
        for (size_t cell = 0; cell < d_map.plane_size; ++cell)
            variances[cell] = means[cell] == 0 ? 1 : kernel::smaller(variances[cell], 1);
    }
    const float* sent = d_map.pilots(after_training);
    for (uint32_t cell : d_map.pilot_cells(after_training)) {
        means[cell] = *sent++;
        variances[cell] = 0;
    }
}

void smoothing_demodulator::add_cells(size_t row) {
    const auto heard = select(row);
    equalize(d_zero_forcing, row);
    believe(d_first + row);
    const auto error_of = [&](size_t cell) { return d_own[cell].real() - d_beliefs.means[cell]; };
    for (size_t tx = 0; tx < d_design.tx_antennas; ++tx)
        for (uint32_t m : d_design.active) {
            const size_t cell = tx * d_map.stride + m;
            const float precision = d_precision[cell], variance = d_beliefs.variances[cell];
            if (variance < 1 && variance * precision < known_share)
                d_noise.add(row, m, error_of(cell) * error_of(cell) * precision);
            // The evidence is in terms of one tap, and can be no surer than that.
            d_precision[cell] = std::min(precision, d_zero_forcing.precision(tx)[m]);
        }
    d_feedback.add_believed(heard, d_zero_forcing, d_equalized.data(), d_own.data(),
                            d_precision.data(), d_beliefs, row, d_evidence);
    for (uint32_t cell : d_map.pilot_cells(d_first + row - d_training_symbols)) {
        d_pilot_errors += error_of(cell) * error_of(cell);
        ++d_pilot_count;
    }
}

void smoothing_demodulator::demap(size_t first, size_t end) {
    if (first == d_part.first)
        cells.clear();
    for (size_t symbol = first; symbol < end; ++symbol) {
        select(symbol - d_first);
        equalize(d_mmse, symbol - d_first);
        for (float& precision : d_precision)
            precision *= precision_margin;
        d_levels.demap(d_own.data(), d_precision.data(), d_map.plane_size, d_planes.data(),
                       d_map.plane_size);
        d_map.gather(symbol - d_training_symbols, d_levels.bits(), first_bit(symbol),
                     d_planes.data(), &soft_bits[first_bit(symbol)]);
        if (cells.size() < cells_shown)
            d_map.append_cells(symbol - d_training_symbols, d_own.data(), cells);
    }
}

} // namespace gr::oqam::link
