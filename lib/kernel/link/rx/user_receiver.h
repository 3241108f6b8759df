#pragma once

#include "kernel/sync/frame_finder.h"
#include "report_queue.h"

namespace gr::oqam::link {

/// Finds and decodes one user's frames, of every version. It does not search during a frame whose
/// header holds, but searches that frame again if it fails. If the pool has threads to spare, they
/// decode the payloads.
class user_receiver {
public:
    user_receiver(const std::vector<decoder_design>& versions, const kernel::sample_buffer& stream,
                  double max_carrier_offset, task_pool& pool, size_t users);

    size_t look_back() const;
    /// It needs the stream from look_back() before this on.
    int64_t horizon() const;
    bool is_busy() const { return d_decoding || d_failure || !d_queue.is_empty(); }
    /// Whether settling could give a report with no more samples.
    bool is_unsettled() const { return d_has_threads && (d_decoding || !d_queue.is_empty()); }

    /// Both take one for each version.
    void check(const std::vector<timed_estimator>& estimators) const;
    void set_estimators(const std::vector<timed_estimator>& estimators);

    void restart(int64_t position);
    /// Appends the reports that the stream allows. To settle is to leave no work to other threads:
    /// it waits for them, and decodes what has come of the latest frame itself.
    void listen(std::vector<report>& reports, bool settles);
    /// Appends those of the frames that other threads have, and looks for no more.
    void finish_queue(std::vector<report>& reports) { collect(reports, /*must_wait=*/true); }

private:
    struct version {
        version(const decoder_design& design, const kernel::sample_buffer& stream,
                double max_carrier_offset)
            : design(design), finder(design.sync, stream.antennas(), max_carrier_offset),
              decoder(std::make_unique<burst_decoder>(design, stream)),
              training_length(design.sync->training_symbols * design.sync->hop()) {}

        /// Each frame starts from what the others have shown, whichever decoder read them.
        /// Returns whether there was anything to learn.
        bool learn_from(const burst_decoder& finished) {
            if (!finished.images.is_newer_than(images))
                return false;
            images = finished.images;
            finder.image = images.ratios;
            return true;
        }

        decoder_design design;
        image_memory images;
        kernel::frame_finder finder;
        std::unique_ptr<burst_decoder> decoder;
        std::vector<std::unique_ptr<burst_decoder>> spare_decoders;
        int64_t training_length;
        /// Of the sync field last found. The likeliest comes last.
        std::vector<kernel::acquisition> readings;
    };

    bool advance(bool settles);
    void start_next_reading(version& found);
    bool should_hand_over() const;
    void hand_over();
    bool collect(std::vector<report>& reports, bool must_wait);
    version* earliest_found();
    bool is_failure_final(const version* next) const;
    void resume_all(version& heard, int64_t position, int64_t earliest_for_heard);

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
    bool d_has_threads;
    report_queue d_queue;
};

} // namespace gr::oqam::link
