// Timed loops over the peers and our bare kernels, for ctypes. Each returns CPU seconds, leaves
// set-up out, and hands its results back to be checked.
#include "timing.h"

#include <gnuradio/oqam/kernel/filter_banks.h>

#include <fftw3.h>
#include <liquid/liquid.h>

#include <algorithm>
#include <cstring>
#include <sstream>

using gr::oqam::complex;

namespace {
constexpr unsigned liquid_semi_length = 2; // gives 4 M taps

struct expected_payload {
    const unsigned char* bytes;
    size_t size, matches;
};

int count_match(unsigned char*, int, unsigned char* payload, unsigned size, int valid,
                framesyncstats_s, void* data) {
    auto& expected = *static_cast<expected_payload*>(data);
    expected.matches +=
        valid && size == expected.size && !std::memcmp(payload, expected.bytes, size);
    return 0;
}
} // namespace

extern "C" {

double our_analysis(size_t size, float* taps, complex* samples, size_t symbols, complex* grid,
                    size_t repeats) {
    gr::oqam::kernel::analysis_bank bank(size, {taps, taps + 4 * size});
    bank.push(samples + (symbols - 7) * size / 2, 7 * size / 2, grid);
    return timed(repeats, [&] { bank.push(samples, symbols * size / 2, grid); });
}

double our_synthesis(size_t size, float* taps, complex* grid, size_t symbols, complex* samples,
                     size_t repeats) {
    gr::oqam::kernel::synthesis_bank bank(size, {taps, taps + 4 * size});
    return timed(repeats, [&] { bank.push(grid, symbols, samples); });
}

double our_real_synthesis(size_t size, float* taps, float* grid, size_t symbols, complex* samples,
                          size_t repeats) {
    gr::oqam::kernel::synthesis_bank bank(size, {taps, taps + 4 * size});
    return timed(repeats, [&] { bank.push(grid, symbols, samples); });
}

double liquid_bank(size_t size, size_t is_synthesis, complex* in, size_t symbols, complex* out,
                   size_t repeats) {
    const auto bank = firpfbch2_crcf_create_kaiser(
        is_synthesis ? LIQUID_SYNTHESIZER : LIQUID_ANALYZER, size, liquid_semi_length, 60);
    const size_t in_step = is_synthesis ? size : size / 2,
                 out_step = is_synthesis ? size / 2 : size;
    const double seconds = timed(repeats, [&] {
        for (size_t n = 0; n < symbols; ++n)
            firpfbch2_crcf_execute(bank, in + n * in_step, out + n * out_step);
    });
    firpfbch2_crcf_destroy(bank);
    return seconds;
}

/// The best case: a timed plan, on one pair of arrays that stay in the cache.
double fftw_alone(size_t size, complex* values, size_t repeats) {
    fftwf_complex *in = fftwf_alloc_complex(size), *out = fftwf_alloc_complex(size);
    const fftwf_plan plan = fftwf_plan_dft_1d(size, in, out, FFTW_FORWARD, FFTW_MEASURE);
    std::copy_n(values, size, reinterpret_cast<complex*>(in));
    const double seconds = timed(repeats, [&] { fftwf_execute(plan); });
    std::copy_n(reinterpret_cast<complex*>(out), size, values);
    fftwf_destroy_plan(plan);
    fftwf_free(in);
    fftwf_free(out);
    return seconds;
}

/// `coding` is the names of a modem and of two codes, such as "qpsk none none".
/// Writes the same frame `frames` times over `samples`, and its length to `length`.
/// `allocation` has the kind of each subcarrier, or is null for liquid's own choice.
double liquid_transmit(size_t size, unsigned char* allocation, const char* coding,
                       unsigned char* payload, size_t bytes, size_t frames, complex* samples,
                       size_t* length) {
    std::string modem, first_code, second_code;
    std::istringstream(coding) >> modem >> first_code >> second_code;
    ofdmflexframegenprops_s settings{LIQUID_CRC_32, liquid_getopt_str2fec(first_code.c_str()),
                                     liquid_getopt_str2fec(second_code.c_str()),
                                     liquid_getopt_str2mod(modem.c_str())};
    const auto sender = ofdmflexframegen_create(size, size / 8, 0, allocation, &settings);
    const unsigned char header[8] = {};
    const size_t symbol = size + size / 8;
    const double seconds = timed(frames, [&] {
        ofdmflexframegen_assemble(sender, header, payload, bytes);
        bool done = false;
        for (*length = 0; !done; *length += symbol)
            done = ofdmflexframegen_write(sender, samples + *length, symbol);
    });
    ofdmflexframegen_destroy(sender);
    return seconds;
}

double liquid_receive(size_t size, unsigned char* allocation, unsigned char* payload, size_t bytes,
                      complex* samples, size_t count, size_t is_soft, size_t* matches) {
    expected_payload expected{payload, bytes, 0};
    const auto user_receiver =
        ofdmflexframesync_create(size, size / 8, 0, allocation, count_match, &expected);
    ofdmflexframesync_decode_payload_soft(user_receiver, is_soft);
    const double seconds =
        timed(1, [&] { ofdmflexframesync_execute(user_receiver, samples, count); });
    ofdmflexframesync_destroy(user_receiver);
    *matches = expected.matches;
    return seconds;
}
}
