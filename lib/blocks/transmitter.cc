#include "frame_cursor.h"
#include "link_blocks.h"

namespace gr::oqam {

namespace {
// GNU Radio's message queues never push back, so this one drops, as a network card would.
constexpr size_t max_queued_bytes = 64 << 20, bytes_per_entry = 128;
const pmt::pmt_t pdu_port = pmt::intern("pdus");
} // namespace

transmitter_block::transmitter_block(std::shared_ptr<link::transmitter> kernel, bool stream_input)
    : gr::block("oqam_transmitter", gr::io_signature::make(stream_input, stream_input, 1),
                antenna_ports(kernel->layout().tx_antennas, sizeof(complex))),
      d_kernel(std::move(kernel)), d_burst(d_kernel->layout().tx_antennas) {
    set_tag_propagation_policy(TPP_DONT);
    enlarge_output_buffers(*this);
    if (stream_input)
        return;
    message_port_register_in(pdu_port);
    set_msg_handler(pdu_port, [this](const pmt::pmt_t& pdu) { enqueue(pdu); });
}

void transmitter_block::set_coding(unsigned modulation, unsigned rate) {
    kernel::require(modulation < link::modulation_count && rate < link::code_rate_count,
                    "unknown modulation or code rate");
    d_modulation = link::modulation(modulation);
    d_rate = link::code_rate(rate);
}

void transmitter_block::forecast(int, gr_vector_int& required) {
    std::fill(required.begin(), required.end(), d_sent == d_burst_length && d_queue.empty());
}

int transmitter_block::general_work(int space, gr_vector_int& available,
                                    gr_vector_const_void_star& inputs,
                                    gr_vector_void_star& outputs) {
    if (d_sent == d_burst_length && d_queue.empty()) {
        if (!inputs.empty())
            gather(static_cast<const uint8_t*>(inputs[0]), available[0]);
        // The notice that the source is done can overtake its last PDU.
        else if (const auto late = delete_head_nowait(pdu_port))
            enqueue(late);
    }
    while (d_sent == d_burst_length && !d_queue.empty()) {
        start_burst(d_queue.front(), nitems_written(0));
        d_queued_bytes -= d_queue.front().payload.size() + bytes_per_entry;
        d_queue.pop_front();
    }
    const size_t count = std::min<size_t>(space, d_burst_length - d_sent);
    for (size_t tx = 0; tx < d_burst.size() && count; ++tx) {
        std::copy_n(&d_burst[tx][d_sent], count, static_cast<complex*>(outputs[tx]));
        if (d_sent + count == d_burst_length)
            add_item_tag(tx, nitems_written(0) + count - 1, tags::burst_end, pmt::PMT_T);
    }
    d_sent += count;
    return count;
}

void transmitter_block::enqueue(const pmt::pmt_t& pdu) {
    if (!pmt::is_pair(pdu) || !pmt::is_u8vector(pmt::cdr(pdu)))
        return drop("it is not a PDU of bytes");
    const size_t size = pmt::length(pmt::cdr(pdu));
    if (size > link::max_payload)
        return drop("it has " + std::to_string(size) + " bytes, and the limit is 65535");
    if (d_queued_bytes + size > max_queued_bytes)
        return drop("the queue is full; pace the source, or use the stream input");
    const auto metadata = pmt::car(pdu);
    d_queue.push_back({pmt::u8vector_elements(pmt::cdr(pdu)),
                       pmt::is_dict(metadata)
                           ? pmt::dict_ref(metadata, tags::burst_time, pmt::PMT_NIL)
                           : pmt::PMT_NIL});
    d_queued_bytes += size + bytes_per_entry;
}

void transmitter_block::gather(const uint8_t* bytes, size_t available) {
    const uint64_t position = nitems_read(0);
    if (!d_wanted) {
        // Bytes up to the next length tag belong to no packet.
        std::vector<gr::tag_t> found;
        get_tags_in_range(found, 0, position, position + available);
        frame_cursor cursor;
        const auto run = cursor.look(found, position, available);
        if (!run.starts) {
            drop("bytes came with no packet_len tag");
            return consume_each(run.items);
        }
        d_wanted = cursor.remaining();
        d_gathered.clear();
    }
    const size_t count = std::min<uint64_t>(available, d_wanted);
    if (d_gathered.size() <= link::max_payload)
        d_gathered.insert(d_gathered.end(), bytes, bytes + count);
    consume_each(count);
    if (d_wanted -= count)
        return;
    if (d_gathered.size() > link::max_payload)
        return drop("it has more than the limit of 65535 bytes");
    d_queued_bytes += d_gathered.size() + bytes_per_entry;
    d_queue.push_back({d_gathered, pmt::PMT_NIL});
}

void transmitter_block::drop(const std::string& reason) {
    const uint64_t count = ++d_dropped;
    if ((count & (count - 1)) == 0)
        d_logger->warn("dropped packet number {:d}: {:s}", count, reason);
}

void transmitter_block::start_burst(const packet& next, uint64_t position) {
    const link::header head{d_modulation, d_rate, uint16_t(next.payload.size()), d_sequence};
    try {
        d_burst_length = d_kernel->burst_length(head);
    } catch (const std::invalid_argument& error) {
        return drop(error.what());
    }
    ++d_sequence;
    d_sent = 0;
    complex* rows[kernel::max_antennas];
    for (size_t tx = 0; tx < d_burst.size(); ++tx) {
        d_burst[tx].resize(std::max(d_burst[tx].size(), d_burst_length));
        rows[tx] = d_burst[tx].data();
    }
    const double gain = d_kernel->modulate(head, next.payload.data(), rows);
    for (size_t tx = 0; tx < d_burst.size(); ++tx) {
        // gr-uhd's sink forgets a time that comes before the start-of-burst tag.
        add_item_tag(tx, position, tags::burst_start, pmt::PMT_T);
        if (!pmt::is_null(next.time))
            add_item_tag(tx, position, tags::burst_time, next.time);
        add_item_tag(tx, position, tags::frame, pmt::from_long(d_burst_length));
        add_item_tag(tx, position, tags::symbol_energy, pmt::from_double(2 * gain * gain));
    }
}

} // namespace gr::oqam
