#include "burst_decoder.h"
#include "kernel/dsp/impulse_blanker.h"

namespace gr::oqam::link {

namespace {
constexpr size_t padding_samples = 512;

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
      d_leak(design.training_leak, d_design.tx_antennas, d_design.subcarriers),
      d_tracking(*d_format, *d_sync, make_source(design, stream.antennas()), design.equalizer.rule,
                 design.training_leak),
      d_policy(design.second_pass && smoothing_demodulator::fits(d_design, stream.antennas()),
               design.allowed_effort) {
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
    d_segments_done = 0;
    d_drift = d_proven_drift = {};
    d_proven_steps = 0;
    d_shown_cells.clear();
    d_second_evm.reset();
    d_policy.start_frame();
    start_field({d_format->header_field(), d_design.training_symbols()}, way::track);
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
    for (;; d_burst.add_silence(padding_samples))
        if (std::optional<report> made = advance())
            return std::move(*made);
}

/// Reads more copies until the header holds. It then says how many there are.
std::optional<outcome> burst_decoder::advance_header() {
    const size_t first = d_design.training_symbols(), symbols = d_format->header_field().symbols;
    for (progress made; (made = read_field()) != progress::done;) {
        if (made == progress::waiting)
            return std::nullopt;
        if (d_field.symbols == d_format->most_header_copies() * symbols) {
            if (!d_burst.acquired().is_doubtful)
                d_policy.note_header(false);
            return outcome::header_failure;
        }
        // From the start, as more pilots may show a step within the first copy.
        d_tracking.start(d_burst, d_estimate, d_estimator.centre);
        start_field({{2 * d_field.symbols, 1}, first}, way::track);
    }
    d_policy.note_header(true);
    if (d_format->frame_samples(*d_header) > max_frame_samples) {
        d_header.reset();
        return outcome::header_failure;
    }
    d_segments = d_format->segments(*d_header);
    d_frame_symbols = d_format->frame_symbols(*d_header);
    const size_t end = first + d_format->header_copies(*d_header) * symbols;
    // The tracker may have taken the payload's first symbols for copies, or have seen too few
    // pilots to fit a step.
    if (d_tracking.next_symbol() > end || d_burst.doubts_training)
        d_tracking.start(d_burst, d_estimate, d_estimator.centre);
    // An empty payload only waits for the header's spare copies.
    const placed_field part{d_segments.empty() ? field{0, 1} : d_segments[0], end};
    start_field(part, way::track);
    return std::nullopt;
}

std::optional<outcome> burst_decoder::advance_segment() {
    while (d_segments_done < d_segments.size()) {
        if (const progress made = read_field(); made != progress::done)
            return made == progress::waiting ? std::nullopt : std::optional(outcome::crc_failure);
        if (++d_segments_done == d_segments.size())
            break;
        // After one segment, its own frequency is better than acquisition's.
        if (d_way == way::track) {
            d_drift = d_proven_drift = {d_burst.slipped(), d_tracking.tracker.phase().rate};
            d_proven_steps = d_burst.radio.steps();
        } else {
            d_burst.slip((d_drift = d_smoothing->moved).slip - d_burst.slipped());
        }
        const placed_field part{d_segments[d_segments_done], d_field.end()};
        start_field(part, d_policy.next_segment());
    }
    if (!d_burst.has(0, d_burst.length_of(d_field.end())))
        return std::nullopt;
    d_symbols_read = d_field.end();
    return d_format->take_payload(d_payload) ? outcome::received : outcome::crc_failure;
}

void burst_decoder::start_field(const placed_field& part, way first_way) {
    d_field = part;
    d_way = first_way;
    d_burst.set_symbols(part.end());
}

/// Demodulates and decodes it, in one way after another.
progress burst_decoder::read_field() {
    for (;;) {
        segment_demodulator& from = demodulator();
        const progress made = from.demodulate(d_burst, d_field);
        if (made == progress::waiting)
            return made;
        const bool is_header = !d_header;
        d_symbols_read = made == progress::gone ? d_tracking.next_symbol() : d_field.end();
        if (made == progress::done && (is_header ? decode_header(from) : decode_segment(from))) {
            d_policy.note_success(d_way);
            return made;
        }
        if (!d_policy.has_second_pass())
            return progress::hopeless;
        retry_policy::failure last{};
        last.tried = d_way;
        last.is_gone = made == progress::gone;
        last.is_header = is_header;
        last.is_doubtful = d_burst.acquired().is_doubtful;
        last.is_near_training = !d_segments_done;
        last.found_steps =
            d_burst.radio.steps() > d_proven_steps || (!d_segments_done && d_burst.doubts_training);
        // The samples of a field that is gone have not all come.
        last.is_steady = !last.is_gone && !finds_new_image() && is_steady();
        const auto next = d_policy.after(last, d_field, from.soft_bits);
        if (!next)
            return progress::hopeless;
        if ((d_way = *next) == way::smooth_otherwise) {
            d_burst.keep_steps(d_proven_steps);
            d_drift = d_proven_drift;
            d_burst.doubts_training = !last.found_steps;
        }
    }
}

/// In the field's samples. The training is the same in each frame, and so can be like its own
/// image.
bool burst_decoder::finds_new_image() {
    const kernel::acquisition& found = d_burst.acquired();
    const int64_t first = found.start + d_field.first * d_design.hop() + d_design.taps.size() / 2;
    images.learn(d_burst.stream(), found, first, d_burst.end(), d_scratch);
    const bool is_new = images.ratios != found.image;
    d_burst.set_image(images.ratios);
    return is_new;
}

bool burst_decoder::is_steady() const {
    return d_estimator.estimator->is_trusted() && d_tracking.is_steady();
}

segment_demodulator& burst_decoder::demodulator() {
    if (d_way == way::track)
        return d_tracking;
    if (!d_smoothing)
        d_smoothing.emplace(*d_format, *d_sync, d_burst.antennas(), d_leak);
    d_smoothing->moved = d_drift;
    return *d_smoothing;
}

/// What was taken for the last copies may be the payload, so it also tries without them.
bool burst_decoder::decode_header(const segment_demodulator& from) {
    const size_t copy = d_format->bits_in(d_format->header_field());
    for (d_copies = from.soft_bits; !d_header && d_copies.size() >= copy;
         d_copies.resize(d_copies.size() / 2))
        d_header = d_format->decode_header(d_copies);
    return d_header.has_value();
}

bool burst_decoder::decode_segment(segment_demodulator& from) {
    if (d_segments_done == 0)
        d_shown_cells = from.cells;
    if (d_way == way::track && is_steady() && d_policy.is_hopeless(d_field, from.soft_bits))
        return false;
    for (size_t rounds = 1;; ++rounds) {
        d_beliefs.clear();
        if (d_format->decode_segment(d_segments_done, from.soft_bits,
                                     from.can_improve() ? &d_beliefs : nullptr))
            break;
        if (!from.can_improve() ||
            !d_policy.may_improve(rounds, !d_beliefs.empty(), d_field, from.soft_bits))
            return false;
        from.improve(d_beliefs);
    }
    if (d_way != way::track)
        d_second_evm = from.evm();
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
                blank_training(samples[rx], length, lead);
            if (found.is_crowded)
                d_canceller.clean(found, rx, samples[rx]);
            rows[rx] = samples[rx] + lead * hop;
        }
    }
    d_burst.set_symbols(header_end);
    return has_come;
}

