#include "convolutional.h"
#include "bits.h"
#include "kernel/simd/dispatch.h"

#include <array>

namespace gr::oqam::kernel {

namespace {
constexpr size_t tail_bits = 6;
constexpr float quartile_soft_bit = 64;
// Stronger LLRs are all certain. Scaling by them would round the few disturbed symbols to nothing.
constexpr float largest_quartile = 8;

// The weak bits set the scale, because in a fade they decide. The strong ones may saturate.
float lower_quartile(const std::vector<float>& values) {
    std::array<float, 256> sample;
    // The odd stride visits every kind of bit.
    const size_t stride = values.size() / sample.size() | 1;
    for (size_t i = 0, place = 0; i < sample.size(); ++i, place += stride) {
        place -= place >= values.size() ? values.size() : 0;
        sample[i] = std::min(1e30f, std::abs(values[place]));
    }
    const auto is_weak = [](float value) { return value < largest_quartile; };
    if (size_t(std::count_if(sample.begin(), sample.end(), is_weak)) <= sample.size() / 4)
        return largest_quartile;
    const auto quartile = sample.begin() + sample.size() / 4;
    std::nth_element(sample.begin(), quartile, sample.end());
    return *quartile;
}

constexpr size_t parts = 4, merging_runs = 6;

/// Follows paths back through `count` runs, and writes their bits. Path i covers those from
/// first + i * spacing on. A word is a state rotated right by one bit, as the choices are indexed.
template <size_t paths>
std::array<unsigned, paths> trace(const uint16_t* choices, size_t first, size_t count,
                                  size_t spacing, std::array<unsigned, paths> words,
                                  uint8_t* bytes) {
    for (size_t run = first + count; run-- > first;) {
        unsigned bits[paths] = {};
#pragma GCC unroll 16
        for (unsigned back = 0; back < simd::viterbi_run; ++back)
#pragma GCC unroll 4
            for (size_t path = 0; path < paths; ++path) {
                const unsigned word = words[path];
                const unsigned chosen =
                    choices[(run + path * spacing) * simd::viterbi_states + word];
                bits[path] |= word >> 5 << back;
                words[path] = (word & 1) << 5 | (word & 31) >> 1 | (chosen >> back & 1) << 4;
            }
        for (size_t path = 0; path < paths; ++path) {
            bytes[2 * (run + path * spacing)] = bits[path] >> 8;
            bytes[2 * (run + path * spacing) + 1] = bits[path];
        }
    }
    return words;
}
} // namespace

size_t convolutional_length(size_t bytes, std::string_view puncturing) {
    const size_t outputs = 2 * (8 * bytes + tail_bits), period = puncturing.size();
    const auto kept_of_first = [&](size_t count) {
        return std::count(puncturing.begin(), puncturing.begin() + count, '1');
    };
    return outputs / period * kept_of_first(period) + kept_of_first(outputs % period);
}

void convolutional_encode(const std::vector<uint8_t>& bytes, std::string_view puncturing,
                          std::vector<uint8_t>& coded_bits) {
    const size_t steps = 8 * bytes.size() + tail_bits;
    // The input waits in the back half, where the output never overtakes it.
    coded_bits.assign(2 * steps, 0);
    uint8_t* const input = coded_bits.data() + steps;
    unpack_bits(bytes.data(), bytes.size(), input);

    uint8_t* out = coded_bits.data();
    unsigned state = 0;
    for (size_t step = 0, place = 0; step < steps; ++step) {
        state = state << 1 | input[step];
        for (unsigned mask : simd::code_masks)
            if (puncturing[place++] == '1')
                *out++ = __builtin_parity(state & mask);
        place = place == puncturing.size() ? 0 : place;
    }
    coded_bits.resize(out - coded_bits.data());
}

void viterbi_decoder::decode(const std::vector<float>& soft_bits, size_t count,
                             std::string_view puncturing, std::vector<uint8_t>& bytes) {
    const size_t steps = 8 * count + tail_bits, runs = divided_up(steps, simd::viterbi_run);
    quantize(soft_bits);
    depuncture(steps, puncturing);
    // After its tail the encoder would send zeros, so certain zeros fill the last run.
    d_pairs.resize(2 * runs * simd::viterbi_run, simd::largest_soft_bit);
    d_choices.resize(runs * simd::viterbi_states);
    simd::best().viterbi(d_choices.data(), d_pairs.data(), runs);
    trace_back(bytes);
}

OQAM_VECTORIZED void viterbi_decoder::quantize(const std::vector<float>& soft_bits) {
    constexpr float limit = simd::largest_soft_bit;
    const float scale = quartile_soft_bit / (lower_quartile(soft_bits) + 1e-30f);
    d_quantized.resize(soft_bits.size());
    // In this order of arguments, a NaN becomes the limit.
    std::transform(soft_bits.begin(), soft_bits.end(), d_quantized.begin(), [=](float soft) {
        return int16_t(std::max(-limit, std::min(limit, soft * scale)));
    });
}

// A bit that was not sent is as likely 0 as 1.
void viterbi_decoder::depuncture(size_t steps, std::string_view puncturing) {
    if (puncturing.find('0') == puncturing.npos)
        return d_pairs.swap(d_quantized);
    const int16_t* next = d_quantized.data();
    d_pairs.resize(2 * steps);
    for (size_t i = 0, place = 0; i < 2 * steps; ++i) {
        d_pairs[i] = puncturing[place] == '1' ? *next++ : 0;
        place = place + 1 == puncturing.size() ? 0 : place + 1;
    }
}

// Each step back waits for the one before, so several parts of the frame take their steps in turn.
// A part starts from a guess some way after its end, by when all paths have as a rule merged. If
// the true path then arrives elsewhere, that part is traced again.
void viterbi_decoder::trace_back(std::vector<uint8_t>& bytes) {
    const size_t runs = d_choices.size() / simd::viterbi_states;
    const size_t part = runs / parts >= merging_runs ? runs / parts : 0;
    bytes.resize(2 * runs);
    const auto follow = [&](size_t first, size_t count, auto words) {
        return trace(d_choices.data(), first, count, part, words, bytes.data());
    };
    std::array<unsigned, 1> true_word = follow(parts * part, runs - parts * part, std::array{0u});
    if (!part)
        return;
    const auto guesses = follow(part, merging_runs, std::array<unsigned, parts - 1>{});
    std::array<unsigned, parts> starts;
    std::copy(guesses.begin(), guesses.end(), starts.begin());
    starts.back() = true_word[0];
    const auto ends = follow(0, part, starts);
    for (size_t index = parts; index-- > 0;)
        true_word = starts[index] == true_word[0] ? std::array{ends[index]}
                                                  : follow(index * part, part, true_word);
}

} // namespace gr::oqam::kernel
