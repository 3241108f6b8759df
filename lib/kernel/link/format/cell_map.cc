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

size_t golden_step(size_t count) {
    size_t step = count * 382 / 1000;
    while (std::gcd(step, count) != 1)
        ++step;
    return step;
}

cell_map::cell_map(const frame_design& design, const cell_layout& layout)
    : layout(layout),
      stride(kernel::divided_up(design.subcarriers, cells_per_vector) * cells_per_vector),
      plane_size(design.tx_antennas * stride), d_scrambler_period(design.scrambler.size()),
      d_pilot_period(design.pilot_signs.size()) {
    check(design);
    for (size_t symbol = 0; symbol < layout.phases; ++symbol)
        place(design, symbol * layout.step % layout.phases);
    d_scrambler = extended(design.scrambler, kernel::max_bits_per_cell * data_cells);
    d_pilot_signs = extended(design.pilot_signs, d_pilots[0].size());
}

OQAM_VECTORIZED void cell_map::gather(size_t symbol, size_t bits_per_cell, size_t first_bit,
                                      const float* planes, float* __restrict soft_bits) const {
    const uint32_t* from = slots(symbol, bits_per_cell).data();
    const float* signs = scrambling(first_bit);
    for (size_t k = 0, count = bits_per_cell * data_cells; k < count; ++k)
        soft_bits[k] = planes[from[k]] * signs[k];
}

void cell_map::append_cells(size_t symbol, const complex* equalized,
                            std::vector<float>& values) const {
    const auto& cells = slots(symbol, 1);
    values.resize(values.size() + cells.size());
    std::transform(cells.begin(), cells.end(), values.end() - cells.size(),
                   [=](uint32_t cell) { return equalized[cell].real(); });
}

/// Appends the next symbol's cells.
void cell_map::place(const frame_design& design, size_t phase) {
    const size_t count = design.active.size();
    std::vector<bool> is_pilot(count);
    for (size_t i = 0; i < layout.pilots; ++i)
        is_pilot[(layout.phases * i + phase) * count / (layout.phases * layout.pilots)] = true;
    std::vector<uint32_t> cells, &pilots = d_pilots.emplace_back();
    for (size_t i = 0; i < count; ++i)
        for (size_t tx = 0; tx < design.tx_antennas; ++tx)
            (is_pilot[i] ? pilots : cells).push_back(tx * stride + design.active[i]);
    data_cells = cells.size();

    const bool is_plain = layout.order == cell_layout::bit_order::plain;
    const size_t step = is_plain ? 1 : golden_step(data_cells);
    for (size_t bits = 1; bits <= kernel::max_bits_per_cell; ++bits) {
        auto& slots = d_slots[bits - 1].emplace_back();
        for (size_t k = 0; k < bits * data_cells; ++k) {
            const size_t turn = k / data_cells;
            const size_t plane = is_plain ? turn : (k % data_cells + turn) % bits;
            slots.push_back(plane * plane_size + cells[k * step % data_cells]);
        }
    }
}

} // namespace gr::oqam::link
