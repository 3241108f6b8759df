#pragma once

#include "kernel/detect/echo_equalizer.h"
#include "kernel/detect/soft_feedback.h"
#include "kernel/detect/training_leak.h"
#include "kernel/estimation/channel_smoother.h"
#include "kernel/estimation/noise_map.h"
#include "kernel/link/format/frame_coder.h"
#include "stretch_reader.h"

namespace gr::oqam::link {

/// A segment's place in its frame.
struct placed_field : field {
    size_t first;
};

/// Demodulates a segment again when the tracker's soft bits did not decode.
///
/// The tracker knows only the past, and assumes a slow channel. This takes a whole stretch at once,
/// measures its echoes, Doppler shifts, phase noise and IQ imbalance, and smooths the response to
/// fit. It starts from the pilots alone, so it has no lock to lose. Later rounds add what the
/// decoder believes of the data.
class second_pass {
public:
    second_pass(const frame_coder& format, const kernel::sync_design& sync, size_t rx_antennas,
                kernel::training_leak leak, image_memory& images);

    /// Whether its working memory for such a format stays within bounds.
    static bool fits(const frame_design& design, size_t rx_antennas);

    /// From the pilots. `moved` is the drift at the segment's start, and becomes that at its end.
    /// Returns false if the signal is too weak for the segment's rate.
    bool demodulate(const burst& frame, const placed_field& part, drift& moved);
    /// Again, with the decoder's `beliefs`, as LLRs in the order of the soft bits. Returns false
    /// if the segment is too long for that.
    bool improve(const std::vector<float>& beliefs);

    std::vector<float> soft_bits; ///< descrambled
    std::vector<float> cells;     ///< the first equalised values, for display
    float evm() const { return std::sqrt(d_pilot_errors / std::max(1.0f, d_pilot_count)); }

private:
    void first_estimate(const burst& frame, size_t first, size_t end, drift& moved);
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
    stretch_reader d_reader;
    kernel::scattering_meter d_meter;
    kernel::channel_smoother d_smoother;
    kernel::noise_map d_noise;
    kernel::soft_feedback d_feedback;
    kernel::one_tap d_zero_forcing, d_mmse;
    std::optional<kernel::echo_equalizer> d_echo_equalizer; ///< made when first needed
    bool d_has_long_echoes = false;

    placed_field d_part{};
    kernel::pam d_levels{1};
    const std::vector<float>* d_decoded = nullptr;
    size_t d_first = 0; ///< the frame's symbol in row 0
    kernel::surface<complex> d_grid, d_response;
    kernel::surface_evidence d_evidence;
    kernel::scattering d_paths;
    const float* d_floors = nullptr;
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
