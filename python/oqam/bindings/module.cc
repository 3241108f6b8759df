// gnuradio.oqam._native: the kernels. It needs nothing of GNU Radio.

#include "bindings.h"
#include "kernel/simd/dispatch.h"

PYBIND11_MODULE(_native, module) {
    using namespace gr::oqam;
    module.attr("version") = OQAM_VERSION;
    module.attr("simd") = simd::best().name;
    module.attr("simd_available") = simd::available();
    bindings::bind_filter_banks(module);
    bindings::bind_fading(module);
    bindings::bind_estimation(module);
    bindings::bind_detection(module);
    bindings::bind_ldpc(module);
    bindings::bind_link_designs(module);
    bindings::bind_link(module);
    bindings::bind_restorer(module);
}
