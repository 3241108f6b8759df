// The inner loops against their scalar definitions, for vector widths and CPUs that the Python
// tests cannot reach on this machine. Links with a copy of loops.cc named `tested`.
#include "kernel/simd/loops.h"

#include <algorithm>
#include <complex>
#include <cstdio>
#include <random>
#include <vector>

namespace gr::oqam::simd {
extern const loops tested;
}

namespace {
namespace simd = gr::oqam::simd;
using simd::tested;
using complex = std::complex<float>;
using values = std::vector<complex>;

std::mt19937 engine(1);
int passed = 0, failed = 0;

values noise(size_t count) {
    std::normal_distribution<float> normal;
    values made(count + 16);
    std::generate(made.begin(), made.end(), [&] {
        return complex{normal(engine), normal(engine)};
    });
    return made;
}

float* raw(values& items) {
    return reinterpret_cast<float*>(items.data());
}

template <class Error>
void expect_small(const char* name, size_t count, Error error) {
    bool holds = true;
    for (size_t i = 0; i < count; ++i)
        holds &= std::abs(error(i)) < 2e-4;
    ++(holds ? passed : failed);
    if (!holds)
        std::printf("%s is wrong for %zu values\n", name, count);
}

void test_products(size_t n) {
    values a = noise(n), b = noise(n), out = noise(n);
    for (unsigned turns = 0; turns < 4; ++turns) {
        tested.multiply(raw(out), raw(a), raw(b), n, turns);
        expect_small("multiply", n, [&](size_t i) {
            return out[i] - a[i] * b[i] * std::polar(1.f, turns * 1.5707963f);
        });
    }
    tested.multiply_real(raw(out), raw(a), raw(b), n, false);
    tested.multiply_add(raw(out), raw(a), raw(b), n);
    tested.multiply_real(raw(out), raw(b), raw(a), n, true);
    expect_small("multiply_add", n, [&](size_t i) {
        return out[i] - raw(a)[i] * b[i] - a[i] * b[i] - raw(b)[i] * a[i];
    });
    tested.multiply_pair(raw(out), raw(a), raw(b), raw(b), n);
    expect_small("multiply_pair", n,
                 [&](size_t i) { return 2.f * out[i] - complex(raw(a)[i], raw(b)[i]) * b[i]; });
    values rest = noise(n);
    tested.split_mirrored(raw(out), raw(rest), raw(a), n);
    expect_small("split_mirrored", n, [&](size_t i) {
        const complex far = std::conj(a[n - 1 - i]);
        return std::abs(out[i] - a[i] - far) + std::abs(rest[i] - a[i] + far);
    });
    tested.rotate(raw(out), raw(a), raw(b), raw(b) + 2, 0.125, n);
    expect_small("rotate", n, [&](size_t i) {
        return out[i] - (a[i] - b[0]) * b[1] * std::polar(1.f, 0.125f * i);
    });
}

void test_sums(size_t n) {
    values a = noise(n), b = noise(n), out(n + 1);
    complex product;
    float peak = 0;
    size_t above = 0;
    for (size_t i = 0; i < n; ++i) {
        product += b[i] * std::conj(a[i]);
        peak = std::max(peak, std::abs(raw(a)[i]));
        above += std::abs(raw(a)[i]) > 1;
    }
    tested.dot(raw(out), raw(b), raw(a), n);
    const complex errors[] = {out[0] - product, tested.peak(raw(a), n) - peak,
                              float(tested.count_above(raw(a), n, 1) != above)};
    expect_small("sums", std::size(errors), [&](size_t i) { return errors[i]; });
    std::vector<float> powers(n, 1);
    tested.add_power(powers.data(), raw(a), n);
    expect_small("add_power", n, [&](size_t i) { return powers[i] - 1 - std::norm(a[i]); });
    raw(a)[n - 1] = NAN;
    tested.copy_usable(raw(out), raw(a), n);
    expect_small("copy_usable", n,
                 [&](size_t i) { return raw(out)[i] - (i + 1 < n ? raw(a)[i] : 0); });
}

void test_filters(size_t n, size_t tap_rows, size_t count) {
    constexpr size_t out_rows = 7;
    values in = noise(16 * n), taps = noise(8 * n), out = noise(out_rows * n);
    const float *in_rows[16], *tap_pointers[8];
    float* out_pointers[out_rows];
    for (size_t r = 0; r < 16; ++r) {
        in_rows[r] = raw(in) + 2 * n * r;
        tap_pointers[r % 8] = raw(taps) + n * (r % 8);
        out_pointers[r % out_rows] = raw(out) + 2 * n * (r % out_rows);
    }
    const simd::column_filter filters[] = {{in_rows, tap_pointers},
                                           {in_rows + 1, tap_pointers + 1}};
    tested.filter_columns(out_pointers, out_rows, filters, count, tap_rows, 2 * n);
    expect_small("filter_columns", out_rows * n, [&](size_t i) {
        complex sum;
        for (size_t f = 0; f < count; ++f)
            for (size_t r = f; r < f + tap_rows; ++r)
                sum += tap_pointers[r][i % n] * in[i + r * n];
        return out[i] - sum;
    });
    const uint32_t delays[] = {0, 3};
    std::fill(out.begin(), out.end(), 1);
    taps[2] *= 0.01f, taps[3] *= 0.01f;
    tested.delay_line(raw(out), raw(in) + 6, delays, raw(taps),
                      count == 2 ? raw(taps) + 4 : nullptr, 2, 5, n);
    expect_small("delay_line", n, [&](size_t i) {
        const float time = count == 2 ? 5 + i : 0;
        return out[i] - 1.f - (taps[0] + time * taps[2]) * in[i + 3] -
               (taps[1] + time * taps[3]) * in[i];
    });
    values line = noise(n + 7);
    const float weights[] = {1, -2, 3, 0.5f, -1, 0.25f, 2, -0.75f};
    tested.real_fir(raw(out), raw(line) + 14, weights, 8, n);
    expect_small("real_fir", n, [&](size_t i) {
        complex sum;
        for (size_t t = 0; t < 8; ++t)
            sum += weights[t] * line[i + 7 - t];
        return out[i] - sum;
    });
}

void test_demap() {
    constexpr size_t n = 48;
    values z = noise(n), weighted(n);
    std::vector<float> twos(n, 2), soft(2 * n), misses(n), errors(n);
    // Levels 1 apart, at a precision of 4, give LLRs of 4 per unit of distance.
    std::vector<float> fours(n, 4);
    tested.demap({raw(z), fours.data(), n, 2, 0.5f, soft.data(), n});
    tested.decide({raw(z), twos.data(), n, 2, 0.5f, misses.data(), errors.data(), raw(weighted)});
    expect_small("demap", n, [&](size_t i) {
        const float x = z[i].real(), level = std::copysign(std::abs(x) > 1 ? 1.5f : 0.5f, x);
        return std::abs(soft[i] - 4 * x) + std::abs(soft[n + i] - 4 * (1 - std::abs(x))) +
               std::abs(misses[i] - (x - level)) + std::abs(errors[i] - 2 * (x - level)) +
               std::abs(weighted[i] - 2.f * complex(level, -z[i].imag()));
    });
}

void test_viterbi() {
    constexpr size_t steps = 1600;
    std::vector<int> bits(steps);
    std::vector<int16_t> soft;
    for (unsigned t = 0, state = 0; t < steps; ++t) {
        state = state << 1 | (bits[t] = t + 6 < steps && engine() & 1);
        for (unsigned mask : simd::code_masks)
            soft.push_back((__builtin_parity(state & mask) != (soft.size() % 17 == 9) ? -1 : 1) *
                           simd::largest_soft_bit);
    }
    std::vector<uint16_t> choices(4 * steps);
    tested.viterbi(choices.data(), soft.data(), steps / 16);
    for (unsigned t = steps, state = 0; t-- > 0;) {
        bits[t] -= state & 1;
        state = state >> 1 |
                (choices[t / 16 * 64 + state % 2 * 32 + state / 2] >> (15 - t % 16) & 1) << 5;
    }
    expect_small("viterbi", steps, [&](size_t t) { return bits[t]; });
}
} // namespace

int main() {
    for (size_t n : {1, 2, 7, 16, 37, 150}) {
        test_products(n);
        test_sums(n);
        for (size_t tap_rows = 1; tap_rows <= 5; ++tap_rows)
            for (size_t count : {1, 2})
                test_filters(n, tap_rows, count);
    }
    test_demap();
    test_viterbi();
    std::printf("%d checks hold, %d do not\n", passed, failed);
    return failed != 0;
}
