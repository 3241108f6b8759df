#pragma once

#include "channel_state.h"
#include "kernel/dsp/fft.h"

namespace gr::oqam::kernel {

/// Measures a frame's noise in the foot of its ramp, less the little that the preamble puts there.
class noise_meter {
public:
    /// `training` is [tx][sample], as far as it reaches the samples from `first` to `end` - 1.
    noise_meter(size_t subcarriers, const std::vector<std::vector<complex>>& training, size_t first,
                size_t end);

    size_t span() const { return d_end; }
    /// The mean power of those samples. `samples` is [rx][span].
    float rough(const complex* const* samples, size_t rx_antennas) const;
    /// The same without what the training gives over this channel, with delays from -M/4 to 3M/4.
    float refined(const complex* const* samples, const channel_state& channel);

private:
    size_t d_subcarriers, d_tx_antennas, d_first, d_end, d_size;
    fft d_to_taps, d_forward, d_inverse;
    matrix<complex> d_training_spectra;
    aligned_vector<complex> d_impulse, d_taps, d_spectrum, d_sum;
};

} // namespace gr::oqam::kernel
