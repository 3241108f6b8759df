#pragma once

#include "fft.h"
#include "kernel/common.h"

namespace gr::oqam::kernel {

/// Finds impulses that a stronger, narrow signal hides, and takes them out without cutting it.
///
/// With the strong parts of the spectrum removed, the rest r shows the impulse. Subtracting r there
/// leaves the strong signal whole, so that none of it is sprayed over our subcarriers.
class masked_impulses {
public:
    /// A subcarrier is strong if it has so many times the median power of ours.
    static constexpr float strong_ratio = 8;

    masked_impulses(size_t subcarriers, std::vector<uint32_t> active)
        : d_subcarriers(subcarriers), d_active(std::move(active)), d_powers(subcarriers) {}

    /// In place. Returns whether it found any.
    bool remove(complex* samples, size_t count, float peak_ratio);

private:
    void prepare(size_t count);
    void drop_strong_subcarriers();

    size_t d_subcarriers;
    std::vector<uint32_t> d_active;
    std::vector<float> d_window, d_unwindow, d_bin_powers, d_powers, d_sorted;
    std::vector<fft> d_transforms; ///< forward and inverse
    aligned_vector<complex> d_rest, d_spectrum;
};

} // namespace gr::oqam::kernel
