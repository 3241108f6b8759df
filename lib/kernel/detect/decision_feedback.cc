#include "decision_feedback.h"
#include "kernel/simd/dispatch.h"

namespace gr::oqam::kernel {

namespace {
// At this ratio of noise variance to squared level step, decisions pull half as hard as pilots.
constexpr float half_trust = 0.4f, half_trust_binary = 0.7f;
} // namespace

decision_feedback::decision_feedback(size_t subcarriers, size_t inputs, size_t streams,
                                     size_t stride)
    : evidence(inputs * streams, subcarriers), d_size(subcarriers), d_inputs(inputs),
      d_streams(streams), d_stride(stride), d_trust(streams * stride), d_misses(streams * stride),
      d_squared_misses(streams * stride), d_errors(streams * stride), d_information(subcarriers),
      d_scale(subcarriers), d_conjugates(streams * stride), d_explained(subcarriers),
      d_directions(inputs * streams, subcarriers), d_quietness(inputs, subcarriers) {}

OQAM_VECTORIZED void decision_feedback::start_block(const one_tap& zero_forcing,
                                                    const matrix<float>& noise, float noise_floor,
                                                    const pam& levels, float pilot_share,
                                                    size_t symbols) {
    const size_t size = d_size;
    const float reference = noise_floor, count = symbols;
    evidence.noise_variance = reference;
    std::fill(d_squared_misses.begin(), d_squared_misses.end(), 0.0f);
    for (size_t input = 0; input < d_inputs; ++input) {
        const float* variances = noise[input];
        float* __restrict quietness = d_quietness[input];
        for (size_t m = 0; m < size; ++m)
            quietness[m] = reference / variances[m];
    }
    evidence.gradient.clear();

    const float step = levels.step();
    const float knee = step * step * (levels.bits() == 1 ? half_trust_binary : half_trust);
    for (size_t tx = 0; tx < d_streams; ++tx) {
        const float* precision = zero_forcing.precision(tx);
        float* __restrict trust = &d_trust[tx * d_stride];
        float* __restrict information = d_information.data();
        float* __restrict scale = d_scale.data();
        for (size_t m = 0; m < size; ++m) {
            const float margin = precision[m] * knee;
            const float pull = margin * margin / (margin * margin + 1);
            const float pilot_pull = precision[m] / (precision[m] + 1);
            // The error and the symbol are each weighted, so each takes a square root.
            trust[m] = std::sqrt(pull);
            information[m] = count * ((1 - pilot_share) * pull * pull + pilot_share * pilot_pull);
            scale[m] = precision[m] * reference / 2;
        }
        // The gradient of the errors weighted by their precision. For one antenna, the response.
        for (size_t input = 0; input < d_inputs; ++input) {
            const size_t link = input * d_streams + tx;
            const float* weights = simd::floats(zero_forcing.weights(tx, input));
            const float* quietness = d_quietness[input];
            float* __restrict direction = simd::floats(d_directions[link]);
            float* __restrict link_information = evidence.information[link];
            for (size_t m = 0; m < size; ++m) {
                direction[2 * m] = weights[2 * m] * scale[m];
                direction[2 * m + 1] = -weights[2 * m + 1] * scale[m];
                link_information[m] = information[m] * quietness[m];
            }
        }
    }
}

void decision_feedback::decide(const complex* equalized, const pam& levels) {
    simd::best().decide({simd::floats(equalized), d_trust.data(), d_streams * d_stride,
                         levels.bits(), levels.step(), d_misses.data(), d_errors.data(),
                         simd::floats(d_conjugates.data())});
}

void decision_feedback::find_unexplained(complex* const* received, const complex* equalized,
                                         const matrix<complex>& response) {
    if (!has_spare_inputs())
        return;
    for (size_t input = 0; input < d_inputs; ++input) {
        std::fill(d_explained.begin(), d_explained.end(), complex{});
        for (size_t tx = 0; tx < d_streams; ++tx)
            simd::multiply_add(d_explained.data(), response[input * d_streams + tx],
                               equalized + tx * d_stride, d_size);
        // The rest is seen in both of its parts, where an error has only one, so it counts half.
        for (size_t m = 0; m < d_size; ++m)
            received[input][m] =
                0.5f * d_quietness[input][m] * (received[input][m] - d_explained[m]);
    }
}

OQAM_VECTORIZED const float* decision_feedback::misfit(const one_tap& zero_forcing,
                                                       size_t symbols) {
    const float share = 1.0f / (symbols * d_streams);
    float* __restrict mean = d_scale.data();
    std::fill_n(mean, d_size, 0.0f);
    for (size_t tx = 0; tx < d_streams; ++tx) {
        const float *precision = zero_forcing.precision(tx),
                    *squared = &d_squared_misses[tx * d_stride];
        for (size_t m = 0, size = d_size; m < size; ++m)
            mean[m] += share * squared[m] * precision[m];
    }
    return mean;
}

OQAM_VECTORIZED void decision_feedback::end_symbol(complex* const* received) {
    const float* misses = d_misses.data();
    float* __restrict squared = d_squared_misses.data();
    for (size_t cell = 0, cells = d_misses.size(); cell < cells; ++cell)
        squared[cell] += misses[cell] * misses[cell];
    for (size_t input = 0; input < d_inputs; ++input) {
        complex* residual = received[input];
        for (size_t tx = 0; tx < d_streams; ++tx) {
            const bool adds = has_spare_inputs() || tx > 0;
            simd::best().multiply_real(simd::floats(residual), &d_errors[tx * d_stride],
                                       simd::floats(d_directions[input * d_streams + tx]), d_size,
                                       adds);
        }
        for (size_t tx = 0; tx < d_streams; ++tx)
            simd::multiply_add(evidence.gradient[input * d_streams + tx], residual,
                               &d_conjugates[tx * d_stride], d_size);
    }
}

} // namespace gr::oqam::kernel
