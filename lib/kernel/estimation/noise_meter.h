#pragma once

#include "channel_state.h"
#include "kernel/dsp/fft.h"

#include <functional>

/// A frame's noise, measured at its start where the frame itself is absent or cancels.
///
/// The link has a sync field and the silence before it, and must tell an interferer from the floor,
/// so it uses probes. The paper's frames are too short for the training to cancel in, so the
/// library and the stages use the ramp.
namespace gr::oqam::kernel::noise_meter {

/// One variance for the band: the power in the foot of the ramp, less the preamble's part in it.
class in_ramp {
public:
    /// Gives the response, for a first guess at the noise.
    using estimator = std::function<const channel_state&(float noise_variance)>;

    /// `training` is [tx][sample], as far as it reaches the samples from `first` to `end` - 1.
    in_ramp(size_t subcarriers, const std::vector<std::vector<complex>>& training, size_t first,
            size_t end);

    size_t span() const { return d_end; }
    /// `samples` is [rx][span]. The response's delays are taken to lie from -M/4 to 3M/4.
    float measure(const complex* const* samples, size_t rx_antennas, const estimator& estimate);

private:
    size_t d_subcarriers, d_tx_antennas, d_first, d_end, d_size;
    fft d_to_taps, d_forward, d_inverse;
    matrix<complex> d_training_spectra;
    aligned_vector<complex> d_impulse, d_taps, d_spectrum, d_sum;
};

/// A variance for each subcarrier, with no need of the response. A probe is a sum over a
/// subcarrier's first symbols in which the training cancels, whatever the channel.
class by_probes {
public:
    struct floor {
        float variance; ///< the mean over the active subcarriers that have no interferer
        float samples;  ///< how many independent values that rests on
    };

    /// `weights` is [probe][row][M], for a grid of `rows` symbols. Both vectors must outlive it.
    by_probes(size_t subcarriers, size_t rows, const std::vector<complex>& weights,
              const std::vector<uint32_t>& active);

    /// Writes [probe][M], from a grid [row][M].
    void probe(const complex* grid, matrix<complex>& outputs) const;
    /// Writes each subcarrier's variance, from those outputs.
    floor measure(const matrix<complex>& outputs, float* noise);

    /// For a grid whose usual subcarrier has a power of about 1.
    static constexpr float least_noise = 1e-9f, most_noise = 1e20f;
    const size_t probes;

private:
    floor floor_of(const float* noise);

    size_t d_subcarriers, d_rows;
    const std::vector<complex>& d_weights;
    const std::vector<uint32_t>& d_active;
    std::vector<float> d_sorted;
};

} // namespace gr::oqam::kernel::noise_meter
