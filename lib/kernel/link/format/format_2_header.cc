#include "format_2_header.h"
#include "frame_coder.h"
#include "kernel/fec/bits.h"
#include "kernel/fec/crc.h"
#include "modulation_numbers.h"

namespace gr::oqam::link::format_2 {

namespace {
constexpr size_t field_bytes = 7, header_bytes = field_bytes + kernel::crc24_bytes;
constexpr size_t long_payload_cells = 8192;
constexpr std::string_view unpunctured = "11";
// The first bits are not 0, so that silence, whose CRC holds, is no header.
constexpr unsigned version_number = 2;
// A later release may set these bits of the last byte. The low ones can be ignored.
constexpr uint8_t unknown_features = 0xf0;
// The coded bits and one zero form a ring. Its length is a prime, so each symbol and each antenna
// gets all of it. With this step, any 82 places in a row determine the 80 bits of the header.
constexpr size_t ring_length = 173, ring_step = 70;
// Where one copy's part of the ring is lost, the others hold different parts.
constexpr size_t ring_starts[most_header_copies] = {0, 86, 43, 129};

struct code_entry {
    unsigned number;
    code_rate rate;
    fraction value;
};
constexpr code_entry codes[] = {
    {0, code_rate::uncoded, {1, 1}},    {1, code_rate::half, {1, 2}},
    {2, code_rate::two_thirds, {2, 3}}, {3, code_rate::three_quarters, {3, 4}},
    {4, code_rate::third, {1, 3}},      {5, code_rate::five_sixths, {5, 6}}};

const code_entry& code_of(const header& head) {
    return required_entry(codes, &code_entry::rate, head.rate);
}

size_t coded_bits() {
    return kernel::convolutional_length(header_bytes, unpunctured);
}

/// Calls visit(its index in the field, its bit of the ring) for each cell of `count`. The ring runs
/// up the band, so any stretch of subcarriers holds an evenly punctured codeword.
template <class Visit>
void for_each_cell(size_t count, header_shape shape, Visit visit) {
    for (size_t row = 0; row < count / shape.data_cells; ++row) {
        const size_t start = ring_starts[row / shape.symbols] + row % shape.symbols;
        for (size_t cell = 0; cell < shape.data_cells; ++cell)
            visit(row * shape.data_cells + cell,
                  (start + cell * shape.symbols) * ring_step % ring_length);
    }
}

std::optional<header> decode_codeword(const std::vector<float>& soft_bits,
                                      kernel::viterbi_decoder& viterbi) {
    std::vector<uint8_t> bytes;
    viterbi.decode(soft_bits, header_bytes, unpunctured, bytes);
    if (kernel::crc24(bytes.data(), header_bytes))
        return std::nullopt;
    const auto kind = find_entry(modulations, &modulation_entry::number, bytes[0] >> 3 & 7u);
    const auto code = find_entry(codes, &code_entry::number, bytes[0] & 7u);
    if (bytes[0] >> 6 != version_number || !kind || !code || bytes[6] & unknown_features)
        return std::nullopt;
    return header{kind->modulation, code->rate, uint16_t(bytes[1] << 8 | bytes[2]),
                  uint16_t(bytes[3] << 8 | bytes[4]), bytes[5]};
}
} // namespace

fraction rate_of(const header& head) {
    const auto [numerator, denominator] = code_of(head).value;
    return {numerator, denominator * modulation_of(head).cells_per_bit};
}

size_t least_header_bits() {
    return 2 * coded_bits();
}

// One copy holds at a lower SNR than any payload with half a bit per cell. A long payload gets more
// too: they cost it little, and it outlasts fades that one copy would not.
size_t header_copies(const header& head) {
    const fraction rate = rate_of(head);
    const size_t bits = bits_per_cell(head.modulation) * rate.numerator;
    const size_t cells = 8 * head.length * rate.denominator / bits;
    if (4 * bits < rate.denominator || cells >= 4 * long_payload_cells)
        return 4;
    return 2 * bits < rate.denominator || cells >= long_payload_cells ? 2 : 1;
}

void encode_header(const header& head, header_shape shape, std::vector<uint8_t>& bits) {
    std::vector<uint8_t> bytes{
        uint8_t(version_number << 6 | modulation_of(head).number << 3 | code_of(head).number),
        uint8_t(head.length >> 8),
        uint8_t(head.length),
        uint8_t(head.sequence >> 8),
        uint8_t(head.sequence),
        head.sender,
        0};
    kernel::append_crc24(bytes);
    std::vector<uint8_t> ring;
    kernel::convolutional_encode(bytes, unpunctured, ring);
    ring.resize(ring_length);
    bits.resize(header_copies(head) * shape.symbols * shape.data_cells);
    for_each_cell(bits.size(), shape, [&](size_t cell, size_t bit) { bits[cell] = ring[bit]; });
}

std::optional<header> decode_header(const std::vector<float>& soft_bits, header_shape shape,
                                    kernel::viterbi_decoder& viterbi) {
    std::vector<float> codeword(ring_length);
    for_each_cell(soft_bits.size(), shape,
                  [&](size_t cell, size_t bit) { codeword[bit] += soft_bits[cell]; });
    codeword.resize(coded_bits());
    if (const auto head = decode_codeword(codeword, viterbi))
        return head;
    // Recordings exist of the first layout, which repeats the codeword in the order of the cells.
    codeword = soft_bits;
    kernel::combine_copies(codeword, coded_bits());
    return decode_codeword(codeword, viterbi);
}

} // namespace gr::oqam::link::format_2
