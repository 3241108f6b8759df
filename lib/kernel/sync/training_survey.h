#pragma once

#include "acquisition.h"
#include "kernel/dsp/impulse_blanker.h"
#include "kernel/estimation/noise_meter.h"
#include "sync_design.h"

namespace gr::oqam::kernel {

/// Measures DC, the noise floor and the interferers under an aligned frame's training, and checks
/// that the training is ours. Noise that stands far above the floor is an interferer.
class training_survey {
public:
    training_survey(const sync_design& design, size_t rx_antennas);

    int64_t needs(const acquisition& frame) const;
    /// Completes the acquisition. Returns false if the frame is another sender's, or none.
    bool measure(const sample_buffer& samples, acquisition& frame);

private:
    int64_t first_sample(const acquisition& frame) const;
    uint64_t first_symbol() const;
    void measure_noise(size_t rx, acquisition& frame);
    void remove_dc(size_t rx, acquisition& frame);
    void fit_response(size_t rx);
    void mark_interferers(size_t rx, acquisition& frame);
    bool is_on_most_tones(const acquisition& frame);
    bool could_be_a_neighbour(const acquisition& frame) const;
    bool fits_closely(const acquisition& frame) const;
    void interpolate_response(acquisition& frame) const;

    const sync_design& d_design;
    size_t d_rx_antennas;
    noise_meter::by_probes d_meter;
    std::vector<uint32_t> d_tones;
    blanking_bank d_bank;
    matrix<complex> d_conjugates; ///< [tx][row * M]: of the training

    aligned_vector<complex> d_samples, d_grid, d_dc_grid;
    matrix<complex> d_outputs, d_dc_outputs; ///< [probe][M]
    matrix<complex> d_correlations;          ///< [tx][M]
    matrix<complex> d_response;              ///< [link][M]
    matrix<float> d_energy, d_explained;     ///< [rx][M]: all, and the training's part
};

} // namespace gr::oqam::kernel
