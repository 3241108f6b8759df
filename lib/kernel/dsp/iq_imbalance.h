#pragma once

#include "kernel/common.h"

namespace gr::oqam::kernel {

/// A receiver whose I and Q differ gives y = x + r conj(x), and y - r conj(y) undoes that.
///
/// Signals have no correlation between the frequencies f and -f, so any is the image's:
/// E[Y(f) Y(-f)] = r (P(f) + P(-f)). Each pair of frequencies counts by its own precision. A short
/// frame shows too little, so the meter remembers the earlier ones while they agree.
class image_meter {
public:
    void add(const complex* samples, size_t count);
    /// r, or 0 if the samples have not shown it beyond doubt.
    complex ratio() const;

private:
    complex d_ratio;
    float d_precision = 0; ///< 1 / its variance
};

} // namespace gr::oqam::kernel
