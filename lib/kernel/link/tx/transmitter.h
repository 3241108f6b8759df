#pragma once

#include "kernel/dsp/crest_reducer.h"
#include "kernel/link/format/frame_coder.h"

#include <gnuradio/oqam/kernel/filter_banks.h>

#include <optional>

namespace gr::oqam::link {

/// Bytes to bursts: encode, scramble, map to cells, add pilots, synthesise.
class transmitter {
public:
    /// Bursts are scaled by `gain`, or by less if I or Q would exceed `peak_limit`.
    transmitter(std::shared_ptr<frame_coder> format, float gain, float peak_limit,
                std::optional<kernel::crest_design> crest = {});

    size_t tx_antennas() const { return d_banks.size(); }
    /// Throws if the burst would be longer than the limit.
    size_t burst_length(const header& head) const;
    /// Writes burst_length() samples per antenna. Returns the gain that it used.
    float modulate(const header& head, const uint8_t* payload, complex* const* out);

private:
    void synthesize(const header& head, const uint8_t* payload, complex* const* out);
    void fade_ends(complex* samples, size_t length) const;
    void send_field(const field& part, size_t first_symbol, complex* const* out);
    void fill_symbol(size_t symbol, const kernel::pam& levels, size_t first_bit, size_t row);
    float limit_peak(complex* const* out, size_t length) const;

    std::shared_ptr<frame_coder> d_format;
    float d_gain, d_peak_limit;
    std::vector<kernel::synthesis_bank> d_banks;
    std::optional<kernel::crest_reducer> d_crest_reducer;
    std::vector<uint8_t> d_bits;
    std::vector<float> d_fade;
    std::vector<complex> d_whole; ///< a burst before its ends are cut
    aligned_vector<float> d_sign_planes;
    matrix<float> d_symbols; ///< [tx][a few symbols]
};

} // namespace gr::oqam::link
