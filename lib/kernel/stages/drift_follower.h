#pragma once

#include "kernel/detect/decision_feedback.h"

#include <memory>
#include <optional>

namespace gr::oqam::kernel {

/// What a symbol of the training gives over an ideal channel.
struct known_symbol {
    std::vector<complex> values; ///< [tx][M]
    float leakage;               ///< the power that unknown data adds to it
};

/// Symbols of a burst that hold nothing but data, or one that is known.
struct symbol_run {
    int64_t first_sample; ///< of the first symbol's pulse, or of its prefix
    size_t first_symbol;  ///< its number in its frame, which sets the bank's phases
    size_t symbols, bits_per_cell;
    std::optional<size_t> prefix; ///< for CP-OFDM
    std::shared_ptr<known_symbol> known;
};

/// How far a burst has drifted by a sample: subcarrier m, at w radians per sample, has turned by
/// phase - (w - centre) * lateness. The centre is the mean w of the active subcarriers.
struct drift_point {
    double time, phase, lateness;
};

/// Measures how the carrier's phase and the sample clock drift through a burst.
///
/// It steers the link's tracker with the training, and with decisions on the data. That also
/// follows the channel's taps, which may take a share of the drift. So the drift is read from the
/// whole change of the response.
class drift_follower {
public:
    /// `active` lists the subcarriers in use, by rising frequency.
    drift_follower(size_t subcarriers, const std::vector<float>& taps,
                   const std::vector<uint32_t>& active, size_t rx_antennas, size_t tx_antennas);

    static constexpr double largest_clock_offset = 1e-3;
    /// How far follow() may read from a sample's nominal place.
    static int64_t most_slip(double time) { return 2 + largest_clock_offset * time; }
    double centre() const { return d_centre; }
    /// Of the phase at the last point, per sample.
    double last_rate() const { return d_tracker.phase().rate; }

    /// `channel` holds at sample `time`, and its first path lies at `first_path`.
    void start(const channel_state& channel, double time, double frequency_variance,
               double clock_rate, double first_path);
    /// `samples` is [rx][sample]. Runs come in the order of time.
    void follow(const complex* const* samples, const symbol_run& run);
    /// The start, and a point for each block of symbols.
    const std::vector<drift_point>& points() const { return d_points; }

private:
    size_t read_oqam(const complex* const* samples, const symbol_run& run, size_t first,
                     size_t count);
    size_t read_ofdm(const complex* const* samples, const symbol_run& run, size_t symbol);
    void derotate(const complex* samples, int64_t first, size_t count);
    void move_to(double time);
    void learn(size_t rows, const pam& levels);
    void learn(const known_symbol& known);
    void add_point();

    size_t d_size, d_rx_antennas, d_tx_antennas, d_stride, d_block_symbols;
    std::vector<uint32_t> d_active;
    aligned_vector<float> d_frequencies; ///< w - centre, as [M]
    double d_centre = 0;
    analysis_bank d_bank;
    fft d_forward;
    channel_tracker d_tracker;
    one_tap d_zero_forcing;
    decision_feedback d_feedback;

    matrix<float> d_noise;
    float d_noise_floor = 0, d_power_gain = 0;
    double d_time = 0, d_first_path = 0;
    double d_taps_phase = 0, d_lateness = 0; ///< how the response has changed since the start
    int64_t d_slip = 0;
    std::vector<drift_point> d_points;
    aligned_vector<complex> d_samples, d_equalized, d_change;
    matrix<complex> d_grid;     ///< [rx][row * M]
    matrix<complex> d_previous; ///< [link][M]: the response at the last point
};

} // namespace gr::oqam::kernel
