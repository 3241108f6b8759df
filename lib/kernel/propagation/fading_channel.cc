#include "kernel/simd/dispatch.h"
#include "path_gains.h"

#include <algorithm>
#include <set>

namespace gr::oqam::kernel {

namespace {
constexpr size_t slice = 2048;
// Taps are exact at knots and linear between them. At this spacing the error is below -65 dB.
constexpr double doppler_turns_per_knot = 0.01;
constexpr size_t max_knot_spacing = 4096;

void check_doppler(double doppler) {
    require(doppler >= 0 && doppler <= 0.5, "doppler must be from 0 to 0.5 cycles per sample");
}

void check_noise(double variance) {
    require(variance >= 0 && std::isfinite(variance), "noise_variance must be finite, 0 or more");
}
} // namespace

struct fading_channel::state {
    explicit state(const fading_settings& given)
        : settings(given), links(given.rx_antennas * given.tx_antennas) {
        for (size_t antennas : {given.rx_antennas, given.tx_antennas})
            require(antennas >= 1 && antennas <= max_antennas, "antennas must be from 1 to 8");
        require(given.mixing.empty() || given.mixing.size() == links * links,
                "mixing must have one row and one column per link");
        check_doppler(given.doppler);
        check_noise(given.noise_variance);
        std::set<uint32_t> used;
        for (const fading_path& path : given.paths)
            for (size_t tap = 0; tap < path.shape.size(); ++tap)
                used.insert(path.first_tap + tap);
        require(!used.empty(), "the channel needs a path with a tap");
        delays.assign(used.begin(), used.end());
        length = std::max<size_t>(delays.back(), given.lookahead) + 1;
        lines.resize(given.tx_antennas);
    }

    void draw() {
        gains.draw(settings, fading_random, respace());
        moving = settings.doppler > 0;
        read_taps(gains, next_taps);
        start_knot();
    }

    double respace() {
        spacing = max_knot_spacing;
        if (settings.doppler * spacing > doppler_turns_per_knot)
            spacing = std::max<size_t>(1, doppler_turns_per_knot / settings.doppler);
        return settings.doppler * spacing;
    }

    void read_taps(const path_gains& paths, std::vector<complex>& out) {
        paths.read(settings, gain_values);
        out.assign(links * delays.size(), 0);
        const complex* gain = gain_values.data();
        for (const fading_path& path : settings.paths) {
            const size_t first =
                std::lower_bound(delays.begin(), delays.end(), path.first_tap) - delays.begin();
            for (size_t link = 0; link < links; ++link, ++gain)
                for (size_t tap = 0; tap < path.shape.size(); ++tap)
                    out[link * delays.size() + first + tap] += *gain * path.shape[tap];
        }
    }

    void start_knot() {
        taps = next_taps;
        since_knot = 0;
        knot_length = spacing;
        slopes.assign(taps.size(), 0);
        if (!moving)
            return;
        gains.step();
        read_taps(gains, next_taps);
        for (size_t i = 0; i < taps.size(); ++i)
            slopes[i] = (next_taps[i] - taps[i]) / float(knot_length);
    }

    // Writes `count` outputs, the first of them at `written`, and drops the inputs that they end.
    void filter(size_t count, complex* const* out, size_t written) {
        for (size_t done = 0; done < count;) {
            const size_t now = std::min(count - done, knot_length - since_knot);
            for (size_t rx = 0; rx < settings.rx_antennas; ++rx) {
                complex* to = out[rx] + written + done;
                fill_with_noise(to, now, noise_random[rx]);
                for (size_t tx = 0; tx < settings.tx_antennas; ++tx) {
                    const size_t first = (rx * settings.tx_antennas + tx) * delays.size();
                    simd::best().delay_line(simd::floats(to),
                                            simd::floats(&lines[tx][oldest + length - 1 + done]),
                                            delays.data(), simd::floats(&taps[first]),
                                            moving ? simd::floats(&slopes[first]) : nullptr,
                                            delays.size(), since_knot, now);
                }
            }
            done += now;
            since_knot += now;
            if (since_knot == knot_length)
                start_knot();
        }
        oldest += count;
        if (oldest >= std::max(length, slice)) {
            for (auto& line : lines)
                line.erase(line.begin(), line.begin() + oldest);
            oldest = 0;
        }
    }

