#pragma once

#include "kernel/dsp/iq_imbalance.h"
#include "kernel/sync/acquisition.h"

namespace gr::oqam::link {

/// What the frames so far have shown of the receiver's IQ imbalance, for each antenna.
class image_memory {
public:
    /// From the stream's samples `first` to `end` - 1, as far as they are new.
    void learn(const kernel::sample_buffer& stream, const kernel::acquisition& found, int64_t first,
               int64_t end, kernel::aligned_vector<complex>& scratch) {
        first = std::max(first, d_measured_until);
        scratch.resize(std::max<int64_t>(0, end - first));
        for (size_t rx = 0; rx < stream.antennas() && first < end; ++rx) {
            simd::rotate(scratch.data(), stream.at(rx, first), found.gain, 0, end - first,
                         found.dc[rx]);
            d_meters[rx].add(scratch.data(), scratch.size());
            ratios[rx] = d_meters[rx].ratio();
        }
        d_measured_until = std::max(first, end);
    }
    bool is_newer_than(const image_memory& other) const {
        return d_measured_until > other.d_measured_until;
    }

    kernel::per_antenna ratios{};

private:
    kernel::image_meter d_meters[kernel::max_antennas];
    int64_t d_measured_until = 0;
};

} // namespace gr::oqam::link
