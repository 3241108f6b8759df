#include "demodulator.h"
#include "../simd/dispatch.h"

#include <algorithm>

namespace gr::oqam::link {

namespace {
constexpr float noise_floor = 1e-5f, noise_memory_pilots = 200;
// Noise alone correlates with 128 pilots by 0.09, and a signal at -3 dB by 0.58.
constexpr size_t pilots_per_lock_test = 128;
constexpr float least_correlation = 0.25f;
constexpr size_t cells_shown = 1024;
// At this ratio of noise variance to squared level step, decisions pull half as hard as pilots.
constexpr float half_trust = 0.4f, half_trust_binary = 0.7f;
} // namespace

demodulator::demodulator(const frame_layout& frame, size_t inputs, kernel::one_tap::rule rule,
                         std::vector<complex> training_leak)
    : tracker(frame, inputs), d_frame(frame), d_inputs(inputs),
      d_equalizer(frame.subcarriers, inputs, frame.tx_antennas, rule),
      d_training_leak(std::move(training_leak)), d_precision(frame.plane_size),
      d_trust(frame.plane_size), d_planes(max_bits_per_cell * frame.plane_size),
      d_equalized(frame.plane_size), d_negated(frame.plane_size), d_weighted(frame.plane_size),
      d_gradient(inputs * frame.tx_antennas, frame.subcarriers),
      d_information(frame.tx_antennas, frame.subcarriers) {
    for (complex& value : d_training_leak)
        value = -value;
}

void demodulator::start(const matrix<complex>& response, float error_variance, float noise_variance,
                        double frequency_variance) {
    tracker.start(response, error_variance, frequency_variance);
    d_least_noise = std::max(noise_floor, noise_variance / 2);
    d_noise = std::max(noise_floor, noise_variance + 2 * d_frame.tx_antennas * error_variance);
    d_lock = {};
    d_locked = true;
    d_error_energy = d_pilots_seen = 0;
}

void demodulator::start_field(size_t bits_per_cell) {
    d_bits = bits_per_cell;
    soft_bits.clear();
    cells.clear();
}

void demodulator::take(matrix<complex>& grid, size_t first_symbol, size_t count) {
    d_equalizer.design(tracker.response(), d_noise);
    weigh_subcarriers(count);
    d_gradient.clear();
    d_block = {};
    for (size_t row = 0; row < count; ++row) {
        complex* received[kernel::max_antennas];
        for (size_t input = 0; input < d_inputs; ++input)
            received[input] = grid[input] + row * d_frame.subcarriers;
        take_symbol(received, first_symbol + row);
    }
    tracker.correct(d_gradient, d_information, d_noise);
    // The pilots also show what the estimate, the echoes and the radios add to the noise.
    const float ratio =
        (d_block.misfit + noise_memory_pilots) / (d_block.count + noise_memory_pilots);
    d_noise = std::max(d_least_noise, d_noise * std::min(4.0f, ratio));
}

void demodulator::weigh_subcarriers(size_t symbols) {
    const float step = level_step(d_bits), size = symbols;
    const float pilot_share =
        float(d_frame.pilot_cells(0).size()) / (d_frame.active.size() * d_frame.tx_antennas);
    const float knee = step * step * (d_bits == 1 ? half_trust_binary : half_trust);
    for (size_t tx = 0; tx < d_frame.tx_antennas; ++tx) {
        const float* precision = d_equalizer.precision(tx);
        float* __restrict trust = &d_trust[tx * d_frame.stride];
        float* __restrict information = d_information[tx];
        std::copy_n(precision, d_frame.subcarriers, &d_precision[tx * d_frame.stride]);
        for (size_t m = 0; m < d_frame.subcarriers; ++m) {
            const float margin = precision[m] * knee, pilot = precision[m] / (precision[m] + 1);
            trust[m] = margin * margin / (margin * margin + 1);
            information[m] = size * ((1 - pilot_share) * trust[m] * trust[m] + pilot_share * pilot);
        }
    }
}

void demodulator::take_symbol(complex* const* received, size_t symbol) {
    const size_t size = d_frame.subcarriers, streams = d_frame.tx_antennas, stride = d_frame.stride;
    const matrix<complex>& response = tracker.response();
    const auto add_through_channel = [&](const complex* sent, size_t row_length) {
        for (size_t link = 0; link < d_inputs * streams; ++link)
            simd::multiply_add(received[link / streams], response[link],
                               sent + link % streams * row_length, size);
    };
    if ((symbol + 1) * streams * size <= d_training_leak.size())
        add_through_channel(&d_training_leak[symbol * streams * size], size);
    for (size_t tx = 0; tx < streams; ++tx)
        d_equalizer.apply(received, tx, &d_equalized[tx * stride]);
    simd::best().demap({simd::floats(d_equalized.data()), d_precision.data(), d_trust.data(),
                        d_frame.plane_size, d_bits, level_step(d_bits), d_planes.data(),
                        d_frame.plane_size, simd::floats(d_negated.data()),
                        simd::floats(d_weighted.data())});
    take_pilots(symbol);
    collect_bits(symbol);

    add_through_channel(d_negated.data(), stride);
    for (size_t link = 0; link < d_inputs * streams; ++link)
        simd::multiply_add(d_gradient[link], received[link / streams],
                           &d_weighted[link % streams * stride], size);
}

// A pilot needs no help pilot here: its interference is read from the imaginary part.
void demodulator::take_pilots(size_t symbol) {
    const auto& pilots = d_frame.pilot_cells(symbol);
    const float* sent = d_frame.pilots(symbol);
    for (size_t i = 0; i < pilots.size(); ++i) {
        const size_t cell = pilots[i];
        const float value = d_equalized[cell].real(), error = value - sent[i];
        const float precision = d_precision[cell], trust = precision / (precision + 1);
        d_negated[cell].real(-sent[i]);
        d_weighted[cell] = -trust * std::conj(d_negated[cell]);
        d_block.misfit += error * error * precision;
        d_error_energy += error * error;
        d_lock.match += trust * value * sent[i];
        d_lock.energy += trust * value * value;
        d_lock.weight += trust;
    }
    d_block.count += pilots.size();
    d_pilots_seen += pilots.size();
    if ((d_lock.count += pilots.size()) >= pilots_per_lock_test) {
        d_locked &= d_lock.match > least_correlation * std::sqrt(d_lock.energy * d_lock.weight);
        d_lock = {};
    }
}

void demodulator::collect_bits(size_t symbol) {
    const auto& slots = d_frame.slots(symbol, d_bits);
    const size_t first = soft_bits.size();
    const float *scrambling = d_frame.scrambling(first), *planes = d_planes.data();
    soft_bits.resize(first + slots.size());
    float* __restrict out = &soft_bits[first];
    for (size_t k = 0; k < slots.size(); ++k)
        out[k] = planes[slots[k]] * scrambling[k];
    if (cells.size() < cells_shown)
        for (uint32_t cell : d_frame.slots(symbol, 1))
            cells.push_back(d_equalized[cell].real());
}

} // namespace gr::oqam::link
