// How the headers of frame formats 1 and 2 name a modulation. No row may change.
#pragma once

#include "frame_coder.h"

namespace gr::oqam::link {

struct modulation_entry {
    unsigned number;
    link::modulation modulation;
    size_t cells_per_bit; ///< how often each coded bit is sent
};
inline constexpr modulation_entry modulations[] = {{0, modulation::bpsk, 2},
                                                   {1, modulation::qpsk, 1},
                                                   {2, modulation::qam16, 1},
                                                   {3, modulation::qam64, 1},
                                                   {4, modulation::qam256, 1}};

inline const modulation_entry& modulation_of(const header& head) {
    return required_entry(modulations, &modulation_entry::modulation, head.modulation);
}

} // namespace gr::oqam::link
