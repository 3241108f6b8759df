#pragma once

#include "channel_state.h"

namespace gr::oqam::kernel {

/// The mean misfit of decisions counts as an interferer from this value on.
constexpr float significant_misfit = 2;

/// The excess of noise that such a mean stands for.
inline float excess_behind(float misfit) {
    return misfit > significant_misfit ? misfit : 1;
}

/// Follows the noise on each subcarrier through a frame, as interferers come and go.
///
/// The noise is a floor for each input, times an excess for each subcarrier. The excess is 1 unless
/// it is significant, so a clean band loses nothing to the spread of the measurements.
class noise_tracker {
public:
    noise_tracker(size_t subcarriers, const std::vector<uint32_t>& active, size_t inputs,
                  size_t streams);

    /// `floors` has a value for each input.
    void start(const channel_state& channel, const float* floors);

    /// [input][subcarrier], with strong interferers, and all that the estimate and the radios add.
    const matrix<float>& noise() const { return d_noise; }
    /// How far a subcarrier's noise has lately been above the floor, or 1.
    float excess(size_t input, size_t m) const;
    float floor(size_t input) const { return d_floors[input] * d_growth; }

    /// A subcarrier that is far stronger than the channel predicts has a surge, and gets that as
    /// its noise for this block. `grid` is [input][symbol * M]. Returns whether there was any.
    bool find_surges(const matrix<complex>& grid, size_t symbols, const matrix<complex>& response);

    /// `misfit` [M] is the mean of each cell's squared decision error times its precision.
    void learn(const float* misfit, size_t symbols);
    /// [M]: by what factor the precision of the block just learnt should fall. 0 before the first.
    const float* confidence() const { return d_confidence.data(); }
    /// Scales the floors, and so ends the block.
    void scale_floors(float ratio);

private:
    float mean_gain(const matrix<complex>& response) const;
    float common_misfit(const float* misfit);
    void rebuild();

    size_t d_size, d_inputs, d_streams, d_active;
    aligned_vector<float> d_mask, d_floors;
    float d_growth = 1, d_least_growth = 1;
    float d_signal = 1, d_first_signal = 1; ///< the mean squared response
    /// Of the block before. What one block alone shows is a splash, and is not learnt.
    float d_last_common = 1;
    matrix<float> d_last_seen;
    matrix<float> d_averages, d_excess, d_noise; ///< [input][M]
    aligned_vector<float> d_gains, d_powers, d_confidence;
};

} // namespace gr::oqam::kernel
