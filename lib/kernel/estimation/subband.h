#pragma once

#include "kernel/dsp/fft.h"

namespace gr::oqam::kernel {

/// A user's subcarriers on the smallest grid that holds them, so that a narrow user pays for its
/// share of the band. Both grids are in the order of a DFT's bins.
class subband {
public:
    /// `wide_active` is by rising frequency.
    subband(size_t subcarriers, const std::vector<uint32_t>& wide_active, bool may_narrow = true)
        : subcarriers(subcarriers), wide_active(wide_active) {
        const int64_t low = signed_index(wide_active.front(), subcarriers);
        const int64_t high = signed_index(wide_active.back(), subcarriers);
        // The spare bins keep the response's two ends from meeting.
        const size_t least = quick_fft_size((high - low + 1) * 6 / 5, 16);
        size = may_narrow ? std::min(subcarriers, least) : subcarriers;
        centre = size == subcarriers ? 0 : (low + high + 1) / 2;
        for (uint32_t m : wide_active)
            active.push_back(wrapped(signed_index(m, subcarriers) - centre, size));
    }

    bool is_narrow() const { return size < subcarriers; }
    /// In radians per sample.
    double frequency(size_t bin) const {
        return 2 * pi * (centre + signed_index(bin, size)) / subcarriers;
    }

    /// Writes the active subcarriers of `rows` rows, and leaves the others as they are.
    template <class T>
    void narrow(const T* wide, T* out, size_t rows = 1) const {
        for (size_t row = 0; row < rows; ++row)
            for (size_t i = 0; i < active.size(); ++i)
                out[row * size + active[i]] = wide[row * subcarriers + wide_active[i]];
    }
    std::vector<complex> narrowed(const std::vector<complex>& wide) const {
        std::vector<complex> out(wide.size() / subcarriers * size);
        narrow(wide.data(), out.data(), wide.size() / subcarriers);
        return out;
    }

    size_t subcarriers, size;
    int64_t centre; ///< the signed subcarrier in bin 0
    std::vector<uint32_t> wide_active, active;

private:
    static int64_t signed_index(size_t bin, size_t size) {
        return int64_t(bin) - (bin >= size / 2 ? int64_t(size) : 0);
    }
};

} // namespace gr::oqam::kernel
