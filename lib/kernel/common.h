#pragma once

#include <gnuradio/oqam/api.h>

#include <boost/align/aligned_allocator.hpp>

#include <algorithm>
#include <cstdint>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

namespace gr::oqam::kernel {

constexpr double pi = 3.14159265358979323846;
constexpr size_t max_antennas = 8;

template <class T>
using aligned_vector = std::vector<T, boost::alignment::aligned_allocator<T, 64>>;

/// Equal rows, each aligned for SIMD and FFTW.
template <class T>
class matrix {
public:
    // The spare cache line keeps rows of a power-of-two size out of each other's cache sets.
    explicit matrix(size_t rows = 0, size_t columns = 0)
        : d_stride((columns * sizeof(T) + 127) / 64 * 64 / sizeof(T)), d_values(rows * d_stride) {}

    T* operator[](size_t row) { return d_values.data() + row * d_stride; }
    const T* operator[](size_t row) const { return d_values.data() + row * d_stride; }
    void clear() { std::fill(d_values.begin(), d_values.end(), T{}); }

private:
    size_t d_stride;
    aligned_vector<T> d_values;
};

inline void require(bool condition, const char* message) {
    if (!condition)
        throw std::invalid_argument(message);
}

inline complex unit(double angle) {
    return complex(std::polar(1.0, angle));
}

} // namespace gr::oqam::kernel
