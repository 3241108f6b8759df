#include "bits.h"
#include "kernel/common.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>

namespace gr::oqam::kernel {

namespace {
constexpr auto bits_of_byte = [] {
    std::array<std::array<uint8_t, 8>, 256> table{};
    for (unsigned byte = 0; byte < 256; ++byte)
        for (unsigned place = 0; place < 8; ++place)
            table[byte][place] = byte >> (7 - place) & 1;
    return table;
}();
} // namespace

void unpack_bits(const uint8_t* bytes, size_t count, uint8_t* bits) {
    for (size_t i = 0; i < count; ++i)
        std::copy_n(bits_of_byte[bytes[i]].data(), 8, bits + 8 * i);
}

void pack_bits(const uint8_t* bits, size_t count, uint8_t* bytes) {
    for (size_t i = 0; i < count; ++i) {
        uint64_t eight;
        std::memcpy(&eight, bits + 8 * i, sizeof eight);
        if constexpr (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__)
            eight = __builtin_bswap64(eight);
        // The product gathers the eight bits in its top byte, the first one highest.
        bytes[i] = eight * 0x8040201008040201 >> 56;
    }
}

OQAM_VECTORIZED void decide_bytes(const float* soft_bits, size_t count, uint8_t* bytes) {
    constexpr size_t run = 64;
    uint8_t bits[8 * run];
    for (size_t done = 0; done < count; done += run) {
        const size_t now = std::min(run, count - done);
        for (size_t i = 0; i < 8 * now; ++i)
            bits[i] = std::signbit(soft_bits[8 * done + i]);
        pack_bits(bits, now, bytes + done);
    }
}

void repeat_bits(std::vector<uint8_t>& bits, size_t length) {
    const size_t period = bits.size();
    bits.resize(length);
    for (size_t i = period; i < length; ++i)
        bits[i] = bits[i - period];
}

void combine_copies(std::vector<float>& soft_bits, size_t length) {
    for (size_t copy = length; copy < soft_bits.size(); copy += length)
        for (size_t i = 0; i < std::min(length, soft_bits.size() - copy); ++i)
            soft_bits[i] += soft_bits[copy + i];
    soft_bits.resize(length);
}

} // namespace gr::oqam::kernel
