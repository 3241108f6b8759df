#pragma once

#include "frame_coder.h"

// How frame format 2 cuts a payload up. Nothing here may change what goes on air.
namespace gr::oqam::link::format_2 {

/// A payload and its CRC-32 are the message. That is cut into equal code blocks, as in TS 38.212,
/// and a few blocks at a time share a segment's cells. Without a code, it is one block.
struct block_plan {
    block_plan(const header& head, size_t data_cells);

    size_t first_block(size_t segment) const { return segment * blocks / segments; }
    field field_of(size_t segment) const;
    /// A block's share of its segment's cells.
    size_t cells_of(size_t segment, size_t block) const;

    bool is_coded;
    int graph;
    size_t blocks, segments;
    size_t message_bytes; ///< of each block. Zeros fill the last one.
    size_t block_bytes;   ///< with its own CRC, if there are several
    size_t bits_per_cell, least_cells, data_cells;
};

/// Spreads a segment's cells over its symbols and subcarriers: the k-th goes to k * step mod all.
class cell_interleaver {
public:
    cell_interleaver(const field& part, size_t data_cells);

    /// Takes the next `cells` cells. Bit k of their block is bit k / cells of cell k mod cells, so
    /// the message gets the surest bits. Calls visit(k, its index in the field).
    template <class Visit>
    void for_each_bit(size_t cells, Visit visit) {
        size_t symbol = d_symbol, cell = d_cell;
        std::array<uint32_t, 256> places;
        for (size_t first = 0; first < cells; first += places.size()) {
            const size_t count = std::min(places.size(), cells - first);
            for (size_t k = 0; k < count; ++k) {
                places[k] = symbol + cell;
                cell += d_cell_step;
                const bool carries = cell >= d_cells;
                cell -= carries ? d_cells : 0;
                symbol += d_symbol_step + (carries ? d_bits * d_cells : 0);
                symbol -= symbol >= d_total ? d_total : 0;
            }
            for (size_t plane = 0; plane < d_bits; ++plane)
                for (size_t k = 0; k < count; ++k)
                    visit(plane * cells + first + k, places[k] + plane * d_cells);
        }
        d_symbol = symbol, d_cell = cell;
    }

private:
    size_t d_bits, d_cells, d_total;
    // A symbol is held as the index of its first bit.
    size_t d_symbol_step, d_cell_step, d_symbol = 0, d_cell = 0;
};

} // namespace gr::oqam::link::format_2
