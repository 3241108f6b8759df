#include "pam.h"
#include "kernel/simd/dispatch.h"

namespace gr::oqam::kernel {

pam::pam(size_t bits) : d_bits(bits) {
    require(bits >= 1 && bits <= max_bits_per_cell, "a cell holds 1 to 4 bits");
    d_step = std::sqrt(3.0f / ((1 << 2 * bits) - 1));
}

void pam::map(const float* sign_planes, size_t plane_stride, size_t count,
              float* __restrict cells) const {
    std::fill_n(cells, count, 0.0f);
    // From the innermost bracket outwards.
    for (size_t place = 0; place < d_bits; ++place) {
        const float* signs = sign_planes + (d_bits - 1 - place) * plane_stride;
        const float centre = d_step * (1 << place);
        for (size_t i = 0; i < count; ++i)
            cells[i] = signs[i] * (centre - cells[i]);
    }
}

OQAM_VECTORIZED void pam::expect(const float* sign_planes, size_t plane_stride, size_t count,
                                 float* __restrict means, float* __restrict variances) const {
    std::fill_n(means, count, 0.0f);
    std::fill_n(variances, count, 0.0f);
    // x = s (centre - inner), from the innermost bracket outwards.
    for (size_t place = 0; place < d_bits; ++place) {
        const float* signs = sign_planes + (d_bits - 1 - place) * plane_stride;
        const float centre = d_step * (1 << place);
        for (size_t i = 0; i < count; ++i) {
            const float bracket = centre - means[i];
            means[i] = signs[i] * bracket;
            variances[i] += bracket * bracket - means[i] * means[i];
        }
    }
}

void pam::demap(const complex* equalized, const float* precision, size_t count, float* soft_planes,
                size_t plane_stride) const {
    simd::best().demap(
        {simd::floats(equalized), precision, count, d_bits, d_step, soft_planes, plane_stride});
}

} // namespace gr::oqam::kernel
