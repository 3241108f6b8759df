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

/// One copy's cells.
struct header_shape {
    size_t symbols, data_cells;
};

/// The bits of all copies, as [copy][symbol][cell].
void encode_header(const header& head, header_shape shape, std::vector<uint8_t>& bits);
/// From any number of copies, in today's layout or in the first.
std::optional<header> decode_header(const std::vector<float>& soft_bits, header_shape shape,
                                    kernel::viterbi_decoder& viterbi);

} // namespace gr::oqam::link::format_2
