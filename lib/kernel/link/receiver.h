#pragma once

#include "../estimators.h"
#include "demodulator.h"
#include "synchronizer.h"

#include <functional>

namespace gr::oqam::link {

enum class outcome { received, header_failure, crc_failure };

/// What is known of one detected frame.
struct report {
    link::outcome outcome;
    std::optional<header> head;
    std::vector<uint8_t> payload;
    int64_t position;
    size_t length;
    float snr_db, evm, clipping;
    double carrier_offset, clock_offset;
    std::vector<complex> response; ///< [subcarrier][rx][tx]
    std::vector<complex> constellation;
};

struct counters {
    uint64_t detections = 0, header_failures = 0, crc_failures = 0, packets = 0;
};

struct frame_samples {
    const matrix<complex>& samples;
    size_t length;
    const matrix<complex>& response;
    float error_variance, noise_variance;
};

/// An equaliser that needs the frame's samples, in place of the analysis bank. It writes the grid
/// of all symbols as [tx][symbol * M], and its precision as [tx][M].
using frame_equalizer =
    std::function<void(const frame_samples&, matrix<complex>& grid, matrix<float>& precision)>;

struct receiver_design {
    frame_design frame;
    sync_design sync;
    size_t rx_antennas;
    std::vector<complex> training_leak; ///< see demodulator
    double training_centre;             ///< the sample at which the estimate holds
    size_t faint_tail;                  ///< samples at a frame's end that are not waited for
    std::shared_ptr<kernel::channel_estimator> estimator;
    kernel::one_tap::rule rule;
    frame_equalizer equalizer; ///< optional
};

/// Finds frames in a stream and decodes them. The result does not depend on how it is cut.
class receiver {
public:
    explicit receiver(receiver_design design);

    size_t rx_antennas() const { return d_samples.antennas(); }
    size_t tx_antennas() const { return d_frame.tx_antennas; }
    size_t subcarriers() const { return d_frame.subcarriers; }
    const counters& counts() const { return d_counts; }

    void check(const std::shared_ptr<kernel::channel_estimator>& estimator) const;
    void set_estimator(std::shared_ptr<kernel::channel_estimator> estimator, double centre);

    void process(const complex* const* in, size_t count, std::vector<report>& reports);
    /// Finishes as if silence followed. Samples after that continue the positions.
    void flush(std::vector<report>& reports);

private:
    enum class state { searching, aligning, estimating, header, payload };

    void restart(int64_t position);
    void run(std::vector<report>& reports);
    bool search();
    bool align();
    bool estimate();
    bool demodulate(std::vector<report>& reports);
    void start_field(size_t symbols, size_t bits_per_cell);
    bool equalize_whole_field();
    bool read_block(size_t count);
    void start_tracking();
    void read_samples(int64_t position, size_t count, int64_t limit, double phase, double slope);
    void finish_header(std::vector<report>& reports);
    void finish(outcome result, std::vector<report>& reports);
    float clipped_share(int64_t end) const;
    int64_t field_end() const;
    int64_t after_known_symbols() const;

    receiver_design d_design;
    frame_layout d_frame;
    size_t d_block_symbols;
    sample_buffer d_samples;
    detector d_detector;
    synchronizer d_synchronizer;
    kernel::analysis_bank d_bank;
    demodulator d_demodulator;
    decoder d_decoder;
    counters d_counts;

    state d_state = state::searching;
    candidate d_candidate;
    alignment d_alignment;
    std::optional<header> d_header;
    std::vector<uint8_t> d_bytes;
    float d_error_variance = 0;
    size_t d_symbol = 0, d_field_symbols = 0; ///< counted from the header's first
    int64_t d_slip = 0;
    double d_tracked_time = 0;
    bool d_equalized = false;

    size_t d_scratch_length = 0;
    matrix<complex> d_scratch, d_response, d_block, d_whole_grid;
    matrix<float> d_whole_gain;
};

} // namespace gr::oqam::link
