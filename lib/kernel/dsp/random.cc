#include "random.h"

#include <array>
#include <cmath>

namespace gr::oqam::kernel {

namespace {
uint64_t split_mix(uint64_t& counter) {
    uint64_t value = counter += 0x9e3779b97f4a7c15;
    value = (value ^ value >> 30) * 0xbf58476d1ce4e5b9;
    value = (value ^ value >> 27) * 0x94d049bb133111eb;
    return value ^ value >> 31;
}

uint64_t rotated(uint64_t value, int bits) {
    return value << bits | value >> (64 - bits);
}

/// A falling density, covered by layers of equal area (Marsaglia and Tsang, 2000). Layer i is
/// `width[i]` wide and lies from `height[i]` to `height[i + 1]`. Layer 0 stands for the tail too.
template <size_t layers>
struct ziggurat {
    template <class Density, class Inverse>
    ziggurat(double tail_start, double tail_area, Density density, Inverse inverse) {
        const double area = tail_start * density(tail_start) + tail_area;
        width[0] = area / density(tail_start);
        width[1] = tail_start;
        height[1] = density(tail_start);
        for (size_t i = 2; i < layers; ++i) {
            height[i] = height[i - 1] + area / width[i - 1];
            width[i] = inverse(height[i]);
        }
        height[layers] = 1;
    }

    double height_at(size_t layer, double share) const {
        return height[layer] + share * (height[layer + 1] - height[layer]);
    }

    std::array<double, layers + 1> width{}, height{};
};

double bell(double x) {
    return std::exp(-x * x / 2);
}
double decay(double x) {
    return std::exp(-x);
}

// The starts of the tails are those for which the layers reach the top exactly.
constexpr double normal_tail_start = 3.4426198558966521,
                 exponential_tail_start = 7.6971174701310497;
const ziggurat<128> normal_layers(normal_tail_start,
                                  std::sqrt(pi / 2) * std::erfc(normal_tail_start / std::sqrt(2)),
                                  bell, [](double y) { return std::sqrt(-2 * std::log(y)); });
const ziggurat<256> exponential_layers(exponential_tail_start, decay(exponential_tail_start), decay,
                                       [](double y) { return -std::log(y); });

/// The low 8 bits of a draw pick the layer, and the others this share of its width.
double share_of(uint64_t bits) {
    return int64_t(bits >> 8) * 0x1p-56;
}
} // namespace

random_stream::random_stream(uint64_t seed, uint64_t stream) {
    uint64_t counter = split_mix(seed) ^ (stream * 0xd1342543de82ef95);
    d_state[0] = split_mix(counter);
    d_state[1] = split_mix(counter);
}

inline uint64_t random_stream::next() {
    const uint64_t result = d_state[0] + d_state[1], mixed = d_state[0] ^ d_state[1];
    d_state[0] = rotated(d_state[0], 55) ^ mixed ^ mixed << 14;
    d_state[1] = rotated(mixed, 36);
    return result;
}

uint64_t random_stream::bits() {
    return next();
}

double random_stream::uniform() {
    return (next() >> 11) * 0x1p-53;
}

inline double random_stream::normal() {
    for (;;) {
        const uint64_t bits = next();
        const size_t layer = (bits & 255) >> 1;
        const double sign = int(bits & 1) * 2 - 1, x = share_of(bits) * normal_layers.width[layer];
        if (x < normal_layers.width[layer + 1])
            return sign * x;
        if (layer == 0)
            return sign * normal_tail(normal_tail_start);
        if (normal_layers.height_at(layer, uniform()) < bell(x))
            return sign * x;
    }
}

double random_stream::normal_tail(double start) {
    for (;;) {
        const double beyond = exponential() / start;
        if (2 * exponential() > beyond * beyond)
            return start + beyond;
    }
}

double random_stream::exponential() {
    // The tail of an exponential is the same exponential, further out.
    for (double offset = 0;;) {
        const uint64_t bits = next();
        const size_t layer = bits & 255;
        const double x = share_of(bits) * exponential_layers.width[layer];
        if (x < exponential_layers.width[layer + 1])
            return offset + x;
        if (layer == 0)
            offset += exponential_tail_start;
        else if (exponential_layers.height_at(layer, uniform()) < decay(x))
            return offset + x;
    }
}

complex random_stream::gaussian() {
    const float real = normal();
    return {real, float(normal())};
}

} // namespace gr::oqam::kernel
