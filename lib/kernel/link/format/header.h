#pragma once

#include <cstddef>
#include <cstdint>

namespace gr::oqam::link {

constexpr size_t max_payload = 65535, max_frame_samples = 1 << 25;

// Their order means nothing on air. The frame formats number them in tables.
enum class modulation { bpsk, qpsk, qam16, qam64, qam256 };
enum class code_rate { uncoded, third, half, two_thirds, three_quarters, five_sixths };

/// As users write them, in the order of the enumerations.
inline constexpr const char* modulation_names[] = {"bpsk", "qpsk", "16qam", "64qam", "256qam"};
inline constexpr const char* code_rate_names[] = {"1", "1/3", "1/2", "2/3", "3/4", "5/6"};

/// BPSK sends each bit in two cells.
inline size_t bits_per_cell(modulation kind) {
    switch (kind) {
    case modulation::qam16:
        return 2;
    case modulation::qam64:
        return 3;
    case modulation::qam256:
        return 4;
    default:
        return 1;
    }
}

/// What a frame says of its payload.
struct header {
    link::modulation modulation = modulation::qpsk;
    code_rate rate = code_rate::half;
    uint16_t length = 0, sequence = 0;
    uint8_t sender = 0; ///< not in format 1
};

} // namespace gr::oqam::link
