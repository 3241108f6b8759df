#pragma once

#include "kernel/common.h"

namespace gr::oqam::kernel {

/// A receiver whose I and Q differ gives y = x + r conj(x), and y - r conj(y) undoes that.
/// Returns r, or 0 if the samples do not show it beyond doubt.
///
/// Signals have no correlation between the frequencies f and -f, so any is the image's:
/// E[Y(f) Y(-f)] = r (P(f) + P(-f)). Each pair of frequencies counts by its own precision.
complex image_ratio(const complex* samples, size_t count);

} // namespace gr::oqam::kernel
