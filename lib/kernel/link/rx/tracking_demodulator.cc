#include "tracking_demodulator.h"

#include "kernel/simd/dispatch.h"

namespace gr::oqam::link {

using kernel::one_tap;

namespace {
// The tracker takes a step for each block of about this length.
// It saves time with longer ones while all is calm, the more so with SNR to spare or a narrow band.
constexpr size_t block_samples = 512, easy_blocks = 3, most_blocks = 6;
// Relative to the squared step: 10 dB below where uncoded packets begin to fail.
constexpr float easy_error = 0.005f;
// Of the noise that a code at capacity could bear: 2 dB less than ours can.
constexpr float easy_share = 0.36f;
constexpr size_t least_steady_symbols = 6;
// Over one block, the response may change by this share of the levels' step.
constexpr float most_change = 0.5f;
// Echoes and phase noise make the carrier's turn over one symbol this uncertain, at any SNR.
constexpr double least_turn_variance = 1e-5;
// A carrier that turns by more in a symbol is corrected in the radio model.
constexpr double largest_tracked_turn = 0.05;
// In radians per symbol squared. The tracker needs no warning of a slower drift.
constexpr double least_bend = 0.02;
// A step within the training shows as an alarm in the first symbols, or as noise that then falls.
constexpr size_t early_symbols = 3;
constexpr float doubtful_fall = 0.5f;
// By bits per cell: smaller steps do little harm, and the tracker follows them.
constexpr float least_changes[kernel::max_bits_per_cell] = {0.15f, 0.15f, 0.08f, 0.05f};
// Relative to the squared step: what may be left of a step of the radio.
constexpr float bearable_error = 0.25f;
// Relative to the first noise floor.
constexpr float steady_growth = 1.6f, harmless_echoes = 0.25f;
// A code that spans time outlasts a fade of so many tests of the pilots, less one.
constexpr size_t absences_to_give_up = 4;

frame_design narrowed(frame_design design, const kernel::subband& band) {
    design.training = band.narrowed(design.training);
    design.subcarriers = band.size;
    design.active = band.active;
    return design;
}

size_t most_symbols_at_once(size_t usual_block) {
    return std::max(most_blocks * usual_block, 2 * step_finder::reach);
}
} // namespace

tracking_demodulator::tracking_demodulator(const frame_coder& format,
                                           const kernel::sync_design& sync,
                                           std::unique_ptr<symbol_source> source,
                                           one_tap::rule rule, const std::vector<complex>& leak)
    : d_design(format.design), d_source(std::move(source)),
      d_band(d_design.subcarriers, d_design.active),
      d_map(narrowed(d_design, d_band), format.cells.layout), d_inputs(d_source->inputs()),
      d_training_symbols(d_design.training_symbols()),
      d_usual_block(kernel::divided_up(block_samples, d_design.hop())),
      d_most_absences(format.interleaves_over_time() ? absences_to_give_up : 1),
      tracker(d_band, d_inputs, d_design.tx_antennas),
      d_noise(d_band.size, d_band.active, d_inputs, d_design.tx_antennas),
      d_start(d_band.size, d_inputs, d_design.tx_antennas),
      d_clean_rows(std::min(sync.fit_symbols - 1, most_symbols_at_once(d_usual_block))),
      d_training(d_design.tx_antennas, d_clean_rows * d_band.size), d_levers(d_training),
      d_wide(d_inputs, most_symbols_at_once(d_usual_block) * d_design.subcarriers),
      d_narrow(d_inputs, d_band.is_narrow() * most_symbols_at_once(d_usual_block) * d_band.size),
      d_block(d_band.is_narrow() ? d_narrow : d_wide), d_frequencies(d_band.size),
      d_zero_forcing(d_band.size, d_inputs, d_design.tx_antennas, one_tap::rule::zero_forcing),
      d_leak(d_band.narrowed(leak), d_design.tx_antennas, d_band.size),
      d_feedback(d_band.size, d_inputs, d_design.tx_antennas, d_map.stride),
      d_splash_guard(d_band.active), d_equalized(most_blocks * d_usual_block, d_map.plane_size),
      d_zero_forced(d_map.plane_size), d_soft_planes(kernel::max_bits_per_cell * d_map.plane_size),
      d_precision(d_map.plane_size), d_cell_precision(d_map.stride) {
    // For one stream, unbiased MMSE is zero forcing.
    if (rule == one_tap::rule::biased_mmse ||
        (rule == one_tap::rule::mmse && d_design.tx_antennas > 1))
        d_other.emplace(d_band.size, d_inputs, d_design.tx_antennas, rule);
    for (uint32_t m : d_band.active)
        d_frequencies[m] = d_band.frequency(m);
    design_levers(sync);
}

void tracking_demodulator::design_levers(const kernel::sync_design& sync) {
    for (size_t tx = 0; tx < d_design.tx_antennas; ++tx) {
        d_band.narrow(sync.training_at(tx, sync.fit_symbols - 1 - d_clean_rows), d_training[tx],
                      d_clean_rows);
        for (uint32_t m : d_band.active) {
            const auto sent = [&](size_t row) { return d_training[tx][row * d_band.size + m]; };
            float energy = 1e-20f, moment = 0;
            for (size_t row = 0; row < d_clean_rows; ++row)
                energy += std::norm(sent(row)), moment += row * std::norm(sent(row));
            for (size_t row = 0; row < d_clean_rows; ++row)
                d_levers[tx][row * d_band.size + m] =
                    (row - moment / energy) * d_design.hop() * std::conj(sent(row));
        }
    }
}

/// Fits a parabola to the phase of the training in d_block. If it bends, the carrier drifts, and
/// the tracker goes on from there.
bool tracking_demodulator::follow_training_phase() {
    const size_t size = d_band.size;
    const double hop = d_design.hop(), squared = hop * hop;
    kernel::drift_filter phase;
    phase.doubt({1, 1 / squared, 0.1 / (squared * squared)});
    for (size_t row = 0; row < d_clean_rows; ++row) {
        complex match;
        for (size_t input = 0; input < d_inputs; ++input) {
            complex* expected = d_zero_forced.data();
            expect_training(input, row, expected);
            const float* noise = d_noise.noise()[input];
            for (size_t m = 0; m < size; ++m)
                expected[m] *= 1 / noise[m];
            match += simd::dot(d_block.grid[input] + row * size, expected, size);
        }
        phase.predict(row ? hop : 0, {});
        phase.correct(std::arg(match) - phase.value, 1 / (std::abs(match) + 1e-9f));
    }
    if (std::abs(phase.acceleration) < 4 * std::sqrt(phase.variance(2)) + least_bend / squared)
        return false;
    phase.predict(d_time - (d_block.first + d_clean_rows - 1) * hop - d_design.taps.size() / 2.0,
                  {});
    // It may be phase noise, or a step.
    const double bend = phase.acceleration * phase.acceleration;
    phase.doubt({0, bend * squared, bend});
    tracker.set_phase(phase);
    return d_was_disturbed = true;
}

void tracking_demodulator::expect_training(size_t input, size_t row, complex* out) const {
    const size_t size = d_band.size, streams = d_design.tx_antennas;
    std::fill_n(out, size, complex{});
    for (size_t tx = 0; tx < streams; ++tx)
        simd::multiply_add(out, tracker.response()[input * streams + tx],
                           d_training[tx] + row * size, size);
}

/// The slope over time of y - H x in the training. An error of the estimate H has none.
OQAM_VECTORIZED void tracking_demodulator::learn_motion(burst& frame) {
    const size_t size = d_band.size, streams = d_design.tx_antennas;
    auto& [gradient, information, noise_variance] = d_feedback.evidence;
    read(frame, d_training_symbols - 2 - d_clean_rows, d_clean_rows);
    if (follow_training_phase())
        return;
    gradient.clear();
    information.clear();
    // Neighbouring rows share about half of their noise.
    noise_variance = 2 * d_noise.floor(0);
    for (size_t link = 0; link < d_inputs * streams; ++link) {
        const size_t input = link / streams;
        const float* noise = d_noise.noise()[input];
        for (size_t row = 0; row < d_clean_rows; ++row) {
            complex* rest = d_zero_forced.data();
            const complex *lever = d_levers[link % streams] + row * size,
                          *y = d_block.grid[input] + row * size;
            const complex* sent = d_training[link % streams] + row * size;
            expect_training(input, row, rest);
            complex* __restrict slope = gradient[link];
            float* __restrict known = information[link];
            const float floor = d_noise.floor(0);
            for (size_t m = 0; m < size; ++m) {
                const float quietness = floor / noise[m], moment = (lever[m] * sent[m]).real();
                slope[m] += quietness * (y[m] - rest[m]) * lever[m];
                known[m] += quietness * moment * (row * d_design.hop());
            }
        }
    }
    tracker.start_moving(d_feedback.evidence);
}

void tracking_demodulator::start(burst& frame, const channel_state& estimate, double time) {
    frame.rewind();
    const channel_state& shown = d_source->start(frame, estimate);
    const float* floors = d_source->noise_floors(frame);
    std::fill(d_start.error.begin(), d_start.error.end(), shown.mean_error());
    for (size_t link = 0; link < shown.links(); ++link)
        d_band.narrow(shown.response[link], d_start.response[link]);
    for (size_t input = 0; input < d_inputs; ++input) {
        std::fill_n(d_start.noise[input], d_band.size, floors[input]);
        d_band.narrow(shown.noise[input], d_start.noise[input]);
    }
    const double hop = d_design.hop();
    tracker.start(d_start, frame.acquired().frequency_variance + least_turn_variance / (hop * hop));
    d_noise.start(d_start, floors);
    pilots.start(d_map.pilot_cells(0).size());
    d_first_floor = d_highest_floor = d_noise.floor(0);
    d_was_disturbed =
        frame.acquired().is_crowded || frame.acquired().has_impulses || !d_source->can_read_again();
    d_alarm = {};
    d_time = time;
    d_next_symbol = d_settled_symbol = d_training_symbols;
    if (d_source->can_read_again())
        learn_motion(frame);
}

progress tracking_demodulator::demodulate(burst& frame, const placed_field& part) {
    while (d_next_symbol < part.end()) {
        // Before the field lie the header's spare copies.
        const bool is_within = d_next_symbol >= part.first;
        if (d_next_symbol <= part.first) {
            d_levels = kernel::pam(is_within ? part.bits_per_cell : 1);
            soft_bits.clear();
            cells.clear();
        }
        const size_t first = d_next_symbol;
        const size_t count =
            std::min(block_length(part), (is_within ? part.end() : part.first) - first);
        if (!d_source->is_ready(frame, first, count, step_finder::reach + 2))
            return progress::waiting;
        const double middle = first * d_design.hop() + d_design.samples_for(count) / 2.0;
        tracker.predict(middle - std::exchange(d_time, middle));
        design_equalizers();
        read(frame, first, count);
        if (d_source->can_read_again())
            follow_steps(frame);
        take_block();
        d_next_symbol += count;
        frame.doubts_training |= d_noise.floor(0) < doubtful_fall * d_first_floor;
        if (!d_source->has_read(d_next_symbol))
            frame.slip(tracker.take_slip());
        if (d_source->can_read_again() &&
            std::abs(tracker.phase().rate) * d_design.hop() > largest_tracked_turn)
            frame.radio.add({int64_t(d_time) + frame.slipped(), 0, 1, 0, tracker.take_frequency()});
        if (!tracker.is_finite() ||
            (d_next_symbol < part.end() && pilots.absences() >= d_most_absences))
            return progress::gone;
    }
    return frame.has(0, frame.length_of(part.end())) ? progress::done : progress::waiting;
}

size_t tracking_demodulator::block_length(const field& part) const {
    const float step = d_levels.step();
    size_t blocks = 1;
    if (d_next_symbol >= d_settled_symbol + least_steady_symbols) {
        if (pilots.mean_squared_error() < easy_error * step * step)
            blocks = easy_blocks;
        const float rate = part.message_bits_per_cell, needed_snr = std::exp2(2 * rate) - 1;
        const bool has_margin = rate < 0.9f * part.bits_per_cell &&
                                pilots.mean_squared_error() * needed_snr < easy_share;
        if (d_noise.floor(0) < steady_growth * d_first_floor)
            blocks = std::clamp((1 + has_margin) * d_design.subcarriers / d_band.size, blocks,
                                most_blocks);
    }
    const float lasting = most_change * step / (tracker.speed() * d_design.hop() + 1e-9f);
    const float straight = most_change *
                           std::sqrt(step / (std::abs(tracker.phase().acceleration) + 1e-18)) /
                           d_design.hop();
    return std::clamp<float>(std::min(lasting, straight), 1, blocks * d_usual_block);
}

/// Into d_block, turned back by the carrier's phase as the tracker foresees it.
void tracking_demodulator::read(burst& frame, size_t first, size_t count) {
    kernel::drift_filter phase = tracker.phase();
    phase.value +=
        phase.rate * (first * d_design.hop() + d_design.samples_for(count) / 2.0 - d_time);
    d_wide.first = d_block.first = first;
    d_wide.count = d_block.count = count;
    d_source->read(frame, phase, d_wide);
    d_block.is_weighted = d_wide.is_weighted;
    for (size_t input = 0; d_band.is_narrow() && input < d_inputs; ++input) {
        d_band.narrow(d_wide.grid[input], d_block.grid[input], count);
        if (d_wide.is_weighted)
            d_band.narrow(d_wide.weights[input], d_block.weights[input], count);
    }
}

/// Those of d_block, into d_pilots.
void tracking_demodulator::read_pilots() {
    const size_t streams = d_design.tx_antennas, per_symbol = d_map.pilot_cells(0).size();
    d_pilots.resize(d_block.count * per_symbol);
    for (size_t row = 0; row < d_block.count; ++row) {
        const size_t symbol = d_block.first + row - d_training_symbols;
        const uint32_t* pilot_cells = d_map.pilot_cells(symbol).data();
        const float* sent = d_map.pilots(symbol);
        for (size_t tx = 0; tx < streams; ++tx) {
            const complex* leak = d_leak.of(symbol, tx);
            for (size_t i = tx; i < per_symbol; i += streams) {
                const size_t m = pilot_cells[i] - tx * d_map.stride;
                complex value = leak ? -leak[m] : 0;
                for (size_t input = 0; input < d_inputs; ++input)
                    value += d_zero_forcing.weights(tx, input)[m] *
                             d_block.grid[input][row * d_band.size + m];
                d_pilots[row * per_symbol + i] = {value * sent[i], d_zero_forcing.precision(tx)[m],
                                                  d_frequencies[m], uint32_t(d_block.first + row)};
            }
        }
    }
}

/// If the block's pilots show a step of the radios, it is undone and the block is read again.
void tracking_demodulator::follow_steps(burst& frame) {
    const size_t first = d_block.first, count = d_block.count;
    const float least_change =
        least_changes[d_levels.bits() - 1] + tracker.speed() * d_design.hop();
    if (first + count <= d_settled_symbol)
        return;
    read_pilots();
    const std::optional<size_t> onset = d_alarm.watch(d_pilots, least_change);
    if (!onset)
        return;
    note_disturbance();
    frame.doubts_training |= *onset < d_training_symbols + early_symbols;
    const auto pilots_with = [&](size_t from, size_t end,
                                 const kernel::radio_step& step) -> const pilot_readings& {
        frame.radio.add(step);
        read(frame, from, end - from);
        frame.radio.keep(frame.radio.steps() - 1);
        read_pilots();
        return d_pilots;
    };
    const step_finder finder{pilots_with, d_design.hop(),
                             d_design.taps.size() / 2 + frame.slipped()};
    const size_t recent = std::max(*onset, first - std::min(first, step_finder::reach));
    const auto step = finder.find(recent, d_training_symbols, frame.symbols(), least_change,
                                  bearable_error * d_levels.step() * d_levels.step());
    if (step && frame.can_move_by(step->delay)) {
        frame.radio.add(*step);
        tracker.doubt(step->frequency != 0);
    }
    d_settled_symbol += step ? 0 : step_finder::reach;
    read(frame, first, count);
    // Only now may the frame's end move, as nothing has waited for the samples up to the new one.
    frame.keep_steps(frame.radio.steps());
}

void tracking_demodulator::note_disturbance() {
    d_was_disturbed = true;
    d_settled_symbol = std::max(d_settled_symbol, d_block.first + d_block.count);
}

void tracking_demodulator::design_equalizers() {
    d_zero_forcing.design(tracker.response(), d_noise.noise());
    if (d_other)
        d_other->design(tracker.response(), d_noise.noise());
}

void tracking_demodulator::take_block() {
    if (d_noise.find_surges(d_block.grid, d_block.count, tracker.response())) {
        note_disturbance();
        design_equalizers();
    }
    const float pilot_share =
        float(d_map.pilot_cells(0).size()) / (d_band.active.size() * d_design.tx_antennas);
    d_feedback.start_block(d_zero_forcing, d_noise.noise(), d_noise.floor(0), d_levels, pilot_share,
                           d_block.count);
    weigh_precision(d_zero_forcing);
    for (size_t row = 0; row < d_block.count; ++row)
        decide_symbol(row);
    d_noise.learn(d_feedback.misfit(d_zero_forcing, d_block.count), d_block.count);
    demap();
    if (tracker.correct(d_feedback.evidence))
        note_disturbance();
    // The pilots also show what the estimate, the echoes and the radios add to the noise.
    d_noise.scale_floors(pilots.take_noise_ratio());
    d_highest_floor = std::max(d_highest_floor, d_noise.floor(0));
}

// With one tap, echoes leave about the filter's variance times the response's squared slope.
bool tracking_demodulator::is_steady() const {
    float slopes = 0;
    for (size_t link = 0; link < d_start.links(); ++link)
        for (size_t i = 1; i < d_band.active.size(); ++i)
            slopes += std::norm(tracker.response()[link][d_band.active[i]] -
                                tracker.response()[link][d_band.active[i - 1]]);
    const float echoes = 2 * filter_variance * slopes / (d_inputs * d_band.active.size());
    return !d_was_disturbed &&
           d_highest_floor < steady_growth * std::min(d_first_floor, d_noise.floor(0)) &&
           echoes < harmless_echoes * d_first_floor;
}

void tracking_demodulator::describe_interference(size_t rx_antennas, float* noise) const {
    for (size_t rx = 0; rx < rx_antennas; ++rx)
        for (size_t i = 0; i < d_band.active.size(); ++i) {
            const float excess = d_noise.excess(std::min(rx, d_inputs - 1), d_band.active[i]);
            float& variance = noise[d_band.wide_active[i] * rx_antennas + rx];
            variance = std::max(variance, excess > 1 ? excess * d_noise.floor(0) : 0);
        }
}

void tracking_demodulator::decide_symbol(size_t row) {
    const size_t symbol = d_block.first + row - d_training_symbols;
    complex* received[kernel::max_antennas];
    for (size_t input = 0; input < d_inputs; ++input)
        received[input] = d_block.grid[input] + row * d_band.size;
    if (d_other) {
        equalize(*d_other, received, d_equalized[row]);
        remove_leak(symbol, d_equalized[row]);
    }
    complex* zero_forced = d_other ? d_zero_forced.data() : d_equalized[row];
    equalize(d_zero_forcing, received, zero_forced);
    d_feedback.find_unexplained(received, zero_forced, tracker.response());
    remove_leak(symbol, zero_forced);
    d_feedback.decide(zero_forced, d_levels);
    take_pilots(symbol, zero_forced);
    guard_against_splash(row);
    d_feedback.end_symbol(received);
}

void tracking_demodulator::guard_against_splash(size_t row) {
    const size_t size = d_band.size;
    for (size_t tx = 0; tx < d_design.tx_antennas; ++tx) {
        const float *misses = d_feedback.misses() + tx * d_map.stride,
                    *precision = &d_precision[tx * d_map.stride];
        if (!d_splash_guard.is_hit(misses, precision, size))
            continue;
        if (!std::exchange(d_block.is_weighted, true))
            d_block.weights.fill(1);
        d_splash_guard.weigh(misses, precision, d_block.weights[tx] + row * size);
    }
}

void tracking_demodulator::equalize(const one_tap& equalizer, const complex* const* received,
                                    complex* out) const {
    for (size_t tx = 0; tx < d_design.tx_antennas; ++tx)
        equalizer.apply(received, tx, out + tx * d_map.stride);
}

void tracking_demodulator::remove_leak(size_t symbol, complex* equalized) const {
    for (size_t tx = 0; tx < d_design.tx_antennas; ++tx)
        d_leak.remove(symbol, tx, equalized + tx * d_map.stride);
}

void tracking_demodulator::take_pilots(size_t symbol, const complex* equalized) {
    const auto& pilot_cells = d_map.pilot_cells(symbol);
    const float* sent = d_map.pilots(symbol);
    const size_t streams = d_design.tx_antennas;
    // A copy stays in registers.
    pilot_monitor monitor = std::move(pilots);
    for (size_t i = 0, tx = 0; i < pilot_cells.size(); ++i, tx = tx + 1 == streams ? 0 : tx + 1) {
        const size_t cell = pilot_cells[i];
        const float precision = d_zero_forcing.precision(tx)[cell - tx * d_map.stride];
        d_feedback.set_pilot(cell, equalized[cell], sent[i], precision);
        monitor.add(equalized[cell], sent[i], precision);
    }
    pilots = std::move(monitor);
    pilots.end_symbol();
}

OQAM_VECTORIZED void tracking_demodulator::weigh_precision(const one_tap& equalizer) {
    for (size_t tx = 0; tx < d_design.tx_antennas; ++tx) {
        const float *designed = equalizer.precision(tx), *confidence = d_noise.confidence();
        float* __restrict precision = &d_precision[tx * d_map.stride];
        for (size_t m = 0, size = d_band.size; m < size; ++m)
            precision[m] = designed[m] * confidence[m];
    }
}

OQAM_VECTORIZED void tracking_demodulator::demap() {
    const size_t size = d_band.size, streams = d_design.tx_antennas;
    weigh_precision(d_other ? *d_other : d_zero_forcing);
    for (size_t row = 0; row < d_block.count; ++row) {
        for (size_t tx = 0; tx < streams; ++tx) {
            const size_t first = tx * d_map.stride;
            const float* precision = &d_precision[first];
            if (d_block.is_weighted) {
                for (size_t m = 0; m < size; ++m)
                    d_cell_precision[m] = precision[m] * d_block.weights[tx][row * size + m];
                precision = d_cell_precision.data();
            }
            d_levels.demap(d_equalized[row] + first, precision, d_map.stride, &d_soft_planes[first],
                           d_map.plane_size);
        }
        const size_t symbol = d_block.first + row - d_training_symbols, first = soft_bits.size();
        soft_bits.resize(first + d_levels.bits() * d_map.data_cells);
        d_map.gather(symbol, d_levels.bits(), first, d_soft_planes.data(), &soft_bits[first]);
        if (cells.size() < cells_shown)
            d_map.append_cells(symbol, d_equalized[row], cells);
    }
}

} // namespace gr::oqam::link
