#pragma once

#include <cstddef>
#include <cstdint>

// The inner loops, compiled once per instruction set. Complex values are pairs of floats, and
// counts are in complex values unless they say otherwise. Nothing here may include a header
// with inline code: the linker could pick its AVX copy for callers on any CPU.
namespace gr::oqam::simd {

struct loops {
    const char* name;

    /// out = a * b
    void (*multiply)(float* out, const float* a, const float* b, size_t count);
    /// out += a * b
    void (*multiply_add)(float* out, const float* a, const float* b, size_t count);
    /// out (+)= real * b
    void (*multiply_real)(float* out, const float* real, const float* b, size_t count, bool add);
    /// out[i] = (in[i] - offset) * start * exp(j step i)
    void (*rotate)(float* out, const float* in, const float* offset, const float* start,
                   double step, size_t count);
    /// result = sum of a * conj(b)
    void (*dot)(float* result, const float* a, const float* b, size_t count);

    /// A filter down each column: out[s][k] (+)= sum over r of taps[r][k] * in[s + r][k].
    /// `width` counts floats.
    void (*filter_columns)(float* const* out, size_t out_rows, const float* const* in,
                           const float* const* taps, size_t tap_rows, size_t width, bool add);

    /// out[i] += sum over t of (gains[t] + (start + i) * slopes[t]) * in[i - delays[t]].
    /// `slopes` may be null.
    void (*delay_line)(float* out, const float* in, const uint32_t* delays, const float* gains,
                       const float* slopes, size_t taps, float start, size_t count);
};

/// The widest set that this CPU runs, or the one that the variable OQAM_SIMD names.
const loops& best();

} // namespace gr::oqam::simd
