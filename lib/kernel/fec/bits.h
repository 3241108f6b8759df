#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

// A "bit" array holds one bit in each byte. A soft bit is a log-likelihood ratio (LLR):
// ln(P(0) / P(1)), so it is positive for a 0.
namespace gr::oqam::kernel {

/// Writes 8 bits for each byte, most significant first.
void unpack_bits(const uint8_t* bytes, size_t count, uint8_t* bits);

/// Decides 8 soft bits for each of `count` bytes.
void decide_bytes(const float* soft_bits, size_t count, uint8_t* bytes);

/// Repeats the bits from their start until there are `length`.
void repeat_bits(std::vector<uint8_t>& bits, size_t length);

/// Undoes that: adds up the copies of each of the first `length` soft bits.
void combine_copies(std::vector<float>& soft_bits, size_t length);

/// The inverse of unpack_bits.
void pack_bits(const uint8_t* bits, size_t count, uint8_t* bytes);

} // namespace gr::oqam::kernel
