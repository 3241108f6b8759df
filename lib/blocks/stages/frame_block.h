#pragma once

#include "blocks/held_item.h"
#include "format_watch.h"
#include "frame.h"

#include <atomic>
#include <deque>
#include <functional>
#include <mutex>
#include <optional>

namespace gr::oqam {

/// What a frame_block calls. None of them may throw.
struct frame_worker {
    std::function<std::vector<frame>(frame)> take;
    /// After the last items of an input that is not framed.
    std::function<std::vector<frame>()> flush;
    std::function<void()> start;
    /// With whether the input came to its end, rather than the flowgraph being stopped.
    std::function<void(bool)> stop;
    std::function<void(const std::string&)> warn;
};

struct port_group {
    size_t count, item_size;
};

/// The shell of the stages that work on whole frames. It gathers a frame, hands it to Python or a
/// native stage, and streams the frames that come back.
///
/// GNU Radio's tagged stream blocks stall for ever on a frame that is longer than a buffer, and its
/// Python blocks cost several calls for each piece of a frame.
class frame_block : public gr::block, public format_watch {
public:
    /// Unless `is_framed`, the input needs no tags, and is handed over as it comes.
    frame_block(const std::string& name, port_group inputs, port_group outputs, bool is_framed,
                frame_worker worker);

    /// From the next frame on it stands in for the worker's `take`. It may be null.
    void set_native_stage(std::shared_ptr<native_stage> stage);
    /// Ends the block, which lets the blocks before it end too.
    void finish() { d_is_finished = true; }

    bool check_topology(int inputs, int outputs) override;
    bool start() override;
    bool stop() override;
    void forecast(int space, gr_vector_int& required) override;
    int general_work(int space, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override;

private:
    void read_stream(const gr_vector_const_void_star& inputs, size_t available);
    size_t read_frame(const gr_vector_const_void_star& inputs, size_t first, size_t available);
    void start_frame(uint64_t position);
    void copy_in(frame& to, size_t filled, const gr_vector_const_void_star& inputs, size_t first,
                 size_t count) const;
    void hand_over(frame whole);
    void queue(std::vector<frame> frames);
    size_t write(const gr_vector_void_star& outputs, size_t first, size_t space);
    void add_tags(uint64_t position, const tag_list& labels);

    port_group d_inputs, d_outputs;
    bool d_is_framed;
    frame_worker d_worker;
    std::mutex d_stage_mutex;
    std::shared_ptr<native_stage> d_native_stage;
    std::atomic<bool> d_is_finished{false};
    held_item d_held{*this};
    /// Those of the input at hand, by rising position, from the first that is not yet passed.
    std::deque<gr::tag_t> d_tags;
    std::optional<frame> d_incoming;
    std::deque<frame> d_outgoing;
    size_t d_filled = 0, d_sent = 0;
};

} // namespace gr::oqam
