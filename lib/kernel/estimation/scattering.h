#pragma once

#include "kernel/dsp/fft.h"
#include "surface.h"

namespace gr::oqam::kernel {

/// Where a channel's power lies in delay and in Doppler shift. A response is the sum over paths of
/// x exp(j 2 pi (shift * symbol / period - delay * subcarrier / M)), and x has the path's power.
struct scattering {
    struct path {
        uint32_t slot;        ///< its index in `delays`
        int32_t delay, shift; ///< signed
        float power;
    };
    size_t period = 0;
    std::vector<uint32_t> delays; ///< from 0 to M - 1
    std::vector<path> paths;      ///< by rising delay, and then shift
    double mean_delay = 0;        ///< signed, in samples
    double delay_spread = 0;      ///< RMS about 0, in samples
    double mean_shift = 0;        ///< in turns per symbol
};

/// Finds the paths in the periodogram of a response and its evidence.
///
/// A still channel with one echo then has a few unknowns, and a fast one as many as it needs.
class scattering_meter {
public:
    /// Pilots tell delays apart up to ±`widest_delay` samples, and shifts up to ±`widest_shift`
    /// turns per symbol.
    scattering_meter(size_t subcarriers, const std::vector<uint32_t>& active, size_t widest_delay,
                     double widest_shift);

    void measure(const surface<complex>& response, const surface_evidence& evidence,
                 scattering& found);

private:
    float add_periodogram(const surface<complex>& response, const surface_evidence& evidence,
                          size_t link);
    std::vector<float> steps_for(const surface<float>& information, size_t link);
    float noise_level();
    double mean_shift(float noise, float links) const;
    void fit_profiles(float links);
    void list_paths(float scale, float links, scattering& found) const;
    void describe_delays(const std::vector<double>& powers, scattering& found) const;
    size_t bin_of(size_t shift) const { return wrapped(int64_t(shift) - d_reach, d_period); }

    size_t d_size, d_active, d_period = 0;
    int64_t d_reach = 0; ///< in bins
    double d_widest_shift;
    std::vector<int64_t> d_delays;
    fft d_inverse;
    aligned_vector<float> d_taper, d_mask;
    aligned_vector<complex> d_row, d_taps, d_spectrum;
    matrix<complex> d_series; ///< [delay][symbol]
    matrix<float> d_powers;   ///< [delay][bin]
    matrix<float> d_excess;   ///< [delay][shift]: over the noise, in units of it
    std::vector<float> d_delay_profile, d_doppler_profile, d_sorted;
};

} // namespace gr::oqam::kernel
