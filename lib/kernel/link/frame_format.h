#pragma once

#include "cell_map.h"
#include "header.h"

#include <memory>
#include <optional>

namespace gr::oqam::link {

/// A run of symbols with one modulation: the header, or the payload.
struct field {
    size_t symbols, bits_per_cell;
};

/// What differs between versions of the frame: pilots, header and coding. The transmitter and the
/// receiver know nothing else of a version. An object holds working memory, so it serves one of
/// them.
class frame_format {
public:
    frame_format(frame_design given, size_t pilot_subcarriers)
        : design(std::move(given)), cells(design, pilot_subcarriers) {}
    virtual ~frame_format() = default;

    virtual field header_field() const = 0;
    /// Throws if this version lacks the header's modulation or rate.
    virtual field payload_field(const header& head) const = 0;

    /// Each writes the bits that fill its field, one to a byte, not yet scrambled.
    virtual void encode_header(const header& head, std::vector<uint8_t>& bits) = 0;
    virtual void encode_payload(const header& head, const uint8_t* payload,
                                std::vector<uint8_t>& bits) = 0;

    /// Each takes the descrambled soft bits of its field, and uses them up.
    virtual std::optional<header> decode_header(std::vector<float>& soft_bits) = 0;
    /// Returns whether the payload passed its check.
    virtual bool decode_payload(const header& head, std::vector<float>& soft_bits,
                                std::vector<uint8_t>& payload) = 0;

    size_t bits_in(const field& part) const {
        return part.symbols * part.bits_per_cell * cells.data_cells;
    }
    size_t frame_samples(const header& head) const {
        return design.samples_for(design.training_symbols() + header_field().symbols +
                                  payload_field(head).symbols);
    }

    const frame_design design;
    const cell_map cells;
};

/// The row of a format's table whose `column` holds `value`, or null.
template <class Entry, size_t rows, class Value>
const Entry* find_entry(const Entry (&table)[rows], Value Entry::*column, Value value) {
    for (const Entry& entry : table)
        if (entry.*column == value)
            return &entry;
    return nullptr;
}

template <class Entry, size_t rows, class Value>
const Entry& required_entry(const Entry (&table)[rows], Value Entry::*column, Value value) {
    const Entry* found = find_entry(table, column, value);
    kernel::require(found, "this frame version lacks that modulation or code rate");
    return *found;
}

/// Frame format 1, as docs/frame-format.md specifies it.
std::shared_ptr<frame_format> make_format_1(frame_design design);

} // namespace gr::oqam::link
