#include "frame.h"

#include <algorithm>
#include <numeric>

namespace gr::oqam::link {

namespace {
constexpr size_t subcarriers_per_pilot = 16, header_copies = 2;

size_t divided_up(size_t value, size_t by) {
    return (value + by - 1) / by;
}

/// Continues a periodic sequence, so that `more` values can be read from any start. Returns the
/// period.
size_t extend(std::vector<float>& sequence, size_t more) {
    const size_t period = sequence.size();
    for (size_t i = 0; i < more; ++i)
        sequence.push_back(sequence[i]);
    return period;
}
} // namespace

std::array<uint8_t, header::size> header::pack() const {
    return {format_version,         uint8_t(unsigned(modulation) << 4 | unsigned(rate)),
            uint8_t(length >> 8),   uint8_t(length),
            uint8_t(sequence >> 8), uint8_t(sequence)};
}

std::optional<header> header::unpack(const uint8_t* bytes) {
    const unsigned kind = bytes[1] >> 4, rate = bytes[1] & 15;
    if (bytes[0] != format_version || kind >= modulation_count || rate >= code_rate_count)
        return std::nullopt;
    return header{link::modulation(kind), code_rate(rate), uint16_t(bytes[2] << 8 | bytes[3]),
                  uint16_t(bytes[4] << 8 | bytes[5])};
}

frame_layout::frame_layout(frame_design design) : frame_design(std::move(design)) {
    kernel::require(active.size() >= 2 &&
                        *std::max_element(active.begin(), active.end()) < subcarriers,
                    "a frame needs two active subcarriers");
    kernel::require(tx_antennas >= 1 && tx_antennas <= kernel::max_antennas && !training.empty() &&
                        training.size() % (tx_antennas * subcarriers) == 0 && !scrambler.empty() &&
                        !pilot_signs.empty(),
                    "a frame needs training for each antenna, a scrambler and pilots");
    hop = subcarriers / 2;
    stride = divided_up(subcarriers, 16) * 16;
    plane_size = tx_antennas * stride;
    training_symbols = training.size() / (tx_antennas * subcarriers);
    for (size_t phase = 0; phase < pilot_phases; ++phase)
        place(phase);
    header_symbols =
        divided_up(header_copies * coded_length(header::size, code_rate::half), data_cells);
    d_scrambler_period = extend(scrambler, max_bits_per_cell * data_cells);
    d_pilot_period = extend(pilot_signs, d_pilots[0].size());
}

void frame_layout::place(size_t phase) {
    const size_t count = active.size(), pilots = std::max<size_t>(1, count / subcarriers_per_pilot);
    std::vector<bool> is_pilot(count);
    for (size_t i = 0; i < pilots; ++i)
        is_pilot[(pilot_phases * i + phase) * count / (pilot_phases * pilots)] = true;
    std::vector<uint32_t> cells;
    for (size_t i = 0; i < count; ++i)
        for (size_t tx = 0; tx < tx_antennas; ++tx)
            (is_pilot[i] ? d_pilots[phase] : cells).push_back(tx * stride + active[i]);
    data_cells = cells.size();

    // A step near the golden section keeps any few neighbouring bits far apart in frequency.
    size_t step = data_cells * 382 / 1000;
    while (std::gcd(step, data_cells) != 1)
        ++step;
    for (size_t bits = 1; bits <= max_bits_per_cell; ++bits)
        for (size_t k = 0; k < bits * data_cells; ++k) {
            const size_t turn = k / data_cells, plane = (k % data_cells + turn) % bits;
            d_slots[bits - 1][phase].push_back(plane * plane_size + cells[k * step % data_cells]);
        }
}

size_t frame_layout::payload_symbols(const header& head) const {
    const size_t copies = head.modulation == modulation::bpsk ? 2 : 1;
    return divided_up(copies * coded_length(head.length, head.rate),
                      bits_per_cell(head.modulation) * data_cells);
}

} // namespace gr::oqam::link
