#pragma once

#include "../fft.h"
#include "detector.h"

namespace gr::oqam::link {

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

/// How to turn the stream into a frame at unit power with no offsets.
struct alignment {
    int64_t start;
    double frequency; ///< radians per sample
    float gain;
    per_antenna offset;
    float noise_variance; ///< after the gain

    /// Reads `count` corrected samples from `position`, turned back by a further phase and slope.
    void read(const sample_buffer& samples, size_t antenna, int64_t position, size_t count,
              complex* out, double phase = 0, double slope = 0) const {
        const complex turn = gain * kernel::unit(-frequency * double(position - start) - phase);
        simd::rotate(out, samples.at(antenna, position), turn, -frequency - slope, count,
                     offset[antenna]);
    }
};

/// Checks a candidate against the known sync field, and finds timing, carrier offset, DC and noise.
class synchronizer {
public:
    synchronizer(sync_design design, size_t rx_antennas);

    /// align() reads from this far before the candidate's start, and up to needs().
    size_t look_back() const;
    int64_t needs(const candidate& found) const;
    std::optional<alignment> align(const sample_buffer& samples, const candidate& found);

private:
    int64_t guess(const candidate& found) const;
    bool find_whole_offset(const sample_buffer& samples, const candidate& found, alignment& frame);
    void delay_profile(int shift, std::vector<float>& profile);
    bool find_start(const sample_buffer& samples, const candidate& found, alignment& frame);
    void refine_frequency(const sample_buffer& samples, alignment& frame);
    void measure_dc_and_noise(const sample_buffer& samples, alignment& frame);
    void remove_sync(complex* values);

    sync_design d_design;
    size_t d_rx_antennas, d_tx_antennas, d_opening_length, d_reach, d_probe_length;
    float d_threshold, d_opening_energy;
    kernel::fft d_forward, d_inverse;
    kernel::matrix<complex> d_spectra;
    kernel::aligned_vector<complex> d_samples, d_tone, d_period, d_impulse;
    std::vector<float> d_profile, d_best_profile;
};

} // namespace gr::oqam::link
