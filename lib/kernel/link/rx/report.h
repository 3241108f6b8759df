#pragma once

#include "kernel/link/format/header.h"
#include "kernel/sync/acquisition.h"

#include <optional>

namespace gr::oqam::link {

enum class outcome { received, header_failure, crc_failure };

/// What is known of one detected frame. oqam.Packet explains the fields.
struct report {
    link::outcome outcome;
    std::optional<header> head;
    std::vector<uint8_t> payload;
    int64_t position;
    size_t length;
    float snr_db, evm, clipping;
    double carrier_offset, clock_offset;
    std::vector<complex> response; ///< [subcarrier][rx][tx]
    std::vector<complex> constellation;
    std::vector<float> noise; ///< [subcarrier][rx]
    size_t user = 0;
    size_t skipped_retries = 0;
    int version = 0; ///< of the frame format

    // For reading on behind the frame.
    kernel::acquisition acquired;
    double response_time; ///< the sample at which `response` holds, from the acquired start
    float response_error; ///< the variance of each of its entries
};

struct counters {
    uint64_t detections = 0, header_failures = 0, crc_failures = 0, packets = 0;

    void add(outcome result) {
        ++detections;
        packets += result == outcome::received;
        header_failures += result == outcome::header_failure;
        crc_failures += result == outcome::crc_failure;
    }
};

} // namespace gr::oqam::link
