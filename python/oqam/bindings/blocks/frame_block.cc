// The shell of the stages that work on whole frames, and quick ways into and out of their tags.

#include "blocks/stages/frame_block.h"
#include "../callback.h"
#include "blocks.h"
#include "blocks/link/radio_time.h"
#include "blocks/wiring.h"

#include <cstring>

namespace gr::oqam::bindings {

namespace {
using tag_map = std::map<std::string, pmt::pmt_t>;
/// A frame's bytes as [port][byte], its tags, and its closing tags.
using python_frame = std::tuple<array<uint8_t>, tag_map, tag_map>;

tag_map by_name(const tag_list& tags) {
    tag_map named;
    for (const auto& [key, value] : tags)
        named[pmt::is_symbol(key) ? pmt::symbol_to_string(key) : pmt::write_string(key)] = value;
    return named;
}

tag_list by_key(const tag_map& named) {
    tag_list tags;
    for (const auto& [name, value] : named)
        tags.emplace_back(pmt::intern(name), value);
    return tags;
}

array<uint8_t> hand_over(frame& whole) {
    uint8_t* const bytes = whole.bytes.release();
    const py::capsule owner(bytes, [](void* owned) { delete[] static_cast<uint8_t*>(owned); });
    return array<uint8_t>({whole.ports, whole.row_bytes}, bytes, owner);
}

std::vector<frame> take_back(std::vector<python_frame> given, port_group outputs) {
    std::vector<frame> frames;
    for (auto& [bytes, tags, closing_tags] : given) {
        require(bytes.ndim() == 2 && size_t(bytes.shape(0)) == outputs.count &&
                    bytes.shape(1) % outputs.item_size == 0,
                "a frame must have whole items for each output");
        frame& copy = frames.emplace_back(outputs.count, outputs.item_size,
                                          bytes.shape(1) / outputs.item_size);
        std::memcpy(copy.bytes.get(), bytes.data(), bytes.size());
        copy.tags = by_key(tags);
        copy.closing_tags = by_key(closing_tags);
    }
    return frames;
}

/// Runs `work` with the GIL. An error would end the block's thread, and hang the flowgraph.
template <class Work>
auto guarded(Work work) -> decltype(work()) {
    py::gil_scoped_acquire gil;
    try {
        return work();
    } catch (const std::exception& error) {
        gr::logger("oqam").error("{:s}", error.what());
        return decltype(work())();
    }
}

std::shared_ptr<frame_block> make_frame_block(const std::string& name, size_t inputs,
                                              size_t input_size, size_t outputs, size_t output_size,
                                              bool is_framed, py::function take, py::function flush,
                                              py::function start, py::function stop,
                                              py::function warn) {
    using frames = std::vector<python_frame>;
    const port_group out{outputs, output_size};
    frame_worker worker;
    worker.take = [=, call = callback(take)](frame whole) {
        return guarded([&] {
            return take_back(call.call<frames>(hand_over(whole), by_name(whole.tags)), out);
        });
    };
    worker.flush = [=, call = callback(flush)] {
        return guarded([&] { return take_back(call.call<frames>(), out); });
    };
    worker.start = [call = callback(start)] { guarded([&] { call.call<py::object>(); }); };
    worker.stop = [call = callback(stop)](bool has_ended) {
        guarded([&] { call.call<py::object>(has_ended); });
    };
    worker.warn = [call = callback(warn)](const std::string& message) {
        guarded([&] { call.call<py::object>(message); });
    };
    return make_block_sptr<frame_block>(name, port_group{inputs, input_size}, out, is_framed,
                                        std::move(worker));
}
} // namespace

void bind_frame_block(py::module_& module) {
    block_class<frame_block>(module, "FrameShell")
        .def(py::init(&make_frame_block), py::kw_only(), "name"_a, "inputs"_a, "input_size"_a,
             "outputs"_a, "output_size"_a, "is_framed"_a, "take"_a, "flush"_a, "start"_a, "stop"_a,
             "warn"_a)
        .def("_watch_format", &watch_format<frame_block>, "check"_a)
        .def(
            "_set_native_stage",
            [](frame_block& block, std::optional<std::shared_ptr<native_stage>> stage) {
                block.set_native_stage(stage.value_or(nullptr));
            },
            "stage"_a)
        .def("_finish", &frame_block::finish)
        .def("_is_fed_alone", [](const frame_block& block) { return is_fed_alone(block); });
    py::class_<burst_scheduler>(module, "BurstScheduler")
        .def(py::init<burst_scheduler::clock, double, double>(), "clock"_a, "sample_rate"_a,
             "lead"_a)
        .def(
            "schedule",
            [](burst_scheduler& scheduler, size_t samples, const pmt::pmt_t& asked) {
                return scheduler.schedule(samples, radio_time::from_tag(asked)).to_tag();
            },
            "samples"_a, "asked"_a);
    // pmt's own functions convert value by value.
    module.def(
        "to_c32vector",
        [](const array<complex>& values) {
            return pmt::init_c32vector(values.size(), values.data());
        },
        "values"_a);
    module.def(
        "from_c32vector",
        [](const pmt::pmt_t& vector) {
            size_t count;
            const complex* values = pmt::c32vector_elements(vector, count);
            return array<complex>(count, values);
        },
        "vector"_a);
}

} // namespace gr::oqam::bindings
