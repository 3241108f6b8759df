#pragma once

#include "../bindings.h"
#include "blocks/stages/format_watch.h"

#include <gnuradio/block.h>

#include <pybind11/functional.h>

namespace gr::oqam::bindings {

template <class Block>
using block_class = py::class_<Block, gr::block, gr::basic_block, std::shared_ptr<Block>>;
using without_gil = py::call_guard<py::gil_scoped_release>;
using gnuradio::make_block_sptr;

template <class Block>
void watch_format(Block& block, std::function<void(long)> check) {
    dynamic_cast<format_watch&>(block).check_format = std::move(check);
}

void bind_native_stages(py::module_& module);
void bind_frame_block(py::module_& module);

} // namespace gr::oqam::bindings
