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

} // namespace gr::oqam::kernel
