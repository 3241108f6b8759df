#include "cell_map.h"

namespace gr::oqam::link {

namespace {
// The loops take 16 cells at a time.
constexpr size_t cells_per_vector = 16;

/// Continues a periodic sequence, so that `more` values can be read from any start.
std::vector<float> extended(std::vector<float> sequence, size_t more) {
    for (size_t i = 0; i < more; ++i)
        sequence.push_back(sequence[i]);
    return sequence;
}

void check(const frame_design& design) {
    const auto& active = design.active;
    kernel::require(active.size() >= 2 &&
                        *std::max_element(active.begin(), active.end()) < design.subcarriers,
                    "a frame needs two active subcarriers");
    kernel::require(design.tx_antennas >= 1 && design.tx_antennas <= kernel::max_antennas,
                    "a frame needs 1 to 8 antennas");
    kernel::require(!design.training.empty() &&
                        design.training.size() % (design.tx_antennas * design.subcarriers) == 0,
                    "a frame needs whole symbols of training for each antenna");
    kernel::require(!design.scrambler.empty() && !design.pilot_signs.empty(),
                    "a frame needs a scrambler and pilots");
}
} // namespace

cell_map::cell_map(const frame_design& design, size_t pilot_subcarriers)
    : stride(kernel::divided_up(design.subcarriers, cells_per_vector) * cells_per_vector),
      plane_size(design.tx_antennas * stride), d_scrambler_period(design.scrambler.size()),
      d_pilot_period(design.pilot_signs.size()) {
    check(design);
    for (size_t phase = 0; phase < pilot_phases; ++phase)
        place(design, pilot_subcarriers, phase);
    d_scrambler = extended(design.scrambler, kernel::max_bits_per_cell * data_cells);
    d_pilot_signs = extended(design.pilot_signs, d_pilots[0].size());
}

void cell_map::place(const frame_design& design, size_t pilot_subcarriers, size_t phase) {
    const size_t count = design.active.size();
    std::vector<bool> is_pilot(count);
    for (size_t i = 0; i < pilot_subcarriers; ++i)
        is_pilot[(pilot_phases * i + phase) * count / (pilot_phases * pilot_subcarriers)] = true;
    std::vector<uint32_t> cells;
    for (size_t i = 0; i < count; ++i)
        for (size_t tx = 0; tx < design.tx_antennas; ++tx)
            (is_pilot[i] ? d_pilots[phase] : cells).push_back(tx * stride + design.active[i]);
    data_cells = cells.size();

    // A step near the golden section keeps any few neighbouring bits far apart in frequency.
    size_t step = data_cells * 382 / 1000;
    while (std::gcd(step, data_cells) != 1)
        ++step;
    for (size_t bits = 1; bits <= kernel::max_bits_per_cell; ++bits)
        for (size_t k = 0; k < bits * data_cells; ++k) {
            const size_t turn = k / data_cells, plane = (k % data_cells + turn) % bits;
            d_slots[bits - 1][phase].push_back(plane * plane_size + cells[k * step % data_cells]);
        }
}

} // namespace gr::oqam::link
