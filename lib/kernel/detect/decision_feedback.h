#pragma once

#include "kernel/estimation/channel_tracker.h"
#include "kernel/simd/loops.h"
#include "one_tap.h"
#include "pam.h"

namespace gr::oqam::kernel {

/// Turns decided symbols into evidence of the response's error, for the tracker.
///
/// An equalised cell is d + ju: the data d, and the interference u of its neighbours. Its error is
/// e = Re(cell) - decided d. A response that is wrong by E adds Re(E (d + ju) / H) to e, so the sum
/// of e H conj(d + ju) over some symbols points along E. A pilot is a cell whose d is known. It
/// needs no help pilot, as u is read from the imaginary part.
///
/// Cells are numbered tx * stride + subcarrier.
class decision_feedback {
public:
    decision_feedback(size_t subcarriers, size_t inputs, size_t streams, size_t stride);

    /// `zero_forcing` is the design for this `noise`. MMSE's crosstalk would look like an error.
    void start_block(const one_tap& zero_forcing, const matrix<float>& noise, float noise_floor,
                     const pam& levels, float pilot_share, size_t symbols);
    /// Takes each cell of one symbol for its nearest level.
    void decide(const complex* equalized, const pam& levels);
    void set_pilot(size_t cell, complex equalized, float sent, float precision) {
        const float trust = std::sqrt(precision / (precision + 1));
        const float interference = limited(equalized.imag(), simd::largest_interference);
        d_misses[cell] = equalized.real() - sent;
        d_errors[cell] = trust * d_misses[cell];
        d_conjugates[cell] = trust * complex(sent, -interference);
    }
    /// With more inputs than streams, what no stream explains is evidence too. Call it before the
    /// training's leak is taken from `equalized`. `received` is [input][M], and becomes that rest.
    void find_unexplained(complex* const* received, const complex* equalized,
                          const matrix<complex>& response);
    /// Adds the symbol to the evidence. `received` is used up.
    void end_symbol(complex* const* received);

    /// Of the current symbol: each cell less its decision.
    const float* misses() const { return d_misses.data(); }
    /// Of the block so far: the mean of each squared error times its precision, as [M].
    const float* misfit(const one_tap& zero_forcing, size_t symbols);

    channel_evidence evidence;

private:
    bool has_spare_inputs() const { return d_inputs > d_streams; }

    size_t d_size, d_inputs, d_streams, d_stride;
    aligned_vector<float> d_trust, d_misses, d_squared_misses, d_errors, d_information, d_scale;
    aligned_vector<complex> d_conjugates, d_explained;
    matrix<complex> d_directions; ///< [link][M]: where each stream's error points
    matrix<float> d_quietness;    ///< [input][M]: the evidence's noise variance over this one's
};

} // namespace gr::oqam::kernel
