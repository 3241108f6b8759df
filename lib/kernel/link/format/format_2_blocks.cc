#include "format_2_blocks.h"
#include "format_2_header.h"
#include "kernel/fec/crc.h"

namespace gr::oqam::link::format_2 {

using kernel::divided_up;

namespace {
constexpr size_t largest_block_bytes[] = {8448 / 8, 3840 / 8};
// Unless one block alone is longer. This bounds a receiver's memory and delay.
constexpr size_t most_segment_symbols = 256;

/// Section 7.2.2.
int graph_for(size_t payload_bits, fraction rate) {
    const bool is_low = 4 * rate.numerator <= rate.denominator;
    const bool is_modest = 3 * rate.numerator <= 2 * rate.denominator;
    return payload_bits <= 292 || (payload_bits <= 3824 && is_modest) || is_low ? 2 : 1;
}
} // namespace

block_plan::block_plan(const header& head, size_t data_cells)
    : is_coded(head.rate != code_rate::uncoded), graph(graph_for(8 * head.length, rate_of(head))),
      bits_per_cell(link::bits_per_cell(head.modulation)), data_cells(data_cells) {
    const size_t bytes = head.length + kernel::crc_bytes, most = largest_block_bytes[graph - 1];
    blocks = !is_coded || bytes <= most ? 1 : divided_up(bytes, most - kernel::crc24_bytes);
    message_bytes = divided_up(bytes, blocks);
    block_bytes = message_bytes + (blocks > 1 ? kernel::crc24_bytes : 0);
    const fraction rate = rate_of(head);
    least_cells = divided_up(8 * block_bytes * rate.denominator, rate.numerator * bits_per_cell);
    const size_t per_segment = std::max<size_t>(1, most_segment_symbols * data_cells / least_cells);
    segments = head.length ? divided_up(blocks, per_segment) : 0;
}

field block_plan::field_of(size_t segment) const {
    const size_t count = first_block(segment + 1) - first_block(segment);
    const size_t symbols = divided_up(count * least_cells, data_cells);
    return {symbols, bits_per_cell, 8.0f * count * block_bytes / (symbols * data_cells)};
}

size_t block_plan::cells_of(size_t segment, size_t block) const {
    const size_t first = first_block(segment), count = first_block(segment + 1) - first;
    const size_t cells = field_of(segment).symbols * data_cells;
    return (block - first + 1) * cells / count - (block - first) * cells / count;
}

cell_interleaver::cell_interleaver(const field& part, size_t data_cells)
    : d_bits(part.bits_per_cell), d_cells(data_cells), d_total(part.symbols * d_bits * d_cells) {
    const size_t all = part.symbols * data_cells, step = golden_step(all) % all;
    d_symbol_step = step / data_cells * d_bits * d_cells;
    d_cell_step = step % data_cells;
}

} // namespace gr::oqam::link::format_2
