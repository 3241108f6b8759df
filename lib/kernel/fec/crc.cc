#include "crc.h"

#include <array>

namespace gr::oqam::kernel {

namespace {
constexpr uint32_t reflected_polynomial = 0xedb88320;

/// Row n gives what a byte does to the remainder when n zero bytes follow it.
constexpr auto remainders = [] {
    std::array<std::array<uint32_t, 256>, 4> table{};
    for (uint32_t byte = 0; byte < 256; ++byte) {
        uint32_t value = byte;
        for (auto& row : table) {
            for (int bit = 0; bit < 8; ++bit)
                value = value >> 1 ^ (value & 1 ? reflected_polynomial : 0);
            row[byte] = value;
        }
    }
    return table;
}();

// D^24 + D^23 + D^6 + D^5 + D + 1, at the top of a word. The rows are as above.
constexpr uint32_t polynomial_24 = 0x800063u << 8;
constexpr auto remainders_24 = [] {
    std::array<std::array<uint32_t, 256>, 4> table{};
    for (uint32_t byte = 0; byte < 256; ++byte) {
        uint32_t value = byte << 24;
        for (auto& row : table) {
            for (int bit = 0; bit < 8; ++bit)
                value = value << 1 ^ (value >> 31 ? polynomial_24 : 0);
            row[byte] = value;
        }
    }
    return table;
}();

uint32_t little_endian(const uint8_t* bytes) {
    return bytes[0] | bytes[1] << 8 | bytes[2] << 16 | uint32_t(bytes[3]) << 24;
}
} // namespace

uint32_t crc32(const uint8_t* bytes, size_t count) {
    uint32_t value = 0xffffffff;
    for (; count >= 4; count -= 4, bytes += 4) {
        value ^= little_endian(bytes);
        value = remainders[3][value & 255] ^ remainders[2][value >> 8 & 255] ^
                remainders[1][value >> 16 & 255] ^ remainders[0][value >> 24];
    }
    for (; count; --count)
        value = value >> 8 ^ remainders[0][(value ^ *bytes++) & 255];
    return ~value;
}

void with_crc(const uint8_t* bytes, size_t count, std::vector<uint8_t>& message) {
    const uint32_t value = crc32(bytes, count);
    message.assign(bytes, bytes + count);
    for (size_t place = 0; place < crc_bytes; ++place)
        message.push_back(value >> 8 * place);
}

bool strip_crc(std::vector<uint8_t>& message, size_t count) {
    const bool holds = crc32(message.data(), count) == little_endian(&message[count]);
    message.resize(count);
    return holds;
}

uint32_t crc24(const uint8_t* bytes, size_t count) {
    uint32_t value = 0;
    for (; count >= 4; count -= 4, bytes += 4) {
        value ^= __builtin_bswap32(little_endian(bytes));
        value = remainders_24[3][value >> 24] ^ remainders_24[2][value >> 16 & 255] ^
                remainders_24[1][value >> 8 & 255] ^ remainders_24[0][value & 255];
    }
    for (; count; --count)
        value = value << 8 ^ remainders_24[0][value >> 24 ^ *bytes++];
    return value >> 8;
}

void append_crc24(std::vector<uint8_t>& message) {
    const uint32_t value = crc24(message.data(), message.size());
    for (size_t place = crc24_bytes; place-- > 0;)
        message.push_back(value >> 8 * place);
}

} // namespace gr::oqam::kernel
