#pragma once

#include "kernel/common.h"

namespace gr::oqam::kernel {

/// Real-valued MMSE weights for one symbol's cells, each over the cells around it:
///     w = (D D^T + N)^-1 d.
/// _equalization/equalizers/doppler.py has the model. An entry of w is [symbol][subcarrier][part],
/// and a part is [rx][real or imaginary].
///
/// The last axis of each array is the subcarrier. The inputs' have `subcarriers` - 1 more columns
/// than the `cells` of the outputs, as cell c has its neighbours in the columns from c on.
struct neighbourhood {
    /// So many cells are solved side by side. `cells` is a multiple of it.
    static constexpr size_t lanes = 32;

    size_t symbols, subcarriers, parts, tx_antennas, cells;
    /// For each symbol, what a part gets from the cells around it: [part][later][higher][tx].
    std::vector<const float*> shares;
    size_t later, higher;
    /// What two cells' noise has in common, as [real or imaginary][later][higher], for all
    /// distances within the neighbourhood. Antennas have equal and independent noise.
    const float* overlaps;
    /// A share of each entry's power that counts as further noise.
    float loading;

    size_t entries() const { return symbols * subcarriers * parts; }
    size_t columns() const { return cells + subcarriers - 1; }

    /// `weights` is [tx][entry], and `gains` is w^T d as [tx].
    void solve(float* weights, float* gains) const;
};

} // namespace gr::oqam::kernel
