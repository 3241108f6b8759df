#include "soft_feedback.h"
#include "kernel/simd/dispatch.h"

namespace gr::oqam::kernel {

soft_feedback::soft_feedback(size_t subcarriers, size_t inputs, size_t streams, size_t stride)
    : d_size(subcarriers), d_inputs(inputs), d_streams(streams), d_stride(stride),
      d_rest(subcarriers), d_slopes(streams * stride), d_conjugates(streams * stride),
      d_biases(streams * stride), d_shares(streams * stride) {}

/// (received - response * sent) / noise
OQAM_VECTORIZED void soft_feedback::find_rest(const symbol& heard, const complex* const* sent,
                                              size_t input) {
    complex* __restrict rest = d_rest.data();
    std::fill_n(rest, d_size, complex{});
    for (size_t tx = 0; tx < d_streams; ++tx)
        simd::multiply_add(rest, heard.response[input * d_streams + tx], sent[tx], d_size);
    const complex* received = heard.received[input];
    const float* noise = heard.noise[input];
    for (size_t m = 0, size = d_size; m < size; ++m)
        rest[m] = (received[m] - rest[m]) * (1 / noise[m]);
}

OQAM_VECTORIZED void soft_feedback::add_known(const symbol& heard, const complex* const* known,
                                              size_t row, surface_evidence& evidence) {
    for (size_t input = 0; input < d_inputs; ++input) {
        find_rest(heard, known, input);
        for (size_t tx = 0; tx < d_streams; ++tx) {
            complex* __restrict gradient = evidence.gradient(input * d_streams + tx, row);
            float* __restrict information = evidence.information(input * d_streams + tx, row);
            const complex *sent = known[tx], *rest = d_rest.data();
            const float* noise = heard.noise[input];
            for (size_t m = 0, size = d_size; m < size; ++m) {
                gradient[m] = rest[m] * std::conj(sent[m]);
                information[m] =
                    (sent[m].real() * sent[m].real() + sent[m].imag() * sent[m].imag()) / noise[m];
            }
        }
    }
}

OQAM_VECTORIZED void soft_feedback::weigh_cells(const float* precision, size_t first,
                                                const complex* equalized, const complex* own,
                                                const cell_beliefs& beliefs) {
    const float *means = &beliefs.means[first], *variances = &beliefs.variances[first];
    const float *z = simd::floats(own + first), *with_leak = simd::floats(equalized + first);
    float* __restrict slopes = simd::floats(&d_slopes[first]);
    float* __restrict conjugates = simd::floats(&d_conjugates[first]);
    float* __restrict biases = &d_biases[first];
    float* __restrict shares = &d_shares[first];
    for (size_t m = 0, size = d_size; m < size; ++m) {
        const float p = precision[m], v = variances[m], mean = means[m];
        const float a = p / (v * p + 1), b = p / (p + 1), e = z[2 * m] - mean;
        const float is_known = v < 1 ? 1 : 0;
        // More than this is noise in a fade.
        const float u = limited(b * z[2 * m + 1], simd::largest_interference);
        slopes[2 * m] = is_known * a * e;
        slopes[2 * m + 1] = is_known * u;
        // With the expected d and u. The training's leak is known, and moves with the response too.
        conjugates[2 * m] = is_known * (mean + v * a * e + with_leak[2 * m] - z[2 * m]);
        conjugates[2 * m + 1] = -is_known * (u + with_leak[2 * m + 1] - z[2 * m + 1]);
        // The squares in q conj(d + ju) do not average to 0 for the right response.
        biases[m] = is_known * (v * a * e * a * e + u * u);
        // Fisher's information on the amplitude and on the phase, each over p, and their mean.
        const float amplitude = a * mean * mean,
                    phase = b * mean * mean + (1 - v) * (1 - v) * a * b;
        shares[m] = (amplitude + phase) / (2 * p + 1e-20f);
    }
}

OQAM_VECTORIZED void soft_feedback::add_believed(const symbol& heard, const one_tap& zero_forcing,
                                                 const complex* equalized, const complex* own,
                                                 const float* precision,
                                                 const cell_beliefs& beliefs, size_t row,
                                                 surface_evidence& evidence) {
    const size_t size = d_size;
    // Where streams are hard to tell apart, their errors all pull the same way.
    const float overshoot = std::sqrt(float(d_streams));
    const complex* streams[max_antennas];
    for (size_t tx = 0; tx < d_streams; ++tx) {
        weigh_cells(precision + tx * d_stride, tx * d_stride, equalized, own, beliefs);
        streams[tx] = equalized + tx * d_stride;
    }
    for (size_t input = 0; input < d_inputs; ++input) {
        // With more inputs than streams, what no stream explains is evidence too. It is seen in
        // both of its parts, where an error has only one, so it counts half.
        complex* __restrict rest = d_rest.data();
        if (d_inputs > d_streams)
            find_rest(heard, streams, input);
        else
            std::fill_n(rest, size, complex{});
        for (size_t tx = 0; tx < d_streams; ++tx) {
            const complex *weights = zero_forcing.weights(tx, input),
                          *slopes = &d_slopes[tx * d_stride];
            for (size_t m = 0; m < size; ++m)
                rest[m] += std::conj(weights[m]) * slopes[m];
        }
        for (size_t tx = 0; tx < d_streams; ++tx) {
            complex* __restrict gradient = evidence.gradient(input * d_streams + tx, row);
            float* __restrict information = evidence.information(input * d_streams + tx, row);
            const complex *weights = zero_forcing.weights(tx, input),
                          *conjugates = &d_conjugates[tx * d_stride];
            const float *biases = &d_biases[tx * d_stride], *shares = &d_shares[tx * d_stride];
            const float* noise = heard.noise[input];
            for (size_t m = 0; m < size; ++m) {
                gradient[m] = 0.5f * (rest[m] * conjugates[m] - std::conj(weights[m]) * biases[m]);
                information[m] = overshoot * shares[m] / noise[m];
            }
        }
    }
}

} // namespace gr::oqam::kernel
