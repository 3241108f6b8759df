#pragma once

#include "../fft.h"
#include "frame.h"

namespace gr::oqam::link {

/// A Kalman filter for a value that drifts at a nearly steady rate.
struct drift_filter {
    double value = 0, rate = 0;
    double value_variance = 0, covariance = 0, rate_variance = 0;

    /// Each of these returns by how much the value moved.
    double predict(double time, double value_wander, double rate_wander);
    double correct(double error, double error_variance);
};

/// Follows the carrier's phase, the sample clock and the channel's taps through a frame.
///
/// It is fed the correlation of what the decisions leave unexplained with the decided symbols.
/// Phase and clock take their share of that first; a drift filter per tap takes the rest.
class channel_tracker {
public:
    channel_tracker(const frame_layout& frame, size_t rx_antennas);

    void start(const matrix<complex>& response, float error_variance, double frequency_variance);
    /// Moves on by so many samples.
    void predict(double time);
    /// `gradient` [rx * tx][M] is information * the response's error + noise, and is used up.
    /// `information` is [tx][M].
    void correct(matrix<complex>& gradient, const matrix<float>& information, float noise_variance);
    /// Whole samples by which the frame has drifted. The response allows for them.
    int64_t take_slip();

    const matrix<complex>& response() const { return d_response; }
    const drift_filter& phase() const { return d_phase; }
    double clock_rate() const { return d_clock.rate; }
    bool is_finite() const { return std::isfinite(d_phase.value + d_clock.value); }

private:
    void delay(matrix<complex>& spectra, double samples) const;
    void add_filtered(complex* spectrum, const float* gains);
    void correct_phase_and_clock(matrix<complex>& gradient, const matrix<float>& information,
                                 float noise_variance);
    void correct_taps(size_t link, const complex* gradient, const float* information,
                      float noise_variance);
    void measure_tap_powers();

    size_t d_size, d_tx_antennas, d_links, d_active, d_corrections = 0;
    kernel::fft d_forward, d_inverse;
    kernel::aligned_vector<float> d_mask, d_taper, d_frequencies, d_errors, d_weights;
    kernel::aligned_vector<complex> d_taps, d_filtered, d_spectrum;
    matrix<complex> d_response, d_velocity;
    /// A drift filter's three terms for each tap, and the taps' powers.
    matrix<float> d_tap_variances, d_tap_covariances, d_velocity_variances, d_tap_powers;
    drift_filter d_phase, d_clock;
};

} // namespace gr::oqam::link
