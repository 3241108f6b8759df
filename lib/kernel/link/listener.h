#pragma once

#include "burst_decoder.h"
#include "kernel/sync/frame_finder.h"

namespace gr::oqam::link {

/// Finds and decodes one user's frames, of every version. It does not search during a frame whose
/// header holds, but searches that frame again if it fails.
class listener {
public:
    listener(const std::vector<decoder_design>& versions, const kernel::sample_buffer& stream,
             double max_carrier_offset);

    size_t look_back() const;
    /// It needs the stream from look_back() before this on.
    int64_t horizon() const;
    bool is_busy() const { return d_decoding || d_failure; }

    /// Both take one for each version.
    void check(const std::vector<timed_estimator>& estimators) const;
    void set_estimators(const std::vector<timed_estimator>& estimators);

    void restart(int64_t position);
    /// The next frame's report, or nothing if it has to wait for samples.
    std::optional<report> next();

private:
    struct version {
        version(const decoder_design& design, const kernel::sample_buffer& stream,
                double max_carrier_offset)
            : finder(design.sync, stream.antennas(), max_carrier_offset), decoder(design, stream),
              training_length(design.sync->training_symbols * design.sync->hop()) {}

        kernel::frame_finder finder;
        burst_decoder decoder;
        int64_t training_length;
        /// Of the sync field last found. The likeliest comes last.
        std::vector<kernel::acquisition> readings;
    };

    version* earliest_found();
    bool is_settled(const version* next) const;
    void resume_all(const report& made);

    const kernel::sample_buffer& d_stream;
    /// The one that was last heard comes first.
    std::vector<std::unique_ptr<version>> d_versions;
    std::vector<version*> d_in_given_order;
    int64_t d_longest_training = 0;
    version* d_decoding = nullptr;
    bool d_is_doubtful = false;
    /// A header's failure stands unless another reading of its sync field holds, of any version.
    std::optional<report> d_failure;
    float d_failure_fit = 0, d_fit = 0;
};

} // namespace gr::oqam::link
