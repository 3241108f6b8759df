#pragma once

#include "loops.h"
#include "vectors.h"

// The LDPC decoder's checks, a vector of them at a time.
namespace {

namespace simd = gr::oqam::simd;
constexpr size_t checks_per_vector = sizeof(shorts) / sizeof(int16_t);

inline shorts smaller(shorts a, shorts b) {
    return a < b ? a : b;
}
inline shorts larger(shorts a, shorts b) {
    return a > b ? a : b;
}
inline shorts magnitude(shorts a) {
    return a < 0 ? -a : a;
}

/// The LLR of the sum of two bits, for a, b >= 0: min(a, b) + c(a + b) - c(|a - b|). Its correction
/// c(x) = ln(1 + exp(-x)) is taken as max(0, 2.5 - x) / 4.
inline shorts box_plus(shorts a, shorts b) {
    const shorts low = smaller(a, b), reach = shorts{} + int16_t(5 * simd::ldpc_unit / 2);
    const shorts near = larger(reach - magnitude(a - b), shorts{});
    return low - (smaller(near, low + low) >> 2);
}

/// -1 in the lanes that hold one of the `count` checks that are left.
inline shorts lanes_below(size_t count) {
    shorts index;
    for (size_t lane = 0; lane < checks_per_vector; ++lane)
        index[lane] = lane;
    return index < int16_t(count);
}

inline size_t sum_of_lanes(shorts counts) {
    size_t total = 0;
    for (size_t lane = 0; lane < checks_per_vector; ++lane)
        total += counts[lane];
    return total;
}

// The least sure bit gets the box-plus of all others. The others share the box-plus of all, which
// their own part hardly changes.
size_t update_ldpc_row(const simd::ldpc_row& job) {
    const size_t edges = job.edges, size = job.lifting;
    const shorts limit = shorts{} + int16_t(simd::largest_ldpc_message);
    shorts failing{}, others[simd::most_ldpc_edges];
    // Backwards, so that the last vector's spare lanes do not spoil the second copy.
    for (size_t vector = (size - 1) / checks_per_vector + 1; vector-- > 0;) {
        const size_t first = vector * checks_per_vector;
        int16_t* const messages = job.messages + first * edges;
        shorts least = limit, rest = limit, sign{}, parity{};
        for (size_t edge = 0; edge < edges; ++edge) {
            const shorts total = load<shorts>(job.in[edge] + first);
            const shorts other = total - load<shorts>(messages + edge * checks_per_vector);
            const shorts sureness = smaller(magnitude(other), limit);
            others[edge] = other;
            parity ^= total;
            sign ^= other;
            rest = box_plus(rest, larger(least, sureness));
            least = smaller(least, sureness);
        }
        failing -= (parity < 0) & lanes_below(size - first);
        const shorts all = box_plus(rest, least);
        for (size_t edge = 0; edge < edges; ++edge) {
            const shorts other = others[edge];
            const shorts sureness = magnitude(other) == least ? rest : all;
            const shorts message = (sign ^ other) < 0 ? -sureness : sureness;
            store(messages + edge * checks_per_vector, message);
            store(job.out[edge] + first, other + message);
            store(job.out[edge] + size + first, other + message);
        }
    }
    return sum_of_lanes(failing);
}

size_t check_ldpc_row(const simd::ldpc_row& job) {
    shorts failing{};
    for (size_t first = 0; first < job.lifting; first += checks_per_vector) {
        shorts parity{};
        for (size_t edge = 0; edge < job.edges; ++edge)
            parity ^= load<shorts>(job.in[edge] + first);
        failing -= (parity < 0) & lanes_below(job.lifting - first);
    }
    return sum_of_lanes(failing);
}

} // namespace
