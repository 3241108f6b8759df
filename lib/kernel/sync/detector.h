#pragma once

#include "kernel/dsp/fft.h"
#include "kernel/dsp/sample_buffer.h"
#include "sync_design.h"

#include <optional>

namespace gr::oqam::kernel {

/// A stretch of the stream that looks like our sync field.
struct candidate {
    int64_t window;   ///< where the stretch starts
    double frequency; ///< the carrier offset, in radians per sample
    size_t delay;     ///< from there to the start of a period of the strongest path
    float strength;
};

/// Looks for the sync field's comb of tones in overlapping spectra of the stream.
///
/// A spectrum is cut into cells two subcarriers wide, one for each tone. Each cell is divided by
/// its own power, so an interferer of any strength spoils only the cells that it covers.
///
/// 1. In a cell, r = sum P(f) exp(j 2 pi f / cell width) / sum P(f) is the Schmidl-Cox correlation
///    at the lag M/2. Its phase tells where in the cell a tone lies. The tones of a comb all agree,
///    so the sum of r over our cells is large, and gives the carrier offset up to whole cells.
/// 2. For each such offset, the tones are multiplied by the conjugates of those sent. Only the
/// right
///    offset undoes their pseudo-random phases, and leaves a response with a short impulse
///    response.
class detector {
public:
    /// `max_offset` is the largest carrier offset, in cycles per sample.
    detector(const sync_design& design, size_t rx_antennas, double max_offset);

    size_t window_length() const { return d_length; }
    void restart(int64_t position);
    /// The earliest window that a candidate yet to come can have.
    int64_t horizon() const;
    /// Whether it has lately seen a sync field that cannot be chance, or another version's.
    bool is_sure() const { return d_position <= d_sure_until; }
    /// The candidates of the next window that has any, best first. None once a window would end
    /// after the buffer, or after `limit`.
    std::vector<candidate> next(const sample_buffer& samples, int64_t limit);

private:
    struct proposal : candidate {
        bool is_beyond_doubt;
        bool is_best_so_far = true;
    };
    std::vector<proposal> examine(const sample_buffer& samples);
    std::vector<proposal> strongest(std::vector<proposal> found) const;
    void transform(const complex* samples, complex* spectrum);
    bool is_mostly_quieter(const complex* spectrum, const complex* other) const;
    void measure_cells();
    bool may_have_comb() const;
    complex comb_sum(int shift) const;
    std::optional<proposal> match_tones(double cells);
    bool is_concentrated(size_t peak, float total) const;

    size_t d_period, d_cell_bins, d_length, d_rx_antennas, d_tx_antennas;
    int d_widest_shift;
    std::vector<uint32_t> d_tone_cells;
    std::vector<std::pair<uint32_t, uint32_t>> d_tone_runs; ///< first cell and count
    std::vector<complex> d_conjugate_tones;
    float d_comb_threshold, d_peak_threshold;
    fft d_forward, d_inverse;

    aligned_vector<float> d_window, d_powers, d_cosines, d_sines, d_quads, d_cell_scales, d_profile;
    aligned_vector<complex> d_windowed, d_blanked, d_response, d_impulse;
    std::vector<float> d_comb_reals, d_comb_imaginaries; ///< running sums of r
    matrix<complex> d_spectra;

    int64_t d_position = 0, d_sure_until = INT64_MIN;
    int d_known_shift = 0;
    std::vector<proposal> d_previous;
    std::vector<proposal> d_held; ///< they wait for rivals from the next window
    size_t d_windows_held = 0;
};

} // namespace gr::oqam::kernel
