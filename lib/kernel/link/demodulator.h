#pragma once

#include "../one_tap.h"
#include "channel_tracker.h"

namespace gr::oqam::link {

/// Turns blocks of received symbols into soft bits, and steers the tracker with its decisions.
class demodulator {
public:
    /// `training_leak` is what the training puts on the first symbols after it: [symbol][tx][M].
    demodulator(const frame_layout& frame, size_t inputs, kernel::one_tap::rule rule,
                std::vector<complex> training_leak);

    void start(const matrix<complex>& response, float error_variance, float noise_variance,
               double frequency_variance);
    /// The soft bits start again, for the header or the payload.
    void start_field(size_t bits_per_cell);
    /// `grid` is [input][count * M], and is used up. Symbols count from the header's first.
    void take(matrix<complex>& grid, size_t first_symbol, size_t count);

    /// False once the pilots have stopped matching: the frame was cut short.
    bool is_locked() const { return d_locked && tracker.is_finite(); }
    /// The mean squared error of the pilots.
    float error_power() const { return d_error_energy / std::max<size_t>(1, d_pilots_seen); }

    channel_tracker tracker;
    std::vector<float> soft_bits;
    std::vector<float> cells; ///< the field's first equalised values, for display

private:
    void weigh_subcarriers(size_t symbols);
    void take_symbol(complex* const* received, size_t symbol);
    void demap(const kernel::one_tap& equalizer, const complex* const* received);
    void take_pilots(size_t symbol);
    void add_gradient(complex* const* received);
    void collect_bits(size_t symbol);

    const frame_layout& d_frame;
    size_t d_inputs, d_bits = 1;
    /// Tracking needs zero forcing: the crosstalk that MMSE leaves would look like an error.
    kernel::one_tap d_zero_forcing;
    std::optional<kernel::one_tap> d_mmse;
    std::vector<complex> d_training_leak;
    kernel::aligned_vector<float> d_trust, d_errors, d_planes, d_scale;
    kernel::aligned_vector<complex> d_equalized, d_weighted;
    matrix<complex> d_directions; ///< [input * tx][M]: where each stream's error points
    matrix<complex> d_gradient;
    matrix<float> d_information;

    float d_noise = 0, d_least_noise = 0;
    struct {
        float misfit = 0, count = 0;
    } d_block;
    struct {
        float match = 0, energy = 0, weight = 0;
        size_t count = 0;
    } d_lock;
    bool d_locked = true;
    double d_error_energy = 0;
    size_t d_pilots_seen = 0;
};

} // namespace gr::oqam::link
