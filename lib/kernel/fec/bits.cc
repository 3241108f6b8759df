#include "bits.h"
#include "kernel/common.h"

#include <algorithm>
#include <array>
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

OQAM_VECTORIZED void pack_bits(const uint8_t* bits, size_t count, uint8_t* __restrict bytes) {
    for (size_t i = 0; i < count; ++i) {
        uint8_t packed = 0;
        for (int place = 0; place < 8; ++place)
            packed = packed + packed + bits[8 * i + place];
        bytes[i] = packed;
    }
}

OQAM_VECTORIZED void decide_bytes(const float* soft_bits, size_t count, uint8_t* bytes) {
    for (size_t i = 0; i < count; ++i) {
        uint32_t words[8];
        std::memcpy(words, soft_bits + 8 * i, sizeof words);
        unsigned packed = 0;
        for (int place = 0; place < 8; ++place)
            packed |= words[place] >> 31 << (7 - place);
        bytes[i] = packed;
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
