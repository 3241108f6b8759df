#pragma once

#include "kernel/detect/decision_feedback.h"
#include "kernel/detect/training_leak.h"
#include "kernel/estimation/noise_tracker.h"
#include "kernel/estimation/splash_guard.h"
#include "kernel/link/format/frame_coder.h"
#include "level_follower.h"
#include "pilot_monitor.h"
#include "symbol_source.h"

namespace gr::oqam::link {

/// Turns blocks of received symbols into soft bits, and steers the trackers with its decisions.
class demodulator {
public:
    demodulator(const frame_coder& format, size_t inputs, size_t block_symbols,
                kernel::one_tap::rule rule, kernel::training_leak leak);

    /// `floors` is the noise of each input where no interferer is.
    void start(const channel_state& channel, const float* floors, double frequency_variance);
    /// The soft bits start again, for the header or the payload.
    void start_field(size_t bits_per_cell);
    /// Uses the block up.
    void take(symbol_block& block);

    /// Whether the pilots' errors have lately been far smaller than the levels could bear.
    bool is_easy() const;

    kernel::channel_tracker tracker;
    kernel::noise_tracker noise;
    pilot_monitor pilots;
    std::vector<float> soft_bits; ///< the field's, descrambled
    std::vector<float> cells;     ///< its first equalised values, for display

private:
    void measure_power(const symbol_block& block);
    void design_equalizers();
    void even_out(symbol_block& block);
    level level_of_pilots(const symbol_block& block, size_t row);
    void guard_against_splash(symbol_block& block, size_t row);
    void decide_symbol(symbol_block& block, size_t row);
    void equalize(const kernel::one_tap& equalizer, const complex* const* received,
                  complex* out) const;
    void remove_leak(size_t symbol, complex* equalized) const;
    void take_pilots(size_t symbol, const complex* equalized);
    void weigh_precision(const kernel::one_tap& equalizer);
    void demap(const symbol_block& block);
    void collect_bits(size_t symbol, const complex* equalized);

    const frame_design& d_design;
    const cell_map& d_map;
    size_t d_inputs, d_training_symbols;
    kernel::pam d_levels{1};
    size_t d_steady_symbols = 0; ///< since the start, or the last step of the level
    /// Tracking always needs zero forcing. The other is there if the soft bits need another rule.
    kernel::one_tap d_zero_forcing;
    std::optional<kernel::one_tap> d_other;
    kernel::training_leak d_leak;
    kernel::decision_feedback d_feedback;
    kernel::splash_guard d_splash_guard;
    /// For each symbol of the block.
    std::vector<float> d_power_ratios;
    std::vector<level> d_levels_heard;
    matrix<complex> d_equalized; ///< [symbol of the block][cell], by the soft bits' rule
    aligned_vector<complex> d_zero_forced;
    aligned_vector<float> d_soft_planes, d_precision, d_cell_precision;
};

} // namespace gr::oqam::link