void burst_decoder::blank_training(complex* samples, size_t count, size_t early_rows) {
    aligned_vector<complex> grid(d_blanker.bank.symbols_in(count) * d_design.subcarriers);
    if (!grid.empty())
        d_blanker.analyze(samples, count, 0, d_sync->peak_ratio, grid.data(), early_rows + 1);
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
    d_tracking.start(d_burst, d_estimate, d_estimator.centre);
    d_has_estimate = true;
    return true;
}

int64_t burst_decoder::search_position(outcome result) const {
    const int64_t ramp = d_design.taps.size() / 2;
    // Past what would be detected again, but short of the end, in case the frame was cut there.
    const size_t known = d_design.training_symbols() + d_format->header_field().symbols;
    const int64_t past_known =
        d_burst.acquired().start + int64_t((known - 2) * d_design.hop()) + ramp;
    // A code can outlast the end of its frame, and another frame may have started there.
    const size_t on_air = d_design.training_symbols() + d_tracking.pilots.symbols_on_air();
    // Early by a ramp, which costs nothing, in case the next burst overlaps this one's tail.
    const int64_t past_frame = d_burst.end_of(std::min(on_air, d_burst.symbols())) - ramp;
    return result == outcome::received ? std::max(past_known, past_frame) : past_known;
}

} // namespace gr::oqam::link
