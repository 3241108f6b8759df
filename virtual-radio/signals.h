// The little signal processing that a radio's front end needs.
#pragma once

#include <algorithm>
#include <complex>
#include <numbers>
#include <random>
#include <span>
#include <vector>

namespace virtual_radio {

using sample = std::complex<float>;
using std::numbers::pi;

inline float amplitude_of(double db) {
    return std::pow(10, db / 20);
}

/// out[n] += gain in[n] exp(2πj cycles (first + n))
inline void add_shifted(std::span<const sample> in, float gain, double cycles, long first,
                        sample* out) {
    auto phasor = std::polar<double>(gain, 2 * pi * std::fmod(cycles * (long double)first, 1));
    const auto step = std::polar(1.0, 2 * pi * cycles);
    for (const sample value : in) {
        *out++ += value * sample(phasor);
        phasor *= step;
    }
}

/// Rounds I and Q to `bits`, with a full scale of 1. Returns how many did not fit.
inline long convert(std::span<sample> samples, int bits, bool wraps) {
    const float scale = (1 << (bits - 1)) - 1, period = 1 << bits;
    long beyond = 0;
    for (float& part : std::span(reinterpret_cast<float*>(samples.data()), 2 * samples.size())) {
        float code = std::rint(part * scale);
        if (std::abs(code) > scale) {
            ++beyond;
            code = wraps ? std::remainder(code, period) : std::copysign(scale, code);
        }
        part = code / scale;
    }
    return beyond;
}

/// Gaussian, of power 1. It draws from a table, to be fast.
class noise {
public:
    noise() {
        std::normal_distribution<float> normal(0, std::sqrt(0.5f));
        for (sample& value : d_table)
            value = {normal(d_random), normal(d_random)};
    }
    sample operator()() { return d_table[d_random() >> 48]; }

private:
    std::linear_congruential_engine<uint64_t, 6364136223846793005, 1, 0> d_random;
    std::vector<sample> d_table = std::vector<sample>(1 << 16);
};

/// A sinc under a Hann window, which is 6 dB down at ±width/2 cycles per sample.
class lowpass {
public:
    /// A width of 0, or of 1 or more, leaves the samples alone.
    void apply(std::span<sample> samples, double width) {
        if (width <= 0 || width >= 1)
            return;
        d_history.insert(d_history.end(), samples.begin(), samples.end());
        std::ranges::fill(samples, 0);
        for (int k = -half; k <= half; ++k) {
            const float tap = (k ? std::sin(pi * width * k) / (pi * k) : width) *
                              (1 + std::cos(pi * k / (half + 1))) / 2;
            for (size_t n = 0; n < samples.size(); ++n)
                samples[n] += tap * d_history[n + half + k];
        }
        d_history.erase(d_history.begin(), d_history.end() - 2 * half);
    }

private:
    static constexpr int half = 32;
    std::vector<sample> d_history = std::vector<sample>(2 * half);
};

} // namespace virtual_radio
