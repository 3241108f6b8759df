#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>

// The compiler's vector types at OQAM_VECTOR_BYTES. All of it has internal linkage, so that the
// copies for different instruction sets stay apart.
namespace {

constexpr size_t lanes = OQAM_VECTOR_BYTES / sizeof(float);
typedef float floats __attribute__((vector_size(OQAM_VECTOR_BYTES)));
typedef int32_t ints __attribute__((vector_size(OQAM_VECTOR_BYTES)));
typedef int16_t shorts __attribute__((vector_size(OQAM_VECTOR_BYTES)));

template <class Vector = floats>
inline Vector load(const void* from) {
    Vector value;
    __builtin_memcpy(&value, from, sizeof value);
    return value;
}

template <class Vector>
inline void store(void* to, Vector value) {
    __builtin_memcpy(to, &value, sizeof value);
}

template <class Pattern, class Vector, size_t... lane>
inline Vector shuffle(Vector a, Vector b, std::index_sequence<lane...>) {
#ifdef __clang__
    return __builtin_shufflevector(a, b, Pattern::source(lane, sizeof...(lane))...);
#else
    return __builtin_shuffle(a, b, decltype(a < b){Pattern::source(lane, sizeof...(lane))...});
#endif
}

/// Lane i of the result is lane Pattern::source(i, lanes) of a followed by b.
template <class Pattern, class Vector>
inline Vector shuffle(Vector a, Vector b) {
    return shuffle<Pattern>(a, b, std::make_index_sequence<sizeof a / sizeof a[0]>());
}

struct swapped_pairs {
    static constexpr int source(int lane, int) { return lane ^ 1; }
};
struct reversed_pairs {
    static constexpr int source(int lane, int count) { return (count - 1 - lane) ^ 1; }
};
struct even_twice {
    static constexpr int source(int lane, int) { return lane & ~1; }
};
struct odd_twice {
    static constexpr int source(int lane, int) { return lane | 1; }
};
struct even_of_a_odd_of_b {
    static constexpr int source(int lane, int count) { return lane + (lane & 1) * count; }
};
struct evens {
    static constexpr int source(int lane, int) { return 2 * lane; }
};
struct odds {
    static constexpr int source(int lane, int) { return 2 * lane + 1; }
};
struct zipped_low {
    static constexpr int source(int lane, int count) { return lane / 2 + (lane & 1) * count; }
};
struct zipped_high {
    static constexpr int source(int lane, int count) {
        return count / 2 + lane / 2 + (lane & 1) * count;
    }
};

inline floats repeat(float value) {
    return value - floats{};
}

inline floats repeat(float real, float imaginary) {
    return shuffle<even_of_a_odd_of_b>(repeat(real), repeat(imaginary));
}

// With AVX2, GCC would shuffle single lanes across a vector's two halves, which is slower.
#if OQAM_VECTOR_BYTES == 32 && defined(__x86_64__) && !defined(__clang__)
#define OQAM_SHUFFLE_IN_HALVES
#endif

/// The real parts (0) or the imaginary parts (1) of two vectors of complex values.
template <int part>
inline floats parts_of(floats low, floats high) {
#ifdef OQAM_SHUFFLE_IN_HALVES
    typedef double pairs __attribute__((vector_size(OQAM_VECTOR_BYTES)));
    const floats picked = __builtin_ia32_shufps256(low, high, part ? 0b11'01'11'01 : 0b10'00'10'00);
    return floats(__builtin_ia32_permdf256(pairs(picked), 0b11'01'10'00));
#else
    return part ? shuffle<odds>(low, high) : shuffle<evens>(low, high);
#endif
}

/// The lower (0) or the upper (1) half of a vector of values, each in two lanes. It may read the
/// whole vector.
template <int half = 0>
inline floats load_twice(const float* from) {
#ifdef OQAM_SHUFFLE_IN_HALVES
    from += half * lanes / 2;
    const floats both =
        __builtin_ia32_vbroadcastf128_ps256((const __attribute__((vector_size(16))) float*)from);
    return __builtin_ia32_vpermilvarps256(both, ints{0, 0, 1, 1, 2, 2, 3, 3});
#else
    const floats values = load(from);
    return half ? shuffle<zipped_high>(values, values) : shuffle<zipped_low>(values, values);
#endif
}

inline floats magnitude(floats a) {
    return floats(ints(a) & 0x7fffffff);
}

/// `a` if it is the smaller, so a NaN in `a` gives `b`.
inline floats smaller(floats a, floats b) {
    return a < b ? a : b;
}

inline floats larger(floats a, floats b) {
    return a > b ? a : b;
}

inline floats with_sign_of(floats sign, floats positive) {
    return floats(ints(positive) | (ints(sign) & INT32_MIN));
}

inline void store_complex(float* to, floats real, floats imaginary) {
    store(to, shuffle<zipped_low>(real, imaginary));
    store(to + lanes, shuffle<zipped_high>(real, imaginary));
}

inline floats times_j(floats a) {
    return floats(ints(shuffle<swapped_pairs>(a, a)) ^ ints(repeat(-0.0f, 0.0f)));
}

inline floats complex_product(floats a, floats b) {
    return a * shuffle<even_twice>(b, b) + times_j(a) * shuffle<odd_twice>(b, b);
}

/// Sums the even and the odd lanes into result[0] and result[1].
inline void sum_pairs(float* result, floats value) {
    result[0] = result[1] = 0;
    for (size_t lane = 0; lane < lanes; lane += 2) {
        result[0] += value[lane];
        result[1] += value[lane + 1];
    }
}

struct whole_vector {
    floats get(const float* from) const { return load(from); }
    void put(float* to, floats value) const { store(to, value); }
};

struct part_vector {
    size_t used;
    floats get(const float* from) const {
        floats value{};
        __builtin_memcpy(&value, from, used * sizeof(float));
        return value;
    }
    void put(float* to, floats value) const { __builtin_memcpy(to, &value, used * sizeof(float)); }
};

/// Calls body(offset, access) across `width` floats. The ragged end takes the same arithmetic as
/// the rest, so a result does not depend on where a call ends.
template <class Body>
inline void for_each_vector(size_t width, Body body) {
    size_t offset = 0;
#pragma GCC unroll 2
    for (; offset + lanes <= width; offset += lanes)
        body(offset, whole_vector{});
    if (offset < width)
        body(offset, part_vector{width - offset});
}

/// As for_each_vector, but calls body(offset, access, chain) with the chains taking turns. A sum in
/// each chain does not wait for the one before.
constexpr size_t chains = 4;
template <class Body>
inline void for_each_vector_in_chains(size_t width, Body body) {
    size_t offset = 0;
    for (; offset + chains * lanes <= width; offset += chains * lanes)
#pragma GCC unroll 4
        for (size_t chain = 0; chain < chains; ++chain)
            body(offset + chain * lanes, whole_vector{}, chain);
    for_each_vector(width - offset, [&](size_t i, auto io) { body(offset + i, io, 0); });
}

} // namespace
