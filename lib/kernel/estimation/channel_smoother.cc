#include "channel_smoother.h"
#include "kernel/simd/dispatch.h"

#include <unordered_map>

namespace gr::oqam::kernel {

namespace {
constexpr size_t most_steps = 8;
// The noise in the evidence explains about 1 for each path, so less than this is not worth a step.
constexpr float least_gain = 0.5f;

float real_product(const std::vector<complex>& a, const std::vector<complex>& b) {
    return simd::dot(a.data(), b.data(), a.size()).real();
}
} // namespace

channel_smoother::channel_smoother(size_t subcarriers)
    : d_size(subcarriers), d_forward(subcarriers, fft::forward, planning::reproducible),
      d_inverse(subcarriers, fft::inverse, planning::reproducible), d_impulse(subcarriers),
      d_row(subcarriers), d_taps(subcarriers) {}

void channel_smoother::improve(const scattering& paths, surface_evidence& evidence,
                               surface<complex>& response) {
    if (paths.delays.size() > d_slots || paths.period != d_series.columns()) {
        d_slots = paths.delays.size();
        d_series = matrix<complex>(d_slots, paths.period);
        d_spectrum.resize(paths.period);
    }
    std::fill(d_impulse.begin(), d_impulse.end(), complex{});
    d_last_gains.resize(response.layers());
    for (size_t link = 0; link < response.layers(); ++link) {
        for (size_t n = 0; n < response.symbols(); ++n)
            simd::multiply_add(evidence.gradient(link, n), evidence.information(link, n),
                               response(link, n), d_size);
        gains x = carried_over(paths, link);
        solve(paths, evidence, link, x);
        to_series(paths, x);
        for (size_t n = 0; n < response.symbols(); ++n)
            response_at(paths, n, response(link, n));
        d_last_gains[link] = std::move(x);
    }
    d_last_paths = paths;
}

/// The last solution, on the paths that are still there.
channel_smoother::gains channel_smoother::carried_over(const scattering& paths, size_t link) const {
    const auto key = [](const scattering& of, const scattering::path& path) {
        return of.delays[path.slot] * of.period + path.shift;
    };
    std::unordered_map<size_t, complex> last;
    for (size_t i = 0; i < d_last_paths.paths.size(); ++i)
        last[key(d_last_paths, d_last_paths.paths[i])] = d_last_gains[link][i];
    gains x;
    for (const scattering::path& path : paths.paths)
        x.push_back(last[key(paths, path)]);
    return x;
}

/// The evidence's gradient holds G + J H.
void channel_smoother::solve(const scattering& paths, surface_evidence& evidence, size_t link,
                             gains& x) {
    const size_t count = x.size(), symbols = evidence.gradient.symbols();
    // out = (F^H J F + 1 / P) in, less the right-hand side if asked.
    const auto apply = [&](const gains& in, gains& out, bool less_target) {
        to_series(paths, in);
        for (size_t n = 0; n < symbols; ++n) {
            response_at(paths, n, d_row.data());
            simd::multiply(d_row.data(), evidence.information(link, n), d_row.data(), d_size);
            if (less_target)
                std::transform(d_row.begin(), d_row.end(), evidence.gradient(link, n),
                               d_row.begin(), std::minus());
            gather(paths, n, d_row.data());
        }
        for (size_t slot = 0; slot < paths.delays.size(); ++slot)
            std::fill(d_series[slot] + symbols, d_series[slot] + paths.period, complex{});
        from_series(paths, out);
        for (size_t i = 0; i < count; ++i)
            out[i] += in[i] / paths.paths[i].power;
    };
    float information = 0;
    for (size_t n = 0; n < symbols; ++n)
        information += sum_of(d_size, [&](size_t m) { return evidence.information(link, n)[m]; });

    gains residual(count), scaled(count), direction(count), applied(count);
    apply(x, residual, true);
    float last_size = 1;
    for (size_t step = 0; step < most_steps; ++step) {
        for (size_t i = 0; i < count; ++i)
            scaled[i] = residual[i] / (information + 1 / paths.paths[i].power);
        const float size = real_product(residual, scaled);
        if (!(size > least_gain))
            break;
        for (size_t i = 0; i < count; ++i)
            direction[i] = direction[i] * (size / last_size) - scaled[i];
        apply(direction, applied, false);
        const float length = size / real_product(direction, applied);
        for (size_t i = 0; i < count; ++i) {
            x[i] += length * direction[i];
            residual[i] += length * applied[i];
        }
        last_size = size;
    }
}

void channel_smoother::to_series(const scattering& paths, const gains& x) {
    const fft over_shifts(paths.period, fft::inverse, planning::reproducible);
    for (size_t slot = 0, i = 0; slot < paths.delays.size(); ++slot) {
        std::fill(d_spectrum.begin(), d_spectrum.end(), complex{});
        for (; i < x.size() && paths.paths[i].slot == slot; ++i)
            d_spectrum[paths.paths[i].shift] = x[i];
        over_shifts(d_spectrum.data(), d_series[slot]);
    }
}

void channel_smoother::from_series(const scattering& paths, gains& x) {
    const fft over_symbols(paths.period, fft::forward, planning::reproducible);
    for (size_t slot = 0, i = 0; slot < paths.delays.size(); ++slot) {
        over_symbols(d_series[slot], d_spectrum.data());
        for (; i < x.size() && paths.paths[i].slot == slot; ++i)
            x[i] = d_spectrum[paths.paths[i].shift];
    }
}

void channel_smoother::response_at(const scattering& paths, size_t symbol, complex* out) {
    for (size_t slot = 0; slot < paths.delays.size(); ++slot)
        d_impulse[paths.delays[slot]] = d_series[slot][symbol];
    d_forward(d_impulse.data(), out);
}

/// The adjoint of response_at.
void channel_smoother::gather(const scattering& paths, size_t symbol, const complex* values) {
    d_inverse(values, d_taps.data());
    for (size_t slot = 0; slot < paths.delays.size(); ++slot)
        d_series[slot][symbol] = d_taps[paths.delays[slot]];
}

} // namespace gr::oqam::kernel
