#pragma once

#include "frame_format.h"
#include "kernel/channel/decision_feedback.h"
#include "kernel/detect/training_leak.h"
#include "pilot_monitor.h"
#include "symbol_source.h"

namespace gr::oqam::link {

/// Turns blocks of received symbols into soft bits, and steers the tracker with its decisions.
class demodulator {
public:
    demodulator(const frame_format& format, size_t inputs, kernel::one_tap::rule rule,
                kernel::training_leak leak);

    void start(const channel_state& channel, double frequency_variance);
    /// The soft bits start again, for the header or the payload.
    void start_field(size_t bits_per_cell);
    /// Uses the block up.
    void take(symbol_block& block);

    bool is_locked() const { return pilots.is_locked() && tracker.is_finite(); }

    kernel::channel_tracker tracker;
    pilot_monitor pilots;
    std::vector<float> soft_bits; ///< the field's, descrambled
    std::vector<float> cells;     ///< its first equalised values, for display

private:
    void take_symbol(symbol_block& block, size_t row);
    void equalize(const kernel::one_tap& equalizer, const complex* const* received);
    void remove_leak(size_t symbol);
    void demap(const kernel::one_tap& equalizer, const symbol_block& block, size_t row);
    void collect_bits(size_t symbol);
    void take_pilots(size_t symbol);
    void scale_noise(float ratio);

    const frame_design& d_design;
    const cell_map& d_map;
    size_t d_inputs;
    kernel::pam d_levels{1};
    /// Tracking always needs zero forcing. The other is there if the soft bits need another rule.
    kernel::one_tap d_zero_forcing;
    std::optional<kernel::one_tap> d_other;
    kernel::training_leak d_leak;
    kernel::decision_feedback d_feedback;
    matrix<float> d_noise; ///< [input][M], with all that the estimate and the radios add
    float d_noise_growth = 1, d_least_growth = 1;
    aligned_vector<complex> d_equalized;
    aligned_vector<float> d_soft_planes, d_precision;
};

} // namespace gr::oqam::link
