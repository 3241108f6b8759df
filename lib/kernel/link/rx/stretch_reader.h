#pragma once

#include "burst.h"
#include "kernel/dsp/impulse_blanker.h"
#include "kernel/dsp/iq_imbalance.h"
#include "kernel/estimation/surface.h"

namespace gr::oqam::link {

/// How far a frame has moved from where acquisition put it.
struct drift {
    int64_t slip = 0;     ///< samples later
    double frequency = 0; ///< radians per sample
};

/// What the frames so far have shown of the receiver's IQ imbalance, for each antenna.
struct image_memory {
    kernel::per_antenna ratios() const {
        kernel::per_antenna found;
        std::transform(meters, meters + kernel::max_antennas, found.begin(),
                       [](const kernel::image_meter& meter) { return meter.ratio(); });
        return found;
    }

    kernel::image_meter meters[kernel::max_antennas];
    int64_t measured_until[kernel::max_antennas] = {}; ///< no sample may count twice
};

/// Reads any stretch of a burst's symbols again, with the receiver's IQ imbalance undone.
class stretch_reader {
public:
    stretch_reader(const frame_design& design, const kernel::sync_design& sync,
                   image_memory& images)
        : d_design(design), d_sync(sync), d_bank(design.subcarriers, design.taps, design.active),
          d_images(images) {}

    /// From symbol `first` on. Fills `grid` [rx].
    void read(const burst& frame, size_t first, drift moved, kernel::surface<complex>& grid);

    /// The samples that it read, with impulses blanked, from the start of a row of the grid on.
    /// 2 M zeros lie before the first and after the last.
    const complex* samples(size_t rx, size_t row) const {
        return &d_clean[rx][padding() + row * d_design.hop()];
    }

private:
    size_t padding() const { return 2 * d_design.subcarriers; }
    void copy_samples(const burst& frame, size_t rx, size_t first, drift moved, size_t count);

    const frame_design& d_design;
    const kernel::sync_design& d_sync;
    kernel::blanking_bank d_bank;
    image_memory& d_images;
    aligned_vector<complex> d_samples, d_block, d_symbols, d_clean[kernel::max_antennas];
};

} // namespace gr::oqam::link
