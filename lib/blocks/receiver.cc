#include "frame_cursor.h"
#include "link_blocks.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

namespace gr::oqam {

namespace {
const pmt::pmt_t pdu_port = pmt::intern("pdus"), report_port = pmt::intern("reports");

pmt::pmt_t describe(const link::report& made) {
    static const char* const outcomes[] = {"received", "header-failure", "crc-failure"};
    pmt::pmt_t fields = pmt::make_dict();
    const auto add = [&](const char* key, pmt::pmt_t value) {
        fields = pmt::acons(pmt::intern(key), value, fields);
    };
    add("outcome", pmt::intern(outcomes[int(made.outcome)]));
    add("position", pmt::from_long(made.position));
    add("samples", pmt::from_long(made.length));
    add("snr_db", pmt::from_double(made.snr_db));
    add("evm", pmt::from_double(made.evm));
    add("cfo", pmt::from_double(made.carrier_offset));
    add("clock_offset", pmt::from_double(made.clock_offset));
    add("clipping", pmt::from_double(made.clipping));
    add("response", pmt::init_c32vector(made.response.size(), made.response));
    if (made.head)
        add("sequence", pmt::from_long(made.head->sequence));
    return fields;
}
} // namespace

receiver_block::receiver_block(std::shared_ptr<link::receiver> kernel, bool stream_output)
    : gr::block("oqam_receiver", antenna_ports(kernel->rx_antennas(), sizeof(complex)),
                gr::io_signature::make(stream_output, stream_output, 1)),
      d_kernel(std::move(kernel)), d_stream_output(stream_output) {
    set_tag_propagation_policy(TPP_DONT);
    message_port_register_out(pdu_port);
    message_port_register_out(report_port);
}

link::counters receiver_block::counts() {
    std::lock_guard lock(d_mutex);
    return d_counts;
}

void receiver_block::set_estimator(std::shared_ptr<kernel::channel_estimator> estimator,
                                   double centre) {
    d_kernel->check(estimator);
    std::lock_guard lock(d_mutex);
    d_next_estimator.swap(estimator);
    d_next_centre = centre;
}

bool receiver_block::input_has_ended() {
    for (int port = 0; port < detail()->ninputs(); ++port) {
        const auto reader = detail()->input(port);
        gr::thread::scoped_lock lock(*reader->mutex());
        if (reader->done() && reader->items_available() <= 1)
            return true;
    }
    return false;
}

// The scheduler gives no last call when the input ends, and by stop() nobody listens. So one
// sample, already processed, stays in the buffer until then, to be called for.
void receiver_block::forecast(int, gr_vector_int& required) {
    const int wanted = !d_payloads.empty() ? 0 : d_holds_sample && !input_has_ended() ? 2 : 1;
    std::fill(required.begin(), required.end(), wanted);
}

int receiver_block::general_work(int space, gr_vector_int& available,
                                 gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) {
    if (d_payloads.empty()) {
        if (std::unique_lock lock(d_mutex); d_next_estimator) {
            auto estimator = std::move(d_next_estimator);
            const double centre = d_next_centre;
            lock.unlock();
            d_kernel->set_estimator(std::move(estimator), centre);
        }
        const size_t count = fewest(available), fresh = count - d_holds_sample;
        try {
            if (fresh)
                d_kernel->process(pointers<const complex>(inputs, d_holds_sample).data(), fresh,
                                  d_reports);
            else
                d_kernel->flush(d_reports);
        } catch (const std::exception& error) {
            d_logger->error("frame lost: {:s}", error.what());
        }
        d_holds_sample = fresh > 0;
        consume_each(count - d_holds_sample);
        if (!d_reports.empty()) {
            std::lock_guard lock(d_mutex);
            d_counts = d_kernel->counts();
        }
        for (link::report& made : d_reports)
            publish(made);
        d_reports.clear();
    }
    return d_stream_output ? write_bytes(static_cast<uint8_t*>(outputs[0]), space) : 0;
}

void receiver_block::publish(link::report& made) {
    const auto fields = describe(made);
    if (!pmt::is_null(message_subscribers(report_port)))
        message_port_pub(
            report_port,
            pmt::cons(fields, pmt::init_c32vector(made.constellation.size(), made.constellation)));
    if (made.outcome != link::outcome::received)
        return;
    message_port_pub(pdu_port,
                     pmt::cons(fields, pmt::init_u8vector(made.payload.size(), made.payload)));
    if (d_stream_output && !made.payload.empty())
        d_payloads.push_back(std::move(made));
}

size_t receiver_block::write_bytes(uint8_t* out, size_t space) {
    size_t done = 0;
    while (done < space && !d_payloads.empty()) {
        const auto& payload = d_payloads.front().payload;
        if (!d_written) {
            const uint64_t position = nitems_written(0) + done;
            add_item_tag(0, position, tags::frame, pmt::from_long(payload.size()));
            add_item_tag(0, position, tags::sequence,
                         pmt::from_long(d_payloads.front().head->sequence));
        }
        const size_t count = std::min(space - done, payload.size() - d_written);
        std::copy_n(&payload[d_written], count, out + done);
        done += count;
        if ((d_written += count) == payload.size()) {
            d_payloads.pop_front();
            d_written = 0;
        }
    }
    return done;
}

} // namespace gr::oqam
