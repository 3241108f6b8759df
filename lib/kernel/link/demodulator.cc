#include "demodulator.h"

namespace gr::oqam::link {

using kernel::one_tap;

namespace {
constexpr float noise_floor = 1e-5f;
constexpr size_t cells_shown = 1024;
} // namespace

demodulator::demodulator(const frame_format& format, size_t inputs, one_tap::rule rule,
                         kernel::training_leak leak)
    : tracker(format.design.subcarriers, format.design.active, inputs, format.design.tx_antennas),
      d_design(format.design), d_map(format.cells), d_inputs(inputs),
      d_zero_forcing(d_design.subcarriers, inputs, d_design.tx_antennas,
                     one_tap::rule::zero_forcing),
      d_leak(std::move(leak)),
      d_feedback(d_design.subcarriers, inputs, d_design.tx_antennas, d_map.stride),
      d_noise(inputs, d_design.subcarriers), d_equalized(d_map.plane_size),
      d_soft_planes(kernel::max_bits_per_cell * d_map.plane_size), d_precision(d_map.stride) {
    // For one stream, unbiased MMSE is zero forcing.
    if (rule == one_tap::rule::biased_mmse ||
        (rule == one_tap::rule::mmse && d_design.tx_antennas > 1))
        d_other.emplace(d_design.subcarriers, inputs, d_design.tx_antennas, rule);
}

void demodulator::start(const channel_state& channel, double frequency_variance) {
    tracker.start(channel, frequency_variance);
    pilots = {};
    channel_state disturbed = channel;
    disturbed.add_error_to_noise();
    for (size_t input = 0; input < d_inputs; ++input)
        for (size_t m = 0; m < d_design.subcarriers; ++m)
            d_noise[input][m] = std::max(noise_floor, disturbed.noise[input][m]);
    d_noise_growth = 1;
    d_least_growth = std::max(noise_floor, channel.mean_noise() / 2) /
                     std::max(noise_floor, disturbed.mean_noise());
}

void demodulator::start_field(size_t bits_per_cell) {
    d_levels = kernel::pam(bits_per_cell);
    soft_bits.clear();
    cells.clear();
}

void demodulator::take(symbol_block& block) {
    d_zero_forcing.design(tracker.response(), d_noise);
    if (d_other)
        d_other->design(tracker.response(), d_noise);
    const float pilot_share =
        float(d_map.pilot_cells(0).size()) / (d_design.active.size() * d_design.tx_antennas);
    d_feedback.start_block(d_zero_forcing, d_noise, d_levels, pilot_share, block.count);
    for (size_t row = 0; row < block.count; ++row)
        take_symbol(block, row);
    tracker.correct(d_feedback.evidence);
    scale_noise(pilots.take_noise_ratio());
}

void demodulator::take_symbol(symbol_block& block, size_t row) {
    const size_t symbol = block.first + row - d_design.training_symbols();
    complex* received[kernel::max_antennas];
    for (size_t input = 0; input < d_inputs; ++input)
        received[input] = block.grid[input] + row * d_design.subcarriers;

    if (d_other) {
        equalize(*d_other, received);
        remove_leak(symbol);
        demap(*d_other, block, row);
        collect_bits(symbol);
    }
    equalize(d_zero_forcing, received);
    d_feedback.find_unexplained(received, d_equalized.data(), tracker.response());
    remove_leak(symbol);
    if (!d_other) {
        demap(d_zero_forcing, block, row);
        collect_bits(symbol);
    }
    d_feedback.decide(d_equalized.data(), d_levels);
    take_pilots(symbol);
    d_feedback.end_symbol(received);
}

void demodulator::equalize(const one_tap& equalizer, const complex* const* received) {
    for (size_t tx = 0; tx < d_design.tx_antennas; ++tx)
        equalizer.apply(received, tx, &d_equalized[tx * d_map.stride]);
}

void demodulator::remove_leak(size_t symbol) {
    for (size_t tx = 0; tx < d_design.tx_antennas; ++tx)
        d_leak.remove(symbol, tx, &d_equalized[tx * d_map.stride]);
}

void demodulator::demap(const one_tap& equalizer, const symbol_block& block, size_t row) {
    const size_t size = d_design.subcarriers;
    for (size_t tx = 0; tx < d_design.tx_antennas; ++tx) {
        const float* precision = equalizer.precision(tx);
        if (block.is_weighted) {
            for (size_t m = 0; m < size; ++m)
                d_precision[m] = precision[m] * block.weights[tx][row * size + m];
            precision = d_precision.data();
        }
        const size_t first = tx * d_map.stride;
        d_levels.demap(&d_equalized[first], precision, d_map.stride, &d_soft_planes[first],
                       d_map.plane_size);
    }
}

void demodulator::collect_bits(size_t symbol) {
    const auto& slots = d_map.slots(symbol, d_levels.bits());
    const size_t first = soft_bits.size();
    const float *scrambling = d_map.scrambling(first), *planes = d_soft_planes.data();
    soft_bits.resize(first + slots.size());
    float* __restrict out = &soft_bits[first];
    for (size_t k = 0; k < slots.size(); ++k)
        out[k] = planes[slots[k]] * scrambling[k];
    if (cells.size() < cells_shown)
        for (uint32_t cell : d_map.slots(symbol, 1))
            cells.push_back(d_equalized[cell].real());
}

void demodulator::take_pilots(size_t symbol) {
    const auto& pilot_cells = d_map.pilot_cells(symbol);
    const float* sent = d_map.pilots(symbol);
    const size_t streams = d_design.tx_antennas;
    for (size_t i = 0, tx = 0; i < pilot_cells.size(); ++i, tx = tx + 1 == streams ? 0 : tx + 1) {
        const size_t cell = pilot_cells[i];
        const float precision = d_zero_forcing.precision(tx)[cell - tx * d_map.stride];
        d_feedback.set_pilot(cell, d_equalized[cell], sent[i], precision);
        pilots.add(d_equalized[cell].real(), sent[i], precision);
    }
    pilots.end_symbol();
}

// The pilots also show what the estimate, the echoes and the radios add to the noise.
OQAM_VECTORIZED void demodulator::scale_noise(float ratio) {
    ratio = std::max(d_least_growth / d_noise_growth, ratio);
    d_noise_growth *= ratio;
    for (size_t input = 0; input < d_inputs; ++input)
        for (size_t m = 0, size = d_design.subcarriers; m < size; ++m)
            d_noise[input][m] *= ratio;
}

} // namespace gr::oqam::link
