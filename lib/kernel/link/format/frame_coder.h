#pragma once

#include "cell_map.h"
#include "header.h"

#include <memory>
#include <optional>

namespace gr::oqam::link {

/// A run of symbols with one modulation: the header, or a segment of the payload.
struct field {
    size_t symbols, bits_per_cell;
    float message_bits_per_cell = 0;
};

/// What differs between versions of the frame: pilots, header and coding. The transmitter and the
/// receiver know nothing else of a version. An object holds working memory, so it serves one of
/// them.
///
/// A header is sent one or more times over. A payload is segments, each of which decodes alone.
class frame_coder {
public:
    frame_coder(int version, frame_design given, const cell_layout& layout)
        : version(version), design(std::move(given)), cells(design, layout) {}
    virtual ~frame_coder() = default;
    /// One with working memory of its own.
    virtual std::shared_ptr<frame_coder> another() const = 0;

    /// Of one copy.
    virtual field header_field() const = 0;
    /// A power of 2, up to the most.
    virtual size_t header_copies(const header&) const { return 1; }
    virtual size_t most_header_copies() const { return 1; }
    /// Throws if this version lacks the header's modulation or rate.
    virtual std::vector<field> segments(const header& head) const = 0;
    /// Whether a segment can be decoded after some of its symbols were lost.
    virtual bool interleaves_over_time() const { return false; }

    /// Both write the bits that fill their field, one to a byte, not yet scrambled. Segments go in
    /// their order.
    virtual void encode_header(const header& head, std::vector<uint8_t>& bits) = 0;
    virtual void encode_segment(const header& head, const uint8_t* payload, size_t index,
                                std::vector<uint8_t>& bits) = 0;

    /// From the descrambled soft bits of any number of copies.
    virtual std::optional<header> decode_header(const std::vector<float>& soft_bits) = 0;
    /// For the header last decoded. Uses the soft bits up, and may be tried again with better ones.
    /// If it fails and `beliefs` is given, that gets the code's own LLR of each bit, or is emptied.
    virtual bool decode_segment(size_t index, std::vector<float>& soft_bits,
                                std::vector<float>* beliefs) = 0;
    /// After all segments. Returns whether the payload passed its check.
    virtual bool take_payload(std::vector<uint8_t>& payload) = 0;

    size_t bits_in(const field& part) const {
        return part.symbols * part.bits_per_cell * cells.data_cells;
    }
    size_t frame_symbols(const header& head) const {
        size_t symbols = design.training_symbols() + header_copies(head) * header_field().symbols;
        for (const field& segment : segments(head))
            symbols += segment.symbols;
        return symbols;
    }
    size_t frame_samples(const header& head) const {
        return design.samples_for(frame_symbols(head)) - 2 * design.cut;
    }

    const int version;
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

/// As docs/frame-format.md specifies them.
std::shared_ptr<frame_coder> make_format_1(frame_design design);
std::shared_ptr<frame_coder> make_format_2(frame_design design);

} // namespace gr::oqam::link
