#pragma once

#include "channel_state.h"
#include "drift_filter.h"
#include "subband.h"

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
/// impulse response takes the rest. Those filters expect the taps to wander as fast as they have
/// been seen to move.
class channel_tracker {
public:
    /// All subcarriers below are the band's bins.
    channel_tracker(const subband& band, size_t rx_antennas, size_t tx_antennas);

    /// `clock_rate` is the lateness per sample to expect.
    void start(const channel_state& channel, double frequency_variance, double clock_rate = 0);
    /// Right after that: evidence of the response's change per sample, and not of its error.
    void start_moving(const channel_evidence& evidence);
    void set_phase(const drift_filter& phase) { d_phase = phase; }
    /// Moves on by so many samples.
    void predict(double time);
    /// After a step of the radios has been undone, not quite exactly.
    void doubt(bool frequency_too);
    /// Uses the evidence up. Returns whether the phase or taps had moved far more than expected.
    bool correct(channel_evidence& evidence);
    /// Whole samples by which the frame has drifted: -1, 0 or 1. The response allows for them.
    int64_t take_slip();
    /// The carrier's frequency, which the caller removes from now on.
    double take_frequency() { return std::exchange(d_phase.rate, 0); }

    /// [link][subcarrier], for samples from which phase() has been removed.
    const matrix<complex>& response() const { return d_response; }
    const drift_filter& phase() const { return d_phase; }
    /// The response's RMS change per sample, relative to its size.
    float speed() const { return std::sqrt(d_motion); }
    double clock_rate() const { return d_clock.rate; }
    /// The delay that the last correction found, and that response() will have from predict() on.
    double pending_lateness() const { return d_response_lateness; }
    bool is_finite() const { return std::isfinite(d_phase.value + d_clock.value); }

private:
    void delay(matrix<complex>& spectra, double samples) const;
    void add_filtered(complex* spectrum, const float* gains);
    bool correct_phase_and_clock(channel_evidence& evidence);
    bool correct_taps(size_t link, const complex* gradient, const float* information,
                      float noise_variance);
    template <class Variance>
    float surprise_in(size_t link, float scale, Variance variance) const;
    void measure_tap_powers();
    float energy_of(const matrix<complex>& spectra) const;

    size_t d_size, d_tx_antennas, d_links, d_active, d_corrections = 0;
    double d_centre, d_spacing;   ///< the frequency of bin 0, and from bin to bin
    std::vector<uint32_t> d_gaps; ///< single empty bins, such as DC
    float d_elapsed = 1;          ///< since the last correction
    float d_motion = 0;           ///< the squared speed
    float d_pull = 0;             ///< the latest errors of phase, in deviations, summed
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
