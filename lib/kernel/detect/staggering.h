#pragma once

#include "kernel/common.h"

namespace gr::oqam::kernel {

/// Places QAM symbols of unit energy on the active subcarriers of two OQAM symbols: the real parts
/// on the first, and the imaginary parts on the second. Cells have a mean square of 1.
class staggering {
public:
    /// `active` is in the order of the QAM symbols.
    staggering(size_t subcarriers, const std::vector<uint32_t>& active);

    const size_t subcarriers, active;

    /// `active` symbols to cells [2][M], with 0 on the other subcarriers.
    void stagger(const complex* symbols, float* cells) const;
    /// Cells of two symbols, each [M], to `active` symbols. The parts are `scale` times the cells.
    void destagger(const float* first, const float* second, float scale, complex* symbols) const;

    static constexpr float half_power = 0.70710678f;

private:
    /// Neighbours copy many times faster than single subcarriers.
    struct run {
        size_t first, count;
    };
    std::vector<run> d_runs;
};

} // namespace gr::oqam::kernel
