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
      d_zero_forcing(frame.subcarriers, inputs, frame.tx_antennas,
                     kernel::one_tap::rule::zero_forcing),
      d_training_leak(std::move(training_leak)), d_trust(frame.plane_size),
      d_errors(frame.plane_size), d_planes(max_bits_per_cell * frame.plane_size),
      d_scale(frame.subcarriers), d_equalized(frame.plane_size), d_weighted(frame.plane_size),
      d_directions(inputs * frame.tx_antennas, frame.subcarriers),
      d_gradient(inputs * frame.tx_antennas, frame.subcarriers),
      d_information(frame.tx_antennas, frame.subcarriers) {
    if (frame.tx_antennas > 1 && rule != kernel::one_tap::rule::zero_forcing)
        d_mmse.emplace(frame.subcarriers, inputs, frame.tx_antennas, rule);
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
    d_zero_forcing.design(tracker.response(), d_noise);
    if (d_mmse)
        d_mmse->design(tracker.response(), d_noise);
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
        const float* precision = d_zero_forcing.precision(tx);
        float* __restrict trust = &d_trust[tx * d_frame.stride];
        float* __restrict information = d_information[tx];
        float* __restrict scale = d_scale.data();
        const float half_noise = d_noise / 2;
        for (size_t m = 0; m < d_frame.subcarriers; ++m) {
            // The error and the symbol are each weighted, so each takes a square root.
            const float margin = precision[m] * knee, pilot = precision[m] / (precision[m] + 1);
            const float pull = margin * margin / (margin * margin + 1);
            trust[m] = std::sqrt(pull);
            information[m] = size * ((1 - pilot_share) * pull * pull + pilot_share * pilot);
            scale[m] = precision[m] * half_noise;
        }
        // The gradient of the errors weighted by their precision. For one antenna, the response.
        for (size_t input = 0; input < d_inputs; ++input) {
            const float* weights = simd::floats(d_zero_forcing.weights(tx, input));
            float* __restrict direction =
                simd::floats(d_directions[input * d_frame.tx_antennas + tx]);
            for (size_t m = 0; m < d_frame.subcarriers; ++m) {
                direction[2 * m] = weights[2 * m] * scale[m];
                direction[2 * m + 1] = -weights[2 * m + 1] * scale[m];
            }
        }
    }
}

void demodulator::take_symbol(complex* const* received, size_t symbol) {
    const size_t size = d_frame.subcarriers, streams = d_frame.tx_antennas;
    if ((symbol + 1) * streams * size <= d_training_leak.size())
        for (size_t link = 0; link < d_inputs * streams; ++link)
            simd::multiply_add(received[link / streams], tracker.response()[link],
                               &d_training_leak[(symbol * streams + link % streams) * size], size);
    demap(d_mmse ? *d_mmse : d_zero_forcing, received);
    collect_bits(symbol);
    if (d_mmse)
        demap(d_zero_forcing, received);
    take_pilots(symbol);
    add_gradient(received);
}

void demodulator::demap(const kernel::one_tap& equalizer, const complex* const* received) {
    for (size_t tx = 0; tx < d_frame.tx_antennas; ++tx) {
        const size_t first = tx * d_frame.stride;
        equalizer.apply(received, tx, &d_equalized[first]);
        simd::best().demap({simd::floats(&d_equalized[first]), equalizer.precision(tx),
                            &d_trust[first], d_frame.stride, d_bits, level_step(d_bits),
                            &d_planes[first], d_frame.plane_size, &d_errors[first],
                            simd::floats(&d_weighted[first])});
    }
}

// `received` becomes each input's residual.
void demodulator::add_gradient(complex* const* received) {
    const size_t size = d_frame.subcarriers, streams = d_frame.tx_antennas, stride = d_frame.stride;
    // Spare antennas also see what no stream can explain, in both its parts, so it counts half.
    const bool has_spares = d_inputs > streams;
    if (has_spares)
        for (complex& value : d_equalized)
            value *= -0.5f;
    for (size_t input = 0; input < d_inputs; ++input) {
        complex* residual = received[input];
        if (has_spares)
            std::for_each(residual, residual + size, [](complex& value) { value *= 0.5f; });
        for (size_t tx = 0, link = input * streams; tx < streams; ++tx, ++link) {
            if (has_spares)
                simd::multiply_add(residual, tracker.response()[link], &d_equalized[tx * stride],
                                   size);
            simd::best().multiply_real(simd::floats(residual), &d_errors[tx * stride],
                                       simd::floats(d_directions[link]), size, has_spares || tx);
        }
        for (size_t tx = 0; tx < streams; ++tx)
            simd::multiply_add(d_gradient[input * streams + tx], residual, &d_weighted[tx * stride],
                               size);
    }
}

// A pilot needs no help pilot here: its interference is read from the imaginary part.
void demodulator::take_pilots(size_t symbol) {
    const auto& pilots = d_frame.pilot_cells(symbol);
    const float* sent = d_frame.pilots(symbol);
    const size_t streams = d_frame.tx_antennas;
    for (size_t i = 0, tx = 0; i < pilots.size(); ++i, tx = tx + 1 == streams ? 0 : tx + 1) {
        const size_t cell = pilots[i];
        const float value = d_equalized[cell].real(), error = value - sent[i];
        const float leak = std::clamp(d_equalized[cell].imag(), -simd::largest_interference,
                                      simd::largest_interference);
        const float precision = d_zero_forcing.precision(tx)[cell - tx * d_frame.stride];
        const float pull = precision / (precision + 1), trust = std::sqrt(pull);
        d_errors[cell] = trust * error;
        d_weighted[cell] = trust * complex(sent[i], -leak);
        d_block.misfit += error * error * precision;
        d_error_energy += error * error;
        d_lock.match += pull * value * sent[i];
        d_lock.energy += pull * value * value;
        d_lock.weight += pull;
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
