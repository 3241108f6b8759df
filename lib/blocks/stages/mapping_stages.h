#pragma once

#include "frame.h"
#include "kernel/link/format/header.h"

#include <atomic>

/// The stages between bytes and QAM symbols of unit mean energy. Bits go most significant first.
namespace gr::oqam {

/// A frame that has no number gets the count of frames so far.
class mapping_stage : public native_stage {
public:
    std::atomic<link::modulation> modulation{link::modulation::qpsk};
    frame transform(frame bytes) override;

private:
    uint16_t d_frames = 0;
};

class demapping_stage : public native_stage {
public:
    /// For frames that did not come from a mapping_stage.
    std::atomic<link::modulation> modulation{link::modulation::qpsk};
    frame transform(frame symbols) override;
};

} // namespace gr::oqam
