#include "blocks/frame_cursor.h"
#include "link_blocks.h"

#include <gnuradio/block_registry.h>

namespace gr::oqam {

namespace {
constexpr int pause_milliseconds = 3;
const pmt::pmt_t report_port = pmt::intern("reports"), rate_key = pmt::intern("rx_rate");

pmt::pmt_t describe(const link::report& made, double load) {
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
    add("noise", pmt::init_f32vector(made.noise.size(), made.noise));
    add("user", pmt::from_long(made.user));
    add("frame_version", pmt::from_long(made.version));
    add("load", pmt::from_double(load));
    add("skipped_retries", pmt::from_long(made.skipped_retries));
    if (!made.head)
        return fields;
    add("sequence", pmt::from_long(made.head->sequence));
    add("modulation", pmt::intern(link::modulation_names[int(made.head->modulation)]));
    add("code_rate", pmt::intern(link::code_rate_names[int(made.head->rate)]));
    if (made.version > 1)
        add("sender", pmt::from_long(made.head->sender));
    return fields;
}
} // namespace

receiver_block::receiver_block(std::shared_ptr<link::receiver> kernel, bool stream_output,
                               double sample_rate)
    : gr::block("oqam_receiver", antenna_ports(kernel->rx_antennas(), sizeof(complex)),
                gr::io_signature::make(stream_output, stream_output, 1)),
      d_kernel(std::move(kernel)), d_stream_output(stream_output), d_times(sample_rate),
      d_has_sample_rate(sample_rate > 0) {
    set_tag_propagation_policy(TPP_DONT);
    message_port_register_out(pdu_port);
    message_port_register_out(report_port);
}

link::counters receiver_block::counts() {
    std::lock_guard lock(d_mutex);
    // Counted now and not in stop(), as the blocks behind this one may stop later.
    const uint64_t unread =
        d_is_stopped ? std::max(unread_pdus(), d_unread.count() + d_payloads.size()) : 0;
    link::counters counts = d_counts;
    const uint64_t lost = std::min(counts.packets, d_lost_at_restarts + unread);
    counts.packets -= lost;
    counts.crc_failures += lost;
    return counts;
}

uint64_t receiver_block::unread_pdus() {
    size_t most = 0;
    for (const auto& [block, port] : d_pdu_sinks)
        if (const auto sink = block.lock())
            most = std::max(most, sink->nmsgs(port));
    return most;
}

bool receiver_block::start() {
    std::lock_guard lock(d_mutex);
    d_is_stopped = false;
    d_is_paced = is_paced(*this, d_has_sample_rate);
    return true;
}

bool receiver_block::stop() {
    if (d_kernel->is_unsettled())
        run_kernel([this] { d_kernel->settle(d_reports); });
    std::lock_guard lock(d_mutex);
    d_pdu_sinks.clear();
    for (auto rest = message_subscribers(pdu_port); pmt::is_pair(rest); rest = pmt::cdr(rest))
        d_pdu_sinks.emplace_back(global_block_registry.block_lookup(pmt::caar(rest)),
                                 pmt::cdar(rest));
    d_is_stopped = true;
    return true;
}

/// Publishes the reports of the step.
template <class Step>
void receiver_block::run_kernel(Step step) {
    d_kernel->allow(d_is_paced ? d_load.affordable() : link::effort::full);
    const auto start = load_control::clock::now();
    try {
        step();
    } catch (const std::exception& error) {
        d_logger->error("frame lost: {:s}", error.what());
    }
    if (!d_reports.empty()) {
        std::lock_guard lock(d_mutex);
        d_counts = d_kernel->counts();
    }
    for (link::report& made : d_reports)
        publish(made);
    d_reports.clear();
    d_load.note_work(start, load_control::clock::now());
}

void receiver_block::set_estimators(link::estimator_table estimators) {
    std::lock_guard lock(d_mutex);
    d_kernel->check(estimators);
    d_next_estimators.swap(estimators);
}

void receiver_block::set_kernel(std::shared_ptr<link::receiver> kernel) {
    link::estimator_table outdated;
    std::lock_guard lock(d_mutex);
    d_next_kernel.swap(kernel);
    d_next_estimators.swap(outdated);
}

// What is replaced may hold Python objects, and so is let go of outside the lock.
void receiver_block::apply_changes() {
    std::unique_lock lock(d_mutex);
    const auto estimators = std::exchange(d_next_estimators, {});
    const auto old = d_next_kernel ? std::exchange(d_kernel, std::move(d_next_kernel)) : nullptr;
    lock.unlock();
    if (old)
        d_kernel->take_over(*old);
    if (!estimators.empty())
        d_kernel->set_estimators(estimators);
}

// Called before each start. A second one may bring new buffers, which hold no used sample.
bool receiver_block::check_topology(int, int) {
    d_held.release();
    std::lock_guard lock(d_mutex);
    d_lost_at_restarts += d_unread.count();
    d_unread.clear();
    return true;
}

void receiver_block::forecast(int, gr_vector_int& required) {
    const bool has_work = !d_payloads.empty() || d_kernel->is_unsettled();
    std::fill(required.begin(), required.end(), has_work ? 0 : d_held.wanted());
}

int receiver_block::general_work(int space, gr_vector_int& available,
                                 gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) {
    if (d_payloads.empty()) {
        const size_t fresh = fewest(available) - d_held.count();
        const bool is_pause = !fresh && d_kernel->is_unsettled();
        if (is_pause && input_comes_soon())
            return 0;
        apply_changes();
        read_times(fresh);
        run_kernel([&] {
            if (fresh)
                d_kernel->process(pointers<const complex>(inputs, d_held.count()).data(), fresh,
                                  d_reports);
            else if (is_pause)
                d_kernel->settle(d_reports);
            else
                d_kernel->flush(d_reports);
        });
        if (fresh)
            d_held.consume(fresh);
        else if (!is_pause)
            d_held.release();
        d_position += fresh;
    }
    return d_stream_output ? write_bytes(static_cast<uint8_t*>(outputs[0]), space) : 0;
}

/// Settling idles the other threads. So it is for a stream that has paused, and not for one whose
/// source is a moment behind. A block has no other way to wait for input with a time limit than
/// the scheduler's own condition variable.
bool receiver_block::input_comes_soon() {
    gr::tpb_detail& notices = detail()->d_tpb;
    gr::thread::scoped_lock lock(notices.mutex);
    return notices.input_cond.timed_wait(lock, boost::posix_time::milliseconds(pause_milliseconds),
                                         [&] { return notices.input_changed; });
}

void receiver_block::read_times(size_t fresh) {
    const uint64_t first = nitems_read(0) + d_held.count();
    get_tags_in_range(d_tags, 0, first, first + fresh);
    for (const gr::tag_t& tag : d_tags) {
        d_times.take(d_position + int64_t(tag.offset - first), tag.key, tag.value);
        if (pmt::eq(tag.key, rate_key) && !std::exchange(d_has_sample_rate, true))
            d_is_paced = is_paced(*this, d_has_sample_rate);
    }
}

pmt::pmt_t receiver_block::with_time(const pmt::pmt_t& fields, const link::report& made) {
    // A frame can survive an overflow in the faint ramp at either end, but not in its middle.
    const bool is_whole = made.outcome == link::outcome::received;
    const int64_t reference = made.position + (is_whole ? made.length / 2 : 0);
    if (const auto time = d_times.at(made.position, std::max<int64_t>(reference, 0)))
        return pmt::acons(tags::arrival_time, time->to_tag(), fields);
    if (d_times.lacks_rate() && !std::exchange(d_has_asked_for_rate, true))
        d_logger->warn("the samples have rx_time but no rx_rate tags; give the Receiver a sample "
                       "rate, and each packet gets its time");
    return fields;
}

void receiver_block::publish(link::report& made) {
    const auto fields = with_time(describe(made, d_load.load()), made);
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
            add_item_tag(0, position, tags::user, pmt::from_long(d_payloads.front().user));
        }
        const size_t count = std::min(space - done, payload.size() - d_written);
        std::copy_n(&payload[d_written], count, out + done);
        done += count;
        if ((d_written += count) == payload.size()) {
            d_unread.add(nitems_written(0) + done);
            d_payloads.pop_front();
            d_written = 0;
        }
    }
    return done;
}

} // namespace gr::oqam
