#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace gr::oqam::kernel {

constexpr size_t crc_bytes = 4;

/// The CRC-32 of zlib and Ethernet.
uint32_t crc32(const uint8_t* bytes, size_t count);

/// `message` becomes these bytes and their CRC-32, little-endian.
void with_crc(const uint8_t* bytes, size_t count, std::vector<uint8_t>& message);

/// Cuts `message` to `count` bytes. Returns whether their CRC-32 followed.
bool strip_crc(std::vector<uint8_t>& message, size_t count);

constexpr size_t crc24_bytes = 3;

/// CRC24B of 3GPP TS 38.212. It is 0 for a message that ends with its own.
uint32_t crc24(const uint8_t* bytes, size_t count);
void append_crc24(std::vector<uint8_t>& message);

} // namespace gr::oqam::kernel
