#pragma once

#include "kernel/common.h"

namespace gr::oqam::kernel {

/// The LDPC code of 3GPP TS 38.212 for one size of block. Bits are held one to a byte.
///
/// A codeword is columns of Z bits: the message, filler zeros, and a column of parity for each row.
/// Check i of a row sums, over the row's edges, bit (i + shift) mod Z of the edge's column.
class ldpc_code {
public:
    /// The first rows hold every message bit. Each later one adds a parity column of its own.
    static constexpr size_t core_rows = 4;
    struct edge {
        uint32_t column, shift;
    };

    ldpc_code(int graph, size_t message_bits);

    /// How many rows have parity among the first `sent` bits.
    size_t rows_for(size_t sent) const;
    size_t columns_for(size_t sent) const { return message_columns + rows_for(sent); }

    /// Encodes, and matches the rate to `count` bits.
    void encode(const uint8_t* message, size_t count, uint8_t* sent);

    /// Rate matching (section 5.4.2.1, redundancy version 0): a circular buffer without the first
    /// two columns and the fillers. Calls run(first bit sent, first bit of the codeword, count).
    template <class Run>
    void for_each_run(size_t sent, Run run) const {
        const size_t parity = message_columns * lifting, end = parity + rows.size() * lifting;
        const std::pair<size_t, size_t> parts[] = {{2 * lifting, message_bits}, {parity, end}};
        for (size_t done = 0, part = 0; done < sent; part ^= 1) {
            const size_t count = std::min(sent - done, parts[part].second - parts[part].first);
            run(done, parts[part].first, count);
            done += count;
        }
    }

    const int graph;
    const size_t message_bits, message_columns;
    size_t lifting = 0; ///< Z
    std::vector<std::vector<edge>> rows;

private:
    void add_rotated(uint8_t* sum, edge from) const;
    void solve_first_parity();

    std::vector<uint8_t> d_codeword;
};

} // namespace gr::oqam::kernel
