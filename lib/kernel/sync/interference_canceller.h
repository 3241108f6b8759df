#pragma once

#include "acquisition.h"
#include "sync_design.h"

#include <gnuradio/oqam/kernel/filter_banks.h>

namespace gr::oqam::kernel {

/// Takes interferers out of a frame's first samples, so that any estimator meets only white noise.
///
/// The complex outputs of the analysis bank give the samples back through the synthesis bank, at
/// twice their level. In between, each cell that is not ours or not clean is pulled to what the
/// training should put there, until it differs by no more than the noise floor.
class interference_canceller {
public:
    explicit interference_canceller(const sync_design& design);

    /// It needs the samples of so many symbols, from symbol -reach on.
    size_t symbols() const { return d_design.training_rows(); }
    /// In place. `samples` belong to antenna `rx`.
    void clean(const acquisition& frame, size_t rx, complex* samples);

private:
    const sync_design& d_design;
    analysis_bank d_analysis;
    synthesis_bank d_synthesis;
    std::vector<bool> d_is_ours;
    aligned_vector<float> d_limits;
    aligned_vector<complex> d_expected, d_grid;
};

} // namespace gr::oqam::kernel
