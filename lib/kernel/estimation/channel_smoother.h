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
    explicit channel_smoother(size_t subcarriers);

    /// For a new stretch, whose response is 0.
    void restart() { d_last_paths = {}; }
    /// Uses the gradient up.
    void improve(const scattering& paths, surface_evidence& evidence, surface<complex>& response);

private:
    using gains = std::vector<complex>;
    gains carried_over(const scattering& paths, size_t link) const;
    void solve(const scattering& paths, surface_evidence& evidence, size_t link, gains& x);
    void to_series(const scattering& paths, const gains& x);
    void from_series(const scattering& paths, gains& x);
    void response_at(const scattering& paths, size_t symbol, complex* out);
    void gather(const scattering& paths, size_t symbol, const complex* values);

    size_t d_size;
    fft d_forward, d_inverse;
    aligned_vector<complex> d_impulse, d_row, d_taps, d_spectrum;
    matrix<complex> d_series; ///< [slot][symbol]
    size_t d_slots = 0;
    scattering d_last_paths;
    std::vector<gains> d_last_gains; ///< [link]
};

} // namespace gr::oqam::kernel
