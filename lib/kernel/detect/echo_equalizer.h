#pragma once

#include "kernel/dsp/fft.h"
#include "one_tap.h"

namespace gr::oqam::kernel {

/// Equalises one symbol's samples before the analysis bank, for echoes too long for one tap.
///
/// The response is interpolated to several bins per subcarrier, and each bin gets its own MMSE
/// weights. A bin with the precision p keeps the share p / (p + 1) of its signal. A cell's gain g
/// is the mean of that under its filter, and its precision is g / (1 - g).
class echo_equalizer {
public:
    echo_equalizer(size_t subcarriers, const std::vector<float>& taps, size_t rx_antennas,
                   size_t tx_antennas);

    /// It reads from so many samples before a symbol's first, to at most three times as many after
    /// its last.
    static size_t context(size_t subcarriers) { return subcarriers / 2; }

    /// `response` is [link][M] and `noise` is [rx][M]. `samples` [rx] point at the first of the
    /// frame's symbol number `symbol`. Writes [tx * stride + subcarrier].
    void equalize(const complex* const* samples, size_t symbol, const matrix<complex>& response,
                  const matrix<float>& noise, size_t stride, complex* cells, float* precision);

private:
    void design(const matrix<complex>& response, const matrix<float>& noise);
    void remove_bias(size_t tx, complex* cells, float* precision);

    size_t d_size, d_bins_per_subcarrier, d_bins;
    analysis_bank d_bank;
    one_tap d_weights;
    fft d_to_taps, d_forward, d_inverse;
    aligned_vector<float> d_window, d_errors;
    std::vector<float> d_filter_powers; ///< over the bins within one subcarrier of its middle
    aligned_vector<complex> d_taps, d_time, d_spectrum;
    matrix<complex> d_response, d_spectra;
    matrix<float> d_noise;
};

} // namespace gr::oqam::kernel
