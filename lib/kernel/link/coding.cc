#include "coding.h"
#include "../simd/dispatch.h"

#include <boost/crc.hpp>

#include <algorithm>
#include <array>
#include <string_view>

namespace gr::oqam::link {

namespace {
constexpr size_t crc_bytes = 4, tail_bits = 6;
constexpr float quartile_soft_bit = 64;

/// Which of the encoder's outputs are sent, over and over.
std::string_view puncturing(code_rate rate) {
    return rate == code_rate::three_quarters ? "111001"
           : rate == code_rate::two_thirds   ? "1110"
                                             : "11";
}

std::array<uint8_t, crc_bytes> checksum(const uint8_t* bytes, size_t count) {
    boost::crc_32_type crc;
    crc.process_bytes(bytes, count);
    const uint32_t value = crc.checksum();
    return {uint8_t(value), uint8_t(value >> 8), uint8_t(value >> 16), uint8_t(value >> 24)};
}

void unpack(const uint8_t* bytes, size_t count, uint8_t* bits) {
    static const auto table = [] {
        std::array<std::array<uint8_t, 8>, 256> rows;
        for (unsigned i = 0; i < 256 * 8; ++i)
            rows[i / 8][i % 8] = i / 8 >> (7 - i % 8) & 1;
        return rows;
    }();
    for (size_t i = 0; i < count; ++i)
        std::copy_n(table[bytes[i]].data(), 8, bits + 8 * i);
}

// The weak bits set the scale, because in a fade they decide. The strong ones may saturate.
float lower_quartile(const std::vector<float>& values) {
    std::array<float, 256> sample;
    // The odd stride visits every kind of bit.
    const size_t stride = values.size() / sample.size() | 1;
    for (size_t i = 0; i < sample.size(); ++i)
        sample[i] = std::min(1e30f, std::abs(values[i * stride % values.size()]));
    const auto quartile = sample.begin() + sample.size() / 4;
    std::nth_element(sample.begin(), quartile, sample.end());
    return *quartile;
}
} // namespace

size_t coded_length(size_t bytes, code_rate rate) {
    const size_t bits = 8 * (bytes + crc_bytes), outputs = 2 * (bits + tail_bits);
    if (rate == code_rate::uncoded)
        return bits;
    const auto pattern = puncturing(rate);
    const auto kept = [&](size_t n) {
        return std::count(pattern.begin(), pattern.begin() + n, '1');
    };
    return outputs / pattern.size() * kept(pattern.size()) + kept(outputs % pattern.size());
}

void encode(const uint8_t* bytes, size_t count, code_rate rate, std::vector<uint8_t>& coded) {
    const size_t bits = 8 * (count + crc_bytes), steps = bits + tail_bits;
    const bool plain = rate == code_rate::uncoded;
    // The input waits in the back half, where the output never overtakes it.
    coded.assign(plain ? bits : 2 * steps, 0);
    uint8_t* const input = coded.data() + (plain ? 0 : steps);
    unpack(bytes, count, input);
    unpack(checksum(bytes, count).data(), crc_bytes, input + 8 * count);
    if (plain)
        return;

    const auto pattern = puncturing(rate);
    uint8_t* out = coded.data();
    unsigned state = 0;
    for (size_t step = 0, place = 0; step < steps; ++step) {
        state = state << 1 | input[step];
        for (unsigned mask : simd::code_masks)
            if (pattern[place++] == '1')
                *out++ = __builtin_parity(state & mask);
        place = place == pattern.size() ? 0 : place;
    }
    coded.resize(out - coded.data());
}

bool decoder::decode(std::vector<float>& soft_bits, size_t count, code_rate rate,
                     std::vector<uint8_t>& bytes) {
    const size_t length = coded_length(count, rate);
    for (size_t copy = length; copy < soft_bits.size(); copy += length)
        for (size_t i = 0; i < std::min(length, soft_bits.size() - copy); ++i)
            soft_bits[i] += soft_bits[copy + i];
    soft_bits.resize(length);

    if (rate == code_rate::uncoded) {
        bytes.resize(count + crc_bytes);
        const float* soft = soft_bits.data();
        for (uint8_t& byte : bytes) {
            unsigned packed = 0;
            for (int bit = 0; bit < 8; ++bit)
                packed = packed << 1 | std::signbit(*soft++);
            byte = packed;
        }
    } else {
        depuncture(soft_bits, 8 * (count + crc_bytes) + tail_bits, rate);
        const size_t runs = d_pairs.size() / (2 * simd::viterbi_run);
        d_choices.resize(runs * simd::viterbi_states);
        simd::best().viterbi(d_choices.data(), d_pairs.data(), runs);
        trace_back(bytes);
    }
    const auto expected = checksum(bytes.data(), count);
    const bool holds = std::equal(expected.begin(), expected.end(), bytes.begin() + count);
    bytes.resize(count);
    return holds;
}

void decoder::depuncture(const std::vector<float>& soft_bits, size_t steps, code_rate rate) {
    constexpr float limit = simd::largest_soft_bit;
    const float scale = quartile_soft_bit / (lower_quartile(soft_bits) + 1e-30f);
    d_quantized.resize(soft_bits.size());
    // In this order of arguments, a NaN becomes the limit.
    std::transform(soft_bits.begin(), soft_bits.end(), d_quantized.begin(), [=](float soft) {
        return int16_t(std::max(-limit, std::min(limit, soft * scale)));
    });
    // After its tail the encoder would send zeros, so certain zeros fill the last run.
    const size_t runs = (steps + simd::viterbi_run - 1) / simd::viterbi_run;
    if (rate == code_rate::half) {
        d_pairs.swap(d_quantized);
    } else {
        const auto pattern = puncturing(rate);
        const int16_t* next = d_quantized.data();
        d_pairs.resize(2 * steps);
        for (size_t i = 0, place = 0; i < 2 * steps; ++i) {
            d_pairs[i] = pattern[place] == '1' ? *next++ : 0;
            place = place + 1 == pattern.size() ? 0 : place + 1;
        }
    }
    d_pairs.resize(2 * runs * simd::viterbi_run, simd::largest_soft_bit);
}

void decoder::trace_back(std::vector<uint8_t>& bytes) {
    const size_t runs = d_choices.size() / simd::viterbi_states;
    bytes.resize(2 * runs);
    // `word` is the state rotated right by one bit, as the choices are indexed.
    unsigned word = 0;
    for (size_t run = runs; run-- > 0;) {
        const uint16_t* choices = &d_choices[run * simd::viterbi_states];
        unsigned bits = 0;
#pragma GCC unroll 16
        for (unsigned back = 0; back < simd::viterbi_run; ++back) {
            bits |= word >> 5 << back;
            word = (word & 1) << 5 | (word & 31) >> 1 | (choices[word] >> back & 1) << 4;
        }
        bytes[2 * run] = bits >> 8;
        bytes[2 * run + 1] = bits;
    }
}

} // namespace gr::oqam::link
