#pragma once

#include "loops.h"
#include "vectors.h"

// The loops of the filter banks, the channel and the equaliser.
namespace {

void multiply(float* out, const float* a, const float* b, size_t count) {
    for_each_vector(2 * count, [=](size_t i, auto io) {
        io.put(out + i, complex_product(io.get(a + i), io.get(b + i)));
    });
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
        const floats value = load(real + i);
        write(2 * i, shuffle<zipped_low>(value, value));
        write(2 * i + lanes, shuffle<zipped_high>(value, value));
    }
    for (i *= 2; i < 2 * count; ++i)
        out[i] = (add ? out[i] : 0) + real[i / 2] * b[i];
}

struct phasor {
    double real, imaginary;
    phasor operator*(phasor b) const {
        return {real * b.real - imaginary * b.imaginary, real * b.imaginary + imaginary * b.real};
    }
};

void rotate(float* out, const float* in, const float* offset, const float* start, double step,
            size_t count) {
    // A short table times a phasor kept in double precision: no error builds up.
    constexpr size_t run = 16;
    const phasor turn{__builtin_cos(step), __builtin_sin(step)};
    float table[2 * run];
    phasor run_turn{1, 0};
    for (size_t i = 0; i < run; ++i, run_turn = run_turn * turn) {
        table[2 * i] = run_turn.real;
        table[2 * i + 1] = run_turn.imaginary;
    }
    const floats removed = repeat(offset[0], offset[1]);
    phasor base{start[0], start[1]};
    for (size_t first = 0; first < count; first += run, base = base * run_turn) {
        const floats real = repeat(base.real), imaginary = repeat(base.imaginary);
        const auto body = [&](size_t i, auto io) {
            const floats x = complex_product(io.get(in + 2 * first + i) - removed, load(table + i));
            io.put(out + 2 * first + i, x * real + times_j(x) * imaginary);
        };
        if (count - first >= run)
            for_each_vector(2 * run, body);
        else
            for_each_vector(2 * (count - first), body);
    }
}

void dot(float* result, const float* a, const float* b, size_t count) {
    floats direct{}, crossed{};
    for_each_vector(2 * count, [&](size_t i, auto io) {
        const floats x = io.get(a + i), y = io.get(b + i);
        direct += x * y;
        crossed += shuffle<swapped_pairs>(x, x) * y;
    });
    float real[2], imaginary[2];
    sum_pairs(real, direct);
    sum_pairs(imaginary, crossed);
    result[0] = real[0] + real[1];
    result[1] = imaginary[0] - imaginary[1];
}

// Several output rows at once share their loads: the inputs slide through registers.
// A `fixed_taps` of 0 means that the number is only known at run time.
template <size_t rows, size_t fixed_taps, bool add>
void filter_rows(float* const* __restrict out, const float* const* __restrict in,
                 const float* const* __restrict taps, size_t tap_rows, size_t width) {
    for_each_vector(width, [=](size_t k, auto io) {
        floats sum[rows], window[rows];
#pragma GCC unroll 4
        for (size_t s = 0; s < rows; ++s) {
            sum[s] = add ? io.get(out[s] + k) : floats{};
            window[s] = s ? io.get(in[s - 1] + k) : floats{};
        }
#pragma GCC unroll 4
        for (size_t r = 0; r < (fixed_taps ? fixed_taps : tap_rows); ++r) {
            const floats tap = io.get(taps[r] + k);
#pragma GCC unroll 4
            for (size_t s = 0; s < rows; ++s) {
                window[s] = s + 1 < rows ? window[s + 1] : io.get(in[r + s] + k);
                sum[s] += tap * window[s];
            }
        }
#pragma GCC unroll 4
        for (size_t s = 0; s < rows; ++s)
            io.put(out[s] + k, sum[s]);
    });
}

template <size_t fixed_taps, bool add>
void filter_all_rows(float* const* out, size_t out_rows, const float* const* in,
                     const float* const* taps, size_t tap_rows, size_t width) {
    size_t s = 0;
    for (; s + 4 <= out_rows; s += 4)
        filter_rows<4, fixed_taps, add>(out + s, in + s, taps, tap_rows, width);
    for (; s + 2 <= out_rows; s += 2)
        filter_rows<2, fixed_taps, add>(out + s, in + s, taps, tap_rows, width);
    if (s < out_rows)
        filter_rows<1, fixed_taps, add>(out + s, in + s, taps, tap_rows, width);
}

template <bool add>
auto filter_for(size_t tap_rows) {
    return tap_rows == 4   ? filter_all_rows<4, add>
           : tap_rows == 3 ? filter_all_rows<3, add>
                           : filter_all_rows<0, add>;
}

void filter_columns(float* const* out, size_t out_rows, const float* const* in,
                    const float* const* taps, size_t tap_rows, size_t width, bool add) {
    const auto filter = add ? filter_for<true>(tap_rows) : filter_for<false>(tap_rows);
    filter(out, out_rows, in, taps, tap_rows, width);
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
