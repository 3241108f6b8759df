#pragma once

#include "kernel/common.h"

#include <string_view>

// The convolutional code of 802.11: constraint length 7, generators 133 and 171 (octal), rate 1/2.
// Six zeros end each message. A puncturing pattern such as "1110" says which of the encoder's
// outputs are sent, over and over.
namespace gr::oqam::kernel {

size_t convolutional_length(size_t bytes, std::string_view puncturing);

void convolutional_encode(const std::vector<uint8_t>& bytes, std::string_view puncturing,
                          std::vector<uint8_t>& coded_bits);

class viterbi_decoder {
public:
    /// `soft_bits` may have any scale. `bytes` gets at least `count` of them.
    void decode(const std::vector<float>& soft_bits, size_t count, std::string_view puncturing,
                std::vector<uint8_t>& bytes);

private:
    void quantize(const std::vector<float>& soft_bits);
    void depuncture(size_t steps, std::string_view puncturing);
    void trace_back(std::vector<uint8_t>& bytes);

    std::vector<int16_t> d_quantized, d_pairs;
    std::vector<uint16_t> d_choices;
};

} // namespace gr::oqam::kernel
