#pragma once

#include "kernel/common.h"

namespace gr::oqam::kernel {

/// A value for each symbol and subcarrier of a stretch of a frame, in a few layers such as links.
template <class T>
class surface {
public:
    /// All values become 0.
    void reset(size_t layers, size_t symbols, size_t subcarriers) {
        if (layers * symbols > d_capacity || subcarriers != d_rows.columns()) {
            d_capacity = layers * symbols;
            d_rows = matrix<T>(d_capacity, subcarriers);
        }
        d_layers = layers;
        d_symbols = symbols;
        for (size_t row = 0; row < layers * symbols; ++row)
            std::fill_n(d_rows[row], subcarriers, T{});
    }

    size_t layers() const { return d_layers; }
    size_t symbols() const { return d_symbols; }
    T* operator()(size_t layer, size_t symbol) { return d_rows[layer * d_symbols + symbol]; }
    const T* operator()(size_t layer, size_t symbol) const {
        return d_rows[layer * d_symbols + symbol];
    }

private:
    size_t d_layers = 0, d_symbols = 0, d_capacity = 0;
    matrix<T> d_rows;
};

/// What the cells say of a response's error E, as [link][symbol][subcarrier]:
/// gradient = information * E + noise of variance information.
struct surface_evidence {
    surface<complex> gradient;
    surface<float> information;
};

} // namespace gr::oqam::kernel
