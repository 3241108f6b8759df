#pragma once

#include "kernel/common.h"

namespace gr::oqam::kernel {

constexpr size_t max_bits_per_cell = 4;

/// The Gray-coded levels of one real cell, with a mean square of 1. A QAM symbol is two cells.
///
/// With its b bits as signs s (0 is +1), a cell is step * s0 (2^(b-1) - s1 (2^(b-2) - ...)).
/// Bits are held in planes: bit k of cell i is at k * plane_stride + i.
class pam {
public:
    explicit pam(size_t bits);

    size_t bits() const { return d_bits; }
    /// The smallest level.
    float step() const { return d_step; }

    /// A cell whose signs are all 0 becomes 0.
    void map(const float* sign_planes, size_t plane_stride, size_t count, float* cells) const;

    /// Each bit's LLR, from the distance to its nearest decision boundary. `precision` is
    /// 1 / the variance of the real part of `equalized`. `count` is a multiple of 16.
    void demap(const complex* equalized, const float* precision, size_t count, float* soft_planes,
               size_t plane_stride) const;

    /// The mean and the variance of cells whose bits are independent, with these mean signs.
    void expect(const float* sign_planes, size_t plane_stride, size_t count, float* means,
                float* variances) const;

private:
    size_t d_bits;
    float d_step;
};

} // namespace gr::oqam::kernel
