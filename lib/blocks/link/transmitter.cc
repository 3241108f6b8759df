#include "blocks/frame_cursor.h"
#include "link_blocks.h"

namespace gr::oqam {

namespace {
// GNU Radio's message queues never push back, so this one drops, as a network card would.
constexpr size_t max_queued_bytes = 64 << 20, bytes_per_entry = 128;
// A radio drops what it still holds when it stops. SoapyHackRF queues 15 buffers, and libhackrf 4.
constexpr size_t radio_buffers_to_flush = 20;

/// Logging only the 1st, 2nd, 4th, ... event cannot flood the console.
bool is_worth_logging(uint64_t count) {
    return (count & (count - 1)) == 0;
}

/// The member of an enumeration that a PDU's metadata names, if it has the key.
template <class Choice, size_t count>
std::optional<Choice> named_choice(const pmt::pmt_t& metadata, const std::string& key,
                                   const char* const (&names)[count]) {
    const auto value = pmt::dict_ref(metadata, pmt::intern(key), pmt::PMT_NIL);
    if (pmt::is_null(value))
        return std::nullopt;
    // Spelt as freely as in Python, such as 16-QAM.
    std::string name, choices;
    for (const unsigned char letter : pmt::is_symbol(value) ? pmt::symbol_to_string(value) : "")
        if (letter != '-')
            name += std::tolower(letter);
    for (size_t index = 0; index < count; ++index) {
        if (name == names[index])
            return Choice(index);
        choices += std::string(" ") + names[index];
    }
    throw std::invalid_argument("its " + key + " must be one of the symbols" + choices);
}
} // namespace

transmitter_block::transmitter_block(std::shared_ptr<link::transmitter> kernel, bool stream_input,
                                     size_t radio_buffer, uint8_t sender)
    : gr::block("oqam_transmitter", gr::io_signature::make(stream_input, stream_input, 1),
                antenna_ports(kernel->tx_antennas(), sizeof(complex))),
      d_kernel(std::move(kernel)), d_sender(sender),
      d_gatherer({[this](const auto& payload) {
                      enqueue({payload, pmt::PMT_NIL});
                  },
                  [this](const auto& reason) { drop(reason); },
                  [this](const auto& message) { warn(message); }}),
      d_burst(d_kernel->tx_antennas()), d_radio_buffer(radio_buffer) {
    set_tag_propagation_policy(TPP_DONT);
    enlarge_output_buffers(*this);
    if (stream_input)
        return;
    message_port_register_in(pdu_port);
    set_msg_handler(pdu_port, [this](const pmt::pmt_t& pdu) { take_pdu(pdu); });
}

void transmitter_block::set_coding(link::modulation modulation, link::code_rate rate) {
    d_modulation = modulation;
    d_rate = rate;
}

void transmitter_block::set_clock(burst_scheduler::clock radio_clock, double sample_rate,
                                  double lead) {
    auto scheduler = std::make_shared<burst_scheduler>(std::move(radio_clock), sample_rate, lead);
    std::lock_guard lock(d_scheduler_mutex);
    d_scheduler.swap(scheduler);
}

// GNU Radio empties every buffer on unlock() and at a second start(). It calls this just before,
// while all threads rest: the last chance to save the input, and to count the output.
bool transmitter_block::check_topology(int, int) {
    if (detail() && detail()->ninputs()) {
        const auto reader = detail()->input(0);
        while (size_t(reader->items_available()) > d_held.count())
            take_bytes(static_cast<const uint8_t*>(reader->read_pointer()),
                       reader->items_available());
        d_held.release();
        d_gatherer.expect_missing_tags();
        if (d_samples_in_run && !d_input_has_ended)
            d_logger->warn("the flowgraph restarted in mid-stream: GNU Radio has discarded what "
                           "waited between other blocks, and `dropped` cannot count that");
    }
    if (detail())
        drop_unread_bursts();
    d_input_has_ended = false;
    d_samples_in_run = 0;
    return true;
}

void transmitter_block::drop_unread_bursts() {
    for (size_t left = d_unread.count(); left; --left)
        drop("the flowgraph restarted before its burst had left");
    d_unread.clear();
    d_sent = d_burst_length;
}

void transmitter_block::forecast(int, gr_vector_int& required) {
    const bool has_work = is_sending() || !d_queue.empty() || silence_owed();
    for (int& items : required)
        items = has_work ? 0 : d_held.wanted();
}

int transmitter_block::general_work(int space, gr_vector_int& available,
                                    gr_vector_const_void_star& inputs,
                                    gr_vector_void_star& outputs) {
    bool is_idle = !is_sending() && d_queue.empty();
    if (is_idle && read_input(available, inputs))
        is_idle = false;
    drop_late_packets();
    while (!is_sending() && !d_queue.empty()) {
        start_packet(d_queue.front());
        dequeue();
    }
    if (is_idle && !is_sending() && silence_owed())
        start_silence(silence_owed());
    return write_burst(space, outputs);
}

/// Returns whether anything new had come.
bool transmitter_block::read_input(const gr_vector_int& available,
                                   const gr_vector_const_void_star& inputs) {
    if (inputs.empty()) {
        // The notice that the source is done can overtake its last PDU.
        const auto late = delete_head_nowait(pdu_port);
        if (late)
            take_pdu(late);
        d_input_has_ended = !late && finished();
        return bool(late);
    }
    if (size_t(available[0]) > d_held.count())
        return take_bytes(static_cast<const uint8_t*>(inputs[0]), available[0]);
    if (d_held.input_has_ended()) {
        d_held.release();
        d_gatherer.finish_packet();
        d_input_has_ended = true;
    }
    return false;
}

void transmitter_block::take_pdu(const pmt::pmt_t& pdu) {
    if (!pmt::is_pair(pdu) || !pmt::is_u8vector(pmt::cdr(pdu)))
        return drop("it is not a PDU of bytes");
    const size_t size = pmt::length(pmt::cdr(pdu));
    if (size > link::max_payload)
        return drop("it has " + std::to_string(size) + " bytes, and the limit is 65535");
    drop_late_packets();
    if (d_queued_bytes + size > max_queued_bytes)
        return drop("the queue is full; pace the source, or use the stream input");
    const auto metadata = pmt::is_dict(pmt::car(pdu)) ? pmt::car(pdu) : pmt::make_dict();
    packet next{pmt::u8vector_elements(pmt::cdr(pdu)),
                pmt::dict_ref(metadata, tags::burst_time, pmt::PMT_NIL)};
    try {
        next.modulation =
            named_choice<link::modulation>(metadata, "modulation", link::modulation_names);
        next.rate = named_choice<link::code_rate>(metadata, "code_rate", link::code_rate_names);
    } catch (const std::invalid_argument& error) {
        return drop(error.what());
    }
    enqueue(std::move(next));
}

/// `bytes` and `available` include the held one.
size_t transmitter_block::take_bytes(const uint8_t* bytes, size_t available) {
    const size_t held = d_held.count(), fresh = available - held;
    const uint64_t position = nitems_read(0) + held;
    get_tags_in_range(d_tags, 0, position, position + fresh);
    const size_t count = d_gatherer.take(bytes + held, fresh, position, d_tags);
    d_held.consume(count);
    return count;
}

void transmitter_block::enqueue(packet next) {
    d_queued_bytes += next.payload.size() + bytes_per_entry;
    d_queue.push_back(std::move(next));
}

void transmitter_block::dequeue() {
    d_queued_bytes -= d_queue.front().payload.size() + bytes_per_entry;
    d_queue.pop_front();
}

void transmitter_block::drop_late_packets() {
    const std::chrono::duration<double> max_delay(d_max_delay);
    if (max_delay.count() == 0)
        return;
    const auto now = std::chrono::steady_clock::now();
    while (!d_queue.empty() && now - d_queue.front().arrival > max_delay) {
        dequeue();
        drop("it waited for longer than max_delay");
    }
}

void transmitter_block::drop(const std::string& reason) {
    if (const uint64_t count = ++d_dropped; is_worth_logging(count))
        d_logger->warn("dropped packet number {:d}: {:s}", count, reason);
}

void transmitter_block::warn(const std::string& message) {
    if (is_worth_logging(++d_warnings))
        d_logger->warn("{:s}", message);
}

/// What fills the radio's last buffer, and at the end pushes all of its buffers out.
size_t transmitter_block::silence_owed() const {
    if (!d_radio_buffer || !d_radio_holds_packets)
        return 0;
    const size_t to_fill = (d_radio_buffer - d_samples_in_run % d_radio_buffer) % d_radio_buffer;
    return to_fill + (d_input_has_ended ? radio_buffers_to_flush * d_radio_buffer : 0);
}

void transmitter_block::start_packet(const packet& next) {
    const link::header head{next.modulation.value_or(d_modulation), next.rate.value_or(d_rate),
                            uint16_t(next.payload.size()), d_sequence, d_sender};
    size_t length = 0;
    try {
        length = d_kernel->burst_length(head);
    } catch (const std::invalid_argument& error) {
        return drop(error.what());
    }
    ++d_sequence;
    complex* rows[kernel::max_antennas];
    for (size_t tx = 0; tx < d_burst.size(); ++tx) {
        d_burst[tx].resize(std::max(d_burst[tx].size(), length));
        rows[tx] = d_burst[tx].data();
    }
    const double gain = d_kernel->modulate(head, next.payload.data(), rows);
    d_symbol_energy = 2 * gain * gain;
    d_asked_time = next.time;
    d_burst_length = length;
    d_sent = 0;
    d_burst_is_silence = false;
    d_radio_holds_packets = true;
    d_unread.add(nitems_written(0) + length);
}

void transmitter_block::start_silence(size_t length) {
    d_asked_time = pmt::PMT_NIL;
    d_burst_length = length;
    d_sent = 0;
    d_burst_is_silence = true;
    d_radio_holds_packets = !d_input_has_ended;
}

/// The burst's tx_time, or nil.
pmt::pmt_t transmitter_block::departure() {
    std::unique_lock lock(d_scheduler_mutex);
    const auto scheduler = d_scheduler;
    lock.unlock();
    if (scheduler) {
        try {
            return scheduler->schedule(d_burst_length, radio_time::from_tag(d_asked_time)).to_tag();
        } catch (const std::exception& error) {
            warn(std::string("cannot read the radio's clock: ") + error.what());
        }
    }
    const bool is_timed = !pmt::is_null(d_asked_time);
    if (std::exchange(d_last_burst_was_timed, is_timed) && !is_timed)
        warn("a burst with no tx_time follows one that had it. A USRP Sink with a TSB tag name "
             "keeps the old time: clear that name, or call set_clock()");
    return d_asked_time;
}

void transmitter_block::tag_burst_start() {
    const uint64_t position = nitems_written(0);
    const auto time = departure();
    for (size_t tx = 0; tx < d_burst.size(); ++tx) {
        // gr-uhd's sink forgets a time that comes before the start-of-burst tag.
        add_item_tag(tx, position, tags::burst_start, pmt::PMT_T);
        if (!pmt::is_null(time))
            add_item_tag(tx, position, tags::burst_time, time);
        add_item_tag(tx, position, tags::frame, pmt::from_long(d_burst_length));
        if (!d_burst_is_silence)
            add_item_tag(tx, position, tags::symbol_energy, pmt::from_double(d_symbol_energy));
    }
}

size_t transmitter_block::write_burst(size_t space, const gr_vector_void_star& outputs) {
    const size_t count = std::min(space, d_burst_length - d_sent);
    if (!count)
        return 0;
    if (!d_sent)
        tag_burst_start();
    for (size_t tx = 0; tx < d_burst.size(); ++tx) {
        const auto out = static_cast<complex*>(outputs[tx]);
        if (d_burst_is_silence)
            std::fill_n(out, count, complex());
        else
            std::copy_n(&d_burst[tx][d_sent], count, out);
        if (d_sent + count == d_burst_length)
            add_item_tag(tx, nitems_written(0) + count - 1, tags::burst_end, pmt::PMT_T);
    }
    d_sent += count;
    d_samples_in_run += count;
    return count;
}

} // namespace gr::oqam
