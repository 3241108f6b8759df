#pragma once

#include <cstddef>
#include <cstdint>

// The inner loops, compiled once per instruction set. Complex values are pairs of floats, and
// counts are in complex values unless they say otherwise. Nothing here may include a header
// with inline code: the linker could pick its AVX copy for callers on any CPU.
namespace gr::oqam::simd {

struct column_filter {
    const float* const* in;
    const float* const* taps;
};

/// One symbol's soft bits. `count` is a multiple of 16.
struct demapping {
    const float* equalized; ///< complex
    const float* precision;
    size_t count, bits;
    float step;       ///< the smallest level
    float* soft_bits; ///< out: LLRs, as [bit][plane_stride]
    size_t plane_stride;
};

/// One symbol's decisions. `count` is a multiple of 16.
struct deciding {
    const float* equalized; ///< complex
    const float* trust;
    size_t count, bits;
    float step;
    float* misses;   ///< out: value - nearest level
    float* errors;   ///< out: trust * that
    float* weighted; ///< out, complex: trust * conj(nearest level + j interference)
};

/// Interference hardly exceeds this. More is noise in a fade, and must not steer tracking.
constexpr float largest_interference = 4;

constexpr size_t viterbi_states = 64, viterbi_run = 16;
constexpr int largest_soft_bit = 500;
/// The generators 133 and 171 (octal), with the newest bit lowest.
constexpr unsigned code_masks[2] = {0x6d, 0x4f};

/// The LDPC decoder's LLRs count in 1 / ldpc_unit. With 30 messages, a column stays within 16 bits.
constexpr int ldpc_unit = 32, largest_ldpc_message = 30 * ldpc_unit;
/// Its loops may read and write up to the next multiple of this.
constexpr size_t ldpc_padding = 32, most_ldpc_edges = 19;

/// The Z checks of one row of a base graph.
struct ldpc_row {
    size_t edges, lifting;
    const int16_t* in[most_ldpc_edges]; ///< each column's LLRs, in the order of the checks
    int16_t* out[most_ldpc_edges];      ///< out: the new ones in that order, twice over
    int16_t* messages;                  ///< from the checks, kept from one iteration to the next
};

struct loops {
    const char* name;

    /// out = a * b * j^quarter_turns
    void (*multiply)(float* out, const float* a, const float* b, size_t count,
                     unsigned quarter_turns);
    /// out += a * b
    void (*multiply_add)(float* out, const float* a, const float* b, size_t count);
    /// out (+)= real * b
    void (*multiply_real)(float* out, const float* real, const float* b, size_t count, bool add);
    /// out = (real + j imaginary) * b / 2
    void (*multiply_pair)(float* out, const float* real, const float* imaginary, const float* b,
                          size_t count);
    /// sum[i], difference[i] = in[i] +- conj(in[count - 1 - i])
    void (*split_mirrored)(float* sum, float* difference, const float* in, size_t count);
    /// out[i] = (in[i] - offset) * start * exp(j step i)
    void (*rotate)(float* out, const float* in, const float* offset, const float* start,
                   double step, size_t count);
    /// result = sum of a * conj(b)
    void (*dot)(float* result, const float* a, const float* b, size_t count);

    /// Filters down each column: out[s][k] = sum over r of taps[r][k / 2] * in[s + r][k], added up
    /// over 1 or 2 filters. `width` counts floats.
    void (*filter_columns)(float* const* out, size_t out_rows, const column_filter* filters,
                           size_t count, size_t tap_rows, size_t width);

    /// out[i] += sum over t of (gains[t] + (start + i) * slopes[t]) * in[i - delays[t]].
    /// `slopes` may be null.
    void (*delay_line)(float* out, const float* in, const uint32_t* delays, const float* gains,
                       const float* slopes, size_t taps, float start, size_t count);
    /// out[i] = sum over t of taps[t] in[i - t], for real taps whose count is a multiple of 4.
    void (*real_fir)(float* out, const float* in, const float* taps, size_t tap_count,
                     size_t count);

    /// Copies `width` floats, with 0 for those that are NaN, huge, or small enough to underflow.
    void (*copy_usable)(float* out, const float* in, size_t width);
    /// The largest magnitude among `width` floats, and how many of them exceed `level`.
    float (*peak)(const float* in, size_t width);
    size_t (*count_above)(const float* in, size_t width, float level);
    /// powers[i] += |in[i]|^2
    void (*add_power)(float* powers, const float* in, size_t count);
    void (*demap)(const demapping& job);
    void (*decide)(const deciding& job);
    /// Add, compare and select from state 0, for runs * 16 pairs of soft bits. Each run writes 64
    /// words: word (s & 1) * 32 + (s >> 1) has state s's choices, with the first step highest.
    void (*viterbi)(uint16_t* choices, const int16_t* soft_bits, size_t runs);
    /// Both return how many checks fail on `in`.
    size_t (*update_ldpc_row)(const ldpc_row& job);
    size_t (*check_ldpc_row)(const ldpc_row& job);
};

} // namespace gr::oqam::simd
