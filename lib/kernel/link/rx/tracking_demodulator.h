#pragma once

#include "kernel/detect/decision_feedback.h"
#include "kernel/detect/training_leak.h"
#include "kernel/estimation/noise_tracker.h"
#include "kernel/estimation/splash_guard.h"
#include "pilot_monitor.h"
#include "segment_demodulator.h"
#include "step_finder.h"
#include "symbol_source.h"

namespace gr::oqam::link {

/// Demodulates a block of symbols at a time as the samples arrive, and steers the trackers with its
/// decisions. It adds to the burst's radio model what the pilots show. Fields come in their order.
class tracking_demodulator : public segment_demodulator {
public:
    /// `leak` is [symbol][tx][subcarrier].
    tracking_demodulator(const frame_coder& format, const kernel::sync_design& sync,
                         std::unique_ptr<symbol_source> source, kernel::one_tap::rule rule,
                         const std::vector<complex>& leak);

    /// From the frame's estimate, which holds at the sample `time`.
    void start(burst& frame, const channel_state& estimate, double time);
    progress demodulate(burst& frame, const placed_field& part) override;
    float evm() const override { return std::sqrt(pilots.mean_squared_error()); }

    /// Whether the frame has met nothing but the noise that its training showed: no motion, no
    /// step, no new interferer and no long echoes.
    bool is_steady() const;
    /// The symbol after the last that it has read.
    size_t next_symbol() const { return d_next_symbol; }
    /// Raises `noise` [subcarrier][rx] to the interference that has come since the training.
    void describe_interference(size_t rx_antennas, float* noise) const;

private:
    void design_levers(const kernel::sync_design& sync);
    void expect_training(size_t input, size_t row, complex* out) const;
    bool follow_training_phase();
    void learn_motion(burst& frame);
    size_t block_length(const field& part) const;
    void read(burst& frame, size_t first, size_t count);
    void read_pilots();
    void follow_steps(burst& frame);
    void note_disturbance();
    void design_equalizers();
    void take_block();
    void guard_against_splash(size_t row);
    void decide_symbol(size_t row);
    void equalize(const kernel::one_tap& equalizer, const complex* const* received,
                  complex* out) const;
    void remove_leak(size_t symbol, complex* equalized) const;
    void take_pilots(size_t symbol, const complex* equalized);
    void weigh_precision(const kernel::one_tap& equalizer);
    void demap();

    const frame_design& d_design;
    std::unique_ptr<symbol_source> d_source;
    /// From here on, all subcarriers are those of the subband.
    kernel::subband d_band;
    cell_map d_map;
    size_t d_inputs, d_training_symbols, d_usual_block, d_most_absences;

public:
    kernel::channel_tracker tracker;
    pilot_monitor pilots;

private:
    kernel::noise_tracker d_noise;
    channel_state d_start;
    /// The training's first rows x, which no data reaches, and (t - its mean) conj(x): [tx][row *
    /// M].
    size_t d_clean_rows;
    matrix<complex> d_training, d_levers;
    symbol_block d_wide, d_narrow;
    symbol_block& d_block;
    kernel::pam d_levels{1};
    float d_first_floor = 0, d_highest_floor = 0;
    bool d_was_disturbed = false;
    double d_time = 0; ///< the sample for which the tracker holds
    size_t d_next_symbol = 0;
    size_t d_settled_symbol = 0; ///< the first after the training, or after the last disturbance
    step_alarm d_alarm;
    pilot_readings d_pilots;
    aligned_vector<float> d_frequencies;
    /// Tracking always needs zero forcing. The other is there if the soft bits need another rule.
    kernel::one_tap d_zero_forcing;
    std::optional<kernel::one_tap> d_other;
    kernel::training_leak d_leak;
    kernel::decision_feedback d_feedback;
    kernel::splash_guard d_splash_guard;
    matrix<complex> d_equalized; ///< [symbol of the block][cell], by the soft bits' rule
    aligned_vector<complex> d_zero_forced;
    aligned_vector<float> d_soft_planes, d_precision, d_cell_precision;
};

} // namespace gr::oqam::link
