#pragma once

#include "kernel/detect/pam.h"

namespace gr::oqam::link {

using kernel::aligned_vector;
using kernel::matrix;

/// What Python designs for both ends of a link.
struct frame_design {
    size_t subcarriers, tx_antennas;
    std::vector<float> taps;
    std::vector<uint32_t> active;  ///< by rising frequency
    std::vector<complex> training; ///< the grid of sync and preamble, [tx][symbol][subcarrier]
    std::vector<float> scrambler, pilot_signs; ///< +1 and -1, used over and over
    /// So many samples are cut from each end of a burst, and so many more are faded.
    size_t cut, taper;

    size_t hop() const { return subcarriers / 2; }
    size_t training_symbols() const { return training.size() / (tx_antennas * subcarriers); }
    size_t samples_for(size_t symbols) const { return (symbols - 1) * hop() + taps.size(); }
};

/// A report shows at least so many equalised values.
constexpr size_t cells_shown = 1024;

struct cell_layout {
    /// With P pilots on A subcarriers, pilot i of symbol n has the place
    /// floor((phases * i + step * n mod phases) * A / (phases * P)).
    size_t pilots, phases, step;
    /// Within a symbol: spread over its cells, or plane by plane and cell by cell.
    enum class bit_order { golden, plain } order;
};

/// Where the pilots and the bits go in each symbol after the training.
///
/// A cell is one real value, and its number is tx * stride + subcarrier. The pilots move from
/// symbol to symbol, and come back after `layout.phases`. Symbols count from the header's first.
class cell_map {
public:
    cell_map(const frame_design& design, const cell_layout& layout);

    const std::vector<uint32_t>& pilot_cells(size_t symbol) const {
        return d_pilots[symbol & (layout.phases - 1)];
    }
    /// What those cells hold.
    const float* pilots(size_t symbol) const {
        return &d_pilot_signs[symbol * d_pilots[0].size() % d_pilot_period];
    }
    /// For each bit of a symbol, in the order sent: its bit plane * plane_size + its cell.
    const std::vector<uint32_t>& slots(size_t symbol, size_t bits_per_cell) const {
        return d_slots[bits_per_cell - 1][symbol & (layout.phases - 1)];
    }
    /// The signs for one symbol's bits, from bit `first` of the header or the payload on.
    const float* scrambling(size_t first) const { return &d_scrambler[first % d_scrambler_period]; }

    /// One symbol's soft bits from their planes, descrambled and in the order sent.
    void gather(size_t symbol, size_t bits_per_cell, size_t first_bit, const float* planes,
                float* soft_bits) const;
    /// The real parts of a symbol's data cells.
    void append_cells(size_t symbol, const complex* equalized, std::vector<float>& values) const;

    const cell_layout layout; ///< its phases are a power of 2
    size_t stride, plane_size, data_cells = 0;

private:
    void place(const frame_design& design, size_t phase);

    std::vector<float> d_scrambler, d_pilot_signs;
    size_t d_scrambler_period, d_pilot_period;
    std::vector<std::vector<uint32_t>> d_pilots;
    std::vector<std::vector<uint32_t>> d_slots[kernel::max_bits_per_cell];
};

/// The least step from 0.382 count on that visits all of `count` places. Near the golden section,
/// any few steps in a row end far apart.
size_t golden_step(size_t count);

} // namespace gr::oqam::link
