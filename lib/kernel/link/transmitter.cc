#include "transmitter.h"
#include "../simd/dispatch.h"

#include <algorithm>

namespace gr::oqam::link {

namespace {
constexpr size_t symbols_at_once = 8;
}

transmitter::transmitter(const frame_design& design, float gain, float peak_limit)
    : d_layout(design), d_gain(gain), d_peak_limit(peak_limit),
      d_planes(max_bits_per_cell * d_layout.plane_size),
      d_symbols(design.tx_antennas, symbols_at_once * design.subcarriers) {
    std::vector<float> taps = design.taps;
    for (float& tap : taps)
        tap *= gain;
    for (size_t tx = 0; tx < design.tx_antennas; ++tx)
        d_banks.emplace_back(design.subcarriers, taps);
}

size_t transmitter::burst_length(const header& head) const {
    const size_t length = d_layout.frame_samples(head);
    if (length > max_frame_samples)
        throw std::invalid_argument("a payload of " + std::to_string(head.length) +
                                    " bytes would take " + std::to_string(length) +
                                    " samples; the limit is " + std::to_string(max_frame_samples));
    return length;
}

float transmitter::modulate(const header& head, const uint8_t* payload, complex* const* out) {
    const frame_layout& frame = d_layout;
    const size_t length = burst_length(head), antennas = frame.tx_antennas;
    for (size_t tx = 0; tx < antennas; ++tx)
        d_banks[tx].push(&frame.training[tx * frame.training.size() / antennas],
                         frame.training_symbols, out[tx]);
    send(head.pack().data(), header::size, code_rate::half, 1, 0, frame.header_symbols, out);
    send(payload, head.length, head.rate, bits_per_cell(head.modulation), frame.header_symbols,
         frame.payload_symbols(head), out);

    float peak = 0;
    for (size_t tx = 0; tx < antennas; ++tx) {
        d_banks[tx].flush(out[tx] + length - d_banks[tx].tail_length());
        peak = std::max(peak, simd::best().peak(simd::floats(out[tx]), 2 * length));
    }
    if (peak <= d_peak_limit)
        return d_gain;
    // Clipping would cost the clean spectrum, so the whole burst backs off.
    const float back_off = d_peak_limit / peak;
    for (size_t tx = 0; tx < antennas; ++tx)
        std::for_each(out[tx], out[tx] + length, [=](complex& sample) { sample *= back_off; });
    return d_gain * back_off;
}

void transmitter::send(const uint8_t* bytes, size_t count, code_rate rate, size_t bits,
                       size_t first_symbol, size_t symbols, complex* const* out) {
    const size_t per_symbol = bits * d_layout.data_cells;
    encode(bytes, count, rate, d_coded);
    const size_t coded = d_coded.size();
    d_coded.resize(symbols * per_symbol);
    for (size_t i = coded; i < d_coded.size(); ++i)
        d_coded[i] = d_coded[i - coded];

    for (size_t done = 0; done < symbols; done += symbols_at_once) {
        const size_t now = std::min(symbols_at_once, symbols - done);
        for (size_t row = 0; row < now; ++row)
            fill_symbol(first_symbol + done + row, bits, (done + row) * per_symbol, row);
        const size_t start = (d_layout.training_symbols + first_symbol + done) * d_layout.hop;
        for (size_t tx = 0; tx < d_banks.size(); ++tx)
            d_banks[tx].push(d_symbols[tx], now, out[tx] + start);
    }
}

void transmitter::fill_symbol(size_t symbol, size_t bits, size_t first_bit, size_t row) {
    const frame_layout& frame = d_layout;
    const auto& slots = frame.slots(symbol, bits);
    const float* scrambling = frame.scrambling(first_bit);
    const uint8_t* coded = &d_coded[first_bit];
    float* __restrict planes = d_planes.data();
    constexpr float sign_of[2] = {1, -1};
    for (size_t k = 0; k < slots.size(); ++k)
        planes[slots[k]] = sign_of[coded[k]] * scrambling[k];

    // Gray PAM, from the last bit's plane up. An inactive subcarrier's signs stay 0.
    const float step = level_step(bits);
    for (size_t tx = 0; tx < frame.tx_antennas; ++tx) {
        float* __restrict cells = d_symbols[tx] + row * frame.subcarriers;
        std::fill_n(cells, frame.subcarriers, 0.0f);
        for (size_t place = 0; place < bits; ++place) {
            const float* signs = planes + (bits - 1 - place) * frame.plane_size + tx * frame.stride;
            const float centre = step * (1 << place);
            for (size_t m = 0; m < frame.subcarriers; ++m)
                cells[m] = signs[m] * (centre - cells[m]);
        }
    }
    const auto& pilots = frame.pilot_cells(symbol);
    for (size_t i = 0; i < pilots.size(); ++i)
        d_symbols[pilots[i] / frame.stride][row * frame.subcarriers + pilots[i] % frame.stride] =
            frame.pilots(symbol)[i];
}

} // namespace gr::oqam::link
