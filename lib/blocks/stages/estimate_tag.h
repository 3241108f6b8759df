#pragma once

#include "kernel/estimation/channel_state.h"

#include <pmt/pmt.h>

/// The value of `oqam_estimates` is a vector of estimates. Each is a tuple of the response as
/// [M][rx][tx], its error variance, the noise variance, and maybe the noise as [M][rx].
namespace gr::oqam {

/// With one estimate.
pmt::pmt_t estimate_tag(const kernel::channel_state& state, double error_variance,
                        double noise_variance);

/// Reads the first estimate, with 0 where `mask` is. Returns false if it is not one of this shape.
bool read_estimate_tag(const pmt::pmt_t& value, const std::vector<float>& mask,
                       kernel::channel_state& state);

} // namespace gr::oqam
