#include "ldpc_code.h"
#include "ldpc_graphs.h"

namespace gr::oqam::kernel {

namespace {
// Table 5.3.2-1: a set's liftings are its seed times a power of 2.
constexpr size_t lifting_seeds[base_graph::lifting_sets] = {2, 3, 5, 7, 9, 11, 13, 15};
constexpr size_t largest_lifting = 384, fewest_message_bits = 8;

/// Kb of section 5.2.2: the columns that the message is to fill.
size_t columns_to_fill(int graph, size_t bits) {
    if (graph == 1)
        return 22;
    return bits > 640 ? 10 : bits > 560 ? 9 : bits > 192 ? 8 : 6;
}
} // namespace

ldpc_code::ldpc_code(int graph, size_t message_bits)
    : graph(graph), message_bits(message_bits),
      message_columns(graph_number(graph).message_columns), rows(graph_number(graph).rows) {
    require(message_bits >= fewest_message_bits &&
                message_bits <= message_columns * largest_lifting,
            "no LDPC block has that size");
    const size_t least = divided_up(message_bits, columns_to_fill(graph, message_bits));
    size_t set = 0;
    lifting = largest_lifting + 1;
    for (size_t each = 0; each < base_graph::lifting_sets; ++each) {
        size_t size = lifting_seeds[each];
        while (size < least)
            size *= 2;
        set = size < lifting ? each : set;
        lifting = std::min(lifting, size);
    }
    for (const base_graph::entry& entry : graph_number(graph).entries)
        rows[entry.row].push_back({entry.column, uint32_t(entry.shifts[set] % lifting)});
}

size_t ldpc_code::rows_for(size_t sent) const {
    const size_t parity = sent - std::min(sent, message_bits - 2 * lifting);
    return std::clamp(divided_up(parity, lifting), core_rows, rows.size());
}

OQAM_VECTORIZED void ldpc_code::add_rotated(uint8_t* __restrict sum, edge from) const {
    const uint8_t* column = &d_codeword[from.column * lifting];
    const size_t shift = from.shift, before_wrap = lifting - shift;
    for (size_t i = 0; i < before_wrap; ++i)
        sum[i] ^= column[shift + i];
    for (size_t i = 0; i < shift; ++i)
        sum[before_wrap + i] ^= column[i];
}

// In the sum of the core's rows, all parity cancels but one shifted copy of the first column.
void ldpc_code::solve_first_parity() {
    uint8_t* const first = &d_codeword[message_columns * lifting];
    // Two of its three shifts are equal.
    uint32_t shift = 0;
    for (size_t row = 0; row < core_rows; ++row)
        for (const edge each : rows[row])
            if (each.column < message_columns)
                add_rotated(first, each);
            else if (each.column == message_columns)
                shift ^= each.shift;
    std::rotate(first, first + (lifting - shift) % lifting, first + lifting);
}

void ldpc_code::encode(const uint8_t* message, size_t count, uint8_t* sent) {
    d_codeword.assign(columns_for(count) * lifting, 0);
    std::copy_n(message, message_bits, d_codeword.begin());
    solve_first_parity();
    // Each row now has one unknown column: its last, which is not shifted.
    for (size_t row = 0; row < rows_for(count); ++row) {
        if (row == core_rows - 1)
            continue;
        uint8_t* const unknown = &d_codeword[rows[row].back().column * lifting];
        std::for_each(rows[row].begin(), rows[row].end() - 1,
                      [&](edge known) { add_rotated(unknown, known); });
    }
    for_each_run(count, [&](size_t to, size_t from, size_t length) {
        std::copy_n(&d_codeword[from], length, sent + to);
    });
}

} // namespace gr::oqam::kernel
