#pragma once

#include "kernel/estimation/surface.h"
#include "one_tap.h"

namespace gr::oqam::kernel {

/// What is known of one symbol's data before it is heard, by cell. A pilot has the variance 0. An
/// unknown or empty cell has the mean 0 and the variance 1.
struct cell_beliefs {
    explicit cell_beliefs(size_t cells) : means(cells), variances(cells) {}
    aligned_vector<float> means, variances;
};

/// Turns one symbol and what is believed of it into evidence of the response's error.
///
/// Zero forcing gives z = d + ju + noise of variance 1/p in each part. The data d has the mean m
/// and the variance v, and its neighbours' interference u the variance 1. With e = Re z - m,
/// a = 1 / (v + 1/p) and b = 1 / (1 + 1/p), the likelihood's slope in z is q = a e + j b Im z.
/// A response that is wrong by the share s moves z by s (d + ju), so the evidence is q conj(d +
/// ju).
///
/// Cells are numbered tx * stride + subcarrier.
class soft_feedback {
public:
    soft_feedback(size_t subcarriers, size_t inputs, size_t streams, size_t stride);

    /// One symbol, as [link], [input] or [stream] and then subcarrier.
    struct symbol {
        const matrix<complex>& response;
        const matrix<float>& noise;
        const complex* const* received;
    };

    /// The plain estimate, for which all that is not known is noise. `known` is [stream][M].
    void add_known(const symbol& heard, const complex* const* known, size_t row,
                   surface_evidence& evidence);
    /// `equalized` comes from `zero_forcing` or better, and `own` is that less the training's leak.
    void add_believed(const symbol& heard, const one_tap& zero_forcing, const complex* equalized,
                      const complex* own, const float* precision, const cell_beliefs& beliefs,
                      size_t row, surface_evidence& evidence);

private:
    void find_rest(const symbol& heard, const complex* const* sent, size_t input);
    void weigh_cells(const float* precision, size_t first, const complex* equalized,
                     const complex* own, const cell_beliefs& beliefs);

    size_t d_size, d_inputs, d_streams, d_stride;
    aligned_vector<complex> d_rest, d_slopes, d_conjugates;
    aligned_vector<float> d_biases, d_shares;
};

} // namespace gr::oqam::kernel
