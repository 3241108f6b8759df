#pragma once

#include "common.h"

namespace gr::oqam::kernel {

/// The one-tap equaliser: a matrix per subcarrier, which combines and separates the antennas.
class one_tap {
public:
    enum class rule { zero_forcing, mmse, biased_mmse };

    one_tap(size_t subcarriers, size_t rx_antennas, size_t tx_antennas, rule criterion);

    /// `response` is [rx * tx][subcarrier].
    void design(const matrix<complex>& response, float noise_variance);
    /// One symbol of stream `tx`, from one symbol of each receive antenna.
    void apply(const complex* const* received, size_t tx, complex* out) const;
    /// 1 / variance of the real part of the unbiased output. A dead subcarrier has 0.
    const float* precision(size_t tx) const { return d_precision[tx]; }

    const complex* weights(size_t tx, size_t rx) const { return d_weights[tx * rx_antennas + rx]; }

    const size_t subcarriers, rx_antennas, tx_antennas;

private:
    void design_combiner(const matrix<complex>& response, float noise_variance);
    template <size_t fixed_tx>
    void design_separator(const matrix<complex>& response, float noise_variance);

    rule d_rule;
    matrix<complex> d_weights; ///< [tx * rx][subcarrier]
    matrix<float> d_precision;
    aligned_vector<float> d_scale;
};

} // namespace gr::oqam::kernel
