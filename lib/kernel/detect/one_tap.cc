#include "one_tap.h"
#include "kernel/simd/dispatch.h"

#include <algorithm>

namespace gr::oqam::kernel {

namespace {
using wide = std::complex<double>;
constexpr float dead_power = 1e-30f, least_noise = 1e-30f, most_noise = 1e36f;

// Gauss-Jordan without pivoting, which a positive definite matrix does not need.
inline void invert(wide (*a)[max_antennas], size_t size) {
    for (size_t k = 0; k < size; ++k) {
        const double scale = 1 / a[k][k].real();
        a[k][k] = 1;
        for (size_t j = 0; j < size; ++j)
            a[k][j] *= scale;
        for (size_t i = 0; i < size; ++i) {
            if (i == k)
                continue;
            const wide factor = std::exchange(a[i][k], 0);
            for (size_t j = 0; j < size; ++j)
                a[i][j] -= factor * a[k][j];
        }
    }
}
} // namespace

one_tap::one_tap(size_t subcarriers, size_t rx_antennas, size_t tx_antennas, rule criterion)
    : subcarriers(subcarriers), rx_antennas(rx_antennas), tx_antennas(tx_antennas),
      d_rule(criterion), d_weights(tx_antennas * rx_antennas, subcarriers),
      d_precision(tx_antennas, subcarriers), d_trust(rx_antennas, subcarriers),
      d_noise(subcarriers), d_scale(subcarriers) {
    require(tx_antennas >= 1 && tx_antennas <= rx_antennas && rx_antennas <= max_antennas,
            "the equaliser needs 1 <= transmit antennas <= receive antennas <= 8");
    d_trust.fill(1);
}

void one_tap::design(const matrix<complex>& response, const matrix<float>& noise) {
    compare_noise(noise);
    if (tx_antennas == 1)
        design_combiner(response);
    else if (tx_antennas == 2)
        design_separator<2>(response);
    else
        design_separator<0>(response);
}

OQAM_VECTORIZED void one_tap::compare_noise(const matrix<float>& noise) {
    const size_t size = subcarriers;
    float* __restrict lowest = d_noise.data();
    std::fill_n(lowest, size, most_noise);
    for (size_t rx = 0; rx < rx_antennas; ++rx)
        for (size_t m = 0; m < size; ++m)
            lowest[m] = std::min(lowest[m], std::max(noise[rx][m], least_noise));
    if (rx_antennas > 1)
        for (size_t rx = 0; rx < rx_antennas; ++rx)
            for (size_t m = 0; m < size; ++m)
                d_trust[rx][m] = lowest[m] / std::max(lowest[m], noise[rx][m]);
}

// For one stream, W is maximal-ratio combining. Half of the noise is in the real part.
OQAM_VECTORIZED void one_tap::design_combiner(const matrix<complex>& response) {
    float* __restrict power = d_precision[0];
    float* __restrict scale = d_scale.data();
    const float* noise = d_noise.data();
    const size_t size = subcarriers;
    std::fill_n(power, size, 0.0f);
    for (size_t rx = 0; rx < rx_antennas; ++rx) {
        const float *h = simd::floats(response[rx]), *trust = d_trust[rx];
        for (size_t m = 0; m < size; ++m)
            power[m] += trust[m] * (h[2 * m] * h[2 * m] + h[2 * m + 1] * h[2 * m + 1]);
    }
    const float loading = d_rule == rule::biased_mmse ? 0.5f : 0;
    for (size_t m = 0; m < size; ++m) {
        scale[m] = 1 / (power[m] + loading * noise[m] + dead_power);
        power[m] *= 2 / noise[m];
    }
    for (size_t rx = 0; rx < rx_antennas; ++rx) {
        const float *h = simd::floats(response[rx]), *trust = d_trust[rx];
        float* __restrict weight = simd::floats(d_weights[rx]);
        for (size_t m = 0; m < size; ++m) {
            weight[2 * m] = h[2 * m] * trust[m] * scale[m];
            weight[2 * m + 1] = -h[2 * m + 1] * trust[m] * scale[m];
        }
    }
}

// A `fixed_tx` of 0 means that the number of streams is only known at run time.
template <size_t fixed_tx>
void one_tap::design_separator(const matrix<complex>& response) {
    const size_t streams = fixed_tx ? fixed_tx : tx_antennas;
    wide inverse[max_antennas][max_antennas];
    for (size_t m = 0; m < subcarriers; ++m) {
        const double half_noise = d_noise[m] / 2.0;
        const auto h = [&](size_t rx, size_t tx) { return wide(response[rx * streams + tx][m]); };
        const auto matched = [&](size_t rx, size_t tx) {
            return std::conj(h(rx, tx)) * double(d_trust[rx][m]);
        };
        double trace = 0;
        for (size_t i = 0; i < streams; ++i) {
            for (size_t j = 0; j < streams; ++j) {
                inverse[i][j] = 0;
                for (size_t rx = 0; rx < rx_antennas; ++rx)
                    inverse[i][j] += matched(rx, i) * h(rx, j);
            }
            trace += inverse[i][i].real();
        }
        // Zero forcing keeps a trace of loading, so that a singular channel gives no NaN.
        const double loading =
            (d_rule == rule::zero_forcing ? 0 : half_noise) + 1e-12 * trace + dead_power;
        for (size_t i = 0; i < streams; ++i)
            inverse[i][i] += loading;
        invert(inverse, streams);
        for (size_t tx = 0; tx < streams; ++tx) {
            const double diagonal = inverse[tx][tx].real(), gain = 1 - loading * diagonal;
            const bool alive = gain > 1e-9;
            const double scale = !alive ? 0 : d_rule == rule::biased_mmse ? 1 : 1 / gain;
            d_precision[tx][m] = alive ? gain / (half_noise * diagonal) : 0;
            for (size_t rx = 0; rx < rx_antennas; ++rx) {
                wide weight;
                for (size_t j = 0; j < streams; ++j)
                    weight += inverse[tx][j] * matched(rx, j);
                d_weights[tx * rx_antennas + rx][m] = complex(weight * scale);
            }
        }
    }
}

void one_tap::apply(const complex* const* received, size_t tx, complex* out) const {
    simd::multiply(out, received[0], d_weights[tx * rx_antennas], subcarriers);
    for (size_t rx = 1; rx < rx_antennas; ++rx)
        simd::multiply_add(out, received[rx], d_weights[tx * rx_antennas + rx], subcarriers);
}

} // namespace gr::oqam::kernel
