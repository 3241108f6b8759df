#pragma once

#include "channel_state.h"
#include "drift_filter.h"
#include "kernel/dsp/fft.h"

namespace gr::oqam::kernel {

/// What a block of decided symbols says of the response's error E, for each link and subcarrier:
/// gradient = information * E + noise of variance information * noise_variance.
struct channel_evidence {
    channel_evidence(size_t links, size_t subcarriers)
        : gradient(links, subcarriers), information(links, subcarriers) {}

    matrix<complex> gradient;
    matrix<float> information;
    float noise_variance = 0;
};

/// Follows the carrier's phase, the sample clock and the channel's taps through a frame.
///
/// A phase error turns all subcarriers alike, and a timing error turns them in proportion to their
/// frequency. These two take their share of the evidence first. A Kalman filter for each tap of the
/// impulse response takes the rest.
class channel_tracker {
public:
    /// `active` lists the subcarriers in use, by rising frequency.
    channel_tracker(size_t subcarriers, const std::vector<uint32_t>& active, size_t rx_antennas,
                    size_t tx_antennas);

    /// `clock_rate` is the lateness per sample to expect.
    void start(const channel_state& channel, double frequency_variance, double clock_rate = 0);
    /// Moves on by so many samples.
    void predict(double time);
    /// Follows a step of the level. `variance` is that of the factor, relative to its square.
    void scale(float factor, float variance);
    /// Uses the evidence up.
    void correct(channel_evidence& evidence);
    /// Whole samples by which the frame has drifted: -1, 0 or 1. The response allows for them.
    int64_t take_slip();

    /// [link][subcarrier], for samples from which phase() has been removed.
    const matrix<complex>& response() const { return d_response; }
    const drift_filter& phase() const { return d_phase; }
    double clock_rate() const { return d_clock.rate; }
    /// The delay that the last correction found, and that response() will have from predict() on.
    double pending_lateness() const { return d_response_lateness; }
    bool is_finite() const { return std::isfinite(d_phase.value + d_clock.value); }

private:
    void delay(matrix<complex>& spectra, double samples) const;
    void add_filtered(complex* spectrum, const float* gains);
    void correct_phase_and_clock(channel_evidence& evidence);
    void correct_taps(size_t link, const complex* gradient, const float* information,
                      float noise_variance);
    void measure_tap_powers();

    size_t d_size, d_tx_antennas, d_links, d_active, d_corrections = 0;
    fft d_forward, d_inverse;
    aligned_vector<float> d_mask, d_taper, d_frequencies, d_errors, d_weights;
    aligned_vector<complex> d_taps, d_filtered, d_spectrum;
    /// The response, and its change per sample.
    matrix<complex> d_response, d_velocity;
    /// A drift filter's three variances for each tap, and the taps' powers: [link][tap].
    matrix<float> d_tap_variances, d_tap_covariances, d_velocity_variances, d_tap_powers;
    drift_filter d_phase, d_clock;
    /// Delays that predict() has yet to apply. Gathering them saves time.
    double d_response_lateness = 0, d_velocity_lateness = 0;
};

} // namespace gr::oqam::kernel
