#include "frame_block.h"
#include "blocks/frame_cursor.h"

#include <cstring>

namespace gr::oqam {

namespace {
constexpr size_t max_frame_bytes = size_t(16) << 25;
constexpr size_t least_buffer_items = 8;
const std::string advice = "; after a file, a radio or a block that delays samples, use a Sync "
                           "Inserter and a Synchronizer";

gr::io_signature::sptr signature(port_group ports) {
    return gr::io_signature::make(ports.count, ports.count, ports.item_size);
}

bool starts_frame(const gr::tag_t& tag) {
    return pmt::eq(tag.key, tags::frame);
}
} // namespace

frame_block::frame_block(const std::string& name, port_group inputs, port_group outputs,
                         bool is_framed, frame_worker worker)
    : gr::block(name, signature(inputs), signature(outputs)), d_inputs(inputs), d_outputs(outputs),
      d_is_framed(is_framed), d_worker(std::move(worker)) {
    set_tag_propagation_policy(TPP_DONT);
    // A buffer of bytes stands for many times as much further down the chain.
    const size_t bytes = outputs.item_size == 1 ? buffer_bytes / 8 : buffer_bytes;
    enlarge_output_buffers(*this, std::max(bytes, least_buffer_items * outputs.item_size));
}

void frame_block::set_native_stage(std::shared_ptr<native_stage> stage) {
    std::lock_guard lock(d_stage_mutex);
    d_native_stage.swap(stage);
}

// Called before each start. A second one may bring new buffers, which hold no used item.
bool frame_block::check_topology(int, int) {
    d_held.release();
    return true;
}

bool frame_block::start() {
    d_is_finished = false;
    d_worker.start();
    return true;
}

bool frame_block::stop() {
    const bool has_ended = d_held.input_has_ended();
    if (has_ended && d_incoming) {
        d_worker.warn("dropped the last frame, as the input ended after " +
                      std::to_string(d_filled) + " of its " + std::to_string(d_incoming->length) +
                      " items" + advice);
        d_incoming.reset();
    }
    d_worker.stop(has_ended);
    return true;
}

void frame_block::forecast(int, gr_vector_int& required) {
    std::fill(required.begin(), required.end(), d_outgoing.empty() ? d_held.wanted() : 0);
}

int frame_block::general_work(int space, gr_vector_int& available,
                              gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) {
    if (d_is_finished)
        return WORK_DONE;
    const size_t items = fewest(available);
    if (!d_is_framed) {
        if (d_outgoing.empty())
            read_stream(inputs, items);
        return write(outputs, 0, space);
    }
    std::vector<gr::tag_t> found;
    get_tags_in_range(found, 0, nitems_read(0), nitems_read(0) + items);
    watch_formats(found);
    d_tags.assign(found.begin(), found.end());
    std::stable_sort(d_tags.begin(), d_tags.end(), gr::tag_t::offset_compare);
    size_t read = 0, written = write(outputs, 0, space);
    while (d_outgoing.empty() && read < items && !d_is_finished) {
        read += read_frame(inputs, read, items);
        written += write(outputs, written, space);
    }
    consume_each(read);
    return written;
}

void frame_block::read_stream(const gr_vector_const_void_star& inputs, size_t available) {
    const size_t fresh = available - d_held.count();
    if (!fresh) {
        d_held.release();
        return queue(d_worker.flush());
    }
    frame piece(d_inputs.count, d_inputs.item_size, fresh);
    copy_in(piece, 0, inputs, d_held.count(), fresh);
    d_held.consume(fresh);
    queue(d_worker.take(std::move(piece)));
}

/// Reads up to the end of a frame, or the start of the next. Returns how many items that was.
size_t frame_block::read_frame(const gr_vector_const_void_star& inputs, size_t first,
                               size_t available) {
    const uint64_t position = nitems_read(0) + first;
    start_frame(position);
    const auto next = std::find_if(d_tags.begin(), d_tags.end(), starts_frame);
    const size_t reach = next == d_tags.end() ? available - first : next->offset - position;
    if (!d_incoming) {
        d_worker.warn("dropped items outside any frame, which starts with a packet_len tag" +
                      (d_inputs.item_size == 1 ? "" : advice));
        return reach;
    }
    const size_t count = std::min(reach, d_incoming->length - d_filled);
    copy_in(*d_incoming, d_filled, inputs, first, count);
    d_filled += count;
    if (d_filled == d_incoming->length)
        hand_over(*std::exchange(d_incoming, std::nullopt));
    return count;
}

/// Passes the tags up to this item, and starts a frame if they say so.
void frame_block::start_frame(uint64_t position) {
    tag_list labels;
    pmt::pmt_t length;
    for (; !d_tags.empty() && d_tags.front().offset <= position; d_tags.pop_front()) {
        const gr::tag_t& tag = d_tags.front();
        if (tag.offset < position)
            continue;
        if (starts_frame(tag))
            length = tag.value;
        else
            labels.set(tag.key, tag.value);
    }
    if (!length)
        return;
    if (d_incoming)
        d_worker.warn("dropped a frame that the next one cut short");
    d_incoming.reset();
    d_filled = 0;
    const long items = pmt::is_integer(length) ? pmt::to_long(length) : 0;
    const long most = max_frame_bytes / d_inputs.item_size;
    if (items <= 0 || items > most)
        return d_worker.warn("dropped a frame of " + pmt::write_string(length) +
                             " items: it must have 1 to " + std::to_string(most));
    d_incoming.emplace(d_inputs.count, d_inputs.item_size, items).tags = std::move(labels);
}

void frame_block::copy_in(frame& to, size_t filled, const gr_vector_const_void_star& inputs,
                          size_t first, size_t count) const {
    const size_t size = d_inputs.item_size;
    for (size_t port = 0; port < inputs.size(); ++port)
        std::memcpy(to.row(port) + filled * size,
                    static_cast<const uint8_t*>(inputs[port]) + first * size, count * size);
}

void frame_block::hand_over(frame whole) {
    std::unique_lock lock(d_stage_mutex);
    const auto stage = d_native_stage;
    lock.unlock();
    if (!stage)
        return queue(d_worker.take(std::move(whole)));
    try {
        if (frame made = stage->transform(std::move(whole)); made.length)
            d_outgoing.push_back(std::move(made));
    } catch (const std::exception& error) {
        d_worker.warn(std::string("dropped a frame: ") + error.what());
    }
}

void frame_block::queue(std::vector<frame> frames) {
    for (frame& each : frames)
        if (each.length)
            d_outgoing.push_back(std::move(each));
}

/// From item `first` of the outputs on. Returns how many items it wrote.
size_t frame_block::write(const gr_vector_void_star& outputs, size_t first, size_t space) {
    const size_t size = d_outputs.item_size;
    size_t end = first;
    while (end < space && !d_outgoing.empty()) {
        frame& sending = d_outgoing.front();
        const size_t count = std::min(space - end, sending.length - d_sent);
        const uint64_t position = nitems_written(0) + end;
        if (!d_sent) {
            sending.tags.emplace(sending.tags.begin(), tags::frame, pmt::from_long(sending.length));
            add_tags(position, sending.tags);
        }
        for (size_t port = 0; port < outputs.size(); ++port)
            std::memcpy(static_cast<uint8_t*>(outputs[port]) + end * size,
                        sending.row(port) + d_sent * size, count * size);
        end += count;
        d_sent += count;
        if (d_sent == sending.length) {
            add_tags(position + count - 1, sending.closing_tags);
            d_outgoing.pop_front();
            d_sent = 0;
        }
    }
    return end - first;
}

void frame_block::add_tags(uint64_t position, const tag_list& labels) {
    for (const auto& [key, value] : labels)
        for (size_t port = 0; port < d_outputs.count; ++port)
            add_item_tag(port, position, key, value);
}

} // namespace gr::oqam
