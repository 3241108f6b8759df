#pragma once

#include "detector.h"
#include "kernel/dsp/fft.h"

namespace gr::oqam::kernel {

/// What Python designs for the receiver. The period is M/2.
struct sync_design {
    size_t period, symbols;
    size_t centre;                  ///< the middle of the sync field, from the frame's start
    std::vector<complex> tones;     ///< [tx][period]: the spectrum of one period
    std::vector<complex> opening;   ///< [tx][sample]: the frame's first samples
    std::vector<float> envelope;    ///< high where the sync field is strong and alone
    size_t probe_start;             ///< where the stretch for measuring noise starts
    std::vector<float> probe_basis; ///< [vector][row][period]: spans the sync field there
};

/// Checks a candidate against the known sync field, and finds timing, carrier offset, DC and noise.
class synchronizer {
public:
    synchronizer(sync_design design, size_t rx_antennas);

    /// align() reads from this far before the candidate's start, and up to needs().
    size_t look_back() const;
    int64_t needs(const candidate& found) const;
    std::optional<acquisition> align(const sample_buffer& samples, const candidate& found);

private:
    int64_t guess(const candidate& found) const;
    bool find_whole_offset(const sample_buffer& samples, const candidate& found,
                           acquisition& frame);
    void delay_profile(int shift, std::vector<float>& profile);
    bool find_start(const sample_buffer& samples, const candidate& found, acquisition& frame);
    void refine_frequency(const sample_buffer& samples, acquisition& frame);
    void measure_dc_and_noise(const sample_buffer& samples, acquisition& frame);
    void remove_sync(complex* values);

    sync_design d_design;
    size_t d_rx_antennas, d_tx_antennas, d_opening_length, d_reach, d_probe_length;
    float d_threshold, d_opening_energy;
    fft d_forward, d_inverse;
    matrix<complex> d_spectra;
    aligned_vector<complex> d_samples, d_tone, d_period, d_impulse;
    std::vector<float> d_profile, d_best_profile;
};

} // namespace gr::oqam::kernel
