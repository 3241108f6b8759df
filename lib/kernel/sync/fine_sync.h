#pragma once

#include "acquisition.h"
#include "detector.h"
#include "kernel/dsp/impulse_blanker.h"

namespace gr::oqam::kernel {

/// Finds a candidate's timing and exact carrier offset, on the analysis bank's grid.
///
/// The sync field repeats every M/2 samples, so the detector fixes the timing only up to whole
/// symbols. Correlating the grid with the known opening of the frame resolves that. Each subcarrier
/// counts in inverse proportion to its power, so an interferer takes only its own ones out.
class fine_sync {
public:
    fine_sync(const sync_design& design, size_t rx_antennas);

    /// align() reads from this far before the candidate's window, and up to needs().
    size_t look_back() const;
    int64_t needs(const candidate& found) const;
    /// Gives the start, the frequency and the gain. Nothing, if the opening is not there.
    std::optional<acquisition> align(const sample_buffer& samples, const candidate& found);

private:
    struct match {
        size_t row;
        float explained;    ///< the energy of the grid that the opening explains
        float significance; ///< how far that stands above chance
    };
    std::optional<acquisition> align_once(const sample_buffer& samples, const candidate& found);
    int64_t nominal_start(const candidate& found) const;
    float read_grid(const sample_buffer& samples, const candidate& found);
    size_t opening_rows(size_t first_row) const;
    match best_match() const;
    void correlate_sync(size_t row);
    int64_t middle_of_echoes();

    const sync_design& d_design;
    size_t d_rx_antennas;
    /// A frame can start so many symbols before or after its nominal place.
    size_t d_uncertainty;
    size_t d_rows, d_opening_rows;
    /// The sync field's rows are split in two halves, whose centres lie `d_lever` samples apart.
    size_t d_sync_rows, d_early_rows;
    double d_lever;
    float d_threshold;
    blanking_bank d_bank;
    fft d_inverse;
    matrix<complex> d_conjugates; ///< [tx][row * M]: of the opening
    matrix<float> d_energies;     ///< [row][M]: of the opening, per antenna

    aligned_vector<complex> d_samples, d_tones, d_impulse;
    matrix<complex> d_grid; ///< [rx][row * M], weighted
    float d_grid_energy = 0;
    /// [rx][row of the opening]: its weighted energy, and the variance of a match by chance.
    matrix<float> d_row_energies, d_row_variances;
    matrix<complex> d_early, d_late; ///< [link][M]: the correlations with the two halves
    aligned_vector<float> d_powers, d_weights, d_profile;
    std::vector<float> d_sorted;
};

} // namespace gr::oqam::kernel
