#pragma once

#include "kernel/common.h"

namespace gr::oqam::kernel {

/// The one-tap equaliser: a matrix per subcarrier, which combines and separates the antennas.
///
/// For y = H x + n, with the noise variances on the diagonal of N, it gives W y with
///     W = (H^H N^-1 H + loading I)^-1 H^H N^-1.
/// Zero forcing has no loading. MMSE has 1/2, as a symbol has a power of 2 with its interference.
/// Unless biased, each row of W is then scaled so that its own stream has a gain of 1.
class one_tap {
public:
    enum class rule { zero_forcing, mmse, biased_mmse };

    one_tap(size_t subcarriers, size_t rx_antennas, size_t tx_antennas, rule criterion);

    /// For the next design.
    void set_rule(rule criterion) { d_rule = criterion; }
    /// `response` is [rx * Nt + tx][subcarrier], and `noise` is [rx][subcarrier].
    void design(const matrix<complex>& response, const matrix<float>& noise);
    /// One symbol of stream `tx`, from one symbol of each receive antenna.
    void apply(const complex* const* received, size_t tx, complex* out) const;
    /// 1 / variance of the real part of the unbiased output. A dead subcarrier has 0.
    const float* precision(size_t tx) const { return d_precision[tx]; }

    const complex* weights(size_t tx, size_t rx) const { return d_weights[tx * rx_antennas + rx]; }

    const size_t subcarriers, rx_antennas, tx_antennas;

private:
    void compare_noise(const matrix<float>& noise);
    void design_combiner(const matrix<complex>& response);
    template <size_t fixed_tx>
    void design_separator(const matrix<complex>& response);

    rule d_rule;
    matrix<complex> d_weights; ///< [tx * Nr + rx][subcarrier]
    matrix<float> d_precision;
    /// N^-1 is held as d_trust[rx][m] / d_noise[m], which keeps products within a float's range.
    matrix<float> d_trust;
    aligned_vector<float> d_noise, d_scale;
};

} // namespace gr::oqam::kernel
