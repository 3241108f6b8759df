#include "load_control.h"

#include <boost/core/demangle.hpp>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

#include <regex>

namespace gr::oqam {

namespace {
// Work adds to the backlog, and waiting for samples pays it off this many times as fast. So
// retries may fill the time up to a load of 0.8.
constexpr double worth_of_waiting = 4;
// In seconds, and well within a radio driver's buffers.
constexpr double backlog_for_feedback = 0.010, backlog_for_second_pass = 0.020,
                 most_backlog = 0.030;
constexpr double load_memory = 1;
} // namespace

bool is_paced(gr::block& reader, bool python_is_paced) {
    // The sources of these modules wait for their reader.
    static const std::regex patient("gr::(analog|blocks|digital|oqam|pdu)::.*");
    std::vector<gr::block*> upstream{&reader};
    for (size_t next = 0; next < upstream.size(); ++next) {
        gr::block& block = *upstream[next];
        for (int port = 0; port < block.detail()->ninputs(); ++port) {
            gr::block* writer = block.detail()->input(port)->buffer()->link().get();
            if (!std::count(upstream.begin(), upstream.end(), writer))
                upstream.push_back(writer);
        }
        if (block.name() == "throttle")
            return true;
        if (block.detail()->ninputs() || block.name().rfind("oqam", 0) == 0)
            continue;
        const std::string type = boost::core::demangle(typeid(block).name());
        if (type.find("gateway") != type.npos ? python_is_paced : !std::regex_match(type, patient))
            return true;
    }
    return false;
}

void load_control::note_work(clock::time_point start, clock::time_point end) {
    using seconds = std::chrono::duration<double>;
    const double busy = seconds(end - start).count();
    const double idle = d_total ? seconds(start - d_last_end).count() : 0;
    d_last_end = end;
    const double kept = std::exp(-(busy + idle) / load_memory);
    d_busy = kept * d_busy + busy;
    d_total = kept * d_total + busy + idle;
    d_backlog = std::min(most_backlog, std::max(0.0, d_backlog - worth_of_waiting * idle) + busy);
}

link::effort load_control::affordable() const {
    if (d_backlog > backlog_for_second_pass)
        return link::effort::no_second_pass;
    return d_backlog > backlog_for_feedback ? link::effort::no_feedback : link::effort::full;
}

} // namespace gr::oqam
