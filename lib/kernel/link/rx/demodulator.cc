#include "demodulator.h"

namespace gr::oqam::link {

using kernel::one_tap;

namespace {
// So far after the training, its leak no longer adds to a symbol's power.
constexpr size_t leaking_symbols = 2;
// By bits per cell: smaller steps of the amplitude do little harm, and the tracker follows them.
constexpr float least_level_changes[kernel::max_bits_per_cell] = {0.15f, 0.15f, 0.08f, 0.05f};
// Relative to the squared step: 10 dB below where uncoded packets begin to fail.
constexpr float easy_error = 0.005f;
constexpr size_t least_steady_symbols = 6;
} // namespace

demodulator::demodulator(const frame_coder& format, size_t inputs, size_t block_symbols,
                         one_tap::rule rule, kernel::training_leak leak)
    : tracker(format.design.subcarriers, format.design.active, inputs, format.design.tx_antennas),
      noise(format.design.subcarriers, format.design.active, inputs, format.design.tx_antennas),
      d_design(format.design), d_map(format.cells), d_inputs(inputs),
      d_training_symbols(d_design.training_symbols()),
      d_zero_forcing(d_design.subcarriers, inputs, d_design.tx_antennas,
                     one_tap::rule::zero_forcing),
      d_leak(std::move(leak)),
      d_feedback(d_design.subcarriers, inputs, d_design.tx_antennas, d_map.stride),
      d_splash_guard(d_design.active), d_equalized(block_symbols, d_map.plane_size),
      d_zero_forced(d_map.plane_size), d_soft_planes(kernel::max_bits_per_cell * d_map.plane_size),
      d_precision(d_map.plane_size), d_cell_precision(d_map.stride) {
    // For one stream, unbiased MMSE is zero forcing.
    if (rule == one_tap::rule::biased_mmse ||
        (rule == one_tap::rule::mmse && d_design.tx_antennas > 1))
        d_other.emplace(d_design.subcarriers, inputs, d_design.tx_antennas, rule);
}

void demodulator::start(const channel_state& channel, const float* floors,
                        double frequency_variance) {
    tracker.start(channel, frequency_variance);
    noise.start(channel, floors);
    d_steady_symbols = 0;
    pilots.start(d_map.pilot_cells(0).size());
}

void demodulator::start_field(size_t bits_per_cell) {
    d_levels = kernel::pam(bits_per_cell);
    soft_bits.clear();
    cells.clear();
}

bool demodulator::is_easy() const {
    return d_steady_symbols >= least_steady_symbols &&
           pilots.mean_squared_error() < easy_error * d_levels.step() * d_levels.step();
}

void demodulator::measure_power(const symbol_block& block) {
    noise.measure_power(block.grid, block.count, tracker.response(), d_power_ratios);
    d_levels_heard.clear();
    for (float ratio : d_power_ratios)
        d_levels_heard.push_back(level::of_power(ratio, noise.ratio_deviation()));
    // The training's leak adds to the power of the first symbols, so there only the pilots count.
    if (block.first < d_training_symbols + leaking_symbols)
        std::fill(d_levels_heard.begin(), d_levels_heard.end(), level{1, 1});
}

void demodulator::design_equalizers() {
    d_zero_forcing.design(tracker.response(), noise.noise());
    if (d_other)
        d_other->design(tracker.response(), noise.noise());
}

/// The symbols' powers raise a suspicion that the level has moved, and their pilots settle it.
void demodulator::even_out(symbol_block& block) {
    const float least_change = least_level_changes[d_levels.bits() - 1];
    if (block.first >= d_training_symbols + leaking_symbols &&
        !find_level_step(d_levels_heard, least_change))
        return;
    for (size_t row = 0; row < block.count; ++row)
        d_levels_heard[row] = d_levels_heard[row].with(level_of_pilots(block, row));
    const auto step = find_level_step(d_levels_heard, least_change);
    if (!step)
        return;
    d_steady_symbols = 0;
    const auto [gain, variance] = step->after;
    for (size_t input = 0; input < d_inputs; ++input)
        for (size_t cell = 0; cell < step->symbol * d_design.subcarriers; ++cell)
            block.grid[input][cell] *= gain / step->gain_before;
    tracker.scale(gain, variance / (gain * gain));
    noise.follow_level(gain);
    noise.measure_power(block.grid, block.count, tracker.response(), d_power_ratios);
    design_equalizers();
}

level demodulator::level_of_pilots(const symbol_block& block, size_t row) {
    const size_t symbol = block.first + row - d_training_symbols;
    const complex* received[kernel::max_antennas];
    for (size_t input = 0; input < d_inputs; ++input)
        received[input] = block.grid[input] + row * d_design.subcarriers;
    equalize(d_zero_forcing, received, d_zero_forced.data());
    remove_leak(symbol, d_zero_forced.data());
    const float* sent = d_map.pilots(symbol);
    float weight = 1e-9f, sum = 0, squares = 0;
    for (uint32_t cell : d_map.pilot_cells(symbol)) {
        const float precision = d_zero_forcing.precision(cell / d_map.stride)[cell % d_map.stride];
        const float gain = d_zero_forced[cell].real() * *sent++;
        weight += precision;
        sum += precision * gain;
        squares += precision * gain * gain;
    }
    // Pilots that disagree with each other have met more than their noise.
    const float misfit =
        (squares - sum * sum / weight) / std::max<float>(1, d_map.pilot_cells(symbol).size() - 1);
    return {sum / weight, std::max(1.0f, misfit) / weight};
}

void demodulator::take(symbol_block& block) {
    measure_power(block);
    design_equalizers();
    d_steady_symbols += block.count;
    even_out(block);
    const float pilot_share =
        float(d_map.pilot_cells(0).size()) / (d_design.active.size() * d_design.tx_antennas);
    d_feedback.start_block(d_zero_forcing, noise.noise(), noise.floor(0), d_levels, pilot_share,
                           block.count);
    weigh_precision(d_zero_forcing);
    for (size_t row = 0; row < block.count; ++row)
        decide_symbol(block, row);
    noise.learn(d_feedback.misfit(d_zero_forcing, block.count), block.count);
    demap(block);
    tracker.correct(d_feedback.evidence);
    // The pilots also show what the estimate, the echoes and the radios add to the noise.
    noise.scale_floors(pilots.take_noise_ratio());
}

void demodulator::decide_symbol(symbol_block& block, size_t row) {
    const size_t symbol = block.first + row - d_training_symbols;
    complex* received[kernel::max_antennas];
    for (size_t input = 0; input < d_inputs; ++input)
        received[input] = block.grid[input] + row * d_design.subcarriers;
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
    guard_against_splash(block, row);
    d_feedback.end_symbol(received);
}

void demodulator::guard_against_splash(symbol_block& block, size_t row) {
    const size_t size = d_design.subcarriers;
    for (size_t tx = 0; tx < d_design.tx_antennas; ++tx) {
        const float *misses = d_feedback.misses() + tx * d_map.stride,
                    *precision = &d_precision[tx * d_map.stride];
        if (!d_splash_guard.is_hit(misses, precision, size))
            continue;
        if (!std::exchange(block.is_weighted, true))
            block.weights.fill(1);
        d_splash_guard.weigh(misses, precision, block.weights[tx] + row * size);
    }
}

void demodulator::equalize(const one_tap& equalizer, const complex* const* received,
                           complex* out) const {
    for (size_t tx = 0; tx < d_design.tx_antennas; ++tx)
        equalizer.apply(received, tx, out + tx * d_map.stride);
}

void demodulator::remove_leak(size_t symbol, complex* equalized) const {
    for (size_t tx = 0; tx < d_design.tx_antennas; ++tx)
        d_leak.remove(symbol, tx, equalized + tx * d_map.stride);
}

void demodulator::take_pilots(size_t symbol, const complex* equalized) {
    const auto& pilot_cells = d_map.pilot_cells(symbol);
    const float* sent = d_map.pilots(symbol);
    const size_t streams = d_design.tx_antennas;
    for (size_t i = 0, tx = 0; i < pilot_cells.size(); ++i, tx = tx + 1 == streams ? 0 : tx + 1) {
        const size_t cell = pilot_cells[i];
        const float precision = d_zero_forcing.precision(tx)[cell - tx * d_map.stride];
        d_feedback.set_pilot(cell, equalized[cell], sent[i], precision);
        pilots.add(equalized[cell], sent[i], precision);
    }
    pilots.end_symbol();
}

OQAM_VECTORIZED void demodulator::weigh_precision(const one_tap& equalizer) {
    for (size_t tx = 0; tx < d_design.tx_antennas; ++tx) {
        const float *designed = equalizer.precision(tx), *confidence = noise.confidence();
        float* __restrict precision = &d_precision[tx * d_map.stride];
        for (size_t m = 0, size = d_design.subcarriers; m < size; ++m)
            precision[m] = designed[m] * confidence[m];
    }
}

OQAM_VECTORIZED void demodulator::demap(const symbol_block& block) {
    const size_t size = d_design.subcarriers, streams = d_design.tx_antennas;
    weigh_precision(d_other ? *d_other : d_zero_forcing);
    for (size_t row = 0; row < block.count; ++row) {
        for (size_t tx = 0; tx < streams; ++tx) {
            const size_t first = tx * d_map.stride;
            const float* precision = &d_precision[first];
            if (block.is_weighted) {
                for (size_t m = 0; m < size; ++m)
                    d_cell_precision[m] = precision[m] * block.weights[tx][row * size + m];
                precision = d_cell_precision.data();
            }
            d_levels.demap(d_equalized[row] + first, precision, d_map.stride, &d_soft_planes[first],
                           d_map.plane_size);
        }
        collect_bits(block.first + row - d_training_symbols, d_equalized[row]);
    }
}

void demodulator::collect_bits(size_t symbol, const complex* equalized) {
    const size_t first = soft_bits.size();
    soft_bits.resize(first + d_levels.bits() * d_map.data_cells);
    d_map.gather(symbol, d_levels.bits(), first, d_soft_planes.data(), &soft_bits[first]);
    if (cells.size() < cells_shown)
        d_map.append_cells(symbol, equalized, cells);
}

} // namespace gr::oqam::link