    void fill_with_noise(complex* out, size_t count, random_stream& random) const {
        const float deviation = std::sqrt(settings.noise_variance / 2);
        if (deviation > 0)
            std::generate_n(out, count, [&] { return deviation * random.gaussian(); });
        else
            std::fill_n(out, count, complex{});
    }

    /// Taps [link][used delay] as [link][delay].
    std::vector<complex> with_gaps(const std::vector<complex>& used) const {
        std::vector<complex> dense(links * length);
        for (size_t i = 0; i < used.size(); ++i)
            dense[i / delays.size() * length + delays[i % delays.size()]] = used[i];
        return dense;
    }

    size_t pending() const { return lines[0].size() - oldest - (length - 1 - settings.lookahead); }

    fading_settings settings;
    size_t links, length;
    std::vector<uint32_t> delays; ///< the taps that some path touches
    random_stream fading_random{0, 0};
    std::vector<random_stream> noise_random;
    path_gains gains;
    bool moving = false;
    size_t spacing = 0, knot_length = 0, since_knot = 0;
    std::vector<complex> gain_values, taps, next_taps, slopes;
    std::vector<std::vector<complex>> lines; ///< input, from `oldest` on still needed
    size_t oldest = 0;
};

fading_channel::fading_channel(const fading_settings& settings)
    : d_state(std::make_unique<state>(settings)) {
    restart(settings.seed);
}

fading_channel::~fading_channel() = default;

const fading_settings& fading_channel::settings() const {
    return d_state->settings;
}

void fading_channel::set_doppler(double cycles_per_sample) {
    check_doppler(cycles_per_sample);
    state& s = *d_state;
    s.settings.doppler = cycles_per_sample;
    if (s.moving != (cycles_per_sample > 0))
        s.draw();
    else
        s.gains.set_speed(s.respace());
}

void fading_channel::set_noise_variance(double variance) {
    check_noise(variance);
    d_state->settings.noise_variance = variance;
}

void fading_channel::restart(uint64_t seed) {
    state& s = *d_state;
    s.fading_random = random_stream(seed, 0);
    s.noise_random.clear();
    for (size_t rx = 0; rx < s.settings.rx_antennas; ++rx)
        s.noise_random.emplace_back(seed, 1 + rx);
    for (auto& line : s.lines)
        line.assign(s.length - 1 - s.settings.lookahead, 0);
    s.oldest = 0;
    s.draw();
}

void fading_channel::redraw() {
    d_state->draw();
}

std::vector<complex> fading_channel::taps() {
    const state& s = *d_state;
    std::vector<complex> now = s.taps;
    for (size_t i = 0; i < now.size(); ++i)
        now[i] += float(s.since_knot) * s.slopes[i];
    return s.with_gaps(now);
}

std::vector<complex> fading_channel::taps_after(double samples) {
    state& s = *d_state;
    if (!s.moving || samples == 0)
        return taps();
    // The gains stand at the next knot.
    path_gains later = s.gains;
    later.set_speed(s.settings.doppler * (samples + s.since_knot - s.knot_length));
    later.step();
    std::vector<complex> then;
    s.read_taps(later, then);
    return s.with_gaps(then);
}

size_t fading_channel::process(const complex* const* in, size_t count, complex* const* out) {
    state& s = *d_state;
    size_t written = 0;
    for (size_t done = 0; done < count; done += slice) {
        const size_t now = std::min(slice, count - done);
        for (size_t tx = 0; tx < s.lines.size(); ++tx)
            s.lines[tx].insert(s.lines[tx].end(), in[tx] + done, in[tx] + done + now);
        const size_t ready = s.pending() - std::min(s.pending(), s.settings.lookahead);
        s.filter(ready, out, written);
        written += ready;
    }
    return written;
}

size_t fading_channel::pending() const {
    return d_state->pending();
}

size_t fading_channel::drain(complex* const* out) {
    state& s = *d_state;
    const size_t count = s.pending();
    for (auto& line : s.lines)
        line.resize(line.size() + s.settings.lookahead);
    s.filter(count, out, 0);
    for (auto& line : s.lines)
        line.resize(line.size() - s.settings.lookahead);
    return count;
}

} // namespace gr::oqam::kernel
