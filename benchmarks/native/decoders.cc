// Our decoders and GNU Radio's, each as a bare call with no flowgraph. Each returns CPU seconds.
#include "timing.h"

#include "kernel/fec/bits.h"
#include "kernel/fec/convolutional.h"
#include "kernel/fec/ldpc_decoder.h"

#include <gnuradio/fec/cc_decoder.h>
#include <gnuradio/fec/ldpc_decoder.h>
#include <gnuradio/fec/ldpc_encoder.h>

namespace kernel = gr::oqam::kernel;

namespace {
constexpr int most_iterations = 50;
}

extern "C" {

/// `llrs` has two for each of the message's bits, and for the 6 that end it.
double our_viterbi(float* llrs, size_t bytes, uint8_t* message, size_t repeats) {
    const std::vector<float> soft(llrs, llrs + kernel::convolutional_length(bytes, "11"));
    kernel::viterbi_decoder decoder;
    std::vector<uint8_t> decoded;
    const double seconds = timed(repeats, [&] { decoder.decode(soft, bytes, "11", decoded); });
    std::copy_n(decoded.begin(), bytes, message);
    return seconds;
}

/// `levels` run from 0 for a sure 0, to 255. It writes one bit to a byte.
double gnuradio_viterbi(uint8_t* levels, size_t bytes, uint8_t* bits, size_t repeats) {
    const auto decoder =
        gr::fec::code::cc_decoder::make(8 * bytes, 7, 2, {109, 79}, 0, 0, CC_TERMINATED);
    return timed(repeats, [&] { decoder->generic_work(levels, bits); });
}

/// In all four, arrays hold `blocks` rows, with one bit to a byte.
double our_ldpc_encode(size_t graph, uint8_t* bits, size_t k, uint8_t* sent, size_t n,
                       size_t blocks) {
    kernel::ldpc_code code(graph, k);
    size_t block = 0;
    return timed(blocks, [&] {
        code.encode(bits + block * k, n, sent + block * n);
        ++block;
    });
}

double our_ldpc_decode(size_t graph, uint8_t* bits, size_t k, float* llrs, size_t n, size_t blocks,
                       size_t* iterations) {
    const kernel::ldpc_code code(graph, k);
    kernel::ldpc_decoder decoder;
    size_t block = 0;
    // As in the link, whose CRC says when to stop. `bits` comes in as the message that was sent.
    std::vector<uint8_t> sent(k / 8 * blocks);
    kernel::pack_bits(bits, sent.size(), sent.data());
    std::fill_n(bits, k * blocks, 0);
    const double seconds = timed(blocks, [&] {
        decoder.decode(code, llrs + block * n, n, [&](const std::vector<uint8_t>& bytes) {
            kernel::unpack_bits(bytes.data(), k / 8, bits + block * k);
            return std::equal(bytes.begin(), bytes.end(), &sent[k / 8 * block]);
        });
        ++block;
    });
    *iterations = decoder.iterations();
    return seconds;
}

double gnuradio_ldpc_encode(const char* alist, uint8_t* bits, size_t k, uint8_t* sent, size_t n,
                            size_t blocks) {
    const auto encoder = gr::fec::ldpc_encoder::make(alist);
    size_t block = 0;
    return timed(blocks, [&] {
        encoder->generic_work(bits + block * k, sent + block * n);
        ++block;
    });
}

/// `heard` is +1 for a 1. GNU Radio calls the noise's variance sigma, and fails with its root.
double gnuradio_ldpc_decode(const char* alist, uint8_t* bits, size_t k, float* heard, size_t n,
                            size_t blocks, float* variance, size_t* iterations) {
    const auto decoder = gr::fec::ldpc_decoder::make(alist, *variance, most_iterations);
    size_t block = *iterations = 0;
    return timed(blocks, [&] {
        decoder->generic_work(heard + block * n, bits + block * k);
        *iterations += decoder->get_iterations();
        ++block;
    });
}
}
