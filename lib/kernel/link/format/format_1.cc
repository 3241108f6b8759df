// Frame format 1. Nothing here may change what goes on air.

#include "frame_coder.h"
#include "kernel/fec/bits.h"
#include "kernel/fec/convolutional.h"
#include "kernel/fec/crc.h"
#include "modulation_numbers.h"

#include <array>

namespace gr::oqam::link {

namespace {
constexpr uint8_t version_number = 1;
constexpr size_t header_bytes = 6, subcarriers_per_pilot = 16, pilot_phases = 4;

struct code_entry {
    unsigned number;
    code_rate rate;
    std::string_view puncturing; ///< empty for no code
};
constexpr code_entry codes[] = {{0, code_rate::uncoded, ""},
                                {1, code_rate::half, "11"},
                                {2, code_rate::two_thirds, "1110"},
                                {3, code_rate::three_quarters, "111001"}};

/// The header is sent as a payload of this kind would be.
constexpr header header_coding{modulation::bpsk, code_rate::half, header_bytes};

const code_entry& code_of(const header& head) {
    return required_entry(codes, &code_entry::rate, head.rate);
}

std::array<uint8_t, header_bytes> pack(const header& head) {
    return {version_number,
            uint8_t(modulation_of(head).number << 4 | code_of(head).number),
            uint8_t(head.length >> 8),
            uint8_t(head.length),
            uint8_t(head.sequence >> 8),
            uint8_t(head.sequence)};
}

std::optional<header> unpack(const std::vector<uint8_t>& bytes) {
    const auto kind = find_entry(modulations, &modulation_entry::number, unsigned(bytes[1] >> 4));
    const auto code = find_entry(codes, &code_entry::number, unsigned(bytes[1] & 15));
    if (bytes[0] != version_number || !kind || !code)
        return std::nullopt;
    return header{kind->modulation, code->rate, uint16_t(bytes[2] << 8 | bytes[3]),
                  uint16_t(bytes[4] << 8 | bytes[5])};
}

size_t coded_length(const header& head) {
    const size_t bytes = head.length + kernel::crc_bytes;
    const auto puncturing = code_of(head).puncturing;
    return puncturing.empty() ? 8 * bytes : kernel::convolutional_length(bytes, puncturing);
}

cell_layout layout_for(const frame_design& design) {
    const size_t pilots = std::max<size_t>(1, design.active.size() / subcarriers_per_pilot);
    return {pilots, pilot_phases, 1, cell_layout::bit_order::golden};
}

class format_1 : public frame_coder {
public:
    explicit format_1(const frame_design& design)
        : frame_coder(version_number, design, layout_for(design)) {}

    std::shared_ptr<frame_coder> another() const override { return make_format_1(design); }

    field header_field() const override { return field_for(header_coding); }
    std::vector<field> segments(const header& head) const override { return {field_for(head)}; }

    void encode_header(const header& head, std::vector<uint8_t>& bits) override {
        encode_segment(header_coding, pack(head).data(), 0, bits);
    }

    void encode_segment(const header& head, const uint8_t* payload, size_t,
                        std::vector<uint8_t>& bits) override {
        kernel::with_crc(payload, head.length, d_message);
        const auto puncturing = code_of(head).puncturing;
        if (puncturing.empty()) {
            bits.resize(8 * d_message.size());
            kernel::unpack_bits(d_message.data(), d_message.size(), bits.data());
        } else {
            kernel::convolutional_encode(d_message, puncturing, bits);
        }
        kernel::repeat_bits(bits, bits_in(field_for(head)));
    }

    std::optional<header> decode_header(const std::vector<float>& soft_bits) override {
        d_header_bits = soft_bits;
        d_header = decode(header_coding, d_header_bits) ? unpack(d_message) : std::nullopt;
        return d_header;
    }

    bool decode_segment(size_t, std::vector<float>& soft_bits,
                        std::vector<float>* beliefs) override {
        if (beliefs)
            beliefs->clear();
        return decode(*d_header, soft_bits);
    }

    bool take_payload(std::vector<uint8_t>& payload) override {
        payload = d_message;
        return true;
    }

private:
    field field_for(const header& head) const {
        const size_t bits = bits_per_cell(head.modulation);
        const size_t least_bits = modulation_of(head).cells_per_bit * coded_length(head);
        const size_t symbols = kernel::divided_up(least_bits, bits * cells.data_cells);
        return {symbols, bits, 8.0f * head.length / (symbols * cells.data_cells)};
    }

    bool decode(const header& head, std::vector<float>& soft_bits) {
        kernel::combine_copies(soft_bits, coded_length(head));
        const size_t bytes = head.length + kernel::crc_bytes;
        const auto puncturing = code_of(head).puncturing;
        if (puncturing.empty()) {
            d_message.resize(bytes);
            kernel::decide_bytes(soft_bits.data(), bytes, d_message.data());
        } else {
            d_viterbi.decode(soft_bits, bytes, puncturing, d_message);
        }
        return kernel::strip_crc(d_message, head.length);
    }

    std::optional<header> d_header;
    std::vector<uint8_t> d_message;
    std::vector<float> d_header_bits;
    kernel::viterbi_decoder d_viterbi;
};
} // namespace

std::shared_ptr<frame_coder> make_format_1(frame_design design) {
    return std::make_shared<format_1>(design);
}

} // namespace gr::oqam::link
