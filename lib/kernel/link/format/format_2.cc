// Frame format 2. Nothing here may change what goes on air.

#include "format_2_blocks.h"
#include "format_2_header.h"
#include "kernel/fec/bits.h"
#include "kernel/fec/crc.h"
#include "kernel/fec/ldpc_decoder.h"

namespace gr::oqam::link::format_2 {

namespace {
// In 8 symbols the pilots visit every subcarrier. With this step, an echo is not taken for a
// Doppler shift below 1/16 of a turn per symbol.
constexpr size_t subcarriers_per_pilot = 8, pilot_phases = 8, pilot_step = 3;
constexpr float certain = 30;

cell_layout layout_for(const frame_design& design) {
    const size_t rounded = design.active.size() + subcarriers_per_pilot / 2;
    const size_t pilots = std::max<size_t>(1, rounded / subcarriers_per_pilot);
    return {pilots, pilot_phases, pilot_step, cell_layout::bit_order::plain};
}

class coder : public frame_coder {
public:
    explicit coder(const frame_design& design) : frame_coder(2, design, layout_for(design)) {}

    std::shared_ptr<frame_coder> another() const override { return make_format_2(design); }

    field header_field() const override {
        return {kernel::divided_up(least_header_bits(), cells.data_cells), 1};
    }
    size_t header_copies(const header& head) const override {
        return format_2::header_copies(head);
    }
    size_t most_header_copies() const override { return format_2::most_header_copies; }
    bool interleaves_over_time() const override { return true; }

    std::vector<field> segments(const header& head) const override {
        const block_plan plan(head, cells.data_cells);
        std::vector<field> fields;
        for (size_t segment = 0; segment < plan.segments; ++segment)
            fields.push_back(plan.field_of(segment));
        return fields;
    }

    void encode_header(const header& head, std::vector<uint8_t>& bits) override {
        format_2::encode_header(head, shape(), bits);
    }

    void encode_segment(const header& head, const uint8_t* payload, size_t index,
                        std::vector<uint8_t>& bits) override {
        if (index == 0) {
            prepare(head);
            kernel::with_crc(payload, head.length, d_message);
            d_message.resize(d_plan->blocks * d_plan->message_bytes);
        }
        const field part = d_plan->field_of(index);
        cell_interleaver interleaver(part, cells.data_cells);
        bits.resize(bits_in(part));
        for (size_t block = d_plan->first_block(index); block < d_plan->first_block(index + 1);
             ++block) {
            const size_t count = d_plan->cells_of(index, block);
            encode_block(block, count * part.bits_per_cell);
            interleaver.for_each_bit(count, [to = bits.data(), from = d_sent.data()](
                                                size_t k, size_t place) { to[place] = from[k]; });
        }
    }

    std::optional<header> decode_header(const std::vector<float>& soft_bits) override {
        const auto head = format_2::decode_header(soft_bits, shape(), d_viterbi);
        if (head) {
            prepare(*head);
            d_message.resize(d_plan->blocks * d_plan->message_bytes);
            d_is_decoded.assign(d_plan->blocks, false);
        }
        return head;
    }

    bool decode_segment(size_t index, std::vector<float>& soft_bits,
                        std::vector<float>* beliefs) override {
        const field part = d_plan->field_of(index);
        cell_interleaver interleaver(part, cells.data_cells);
        const size_t first = d_plan->first_block(index), end = d_plan->first_block(index + 1);
        if (beliefs)
            beliefs->resize(d_plan->is_coded ? soft_bits.size() : 0);
        bool holds = true;
        for (size_t block = first; block < end && (holds || beliefs); ++block) {
            const size_t count = d_plan->cells_of(index, block);
            cell_interleaver same_cells = interleaver;
            d_soft.resize(count * part.bits_per_cell);
            interleaver.for_each_bit(count, [to = d_soft.data(), from = soft_bits.data()](
                                                size_t k, size_t place) { to[k] = from[place]; });
            d_is_decoded[block] = d_is_decoded[block] || decode_block(block);
            holds &= d_is_decoded[block];
            if (!beliefs || beliefs->empty())
                continue;
            believe(block);
            same_cells.for_each_bit(count,
                                    [&](size_t k, size_t place) { (*beliefs)[place] = d_soft[k]; });
        }
        return holds;
    }

    bool take_payload(std::vector<uint8_t>& payload) override {
        payload = d_message;
        // An empty payload is not sent at all.
        return kernel::strip_crc(payload, d_length) || d_length == 0;
    }

private:
    header_shape shape() const { return {header_field().symbols, cells.data_cells}; }

    void prepare(const header& head) {
        d_length = head.length;
        d_plan.emplace(head, cells.data_cells);
        const size_t bits = 8 * d_plan->block_bytes;
        const bool is_same =
            d_code && d_code->graph == d_plan->graph && d_code->message_bits == bits;
        if (d_plan->is_coded && !is_same)
            d_code.emplace(d_plan->graph, bits);
    }

    /// Into d_sent.
    void encode_block(size_t block, size_t count) {
        const auto first = d_message.begin() + block * d_plan->message_bytes;
        d_block.assign(first, first + d_plan->message_bytes);
        if (d_plan->blocks > 1)
            kernel::append_crc24(d_block);
        d_bits.resize(8 * d_block.size());
        kernel::unpack_bits(d_block.data(), d_block.size(), d_bits.data());
        if (d_plan->is_coded) {
            d_sent.resize(count);
            d_code->encode(d_bits.data(), count, d_sent.data());
        } else {
            d_sent.swap(d_bits);
            kernel::repeat_bits(d_sent, count);
        }
    }

    /// From d_soft.
    bool decode_block(size_t block) {
        const auto accept = [&](const std::vector<uint8_t>& bytes) {
            std::copy_n(bytes.begin(), d_plan->message_bytes,
                        d_message.begin() + block * d_plan->message_bytes);
            if (d_plan->blocks > 1)
                return kernel::crc24(bytes.data(), bytes.size()) == 0;
            d_block = bytes;
            return kernel::strip_crc(d_block, d_length);
        };
        if (d_plan->is_coded)
            return d_decoder.decode(*d_code, d_soft.data(), d_soft.size(), accept);
        std::vector<uint8_t> bytes(d_plan->block_bytes);
        kernel::combine_copies(d_soft, 8 * bytes.size());
        kernel::decide_bytes(d_soft.data(), bytes.size(), bytes.data());
        return accept(bytes);
    }

    /// d_soft becomes what the code says of the block that was just tried.
    void believe(size_t block) {
        if (!d_is_decoded[block])
            return d_decoder.extrinsic(*d_code, d_soft.size(), d_soft.data());
        encode_block(block, d_soft.size());
        std::transform(d_sent.begin(), d_sent.end(), d_soft.begin(),
                       [](uint8_t bit) { return bit ? -certain : certain; });
    }

    size_t d_length = 0;
    std::optional<block_plan> d_plan;
    std::optional<kernel::ldpc_code> d_code;
    std::vector<uint8_t> d_message, d_block, d_bits, d_sent;
    std::vector<bool> d_is_decoded;
    std::vector<float> d_soft;
    kernel::ldpc_decoder d_decoder;
    kernel::viterbi_decoder d_viterbi;
};
} // namespace

} // namespace gr::oqam::link::format_2

std::shared_ptr<gr::oqam::link::frame_coder> gr::oqam::link::make_format_2(frame_design design) {
    return std::make_shared<format_2::coder>(design);
}
