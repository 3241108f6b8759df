#include "bindings.h"
#include "kernel/simd/dispatch.h"

PYBIND11_MODULE(_native, module) {
    using namespace gr::oqam;
    // The blocks derive from GNU Radio's types, which must be registered first.
    py::module_::import("gnuradio.gr");
    module.attr("version") = OQAM_VERSION;
    module.attr("simd") = simd::best().name;
    module.attr("simd_available") = simd::available();
    bindings::bind_filter_banks(module);
    bindings::bind_fading(module);
    bindings::bind_receiver_stages(module);
    bindings::bind_link(module);
    bindings::bind_blocks(module);
}
