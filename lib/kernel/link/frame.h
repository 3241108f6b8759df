#pragma once

#include "coding.h"

#include <array>
#include <optional>

// Frame format 1, as docs/frame-format.md specifies it.
namespace gr::oqam::link {

using kernel::matrix;

constexpr unsigned format_version = 1;
constexpr size_t max_payload = 65535, max_frame_samples = 1 << 25, max_bits_per_cell = 4;

/// The header's numbers.
enum class modulation : uint8_t { bpsk, qpsk, qam16, qam64, qam256 };
constexpr unsigned modulation_count = 5;

inline size_t bits_per_cell(modulation kind) {
    return std::max<size_t>(1, size_t(kind));
}

/// The smallest level of a PAM alphabet with mean square 1.
inline float level_step(size_t bits) {
    return std::sqrt(3.0f / ((1 << 2 * bits) - 1));
}

struct header {
    static constexpr size_t size = 6;
    link::modulation modulation = modulation::qpsk;
    code_rate rate = code_rate::half;
    uint16_t length = 0, sequence = 0;

    std::array<uint8_t, size> pack() const;
    /// Nothing, for a version or a number that this release does not know.
    static std::optional<header> unpack(const uint8_t* bytes);
};

/// What Python designs for both ends.
struct frame_design {
    size_t subcarriers, tx_antennas;
    std::vector<float> taps;
    std::vector<uint32_t> active;  ///< by rising frequency
    std::vector<complex> training; ///< the grid of sync and preamble, [tx][symbol][subcarrier]
    std::vector<float> scrambler, pilot_signs; ///< +1 and -1, used over and over
};

/// Where the pilots and the bits of a frame go.
class frame_layout : public frame_design {
public:
    static constexpr size_t pilot_phases = 4;

    explicit frame_layout(frame_design design);

    size_t payload_symbols(const header& head) const;
    size_t samples_for(size_t symbols) const { return (symbols - 1) * hop + taps.size(); }
    size_t frame_samples(const header& head) const {
        return samples_for(training_symbols + header_symbols + payload_symbols(head));
    }

    /// A cell is tx * stride + subcarrier. `symbol` counts from the header's first.
    const std::vector<uint32_t>& pilot_cells(size_t symbol) const {
        return d_pilots[symbol % pilot_phases];
    }
    const float* pilots(size_t symbol) const {
        return &pilot_signs[symbol * d_pilots[0].size() % d_pilot_period];
    }
    /// For each bit of a symbol, in the order sent: its bit plane * plane_size + its cell.
    const std::vector<uint32_t>& slots(size_t symbol, size_t bits) const {
        return d_slots[bits - 1][symbol % pilot_phases];
    }
    /// The signs for one symbol's bits, from bit `first` of the header or the payload on.
    const float* scrambling(size_t first) const { return &scrambler[first % d_scrambler_period]; }

    size_t hop, stride, plane_size, training_symbols, header_symbols, data_cells;

private:
    void place(size_t phase);

    size_t d_scrambler_period, d_pilot_period;
    std::vector<uint32_t> d_pilots[pilot_phases], d_slots[max_bits_per_cell][pilot_phases];
};

} // namespace gr::oqam::link
