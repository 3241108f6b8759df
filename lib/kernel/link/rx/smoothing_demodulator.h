#pragma once

#include "kernel/detect/echo_equalizer.h"
#include "kernel/detect/soft_feedback.h"
#include "kernel/detect/training_leak.h"
#include "kernel/estimation/channel_smoother.h"
#include "kernel/estimation/noise_map.h"
#include "segment_demodulator.h"

namespace gr::oqam::link {

/// The second pass, for a field whose tracked soft bits did not decode.
///
/// The tracker knows only the past. This takes a whole stretch at once,
/// measures its echoes, Doppler shifts, phase noise and IQ imbalance, and smooths the response to
/// fit. It starts from the pilots alone, so it has no lock to lose. Later rounds add what the
/// decoder believes of the data.
class smoothing_demodulator : public segment_demodulator {
public:
    smoothing_demodulator(const frame_coder& format, const kernel::sync_design& sync,
                          size_t rx_antennas, kernel::training_leak leak);

    /// Whether its working memory for such a format stays within bounds.
    static bool fits(const frame_design& design, size_t rx_antennas);

    /// From the pilots. It is hopeless if the signal is too weak for the field's rate.
    progress demodulate(burst& frame, const placed_field& part) override;
    bool can_improve() const override { return d_part.symbols <= d_longest; }
    void improve(const std::vector<float>& beliefs) override;
    float evm() const override { return std::sqrt(d_pilot_errors / std::max(1.0f, d_pilot_count)); }

    /// How far the frame has moved beyond its radio model: at a field's start, and then at its end.
    struct drift {
        int64_t slip = 0;     ///< samples later
        double frequency = 0; ///< radians per sample
    } moved;

private:
    void read(burst& frame);
    void first_estimate(burst& frame, size_t first, size_t end);
    float capacity() const;
    void choose_equalizer();
    void refine(size_t rounds);
    void weigh_all();
    void follow_phase();
    kernel::soft_feedback::symbol select(size_t row);
    void add_training(size_t row);
    void add_pilots_plainly(size_t row);
    void add_cells(size_t row);
    void believe(size_t symbol);
    void equalize(kernel::one_tap& equalizer, size_t row);
    void demap(size_t first, size_t end);
    size_t first_bit(size_t symbol) const {
        return (symbol - d_part.first) * d_levels.bits() * d_map.data_cells;
    }

    const frame_design& d_design;
    const cell_map& d_map;
    const kernel::sync_design& d_sync;
    size_t d_inputs, d_training_symbols, d_longest;
    kernel::training_leak d_leak;
    kernel::blanking_bank d_bank;
    /// What was read, with impulses blanked, and 2 M zeros at each end.
    aligned_vector<complex> d_clean[kernel::max_antennas], d_block, d_symbols;
    kernel::scattering_meter d_meter;
    kernel::channel_smoother d_smoother;
    kernel::noise_map d_noise;
    kernel::soft_feedback d_feedback;
    kernel::one_tap d_zero_forcing, d_mmse;
    std::optional<kernel::echo_equalizer> d_echo_equalizer; ///< made when first needed
    bool d_has_long_echoes = false, d_trusts_training = true;

    placed_field d_part{};
    kernel::pam d_levels{1};
    const std::vector<float>* d_decoded = nullptr;
    size_t d_first = 0; ///< the frame's symbol in row 0
    kernel::surface<complex> d_grid, d_response;
    kernel::surface_evidence d_evidence;
    kernel::scattering d_paths;
    std::array<float, kernel::max_antennas> d_floors{};
    std::vector<float> d_phases; ///< by which each row has been turned back
    float d_pilot_errors = 0, d_pilot_count = 0;

    // Of one symbol.
    matrix<complex> d_row_response;
    matrix<float> d_row_noise;
    const complex* d_received[kernel::max_antennas];
    kernel::cell_beliefs d_beliefs;
    aligned_vector<complex> d_equalized, d_own;
    aligned_vector<float> d_planes, d_precision;
};

} // namespace gr::oqam::link
