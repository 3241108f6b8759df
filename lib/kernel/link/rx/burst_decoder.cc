#include "burst_decoder.h"
#include "kernel/dsp/impulse_blanker.h"

namespace gr::oqam::link {

namespace {
// The tracker takes a step for each block of about this length.
// With much SNR to spare, it saves time with blocks this many times as long.
constexpr size_t block_samples = 512, easy_blocks = 3;
// Echoes and phase noise make the carrier's turn over one symbol this uncertain, at any SNR.
constexpr double least_turn_variance = 1e-5;
// A code that spans time outlasts a fade of so many tests of the pilots, less one.
constexpr size_t absences_to_give_up = 4;
constexpr size_t most_blind_symbols = 320;
// After so many failed headers in a row, only one in so many gets the costly second pass.
constexpr size_t patient_failures = 6, retry_period = 32;
// The second pass and the decoder take turns so many times at most.
constexpr size_t most_decodings = 3;

std::unique_ptr<symbol_source> make_source(const decoder_design& design, size_t rx_antennas) {
    if (design.equalizer.of_samples.run)
        return make_equalizer_source(design.format->design, design.sync->peak_ratio,
                                     design.equalizer.of_samples);
    return make_bank_source(design.format->design, rx_antennas, design.sync->peak_ratio);
}
} // namespace

burst_decoder::burst_decoder(const decoder_design& design, const kernel::sample_buffer& stream)
    : d_format(design.format), d_design(d_format->design), d_sync(design.sync),
      d_canceller(*d_sync), d_blanker(d_design.subcarriers, d_design.taps, d_design.active),
      d_estimator(design.estimator), d_burst(d_design, *d_sync, stream),
      d_estimate(d_design.subcarriers, stream.antennas(), d_design.tx_antennas),
      d_source(make_source(design, stream.antennas())),
      d_block_symbols(kernel::divided_up(block_samples, d_design.hop())),
      d_demodulator(*d_format, d_source->inputs(), easy_blocks * d_block_symbols,
                    design.equalizer.rule,
                    {design.training_leak, d_design.tx_antennas, d_design.subcarriers}),
      d_block(d_source->inputs(), easy_blocks * d_block_symbols * d_design.subcarriers),
      d_allows_second_pass(design.second_pass && second_pass::fits(d_design, stream.antennas())),
      d_leak(design.training_leak, d_design.tx_antennas, d_design.subcarriers) {
    check(d_estimator);
}

void burst_decoder::check(const timed_estimator& given) const {
    kernel::require(given.estimator && given.estimator->subcarriers == d_design.subcarriers &&
                        given.estimator->tx_antennas == d_design.tx_antennas,
                    "the estimator was made for another format");
}

void burst_decoder::set_estimator(timed_estimator estimator) {
    check(estimator);
    d_estimator = std::move(estimator);
}

void burst_decoder::start(kernel::acquisition found) {
    d_burst.start(std::move(found));
    d_has_estimate = false;
    d_header.reset();
    d_next_symbol = d_design.training_symbols();
    d_header_copies = 1;
    d_segments_done = 0;
    d_is_tracking = true;
    d_drift = {};
    d_shown_cells.clear();
    d_second_evm.reset();
    const field header_field = d_format->header_field();
    d_burst.set_symbols(d_next_symbol + header_field.symbols);
    d_demodulator.start_field(header_field.bits_per_cell);
}

std::optional<report> burst_decoder::advance_to_payload() {
    if (d_header || (!d_has_estimate && !estimate_channel()))
        return std::nullopt;
    const std::optional<outcome> failure = advance_header();
    return failure ? std::optional(finish(*failure)) : std::nullopt;
}

std::optional<report> burst_decoder::advance() {
    if (std::optional<report> failure = advance_to_payload(); !d_header)
        return failure;
    const std::optional<outcome> result = advance_segment();
    return result ? std::optional(finish(*result)) : std::nullopt;
}

burst_decoder::extent burst_decoder::frame_extent() const {
    const int64_t end = d_burst.end_of(d_frame_symbols), slip = d_burst.most_slip(d_frame_symbols);
    const int64_t ramp = d_design.taps.size() / 2;
    return {d_burst.acquired().start, end + slip, end - ramp, slip};
}

report burst_decoder::finish_alone() {
    // Only a tracker that has lost the clock asks for samples beyond the latest end.
    for (;; d_burst.add_silence(block_samples))
        if (std::optional<report> made = advance())
            return std::move(*made);
}

/// Reads more copies until the header holds. It then says how many there are.
std::optional<outcome> burst_decoder::advance_header() {
    const size_t first = d_design.training_symbols(), symbols = d_format->header_field().symbols;
    while (!d_header) {
        while (d_next_symbol < d_burst.symbols())
            if (!take_block())
                return std::nullopt;
        d_header = d_format->decode_header(d_demodulator.soft_bits);
        if (!d_header && may_read_header_again()) {
            d_header = read_header_again();
            d_is_tracking = !d_header;
        }
        if (d_header)
            break;
        if (d_header_copies == d_format->most_header_copies()) {
            d_failures_in_a_row += !d_burst.acquired().is_doubtful;
            return outcome::header_failure;
        }
        d_header_copies *= 2;
        d_burst.set_symbols(first + d_header_copies * symbols);
    }
    d_failures_in_a_row = 0;
    const size_t copies = d_format->header_copies(*d_header);
    // The tracker has then taken the payload's first symbols for copies.
    d_is_tracking &= copies >= d_header_copies;
    if (!(d_is_tracking || d_allows_second_pass) ||
        d_format->frame_samples(*d_header) > max_frame_samples) {
        d_header.reset();
        return outcome::header_failure;
    }
    d_segments = d_format->segments(*d_header);
    d_frame_symbols = d_format->frame_symbols(*d_header);
    d_segment = {{0, 1}, first + copies * symbols};
    d_burst.set_symbols(d_segment.first);
    return std::nullopt;
}

bool burst_decoder::may_read_header_again() const {
    const bool is_due =
        d_failures_in_a_row < patient_failures || d_failures_in_a_row % retry_period == 0;
    return d_allows_second_pass && is_due && !d_burst.acquired().is_doubtful;
}

std::optional<header> burst_decoder::read_header_again() {
    const size_t first = d_design.training_symbols();
    drift moved;
    if (!the_second_pass().demodulate(d_burst, {{d_burst.symbols() - first, 1}, first}, moved))
        return std::nullopt;
    return d_format->decode_header(d_second_pass->soft_bits);
}

second_pass& burst_decoder::the_second_pass() {
    if (!d_second_pass)
        d_second_pass.emplace(*d_format, *d_sync, d_burst.antennas(), d_leak, images);
    return *d_second_pass;
}

std::optional<outcome> burst_decoder::advance_segment() {
    for (;; start_segment()) {
        while (d_is_tracking && d_next_symbol < d_burst.symbols()) {
            if (!take_block())
                return std::nullopt;
            if (d_next_symbol < d_burst.symbols() && is_gone())
                return outcome::crc_failure;
        }
        if (!d_burst.has(0, d_burst.length_of(d_burst.symbols())))
            return std::nullopt;
        d_next_symbol = d_burst.symbols();
        // Before the first segment, this waits for the header's spare copies.
        if (d_segment.symbols && !decode_segment())
            return outcome::crc_failure;
        if (d_segments_done == d_segments.size())
            return d_format->take_payload(d_payload) ? outcome::received : outcome::crc_failure;
    }
}

void burst_decoder::start_segment() {
    d_segment = {d_segments[d_segments_done], d_next_symbol};
    // Only the tracker can tell that a frame was cut, before a long segment has passed.
    const bool is_ahead =
        d_tracked_time > d_next_symbol * d_design.hop() + d_design.taps.size() / 2;
    d_is_tracking |= d_segments_done == 0 && d_segment.symbols > most_blind_symbols && !is_ahead;
    // After one segment, the tracker's frequency is better than acquisition's.
    if (d_is_tracking)
        d_drift = {d_burst.slipped(), d_segments_done ? d_demodulator.tracker.phase().rate : 0};
    d_burst.set_symbols(d_next_symbol + d_segment.symbols);
    d_demodulator.start_field(d_segment.bits_per_cell);
}

/// Whether the frame was cut short, or is lost to all that the receiver can still try.
bool burst_decoder::is_gone() const {
    const pilot_monitor& pilots = d_demodulator.pilots;
    if (!d_demodulator.tracker.is_finite() || (!d_allows_second_pass && !pilots.is_locked()))
        return true;
    return pilots.absences() >= (d_format->interleaves_over_time() ? absences_to_give_up : 1);
}

bool burst_decoder::decode_segment() {
    if (d_shown_cells.empty())
        d_shown_cells = d_demodulator.cells;
    const bool holds = d_is_tracking &&
                       d_format->decode_segment(d_segments_done, d_demodulator.soft_bits, nullptr);
    if (!holds && !(d_allows_second_pass && decode_again()))
        return false;
    ++d_segments_done;
    return true;
}

bool burst_decoder::decode_again() {
    second_pass& pass = the_second_pass();
    bool has_hope = pass.demodulate(d_burst, d_segment, d_drift);
    for (size_t round = 1; has_hope; ++round) {
        const bool is_last = round == most_decodings;
        if (d_format->decode_segment(d_segments_done, pass.soft_bits,
                                     is_last ? nullptr : &d_beliefs))
            break;
        has_hope = !is_last && !d_beliefs.empty() && pass.improve(d_beliefs);
    }
    if (!has_hope)
        return false;
    if (d_segments_done == 0)
        d_shown_cells = pass.cells;
    d_second_evm = pass.evm();
    // The tracker was no good for this segment, and would hardly be for the next.
    d_is_tracking = false;
    if (d_segments_done + 1 < d_segments.size())
        d_burst.slip(d_drift.slip - d_burst.slipped());
    return true;
}

/// The estimator's samples, as pointers to each antenna's. Returns false if it has to wait.
bool burst_decoder::read_training(size_t span, const complex** rows) {
    const kernel::acquisition& found = d_burst.acquired();
    const size_t header_end = d_burst.symbols();
    // The canceller needs a margin on each side.
    const size_t lead = found.is_crowded ? d_sync->reach : 0, hop = d_design.hop();
    const size_t length = std::max(
        lead * hop + span, found.is_crowded ? d_design.samples_for(d_canceller.symbols()) : 0);
    if (!d_burst.has(0, d_burst.length_of(header_end)))
        return false;
    d_burst.set_symbols(found.is_crowded ? d_canceller.symbols() - lead : header_end);
    const bool has_come = d_burst.has(-int64_t(lead), length);
    if (has_come) {
        auto& samples = d_burst.read(-int64_t(lead), length);
        for (size_t rx = 0; rx < d_burst.antennas(); ++rx) {
            if (found.has_impulses)
                blank_training(samples[rx], length);
            if (found.is_crowded)
                d_canceller.clean(found, rx, samples[rx]);
            rows[rx] = samples[rx] + lead * hop;
        }
    }
    d_burst.set_symbols(header_end);
    return has_come;
}

void burst_decoder::blank_training(complex* samples, size_t count) {
    aligned_vector<complex> grid(d_blanker.bank.symbols_in(count) * d_design.subcarriers);
    if (!grid.empty())
        d_blanker.analyze(samples, count, 0, d_sync->peak_ratio, grid.data());
}

bool burst_decoder::estimate_channel() {
    const complex* rows[kernel::max_antennas];
    if (!read_training(d_estimator.estimator->span(), rows))
        return false;
    const kernel::acquisition& found = d_burst.acquired();
    for (size_t rx = 0; rx < d_burst.antennas(); ++rx)
        std::fill_n(d_estimate.noise[rx], d_design.subcarriers, found.noise_floor[rx]);
    d_estimator.estimator->estimate(rows, d_estimate);
    d_estimate.noise = found.noise;
    const channel_state& shown = d_source->start(d_burst, d_estimate);
    const double hop = d_design.hop();
    d_demodulator.start(shown, d_source->noise_floors(d_burst),
                        found.frequency_variance + least_turn_variance / (hop * hop));
    d_tracked_time = d_estimator.centre;
    d_has_estimate = true;
    return true;
}

bool burst_decoder::take_block() {
    d_block.first = d_next_symbol;
    const size_t blocks = d_demodulator.is_easy() ? easy_blocks : 1;
    d_block.count = std::min(blocks * d_block_symbols, d_burst.symbols() - d_next_symbol);
    if (!d_source->is_ready(d_burst, d_block.first, d_block.count))
        return false;
    auto& tracker = d_demodulator.tracker;
    const double middle =
        d_block.first * d_design.hop() + d_design.samples_for(d_block.count) / 2.0;
    tracker.predict(middle - std::exchange(d_tracked_time, middle));
    d_source->read(d_burst, tracker.phase(), d_block);
    d_demodulator.take(d_block);
    d_next_symbol += d_block.count;
    if (!d_source->has_read(d_next_symbol))
        d_burst.slip(tracker.take_slip());
    return true;
}

int64_t burst_decoder::search_position(outcome result) const {
    const int64_t ramp = d_design.taps.size() / 2;
    // Past what would be detected again, but short of the end, in case the frame was cut there.
    const size_t known = d_design.training_symbols() + d_format->header_field().symbols;
    const int64_t past_known =
        d_burst.acquired().start + int64_t((known - 2) * d_design.hop()) + ramp;
    // A code can outlast the end of its frame, and another frame may have started there.
    const size_t on_air = d_design.training_symbols() + d_demodulator.pilots.symbols_on_air();
    // Early by a ramp, which costs nothing, in case the next burst overlaps this one's tail.
    const int64_t past_frame = d_burst.end_of(std::min(on_air, d_burst.symbols())) - ramp;
    return result == outcome::received ? std::max(past_known, past_frame) : past_known;
}

} // namespace gr::oqam::link
