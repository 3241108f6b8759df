#pragma once

#include "kernel/common.h"

namespace gr::oqam::kernel {

/// What both banks precompute. With k = l - nM/2, the defining sum becomes
///   s(l) = sum over n of g(k) * IDFT(d_n * twiddle_n)[k mod M],
///   twiddle_n[m] = j^(m + n) * exp(-j 2 pi m (Lg - 1) / 2M).
struct polyphase {
    /// Symbols handled together, so that the filter shares its loads among them.
    static constexpr size_t batch = 16;

    polyphase(size_t subcarriers, const std::vector<float>& prototype, bool conjugate);

    size_t subcarriers, hop, length, rows;
    /// Symbols per step of transforming. A short transform stalls on values that were only just
    /// stored, so several go together. A long one needs the cache to itself.
    size_t group;
    /// The prototype in rows of M, zero padded.
    matrix<float> taps;
    /// [n mod 4][M]
    matrix<complex> twiddles;
};

} // namespace gr::oqam::kernel
