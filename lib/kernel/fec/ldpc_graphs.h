#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace gr::oqam::kernel {

/// A base graph of 3GPP TS 38.212, section 5.3.2.
struct base_graph {
    static constexpr size_t lifting_sets = 8;
    /// A block of the parity-check matrix that is not zero, with its shift for each lifting set.
    struct entry {
        uint8_t row, column;
        uint16_t shifts[lifting_sets];
    };

    size_t rows, message_columns;
    std::vector<entry> entries; ///< by row, and within it by column
};

/// `number` is 1 or 2.
const base_graph& graph_number(int number);

} // namespace gr::oqam::kernel
