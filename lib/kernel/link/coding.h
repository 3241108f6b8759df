#pragma once

#include "../common.h"

namespace gr::oqam::link {

/// The header's numbers. 4 to 15 are kept for other codes, such as LDPC.
enum class code_rate : uint8_t { uncoded, half, two_thirds, three_quarters };
constexpr unsigned code_rate_count = 4;

/// Channel bits for so many bytes and their CRC-32.
size_t coded_length(size_t bytes, code_rate rate);

/// Appends the CRC-32 and encodes. Writes one bit per element.
void encode(const uint8_t* bytes, size_t count, code_rate rate, std::vector<uint8_t>& coded);

class decoder {
public:
    /// `soft_bits` are positive for 0, in any scale. They repeat after coded_length() values, and
    /// are used up. Returns whether the CRC holds.
    bool decode(std::vector<float>& soft_bits, size_t count, code_rate rate,
                std::vector<uint8_t>& bytes);

private:
    void depuncture(const std::vector<float>& soft_bits, size_t steps, code_rate rate);
    void trace_back(std::vector<uint8_t>& bytes);

    std::vector<int16_t> d_quantized, d_pairs;
    std::vector<uint16_t> d_choices;
};

} // namespace gr::oqam::link
