#pragma once

#include "loops.h"
#include "vectors.h"

// The loops of the filter banks, the channel and the equaliser.
namespace {

namespace simd = gr::oqam::simd;

// The quarter turns only change which product is added to which, so they cost nothing.
template <unsigned turns>
void multiply_turned(float* out, const float* a, const float* b, size_t count) {
    for_each_vector(2 * count, [=](size_t i, auto io) {
        const floats x = io.get(a + i), y = io.get(b + i), jx = times_j(x);
        const floats real = shuffle<even_twice>(y, y), imaginary = shuffle<odd_twice>(y, y);
        io.put(out + i, turns == 0   ? x * real + jx * imaginary
                        : turns == 1 ? jx * real - x * imaginary
                        : turns == 2 ? -x * real - jx * imaginary
                                     : x * imaginary - jx * real);
    });
}

void multiply(float* out, const float* a, const float* b, size_t count, unsigned quarter_turns) {
    static constexpr decltype(&multiply_turned<0>) by_turns[] = {
        multiply_turned<0>, multiply_turned<1>, multiply_turned<2>, multiply_turned<3>};
    by_turns[quarter_turns % 4](out, a, b, count);
}

void multiply_add(float* out, const float* a, const float* b, size_t count) {
    for_each_vector(2 * count, [=](size_t i, auto io) {
        io.put(out + i, io.get(out + i) + complex_product(io.get(a + i), io.get(b + i)));
    });
}

void multiply_real(float* out, const float* real, const float* b, size_t count, bool add) {
    const auto write = [=](size_t i, floats factor) {
        const floats product = factor * load(b + i);
        store(out + i, add ? load(out + i) + product : product);
    };
    size_t i = 0;
    for (; i + lanes <= count; i += lanes) {
        const floats low = load_twice<0>(real + i), high = load_twice<1>(real + i);
        write(2 * i, low);
        write(2 * i + lanes, high);
    }
    for (i *= 2; i < 2 * count; ++i)
        out[i] = (add ? out[i] : 0) + real[i / 2] * b[i];
}

void multiply_pair(float* out, const float* real, const float* imaginary, const float* b,
                   size_t count) {
    size_t i = 0;
    for (; i + lanes <= count; i += lanes) {
        const floats x = 0.5f * load(real + i), y = 0.5f * load(imaginary + i);
        const size_t low = 2 * i, high = low + lanes;
        store(out + low, complex_product(shuffle<zipped_low>(x, y), load(b + low)));
        store(out + high, complex_product(shuffle<zipped_high>(x, y), load(b + high)));
    }
    for (; i < count; ++i) {
        out[2 * i] = 0.5f * (real[i] * b[2 * i] - imaginary[i] * b[2 * i + 1]);
        out[2 * i + 1] = 0.5f * (real[i] * b[2 * i + 1] + imaginary[i] * b[2 * i]);
    }
}

void split_mirrored(float* sum, float* difference, const float* in, size_t count) {
    const size_t width = 2 * count;
    const floats conjugating = repeat(1, -1);
    size_t i = 0;
    for (; i + lanes <= width; i += lanes) {
        const floats value = load(in + i), far = load(in + width - lanes - i);
        const floats mirrored = shuffle<reversed_pairs>(far, far) * conjugating;
        store(sum + i, value + mirrored);
        store(difference + i, value - mirrored);
    }
    for (; i < width; ++i) {
        const float mirrored = in[(width - 1 - i) ^ 1] * conjugating[i % 2];
        sum[i] = in[i] + mirrored;
        difference[i] = in[i] - mirrored;
    }
}

struct phasor {
    double real, imaginary;
    floats times(floats x) const {
        return x * repeat(real) + shuffle<swapped_pairs>(x, x) * repeat(-imaginary, imaginary);
    }
    phasor operator*(phasor b) const {
        return {real * b.real - imaginary * b.imaginary, real * b.imaginary + imaginary * b.real};
    }
};

void rotate(float* out, const float* in, const float* offset, const float* start, double step,
            size_t count) {
    // A short table times a phasor kept in double precision: no error builds up.
    constexpr size_t side = 8, run = side * side;
    phasor fine[side + 1] = {{1, 0}, {__builtin_cos(step), __builtin_sin(step)}};
    for (size_t i = 2; i <= side; ++i)
        fine[i] = fine[i / 2] * fine[i - i / 2];
    float first_row[2 * side], table[2 * run];
    for (size_t i = 0; i < side; ++i) {
        first_row[2 * i] = fine[i].real;
        first_row[2 * i + 1] = fine[i].imaginary;
    }
    phasor run_turn{1, 0};
    for (size_t row = 0; row < side; ++row, run_turn = run_turn * fine[side])
        for (size_t i = 0; i < 2 * side; i += lanes)
            store(table + 2 * side * row + i, run_turn.times(load(first_row + i)));

    const floats removed = repeat(offset[0], offset[1]);
    phasor base{start[0], start[1]};
    for (size_t first = 0; first < count; first += run, base = base * run_turn)
        for_each_vector(2 * (count - first < run ? count - first : run), [=, &table](size_t i,
                                                                                     auto io) {
            io.put(
                out + 2 * first + i,
                base.times(complex_product(io.get(in + 2 * first + i) - removed, load(table + i))));
        });
}

void dot(float* result, const float* a, const float* b, size_t count) {
    floats direct[chains] = {}, crossed[chains] = {};
    for_each_vector_in_chains(2 * count, [&](size_t i, auto io, size_t chain) {
        const floats x = io.get(a + i), y = io.get(b + i);
        direct[chain] += x * y;
        crossed[chain] += shuffle<swapped_pairs>(x, x) * y;
    });
    float real[2], imaginary[2];
    sum_pairs(real, (direct[0] + direct[1]) + (direct[2] + direct[3]));
    sum_pairs(imaginary, (crossed[0] + crossed[1]) + (crossed[2] + crossed[3]));
    result[0] = real[0] + real[1];
    result[1] = imaginary[0] - imaginary[1];
}

// Several output rows at once share their loads: the inputs slide through registers.
// A `fixed_taps` of 0 means that the number is only known at run time.
template <size_t rows, size_t fixed_taps, size_t filters>
void filter_rows(const simd::column_filter* given, size_t first, float* const* given_out,
                 size_t tap_rows, size_t width) {
    // Copies, which the compiler knows that no store can change.
    constexpr size_t held = fixed_taps ? fixed_taps : 1;
    const float *in[filters][held + rows], *taps[filters][held];
    float* out[rows];
    for (size_t s = 0; s < rows; ++s)
        out[s] = given_out[first + s];
    for (size_t f = 0; f < filters; ++f) {
        for (size_t r = 0; r + 1 < held + rows; ++r)
            in[f][r] = given[f].in[first + r];
        for (size_t r = 0; r < held; ++r)
            taps[f][r] = given[f].taps[r];
    }
    for_each_vector(width, [&](size_t k, auto io) {
        floats sum[rows] = {}, window[rows];
#pragma GCC unroll 2
        for (size_t f = 0; f < filters; ++f) {
#pragma GCC unroll 4
            for (size_t s = 1; s < rows; ++s)
                window[s] = io.get(in[f][s - 1] + k);
#pragma GCC unroll 4
            for (size_t r = 0; r < (fixed_taps ? fixed_taps : tap_rows); ++r) {
                const floats tap = load_twice((fixed_taps ? taps[f][r] : given[f].taps[r]) + k / 2);
                const floats next = io.get(
                    (fixed_taps ? in[f][r + rows - 1] : given[f].in[first + r + rows - 1]) + k);
#pragma GCC unroll 4
                for (size_t s = 0; s < rows; ++s) {
                    window[s] = s + 1 < rows ? window[s + 1] : next;
                    sum[s] += tap * window[s];
                }
            }
        }
#pragma GCC unroll 4
        for (size_t s = 0; s < rows; ++s)
            io.put(out[s] + k, sum[s]);
    });
}

template <size_t fixed_taps, size_t filters>
void filter_all_rows(float* const* out, size_t out_rows, const simd::column_filter* given,
                     size_t tap_rows, size_t width) {
    size_t s = 0;
    for (; s + 4 <= out_rows; s += 4)
        filter_rows<4, fixed_taps, filters>(given, s, out, tap_rows, width);
    for (; s + 2 <= out_rows; s += 2)
        filter_rows<2, fixed_taps, filters>(given, s, out, tap_rows, width);
    if (s < out_rows)
        filter_rows<1, fixed_taps, filters>(given, s, out, tap_rows, width);
}

template <size_t filters>
auto filter_for(size_t tap_rows) {
    return tap_rows == 4   ? filter_all_rows<4, filters>
           : tap_rows == 3 ? filter_all_rows<3, filters>
                           : filter_all_rows<0, filters>;
}

void filter_columns(float* const* out, size_t out_rows, const simd::column_filter* filters,
                    size_t count, size_t tap_rows, size_t width) {
    const auto filter = count == 2 ? filter_for<2>(tap_rows) : filter_for<1>(tap_rows);
    filter(out, out_rows, filters, tap_rows, width);
}

void real_fir(float* out, const float* in, const float* taps, size_t tap_count, size_t count) {
    for_each_vector(2 * count, [=](size_t i, auto io) {
        // Four sums, so that no addition waits for the one before it.
        floats sums[4]{};
        for (size_t first = 0; first < tap_count; first += 4)
            for (size_t k = 0; k < 4; ++k)
                sums[k] += io.get(in + i - 2 * (first + k)) * taps[first + k];
        io.put(out + i, (sums[0] + sums[1]) + (sums[2] + sums[3]));
    });
}

template <bool moving>
void run_delay_line(float* out, const float* in, const uint32_t* delays, const float* gains,
                    const float* slopes, size_t taps, float start, size_t count) {
    floats ramp;
    for (size_t lane = 0; lane < lanes; ++lane)
        ramp[lane] = start + lane / 2;
    for_each_vector(2 * count, [=](size_t i, auto io) {
        floats real{}, imaginary{}, real_slope{}, imaginary_slope{};
        for (size_t t = 0; t < taps; ++t) {
            const floats x = io.get(in + i - 2 * size_t(delays[t]));
            real += x * gains[2 * t];
            imaginary += x * gains[2 * t + 1];
            if (moving) {
                real_slope += x * slopes[2 * t];
                imaginary_slope += x * slopes[2 * t + 1];
            }
        }
        if (moving) {
            const floats time = ramp + float(int(i / 2));
            real += time * real_slope;
            imaginary += time * imaginary_slope;
        }
        io.put(out + i, io.get(out + i) + real + times_j(imaginary));
    });
}

void delay_line(float* out, const float* in, const uint32_t* delays, const float* gains,
                const float* slopes, size_t taps, float start, size_t count) {
    const auto run = slopes ? run_delay_line<true> : run_delay_line<false>;
    run(out, in, delays, gains, slopes, taps, start, count);
}

} // namespace
