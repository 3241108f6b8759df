#pragma once

#include "scattering.h"

namespace gr::oqam::kernel {

/// The Wiener estimate of a response over symbols and subcarriers, from the past and the future.
///
/// With F the transform from the paths' gains x to the response, P their powers, and the evidence's
/// gradient G and information J at the old response H, it solves
///     (F^H J F + 1 / P) x = F^H (G + J H)
/// by conjugate gradients. So the band's edges, gaps and interferers need no rule of their own.
class channel_smoother {
public:
    /// It takes up to `most_steps`. In them it adds J up over each `group` symbols, which is
    /// quicker by that factor. What that leaves out, the next call mends. The period must divide by
    /// `group`.
    channel_smoother(size_t subcarriers, size_t most_steps, size_t group);

    /// For a new stretch, whose response is 0.
    void restart() { d_last_paths.clear(); }
    /// Uses the gradient up.
    void improve(const scattering& paths, surface_evidence& evidence, surface<complex>& response);

private:
    using gains = std::vector<complex>;
    void carry_over(const scattering& paths, const gains& last);
    void solve(const scattering& paths, surface_evidence& evidence, size_t link);
    template <class Weigh>
    void apply(const scattering& paths, size_t rows, size_t group, const gains& in, gains& out,
               Weigh weigh);
    void to_series(const scattering& paths, size_t group, const gains& x);
    void response_at(const scattering& paths, size_t row, complex* out);

    size_t d_size, d_most_steps, d_largest_group, d_group = 1;
    fft d_forward, d_inverse;
    aligned_vector<complex> d_impulse, d_row, d_taps, d_spectrum;
    surface<complex> d_series; ///< [slot][row]
    surface<float> d_grouped;  ///< J
    gains d_x, d_residual, d_scaled, d_direction, d_applied, d_centring;
    std::vector<scattering::path> d_last_paths;
    std::vector<gains> d_last_gains; ///< [link]
};

} // namespace gr::oqam::kernel
