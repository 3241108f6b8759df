#pragma once

#include "burst.h"
#include "kernel/channel/surface.h"
#include "kernel/dsp/impulse_blanker.h"

namespace gr::oqam::link {

/// Reads any stretch of a burst's symbols again, with the receiver's IQ imbalance undone.
class stretch_reader {
public:
    stretch_reader(const frame_design& design, const kernel::sync_design& sync)
        : d_design(design), d_sync(sync), d_bank(design.subcarriers, design.taps, design.active) {}

    /// From symbol `first` on, `slip` samples later than acquisition put it. Fills `grid` [rx].
    void read(const burst& frame, size_t first, int64_t slip, kernel::surface<complex>& grid);

private:
    void copy_samples(const burst& frame, size_t rx, size_t first, int64_t slip, size_t count);

    const frame_design& d_design;
    const kernel::sync_design& d_sync;
    kernel::blanking_bank d_bank;
    aligned_vector<complex> d_samples, d_block, d_symbols;
};

} // namespace gr::oqam::link
