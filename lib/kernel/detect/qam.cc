#include "qam.h"

#include <cmath>

namespace gr::oqam::kernel {

namespace {
// Three bytes hold whole symbols of any size. Runs of so many bytes stay in the cache.
constexpr size_t group_bytes = 3, run_bytes = 80 * group_bytes;

/// A cell's bits, by pam.h: each is a sign, after the axis was folded at the boundary before.
template <size_t bits>
[[gnu::always_inline]] inline unsigned label_of(float cell, float step) {
    unsigned label = 0;
    for (size_t place = bits; place--;) {
        label = label << 1 | (cell < 0);
        cell = step * (1 << place) - std::abs(cell);
    }
    return label;
}

template <size_t bits>
OQAM_VECTORIZED void label_symbols(const float* parts, size_t count, float step,
                                   uint8_t* __restrict labels) {
    for (size_t i = 0; i < count; ++i) {
        const float real = parts[2 * i], imaginary = parts[2 * i + 1];
        if constexpr (bits == 1)
            labels[i] = real + imaginary < 0;
        else
            labels[i] =
                label_of<bits / 2>(real, step) << bits / 2 | label_of<bits / 2>(imaginary, step);
    }
}

/// Calls work with the number as a constant, so that its loops can be unrolled.
template <class Work>
void with_constant(size_t bits_per_symbol, Work work) {
    switch (bits_per_symbol) {
    case 1:
        return work(std::integral_constant<size_t, 1>());
    case 2:
        return work(std::integral_constant<size_t, 2>());
    case 4:
        return work(std::integral_constant<size_t, 4>());
    case 6:
        return work(std::integral_constant<size_t, 6>());
    default:
        return work(std::integral_constant<size_t, 8>());
    }
}
} // namespace

qam::qam(size_t bits_per_cell, bool is_doubled)
    : d_bits_per_symbol(is_doubled ? 1 : 2 * bits_per_cell) {
    require(!is_doubled || bits_per_cell == 1, "only one bit can be doubled");
    const pam levels(bits_per_cell);
    const float half_power = std::sqrt(0.5f);
    d_step = half_power * levels.step();
    const auto level = [&](unsigned label) {
        float signs[max_bits_per_cell], cell;
        for (size_t bit = 0; bit < bits_per_cell; ++bit)
            signs[bit] = label >> (bits_per_cell - 1 - bit) & 1 ? -1 : 1;
        levels.map(signs, 1, 1, &cell);
        return half_power * cell;
    };
    for (unsigned label = 0; label < 1u << d_bits_per_symbol; ++label)
        d_points.emplace_back(level(is_doubled ? label : label >> bits_per_cell), level(label));
}

void qam::map(const uint8_t* bytes, size_t count, complex* symbols) const {
    with_constant(d_bits_per_symbol, [&](auto bits) { map_with<bits>(bytes, count, symbols); });
}

void qam::decide(const complex* symbols, size_t count, uint8_t* bytes) const {
    with_constant(d_bits_per_symbol, [&](auto bits) { decide_with<bits>(symbols, count, bytes); });
}

template <size_t bits>
void qam::map_with(const uint8_t* bytes, size_t count, complex* symbols) const {
    constexpr size_t per_group = 8 * group_bytes / bits;
    const complex* const points = d_points.data();
    const auto map_group = [=](const uint8_t* three, complex* out) {
        const unsigned group = three[0] << 16 | three[1] << 8 | three[2];
        for (size_t i = 0; i < per_group; ++i)
            out[i] = points[group >> bits * (per_group - 1 - i) & ((1 << bits) - 1)];
    };
    const size_t groups = count / group_bytes, rest = count % group_bytes;
    for (size_t group = 0; group < groups; ++group)
        map_group(bytes + group * group_bytes, symbols + group * per_group);
    uint8_t last_bytes[group_bytes] = {};
    complex last_symbols[per_group];
    std::copy_n(bytes + count - rest, rest, last_bytes);
    map_group(last_bytes, last_symbols);
    std::copy_n(last_symbols, symbols_for(rest), symbols + groups * per_group);
}

template <size_t bits>
void qam::decide_with(const complex* symbols, size_t count, uint8_t* bytes) const {
    constexpr size_t per_group = 8 * group_bytes / bits;
    uint8_t labels[8 * run_bytes / bits] = {}, packed[run_bytes];
    for (size_t done = 0; done < count; done += run_bytes) {
        const size_t now = std::min(run_bytes, count - done);
        const float* parts = reinterpret_cast<const float*>(symbols + 8 * done / bits);
        label_symbols<bits>(parts, symbols_for(now), d_step, labels);
        for (size_t first = 0; first < now; first += group_bytes) {
            unsigned group = 0;
            for (size_t i = 0; i < per_group; ++i)
                group = group << bits | labels[first / group_bytes * per_group + i];
            for (size_t byte = 0; byte < group_bytes; ++byte)
                packed[first + byte] = group >> 8 * (group_bytes - 1 - byte);
        }
        std::copy_n(packed, now, bytes + done);
    }
}

} // namespace gr::oqam::kernel
