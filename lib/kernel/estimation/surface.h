#pragma once

#include "kernel/common.h"

namespace gr::oqam::kernel {

/// A value for each symbol and subcarrier of a stretch of a frame, in a few layers such as links.
template <class T>
class surface {
public:
    /// All values become 0. It allocates only to grow.
    void reset(size_t layers, size_t symbols, size_t subcarriers) {
        d_layers = layers;
        d_symbols = symbols;
        d_stride = matrix<T>::stride_for(subcarriers);
        d_values.assign(layers * symbols * d_stride, T{});
    }

    size_t layers() const { return d_layers; }
    size_t symbols() const { return d_symbols; }
    T* operator()(size_t layer, size_t symbol) {
        return &d_values[(layer * d_symbols + symbol) * d_stride];
    }
    const T* operator()(size_t layer, size_t symbol) const {
        return &d_values[(layer * d_symbols + symbol) * d_stride];
    }

private:
    size_t d_layers = 0, d_symbols = 0, d_stride = 0;
    aligned_vector<T> d_values;
};

/// What the cells say of a response's error E, as [link][symbol][subcarrier]:
/// gradient = information * E + noise of variance information.
struct surface_evidence {
    surface<complex> gradient;
    surface<float> information;
};

} // namespace gr::oqam::kernel
