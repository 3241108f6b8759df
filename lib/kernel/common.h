#pragma once

#include <gnuradio/oqam/api.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <new>
#include <numeric>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

// Marks a function of plain loops. GCC then builds it for wider vectors too, and the loader picks
// one. The benchmarks turn that off, to compare with a peer that has no AVX.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) &&                            \
    !defined(OQAM_NO_CLONES) && !defined(__SANITIZE_ADDRESS__)
#if __GNUC__ >= 12
#define OQAM_VECTORIZED                                                                            \
    __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define OQAM_VECTORIZED __attribute__((target_clones("avx2", "default")))
#endif
#else
#define OQAM_VECTORIZED
#endif

namespace gr::oqam::kernel {

constexpr double pi = 3.14159265358979323846;
constexpr size_t max_antennas = 8;

/// Starts every array on a cache line, as SIMD and FFTW like it.
template <class T>
struct aligned_allocator {
    using value_type = T;
    static constexpr std::align_val_t alignment{64};

    aligned_allocator() = default;
    template <class Other>
    aligned_allocator(const aligned_allocator<Other>&) {}

    T* allocate(size_t count) {
        return static_cast<T*>(::operator new(count * sizeof(T), alignment));
    }
    void deallocate(T* values, size_t) { ::operator delete(values, alignment); }
    bool operator==(const aligned_allocator&) const { return true; }
    bool operator!=(const aligned_allocator&) const { return false; }
};

template <class T>
using aligned_vector = std::vector<T, aligned_allocator<T>>;

/// Equal rows, each aligned for SIMD and FFTW.
template <class T>
class matrix {
public:
    matrix() : matrix(0, 0) {}
    matrix(size_t rows, size_t columns)
        : d_columns(columns), d_stride(stride_for(columns)), d_values(rows * d_stride) {}

    /// The spare cache line keeps rows of a power-of-two size out of each other's cache sets.
    static size_t stride_for(size_t columns) {
        return (columns * sizeof(T) + 127) / 64 * 64 / sizeof(T);
    }

    T* operator[](size_t row) { return d_values.data() + row * d_stride; }
    const T* operator[](size_t row) const { return d_values.data() + row * d_stride; }
    size_t columns() const { return d_columns; }
    void fill(T value) { std::fill(d_values.begin(), d_values.end(), value); }
    void clear() { fill(T{}); }

private:
    size_t d_columns, d_stride;
    aligned_vector<T> d_values;
};

inline void require(bool condition, const char* message) {
    if (!condition)
        throw std::invalid_argument(message);
}

inline size_t divided_up(size_t value, size_t by) {
    return (value + by - 1) / by;
}

/// The remainder from 0 to size - 1, for a negative index too.
inline size_t wrapped(int64_t index, size_t size) {
    const int64_t period = size;
    return (index % period + period) % period;
}

// Unlike std::min and std::max, these take values, and so never keep a loop from being vectorised.
inline float smaller(float a, float b) {
    return a < b ? a : b;
}
inline float larger(float a, float b) {
    return a > b ? a : b;
}
/// `value` held within -limit to limit. A NaN becomes the limit.
inline float limited(float value, float limit) {
    return larger(smaller(value, limit), -limit);
}

/// The sum of term(0) to term(count - 1), in lanes that the compiler can put in a few vectors.
template <class Term>
[[gnu::always_inline]] inline float sum_of(size_t count, Term term) {
    constexpr size_t wide = 32, narrow = 8;
    float many[wide] = {}, few[narrow];
    size_t i = 0;
    for (; i + wide <= count; i += wide)
        for (size_t lane = 0; lane < wide; ++lane)
            many[lane] += term(i + lane);
    for (size_t lane = 0; lane < narrow; ++lane)
        few[lane] = (many[lane] + many[lane + 8]) + (many[lane + 16] + many[lane + 24]);
    for (; i < count; ++i)
        few[i % narrow] += term(i);
    return ((few[0] + few[4]) + (few[1] + few[5])) + ((few[2] + few[6]) + (few[3] + few[7]));
}

/// `picked` becomes the values at these places.
inline void pick(const float* values, const std::vector<uint32_t>& places,
                 std::vector<float>& picked) {
    picked.resize(places.size());
    std::transform(places.begin(), places.end(), picked.begin(),
                   [=](uint32_t place) { return values[place]; });
}

/// The value below which this share of `values` lies. It reorders them.
inline float quantile(std::vector<float>& values, double share) {
    const auto place = values.begin() + size_t(share * (values.size() - 1) + 0.5);
    std::nth_element(values.begin(), place, values.end());
    return *place;
}

/// exp(j angle)
inline complex unit(double angle) {
    return complex(std::polar(1.0, angle));
}

} // namespace gr::oqam::kernel
