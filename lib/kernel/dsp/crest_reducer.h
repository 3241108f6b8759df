#pragma once

#include "kernel/common.h"

#include <gnuradio/oqam/kernel/filter_banks.h>

namespace gr::oqam::kernel {

struct crest_design {
    /// The peak power that is aimed at, over the mean.
    float crest;
    /// [phase][tap]: gives the signal phase / phases of a sample after tap (taps - 1) / 2.
    std::vector<std::vector<float>> interpolator;
};

/// Crest factor reduction (CFR) by clipping and filtering, in rounds.
///
/// With e what the oversampled signal x has beyond the ceiling, and P the projection on the active
/// cells, a round is x -= P e |e|^2 / |P e|^2. P is analysis and then synthesis, so the correction
/// has the frame's own spectrum, notches and ramps. The frame keeps its energy.
class crest_reducer {
public:
    /// `taps` have unit energy. `margin` samples at each end of a frame will not be sent.
    crest_reducer(crest_design design, size_t subcarriers, const std::vector<float>& taps,
                  const std::vector<uint32_t>& active, size_t margin);

    /// A whole frame, whose data has the mean power `data_power`.
    void reduce(complex* samples, size_t length, float data_power);

private:
    struct excess {
        float peak_power, energy;
    };
    /// Leaves e in d_excess, at the frame's own rate.
    excess clip(size_t length, float ceiling);
    /// Replaces d_excess by P e.
    void project(size_t length);

    crest_design d_design;
    size_t d_margin, d_reach;
    analysis_bank d_analysis;
    synthesis_bank d_synthesis;
    std::vector<float> d_is_active, d_real_cells;
    std::vector<complex> d_cells;
    std::vector<complex> d_signal, d_excess; ///< with d_reach more samples at each end
};

} // namespace gr::oqam::kernel
