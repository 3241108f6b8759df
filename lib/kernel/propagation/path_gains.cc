#include "path_gains.h"

namespace gr::oqam::kernel {

namespace {
constexpr size_t jakes_rays = 64;
constexpr double line_of_sight_cosine = 0.7; // 3GPP TR 38.901, section 7.7.2
} // namespace

void path_gains::draw(const fading_settings& settings, random_stream& random,
                      double turns_per_step) {
    const bool moving = turns_per_step > 0;
    const auto random_phase = [&] { return std::polar(1.0, 2 * pi * random.uniform()); };
    d_rays_per_gain = moving ? jakes_rays : 1;
    d_rays.clear();
    for (const fading_path& path : settings.paths) {
        if (path.kind == path_kind::line_of_sight)
            d_rays.push_back({random_phase(), 1, line_of_sight_cosine});
        if (path.kind != path_kind::rayleigh)
            continue;
        for (size_t link = 0; link < settings.rx_antennas * settings.tx_antennas; ++link) {
            if (!moving) {
                d_rays.push_back({random.gaussian() * std::sqrt(0.5f), 1, 0});
                continue;
            }
            // Equal rays, one from each slice of a half circle, never share a frequency. So a
            // single long run has the right power and autocorrelation, not only the ensemble.
            for (size_t slice = 0; slice < jakes_rays; ++slice) {
                const double angle = pi * (slice + 0.25 + 0.5 * random.uniform()) / jakes_rays;
                d_rays.push_back({random_phase() / std::sqrt(jakes_rays), 1, std::cos(angle)});
            }
        }
    }
    set_speed(turns_per_step);
}

void path_gains::set_speed(double turns_per_step) {
    for (ray& r : d_rays)
        r.turn = std::polar(1.0, 2 * pi * turns_per_step * r.direction_cosine);
}

void path_gains::step() {
    for (ray& r : d_rays)
        r.phasor *= r.turn;
}

void path_gains::read(const fading_settings& settings, std::vector<complex>& gains) const {
    const size_t tx = settings.tx_antennas, rx = settings.rx_antennas, links = rx * tx;
    gains.assign(settings.paths.size() * links, 0);
    complex* gain = gains.data();
    auto next = d_rays.begin();
    for (const fading_path& path : settings.paths) {
        if (path.kind == path_kind::fixed) {
            for (size_t antenna = 0; antenna < std::max(rx, tx); ++antenna)
                gain[antenna % rx * tx + antenna % tx] = 1;
        } else if (path.kind == path_kind::line_of_sight) {
            std::fill_n(gain, links, complex(next++->phasor));
        } else {
            for (size_t link = 0; link < links; ++link) {
                std::complex<double> sum;
                for (size_t i = 0; i < d_rays_per_gain; ++i)
                    sum += next++->phasor;
                if (settings.mixing.empty())
                    gain[link] = complex(sum);
                else
                    for (size_t to = 0; to < links; ++to)
                        gain[to] += settings.mixing[to * links + link] * complex(sum);
            }
        }
        gain += links;
    }
}

} // namespace gr::oqam::kernel
