// One block of the LDPC code, for many messages. Each call has its own working memory.

#include "bindings.h"
#include "kernel/fec/ldpc_decoder.h"

namespace gr::oqam::bindings {

namespace {
/// [message][bit] as [message][coded bit].
array<uint8_t> encode_ldpc(int graph, const array<uint8_t>& messages, size_t coded_bits) {
    require(messages.ndim() == 2, "messages must be [message][bit]");
    kernel::ldpc_code code(graph, messages.shape(1));
    const size_t count = messages.shape(0);
    auto coded = new_array<uint8_t>({count, coded_bits});
    const uint8_t* in = messages.data();
    uint8_t* out = coded.mutable_data();
    {
        py::gil_scoped_release released;
        for (size_t index = 0; index < count; ++index)
            code.encode(in + index * code.message_bits, coded_bits, out + index * coded_bits);
    }
    return coded;
}

/// [message][coded bit] as [message][bit].
array<uint8_t> decode_ldpc(int graph, const array<float>& llrs, size_t message_bits) {
    require(llrs.ndim() == 2, "llrs must be [message][coded bit]");
    const kernel::ldpc_code code(graph, message_bits);
    const size_t count = llrs.shape(0), coded_bits = llrs.shape(1);
    auto messages = new_array<uint8_t>({count, message_bits});
    const float* in = llrs.data();
    uint8_t* out = messages.mutable_data();
    {
        py::gil_scoped_release released;
        kernel::ldpc_decoder decoder;
        for (size_t index = 0; index < count; ++index)
            decoder.decide(code, in + index * coded_bits, coded_bits, out + index * message_bits);
    }
    return messages;
}
} // namespace

void bind_ldpc(py::module_& module) {
    module.def("encode_ldpc", &encode_ldpc, "graph"_a, "messages"_a, "coded_bits"_a);
    module.def("decode_ldpc", &decode_ldpc, "graph"_a, "llrs"_a, "message_bits"_a);
}

} // namespace gr::oqam::bindings
