#include "transmitter.h"
#include "kernel/simd/dispatch.h"

namespace gr::oqam::link {

namespace {
constexpr size_t symbols_at_once = 8;
}

transmitter::transmitter(std::shared_ptr<frame_coder> format, float gain, float peak_limit,
                         std::optional<kernel::crest_design> crest)
    : d_format(std::move(format)), d_gain(gain), d_peak_limit(peak_limit),
      d_sign_planes(kernel::max_bits_per_cell * d_format->cells.plane_size),
      d_symbols(d_format->design.tx_antennas, symbols_at_once * d_format->design.subcarriers) {
    const frame_design& design = d_format->design;
    std::vector<float> taps = design.taps;
    for (float& tap : taps)
        tap *= gain;
    for (size_t tx = 0; tx < design.tx_antennas; ++tx)
        d_banks.emplace_back(design.subcarriers, taps);
    for (size_t i = 0; i < design.taper; ++i)
        d_fade.push_back(std::pow(std::sin(kernel::pi / 2 * (i + 0.5) / design.taper), 2));
    if (crest)
        d_crest_reducer.emplace(std::move(*crest), design.subcarriers, design.taps, design.active,
                                design.cut);
}

size_t transmitter::burst_length(const header& head) const {
    const size_t length = d_format->frame_samples(head);
    if (length > max_frame_samples)
        throw std::invalid_argument("a payload of " + std::to_string(head.length) +
                                    " bytes would take " + std::to_string(length) +
                                    " samples; the limit is " + std::to_string(max_frame_samples));
    return length;
}

float transmitter::modulate(const header& head, const uint8_t* payload, complex* const* out) {
    const size_t length = burst_length(head), cut = d_format->design.cut;
    if (cut) {
        complex* rows[kernel::max_antennas];
        d_whole.resize(std::max(d_whole.size(), tx_antennas() * (length + 2 * cut)));
        for (size_t tx = 0; tx < tx_antennas(); ++tx)
            rows[tx] = &d_whole[tx * (length + 2 * cut)];
        synthesize(head, payload, rows);
        for (size_t tx = 0; tx < tx_antennas(); ++tx) {
            std::copy_n(rows[tx] + cut, length, out[tx]);
            fade_ends(out[tx], length);
        }
    } else {
        synthesize(head, payload, out);
    }
    return d_gain * limit_peak(out, length);
}

void transmitter::synthesize(const header& head, const uint8_t* payload, complex* const* out) {
    const frame_design& design = d_format->design;
    const size_t training_symbols = design.training_symbols();
    for (size_t tx = 0; tx < tx_antennas(); ++tx)
        d_banks[tx].push(&design.training[tx * training_symbols * design.subcarriers],
                         training_symbols, out[tx]);
    field header_field = d_format->header_field();
    header_field.symbols *= d_format->header_copies(head);
    d_format->encode_header(head, d_bits);
    send_field(header_field, 0, out);
    size_t symbols = header_field.symbols, index = 0;
    for (const field& segment : d_format->segments(head)) {
        d_format->encode_segment(head, payload, index++, d_bits);
        send_field(segment, symbols, out);
        symbols += segment.symbols;
    }
    for (size_t tx = 0; tx < tx_antennas(); ++tx)
        d_banks[tx].flush(out[tx] + (training_symbols + symbols) * design.hop());
    if (!d_crest_reducer)
        return;
    const float data_power = d_gain * d_gain * design.active.size() / design.hop();
    for (size_t tx = 0; tx < tx_antennas(); ++tx)
        d_crest_reducer->reduce(out[tx], design.samples_for(training_symbols + symbols),
                                data_power);
}

void transmitter::fade_ends(complex* samples, size_t length) const {
    for (size_t i = 0; i < d_fade.size(); ++i) {
        samples[i] *= d_fade[i];
        samples[length - 1 - i] *= d_fade[i];
    }
}

void transmitter::send_field(const field& part, size_t first_symbol, complex* const* out) {
    const frame_design& design = d_format->design;
    const kernel::pam levels(part.bits_per_cell);
    const size_t bits_per_symbol = part.bits_per_cell * d_format->cells.data_cells;
    for (size_t done = 0; done < part.symbols; done += symbols_at_once) {
        const size_t count = std::min(symbols_at_once, part.symbols - done);
        for (size_t row = 0; row < count; ++row)
            fill_symbol(first_symbol + done + row, levels, (done + row) * bits_per_symbol, row);
        const size_t start = (design.training_symbols() + first_symbol + done) * design.hop();
        for (size_t tx = 0; tx < tx_antennas(); ++tx)
            d_banks[tx].push(d_symbols[tx], count, out[tx] + start);
    }
}

void transmitter::fill_symbol(size_t symbol, const kernel::pam& levels, size_t first_bit,
                              size_t row) {
    const cell_map& cells = d_format->cells;
    const size_t size = d_format->design.subcarriers;
    const auto& slots = cells.slots(symbol, levels.bits());
    const float* scrambling = cells.scrambling(first_bit);
    const uint8_t* bits = &d_bits[first_bit];
    // An inactive subcarrier's signs are never written, and stay 0.
    float* __restrict signs = d_sign_planes.data();
    constexpr float sign_of[2] = {1, -1};
    for (size_t k = 0; k < slots.size(); ++k)
        signs[slots[k]] = sign_of[bits[k]] * scrambling[k];
    for (size_t tx = 0; tx < tx_antennas(); ++tx)
        levels.map(signs + tx * cells.stride, cells.plane_size, size, d_symbols[tx] + row * size);

    const auto& pilot_cells = cells.pilot_cells(symbol);
    const float* pilots = cells.pilots(symbol);
    for (size_t i = 0; i < pilot_cells.size(); ++i) {
        const size_t tx = pilot_cells[i] / cells.stride, m = pilot_cells[i] % cells.stride;
        d_symbols[tx][row * size + m] = pilots[i];
    }
}

// Clipping would cost the clean spectrum, so the whole burst backs off. Returns by what factor.
float transmitter::limit_peak(complex* const* out, size_t length) const {
    float peak = 0;
    for (size_t tx = 0; tx < tx_antennas(); ++tx)
        peak = std::max(peak, simd::best().peak(simd::floats(out[tx]), 2 * length));
    if (peak <= d_peak_limit)
        return 1;
    const float back_off = d_peak_limit / peak;
    for (size_t tx = 0; tx < tx_antennas(); ++tx)
        std::for_each(out[tx], out[tx] + length, [=](complex& sample) { sample *= back_off; });
    return back_off;
}

} // namespace gr::oqam::link
