#pragma once

#include <vector>

namespace gr::oqam::kernel {

/// Smooths readings of a phase that walks at random, as an oscillator's does. Reading n has the
/// variance 1 / weights[n]. The walk's pace is the likeliest, and with no sign of one all is 0.
std::vector<float> smoothed_walk(const std::vector<float>& readings,
                                 const std::vector<float>& weights);

} // namespace gr::oqam::kernel
