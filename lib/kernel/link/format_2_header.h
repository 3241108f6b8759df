#pragma once

#include "header.h"
#include "kernel/fec/convolutional.h"

#include <optional>

// The header of frame format 2. Nothing here may change what goes on air.
namespace gr::oqam::link::format_2 {

/// Message bits per coded bit, where BPSK's two cells count as two.
struct fraction {
    size_t numerator, denominator;
};
/// Throws if the format lacks the header's modulation or rate.
fraction rate_of(const header& head);

/// One copy holds at least so many bits.
size_t least_header_bits();
size_t header_copies(const header& head);
constexpr size_t most_header_copies = 4;

/// Repeats the coded header to `count` bits.
void encode_header(const header& head, size_t count, std::vector<uint8_t>& bits);
std::optional<header> decode_header(std::vector<float> soft_bits, kernel::viterbi_decoder& viterbi);

} // namespace gr::oqam::link::format_2
