#pragma once

#include "kernel/dsp/fft.h"
#include "kernel/estimation/channel_state.h"

namespace gr::oqam::kernel {

/// Finds the delay of a channel's first path, to a fraction of a sample.
///
/// It is the earliest peak of the delay profile, sum over links of |IDFT(taper * H)|^2, that is not
/// faint. Without the taper, the band's edges would ring and look like paths. Gaps in the band
/// still give each path sidelobes, so a peak must also stand above those of the strongest.
class first_path_finder {
public:
    /// `active` lists the subcarriers in use, by rising frequency.
    first_path_finder(size_t subcarriers, std::vector<uint32_t> active);

    /// In samples, from -M/4 to M/4.
    double delay(const channel_state& channel);

private:
    void add_to_profile(const complex* response);

    size_t d_size;
    std::vector<uint32_t> d_active;
    fft d_inverse;
    aligned_vector<float> d_taper, d_profile;
    std::vector<float> d_least_share; ///< of the strongest peak, by the distance before it
    aligned_vector<complex> d_spectrum, d_impulse;
};

} // namespace gr::oqam::kernel
