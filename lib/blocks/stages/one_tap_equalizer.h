#pragma once

#include "kernel/detect/one_tap.h"
#include "kernel/detect/training_leak.h"
#include "kernel/estimation/channel_state.h"

#include <pmt/pmt.h>

#include <atomic>

namespace gr::oqam {

/// From a frame's estimate and its grid to real cells, for data that follows one preamble.
///
/// The Equalizer streams symbols through it, and the Demodulator hands it whole frames.
class one_tap_equalizer {
public:
    /// `mask` is 1 on the active subcarriers. `leak` is what the preamble puts on the first data
    /// symbols, as [symbol][tx][M].
    one_tap_equalizer(size_t rx_antennas, size_t tx_antennas, kernel::one_tap::rule rule,
                      size_t preamble_symbols, std::vector<float> mask, std::vector<complex> leak);

    /// Takes effect at the next frame.
    void set_rule(kernel::one_tap::rule rule) { d_rule = rule; }
    /// From the value of `oqam_estimates`. Returns false if that is for another shape.
    bool start_frame(const pmt::pmt_t& estimates);
    /// One symbol of stream `tx`, from one of each antenna. Symbols count from the first of data.
    void equalize(const complex* const* received, uint64_t symbol, size_t tx, float* cells);
    /// 1 / variance of those cells.
    const float* precision(size_t tx) const { return d_kernel.precision(tx); }

    const size_t subcarriers, rx_antennas, tx_antennas, preamble_symbols;

private:
    kernel::one_tap d_kernel;
    std::atomic<kernel::one_tap::rule> d_rule;
    std::vector<float> d_mask;
    kernel::training_leak d_leak;
    kernel::channel_state d_state;
    kernel::aligned_vector<complex> d_equalized;
};

} // namespace gr::oqam
