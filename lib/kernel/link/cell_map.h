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

    size_t hop() const { return subcarriers / 2; }
    size_t training_symbols() const { return training.size() / (tx_antennas * subcarriers); }
    size_t samples_for(size_t symbols) const { return (symbols - 1) * hop() + taps.size(); }
};

/// Where the pilots and the bits go in each symbol after the training.
///
/// A cell is one real value, and its number is tx * stride + subcarrier. The pilots move from
/// symbol to symbol, and come back after `pilot_phases`. Symbols count from the header's first.
class cell_map {
public:
    static constexpr size_t pilot_phases = 4;

    cell_map(const frame_design& design, size_t pilot_subcarriers);

    const std::vector<uint32_t>& pilot_cells(size_t symbol) const {
        return d_pilots[symbol % pilot_phases];
    }
    /// What those cells hold.
    const float* pilots(size_t symbol) const {
        return &d_pilot_signs[symbol * d_pilots[0].size() % d_pilot_period];
    }
    /// For each bit of a symbol, in the order sent: its bit plane * plane_size + its cell.
    const std::vector<uint32_t>& slots(size_t symbol, size_t bits_per_cell) const {
        return d_slots[bits_per_cell - 1][symbol % pilot_phases];
    }
    /// The signs for one symbol's bits, from bit `first` of the header or the payload on.
    const float* scrambling(size_t first) const { return &d_scrambler[first % d_scrambler_period]; }

    size_t stride, plane_size, data_cells = 0;

private:
    void place(const frame_design& design, size_t pilot_subcarriers, size_t phase);

    std::vector<float> d_scrambler, d_pilot_signs;
    size_t d_scrambler_period, d_pilot_period;
    std::vector<uint32_t> d_pilots[pilot_phases];
    std::vector<uint32_t> d_slots[kernel::max_bits_per_cell][pilot_phases];
};

} // namespace gr::oqam::link
