#pragma once

#include <gnuradio/block.h>

/// Questions about a running flowgraph's connections. They can be asked from start() on.
namespace gr::oqam {

/// Whether a block of this name gets this block's output, through any others.
bool leads_to(const gr::block& block, const std::string& name);

/// Whether nothing else would have to wait if this block stopped reading.
bool is_fed_alone(const gr::block& block);

} // namespace gr::oqam
