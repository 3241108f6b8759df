// The stages' work that has no Python in it.

#include "blocks.h"
#include "blocks/stages/grid_stages.h"
#include "blocks/stages/mapping_stages.h"
#include "blocks/stages/receiving_stages.h"

namespace gr::oqam::bindings {

namespace {
template <class Stage>
using stage_class = py::class_<Stage, native_stage, std::shared_ptr<Stage>>;

template <class Stage>
void bind_with_modulation(py::module_& module, const char* name) {
    stage_class<Stage>(module, name)
        .def(py::init())
        .def(
            "set_modulation", [](Stage& stage, link::modulation kind) { stage.modulation = kind; },
            "modulation"_a);
}

void bind_grid_stages(py::module_& module) {
    py::class_<kernel::staggering>(module, "Staggering")
        .def(py::init<size_t, const std::vector<uint32_t>&>(), "subcarriers"_a, "active"_a);
    stage_class<staggering_stage>(module, "StaggeringStage")
        .def(py::init<kernel::staggering, size_t, pmt::pmt_t>(), "places"_a, "antennas"_a,
             "stamp"_a);
    stage_class<destaggering_stage>(module, "DestaggeringStage")
        .def(py::init<kernel::staggering>(), "places"_a);
    stage_class<preamble_stage>(module, "PreambleStage")
        .def(py::init(
                 [](const array<complex>& preamble, const array<float>& mask, pmt::pmt_t stamp) {
                     return std::make_shared<preamble_stage>(to_vector(preamble), to_vector(mask),
                                                             stamp);
                 }),
             "preamble"_a, "mask"_a, "stamp"_a);
}

void bind_receiving_stages(py::module_& module) {
    stage_class<estimating_stage>(module, "EstimatingStage")
        .def(py::init([](std::shared_ptr<kernel::channel_estimator> estimator,
                         std::shared_ptr<kernel::noise_meter::in_ramp> meter,
                         std::optional<float> noise_variance, const array<uint32_t>& active,
                         size_t least_samples, float leakage, size_t rx_antennas) {
                 estimating_stage::design parts{estimator,         meter,         noise_variance,
                                                to_vector(active), least_samples, leakage};
                 return std::make_shared<estimating_stage>(std::move(parts), rx_antennas);
             }),
             py::kw_only(), "estimator"_a, "meter"_a, "noise_variance"_a, "active"_a,
             "least_samples"_a, "leakage"_a, "rx_antennas"_a);
    stage_class<detecting_stage>(module, "DetectingStage")
        .def(py::init<const std::vector<float>&, std::shared_ptr<one_tap_equalizer>,
                      kernel::staggering, bool>(),
             "taps"_a, "equalizer"_a, "places"_a, "has_variances"_a);
}
} // namespace

void bind_native_stages(py::module_& module) {
    py::class_<native_stage, std::shared_ptr<native_stage>>(module, "NativeStage");
    bind_with_modulation<mapping_stage>(module, "MappingStage");
    bind_with_modulation<demapping_stage>(module, "DemappingStage");
    bind_grid_stages(module);
    bind_receiving_stages(module);
}

} // namespace gr::oqam::bindings
