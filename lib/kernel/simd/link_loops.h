#pragma once

#include "loops.h"
#include "vectors.h"

// The loops that only the packet link needs.
namespace {

namespace simd = gr::oqam::simd;

void copy_usable(float* out, const float* in, size_t width) {
    for_each_vector(width, [=](size_t i, auto io) {
        const floats value = io.get(in + i), size = magnitude(value);
        io.put(out + i, floats(ints(value) & (size < 1e12f) & (size > 1e-17f)));
    });
}

float peak(const float* in, size_t width) {
    floats parts[chains] = {};
    for_each_vector_in_chains(width, [&](size_t i, auto io, size_t chain) {
        parts[chain] = larger(magnitude(io.get(in + i)), parts[chain]);
    });
    const floats largest = larger(larger(parts[0], parts[1]), larger(parts[2], parts[3]));
    float result = 0;
    for (size_t lane = 0; lane < lanes; ++lane)
        result = largest[lane] > result ? largest[lane] : result;
    return result;
}

size_t count_above(const float* in, size_t width, float level) {
    ints counts{};
    for_each_vector(width, [&](size_t i, auto io) { counts -= magnitude(io.get(in + i)) > level; });
    size_t result = 0;
    for (size_t lane = 0; lane < lanes; ++lane)
        result += counts[lane];
    return result;
}

void add_power(float* powers, const float* in, size_t count) {
    size_t i = 0;
    for (; i + lanes <= count; i += lanes) {
        const floats low = load(in + 2 * i), high = load(in + 2 * i + lanes);
        const floats real = parts_of<0>(low, high), imaginary = parts_of<1>(low, high);
        store(powers + i, load(powers + i) + real * real + imaginary * imaginary);
    }
    for (; i < count; ++i)
        powers[i] += in[2 * i] * in[2 * i] + in[2 * i + 1] * in[2 * i + 1];
}

void demap(const simd::demapping& given) {
    const simd::demapping job = given;
    const float half_range = 1 << (job.bits - 1), per_step = 1 / job.step;
    // The levels on either side of a boundary lie one step from it.
    const float llr_per_step = 2 * job.step * job.step;
    for (size_t i = 0; i < job.count; i += lanes) {
        const floats low = load(job.equalized + 2 * i), high = load(job.equalized + 2 * i + lanes);
        const floats scale = load(job.precision + i) * llr_per_step;
        floats distance = parts_of<0>(low, high) * per_step;
        float boundary = half_range;
        for (size_t bit = 0; bit < job.bits; ++bit, boundary /= 2) {
            store(job.soft_bits + bit * job.plane_stride + i, distance * scale);
            distance = boundary - magnitude(distance);
        }
    }
}

void decide(const simd::deciding& given) {
    const simd::deciding job = given;
    const float half_range = 1 << (job.bits - 1), per_step = 1 / job.step;
    for (size_t i = 0; i < job.count; i += lanes) {
        const floats low = load(job.equalized + 2 * i), high = load(job.equalized + 2 * i + lanes);
        const floats value = parts_of<0>(low, high) * per_step, leak = parts_of<1>(low, high);
        const floats index = smaller(magnitude(value) * 0.5f, repeat(half_range - 1));
        const floats whole = __builtin_convertvector(__builtin_convertvector(index, ints), floats);
        const floats level = with_sign_of(value, (2 * whole + 1) * job.step);
        const floats kept =
            with_sign_of(leak, smaller(magnitude(leak), repeat(simd::largest_interference)));
        const floats trust = load(job.trust + i);
        const floats miss = value * job.step - level;
        store(job.misses + i, miss);
        store(job.errors + i, miss * trust);
        store_complex(job.weighted + 2 * i, level * trust, -kept * trust);
    }
}

void viterbi(uint16_t* choices, const int16_t* soft_bits, size_t runs) {
    typedef uint16_t words __attribute__((vector_size(OQAM_VECTOR_BYTES)));
    constexpr size_t width = sizeof(shorts) / 2, half = simd::viterbi_states / 2 / width;
    // States i and i + 32 lead to 2i and 2i + 1, by branches that differ only in sign.
    shorts signs[2][half], metrics[2 * half];
    for (size_t i = 0; i < simd::viterbi_states / 2; ++i)
        for (size_t output = 0; output < 2; ++output)
            signs[output][i / width][i % width] =
                1 - 2 * __builtin_parity(2 * i & simd::code_masks[output]);
    for (shorts& metric : metrics)
        metric = shorts{} - int16_t(12 * simd::largest_soft_bit);
    metrics[0][0] = 0;

    for (size_t run = 0; run < runs; ++run, choices += simd::viterbi_states) {
        words chosen[2 * half] = {};
        for (size_t step = 0; step < simd::viterbi_run; ++step, soft_bits += 2) {
            shorts next[2 * half];
#pragma GCC unroll 4
            for (size_t v = 0; v < half; ++v) {
                const shorts branch = signs[0][v] * soft_bits[0] + signs[1][v] * soft_bits[1];
                const shorts stay0 = metrics[v] + branch, cross0 = metrics[half + v] - branch;
                const shorts stay1 = metrics[v] - branch, cross1 = metrics[half + v] + branch;
                const shorts even = stay0 > cross0 ? stay0 : cross0;
                const shorts odd = stay1 > cross1 ? stay1 : cross1;
                chosen[v] += chosen[v] - words(even == cross0);
                chosen[half + v] += chosen[half + v] - words(odd == cross1);
                next[2 * v] = shuffle<zipped_low>(even, odd);
                next[2 * v + 1] = shuffle<zipped_high>(even, odd);
            }
#pragma GCC unroll 8
            for (size_t v = 0; v < 2 * half; ++v)
                metrics[v] = next[v];
        }
        // Metrics differ by at most 24 soft bits, and a run adds at most 32: 16 bits hold that.
        const int16_t reference = metrics[0][0];
#pragma GCC unroll 8
        for (size_t v = 0; v < 2 * half; ++v) {
            metrics[v] -= reference;
            store(choices + v * width, chosen[v]);
        }
    }
}

} // namespace
