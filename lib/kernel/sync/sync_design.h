#pragma once

#include "kernel/common.h"

namespace gr::oqam::kernel {

/// What Python designs for acquisition. python/oqam/_link/sync_design.py derives each part.
///
/// The sync field is a steady tone on every active subcarrier of even index. The training is the
/// sync field and the preamble. Symbols count from the frame's first.
struct sync_design {
    size_t subcarriers, tx_antennas;
    std::vector<float> taps;
    std::vector<uint32_t> active; ///< by rising frequency
    size_t sync_symbols, training_symbols;
    size_t faint_tail;          ///< samples at a frame's end that hold too little to wait for
    float peak_ratio;           ///< samples this much stronger than usual are not the training's
    std::vector<complex> tones; ///< [tx][M / 2]

    /// The training after both banks, as [tx][symbol][M], from symbol -reach to so many past it.
    size_t reach;
    std::vector<complex> training;
    /// Symbols from -lead to fit_symbols - 1 hold hardly anything but the training and noise.
    size_t lead, fit_symbols;
    /// [tx][tx][M]: turns the correlations over those symbols into a response.
    std::vector<complex> inverse_gram;
    /// Where that response is good enough to interpolate from, by rising frequency.
    std::vector<uint32_t> anchors;
    /// [probe][symbol][M]: sums over those symbols in which the training cancels, and noise does
    /// not.
    std::vector<complex> probes;

    size_t hop() const { return subcarriers / 2; }
    size_t sync_length() const { return sync_symbols * hop(); }
    size_t fit_rows() const { return lead + fit_symbols; }
    size_t training_rows() const { return training_symbols + 2 * reach; }
    const complex* training_at(size_t tx, int64_t symbol) const {
        return &training[(tx * training_rows() + reach + symbol) * subcarriers];
    }
};

} // namespace gr::oqam::kernel
