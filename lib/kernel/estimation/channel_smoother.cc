#include "channel_smoother.h"
#include "kernel/simd/dispatch.h"

namespace gr::oqam::kernel {

namespace {
// The noise in the evidence explains about 1 for each path, so less than this is not worth a step.
constexpr float least_gain = 4;
constexpr size_t least_groups = 6;

float real_product(const std::vector<complex>& a, const std::vector<complex>& b) {
    return simd::dot(a.data(), b.data(), a.size()).real();
}
} // namespace

channel_smoother::channel_smoother(size_t subcarriers, size_t most_steps, size_t group)
    : d_size(subcarriers), d_most_steps(most_steps), d_largest_group(group),
      d_forward(subcarriers, fft::forward, planning::reproducible),
      d_inverse(subcarriers, fft::inverse, planning::reproducible), d_impulse(subcarriers),
      d_row(subcarriers), d_taps(subcarriers) {}

void channel_smoother::improve(const scattering& paths, surface_evidence& evidence,
                               surface<complex>& response) {
    d_group = response.symbols() < least_groups * d_largest_group ? 1 : d_largest_group;
    d_series.reset(1, paths.delays.size(), paths.period);
    d_spectrum.resize(paths.period);
    std::fill(d_impulse.begin(), d_impulse.end(), complex{});
    for (gains* each : {&d_x, &d_residual, &d_scaled, &d_direction, &d_applied, &d_centring})
        each->assign(paths.paths.size(), 0);
    // A group's row stands for the middle of its symbols. The turn is small, so two terms do.
    for (size_t i = 0; i < paths.paths.size(); ++i) {
        const float turn = pi * (d_group - 1) * paths.paths[i].shift / paths.period;
        d_centring[i] = {1 - turn * turn / 2, turn * (1 - turn * turn / 6)};
    }
    d_last_gains.resize(response.layers());
    for (size_t link = 0; link < response.layers(); ++link) {
        for (size_t n = 0; n < response.symbols(); ++n)
            simd::multiply_add(evidence.gradient(link, n), evidence.information(link, n),
                               response(link, n), d_size);
        carry_over(paths, d_last_gains[link]);
        solve(paths, evidence, link);
        to_series(paths, 1, d_x);
        for (size_t n = 0; n < response.symbols(); ++n)
            response_at(paths, n, response(link, n));
        d_last_gains[link] = d_x;
    }
    d_last_paths = paths.paths;
}

/// d_x becomes the last solution, on the paths that are still there.
void channel_smoother::carry_over(const scattering& paths, const gains& last) {
    const auto place = [](const scattering::path& path) {
        return std::pair(path.delay, path.shift);
    };
    for (size_t i = 0, old = 0; i < d_x.size(); ++i) {
        while (old < d_last_paths.size() && place(d_last_paths[old]) < place(paths.paths[i]))
            ++old;
        const bool is_same =
            old < d_last_paths.size() && place(d_last_paths[old]) == place(paths.paths[i]);
        d_x[i] = is_same ? last[old] : 0;
    }
}

/// The evidence's gradient holds G + J H.
OQAM_VECTORIZED void channel_smoother::solve(const scattering& paths, surface_evidence& evidence,
                                             size_t link) {
    const size_t count = d_x.size(), symbols = evidence.gradient.symbols(), size = d_size;
    const size_t groups = divided_up(symbols, d_group);
    d_grouped.reset(1, groups, size);
    float information = 0;
    for (size_t n = 0; n < symbols; ++n) {
        const float* known = evidence.information(link, n);
        float* __restrict grouped = d_grouped(0, n / d_group);
        for (size_t m = 0; m < size; ++m)
            grouped[m] += known[m];
        information += sum_of(size, [=](size_t m) { return known[m]; });
    }
    apply(paths, symbols, 1, d_x, d_residual, [&](size_t n, complex* row) {
        simd::multiply(row, evidence.information(link, n), row, size);
        std::transform(row, row + size, evidence.gradient(link, n), row, std::minus());
    });
    float last_size = INFINITY;
    for (size_t step = 0; step < d_most_steps; ++step) {
        for (size_t i = 0; i < count; ++i)
            d_scaled[i] = d_residual[i] / (information + 1 / paths.paths[i].power);
        const float squares = real_product(d_residual, d_scaled);
        if (!(squares > least_gain / d_most_steps))
            break;
        for (size_t i = 0; i < count; ++i)
            d_direction[i] = d_direction[i] * (squares / last_size) - d_scaled[i];
        apply(paths, groups, d_group, d_direction, d_applied,
              [&](size_t n, complex* row) { simd::multiply(row, d_grouped(0, n), row, size); });
        const float length = squares / real_product(d_direction, d_applied);
        for (size_t i = 0; i < count; ++i) {
            d_x[i] += length * d_direction[i];
            d_residual[i] += length * d_applied[i];
        }
        last_size = squares;
    }
}

/// out = F^H weigh(F in) + in / P, with a row of F for each `group` symbols.
template <class Weigh>
void channel_smoother::apply(const scattering& paths, size_t rows, size_t group, const gains& in,
                             gains& out, Weigh weigh) {
    const size_t period = paths.period / group;
    to_series(paths, group, in);
    for (size_t n = 0; n < rows; ++n) {
        response_at(paths, n, d_row.data());
        weigh(n, d_row.data());
        d_inverse(d_row.data(), d_taps.data());
        for (size_t slot = 0; slot < paths.delays.size(); ++slot)
            d_series(0, slot)[n] = d_taps[paths.delays[slot]];
    }
    const fft over_rows(period, fft::forward, planning::reproducible);
    for (size_t slot = 0, i = 0; slot < paths.delays.size(); ++slot) {
        std::fill(d_series(0, slot) + rows, d_series(0, slot) + period, complex{});
        over_rows(d_series(0, slot), d_spectrum.data());
        for (; i < in.size() && paths.paths[i].slot == slot; ++i) {
            const int shift = paths.paths[i].shift;
            const complex sum = d_spectrum[shift + (shift < 0) * period];
            out[i] =
                (group > 1 ? sum * std::conj(d_centring[i]) : sum) + in[i] / paths.paths[i].power;
        }
    }
}

void channel_smoother::to_series(const scattering& paths, size_t group, const gains& x) {
    const size_t period = paths.period / group;
    const fft over_shifts(period, fft::inverse, planning::reproducible);
    for (size_t slot = 0, i = 0; slot < paths.delays.size(); ++slot) {
        std::fill_n(d_spectrum.begin(), period, complex{});
        for (; i < x.size() && paths.paths[i].slot == slot; ++i) {
            const int shift = paths.paths[i].shift;
            d_spectrum[shift + (shift < 0) * period] = group > 1 ? x[i] * d_centring[i] : x[i];
        }
        over_shifts(d_spectrum.data(), d_series(0, slot));
    }
}

void channel_smoother::response_at(const scattering& paths, size_t row, complex* out) {
    for (size_t slot = 0; slot < paths.delays.size(); ++slot)
        d_impulse[paths.delays[slot]] = d_series(0, slot)[row];
    d_forward(d_impulse.data(), out);
}

} // namespace gr::oqam::kernel
