#pragma once

#include "frame.h"

#include <gnuradio/oqam/kernel/filter_banks.h>

namespace gr::oqam::link {

class transmitter {
public:
    /// Bursts are scaled by `gain`, or by less if I or Q would exceed `peak_limit`.
    transmitter(const frame_design& design, float gain, float peak_limit);

    const frame_layout& layout() const { return d_layout; }
    /// Throws if the burst would be longer than the limit.
    size_t burst_length(const header& head) const;
    /// Writes burst_length() samples per antenna. Returns the gain that it used.
    float modulate(const header& head, const uint8_t* payload, complex* const* out);

private:
    void send(const uint8_t* bytes, size_t count, code_rate rate, size_t bits, size_t first_symbol,
              size_t symbols, complex* const* out);
    void fill_symbol(size_t symbol, size_t bits, size_t first_bit, size_t row);

    frame_layout d_layout;
    float d_gain, d_peak_limit;
    std::vector<kernel::synthesis_bank> d_banks;
    std::vector<uint8_t> d_coded;
    kernel::aligned_vector<float> d_planes;
    matrix<float> d_symbols; ///< [tx][a few symbols]
};

} // namespace gr::oqam::link
