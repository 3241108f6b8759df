#pragma once

#include "image_memory.h"
#include "kernel/dsp/impulse_blanker.h"
#include "kernel/estimation/estimators.h"
#include "kernel/sync/interference_canceller.h"
#include "report.h"
#include "retry_policy.h"
#include "smoothing_demodulator.h"
#include "tracking_demodulator.h"

namespace gr::oqam::link {

/// An estimator, and the sample of the frame at which its estimate holds.
struct timed_estimator {
    std::shared_ptr<kernel::channel_estimator> estimator;
    double centre;
};

/// How to equalise: by a one-tap rule, behind the analysis bank or an equaliser of samples.
struct equalizer_design {
    kernel::one_tap::rule rule;
    sample_equalizer of_samples; ///< may be empty
};

struct decoder_design {
    std::shared_ptr<frame_coder> format;
    std::shared_ptr<const kernel::sync_design> sync;
    std::vector<complex> training_leak; ///< [symbol][tx][subcarrier]
    timed_estimator estimator;
    equalizer_design equalizer;
    bool second_pass; ///< whether a header or a segment that fails is read again
    std::shared_ptr<const std::atomic<effort>> allowed_effort{}; ///< the receiver sets it
};

/// Decodes one acquired frame as its samples arrive: estimate, header, payload.
class burst_decoder {
public:
    burst_decoder(const decoder_design& design, const kernel::sample_buffer& stream);
    burst_decoder(const burst_decoder&) = delete;

    /// Throws if it was made for another format.
    void check(const timed_estimator& estimator) const;
    void set_estimator(timed_estimator estimator);

    void start(kernel::acquisition found);
    /// Goes as far as the stream allows. Returns the report once the frame has ended.
    std::optional<report> advance();
    /// The same, but no further than the header. So a report is of a failure.
    std::optional<report> advance_to_payload();
    bool has_header() const { return d_header.has_value(); }

    /// Positions in the stream, as the header foretells them.
    struct extent {
        int64_t start, latest_end;
        int64_t search_position; ///< if the frame holds
        int64_t slack;           ///< by which the clock's drift may move that
    };
    extent frame_extent() const;
    /// Copies the frame's samples, from `first` on. Any thread may then call finish_alone().
    void detach(int64_t first) { d_burst.detach(first, frame_extent().latest_end); }
    report finish_alone();

    /// After a frame whose header held: where the search for the next frame should go on.
    int64_t search_position(outcome result) const;

    image_memory images; ///< a field that fails adds to it

private:
    bool estimate_channel();
    bool read_training(size_t span, const complex** rows);
    void blank_training(complex* samples, size_t count, size_t early_rows);
    std::optional<outcome> advance_header();
    std::optional<outcome> advance_segment();
    void start_field(const placed_field& part, way first_way);
    progress read_field();
    bool finds_new_image();
    bool is_steady() const;
    segment_demodulator& demodulator();
    bool decode_header(const segment_demodulator& from);
    bool decode_segment(segment_demodulator& from);
    report finish(outcome result);
    void describe_channel(report& made) const;
    void describe_noise(report& made) const;
    float noise_floor() const;

    std::shared_ptr<frame_coder> d_format;
    const frame_design& d_design;
    std::shared_ptr<const kernel::sync_design> d_sync;
    kernel::interference_canceller d_canceller;
    kernel::blanking_bank d_blanker;
    timed_estimator d_estimator;
    burst d_burst;
    channel_state d_estimate;
    kernel::training_leak d_leak;
    tracking_demodulator d_tracking;
    std::optional<smoothing_demodulator> d_smoothing; ///< made when first needed
    retry_policy d_policy;

    bool d_has_estimate = false;
    std::optional<header> d_header;
    size_t d_frame_symbols = 0;
    std::vector<field> d_segments;
    size_t d_segments_done = 0;

    placed_field d_field{};
    way d_way = way::track;
    smoothing_demodulator::drift d_drift; ///< at the field's start
    /// After the last segment that the tracker decoded. The smoother can outlast a few false steps.
    smoothing_demodulator::drift d_proven_drift;
    size_t d_proven_steps = 0;

    size_t d_symbols_read = 0;
    std::vector<float> d_beliefs, d_shown_cells, d_copies;
    aligned_vector<complex> d_scratch;
    std::optional<float> d_second_evm;
    std::vector<uint8_t> d_payload;
};

} // namespace gr::oqam::link
