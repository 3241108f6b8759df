#include "wiring.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

#include <set>

namespace gr::oqam {

bool leads_to(const gr::block& block, const std::string& name) {
    std::set<const gr::block*> seen;
    for (std::vector<const gr::block*> open{&block}; !open.empty();) {
        const gr::block* const visited = open.back();
        open.pop_back();
        if (visited->name() == name)
            return true;
        const auto detail = visited->detail();
        for (int port = 0; port < detail->noutputs(); ++port)
            for (size_t i = 0; i < detail->output(port)->nreaders(); ++i) {
                const gr::block* const next = detail->output(port)->reader(i)->link().get();
                if (seen.insert(next).second)
                    open.push_back(next);
            }
    }
    return false;
}

bool is_fed_alone(const gr::block& block) {
    const auto detail = block.detail();
    for (int port = 0; port < detail->ninputs(); ++port) {
        const auto buffer = detail->input(port)->buffer();
        const auto source = buffer->link();
        if (buffer->nreaders() > 1 || source->detail()->noutputs() > 1 || !is_fed_alone(*source))
            return false;
    }
    return true;
}

} // namespace gr::oqam
