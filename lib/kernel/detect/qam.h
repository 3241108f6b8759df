#pragma once

#include "pam.h"

namespace gr::oqam::kernel {

/// Bytes as uncoded QAM symbols of unit mean energy, most significant bit first. A symbol's first
/// bits give its real part.
class qam {
public:
    /// With `is_doubled`, both parts send the same bits. That is BPSK, with one bit per cell.
    qam(size_t bits_per_cell, bool is_doubled);

    size_t bits_per_symbol() const { return d_bits_per_symbol; }
    /// Zeros fill the last symbol.
    size_t symbols_for(size_t bytes) const { return divided_up(8 * bytes, d_bits_per_symbol); }

    /// Writes symbols_for(count) symbols.
    void map(const uint8_t* bytes, size_t count, complex* symbols) const;
    /// The bits of the nearest points. Reads symbols_for(count) symbols.
    void decide(const complex* symbols, size_t count, uint8_t* bytes) const;

private:
    template <size_t bits>
    void map_with(const uint8_t* bytes, size_t count, complex* symbols) const;
    template <size_t bits>
    void decide_with(const complex* symbols, size_t count, uint8_t* bytes) const;

    size_t d_bits_per_symbol;
    float d_step;
    std::vector<complex> d_points; ///< by their bits
};

} // namespace gr::oqam::kernel
