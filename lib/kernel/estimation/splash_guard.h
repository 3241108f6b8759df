#pragma once

#include "kernel/common.h"

namespace gr::oqam::kernel {

/// Lowers the trust in cells that a splash has hit.
///
/// An interferer that starts or stops at once, a step of the gain and what is left of an impulse
/// all spoil a symbol or two over many subcarriers. There, the decisions of a cell's neighbours in
/// frequency miss by more than their noise explains.
class splash_guard {
public:
    explicit splash_guard(const std::vector<uint32_t>& active);

    /// `misses` [M] are one symbol's decision errors, and `precision` is 1 / their variance.
    bool is_hit(const float* misses, const float* precision, size_t subcarriers) const;
    /// Scales `weights` [M] down where the splash is.
    void weigh(const float* misses, const float* precision, float* weights);

private:
    std::vector<uint32_t> d_active; ///< by rising frequency
    float d_threshold;
    std::vector<float> d_running_sums;
};

} // namespace gr::oqam::kernel
