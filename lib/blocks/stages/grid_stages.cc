#include "grid_stages.h"
#include "kernel/link/format/header.h"

namespace gr::oqam {

frame staggering_stage::transform(frame symbols) {
    const size_t size = d_places.subcarriers, active = d_places.active;
    const size_t pairs = kernel::divided_up(symbols.length, d_antennas * active);
    frame cells = symbols.successor(d_antennas, size * sizeof(float), 2 * pairs);
    cells.tags.set(tags::qam_symbols, pmt::from_long(symbols.length));
    cells.tags.set(tags::format, d_stamp);
    std::vector<complex> padded(active);
    for (size_t row = 0; row < pairs * d_antennas; ++row) {
        const size_t first = std::min(row * active, symbols.length);
        const size_t count = std::min(active, symbols.length - first);
        const complex* in = symbols.row<complex>(0) + first;
        if (count < active)
            std::fill(std::copy_n(in, count, padded.begin()), padded.end(), complex{});
        float* const out = cells.row<float>(row % d_antennas) + row / d_antennas * 2 * size;
        d_places.stagger(count < active ? padded.data() : in, out);
    }
    return cells;
}

frame symbols_frame(frame& given, size_t ports, size_t rows, size_t symbols_per_row) {
    const pmt::pmt_t sent = given.tags.take(tags::qam_symbols);
    frame symbols = given.successor(ports, sizeof(complex), rows / 2 * symbols_per_row);
    if (sent)
        symbols.length = std::min<size_t>(symbols.length, pmt::to_long(sent));
    return symbols;
}

frame destaggering_stage::transform(frame cells) {
    const size_t size = d_places.subcarriers, active = d_places.active;
    frame symbols = symbols_frame(cells, 1, cells.length, cells.ports * active);
    complex* out = symbols.row<complex>(0);
    for (size_t row = 0; row + 1 < cells.length; row += 2)
        for (size_t antenna = 0; antenna < cells.ports; ++antenna, out += active) {
            const float* in = cells.row<float>(antenna) + row * size;
            d_places.destagger(in, in + size, kernel::staggering::half_power, out);
        }
    return symbols;
}

frame preamble_stage::transform(frame cells) {
    const size_t size = d_mask.size(), known = d_preamble.size() / cells.ports;
    const size_t symbols = known / size + cells.length;
    if (symbols * size / 2 > link::max_frame_samples)
        throw std::invalid_argument("it would be longer than the limit of " +
                                    std::to_string(link::max_frame_samples) + " samples");
    frame grid = cells.successor(cells.ports, size * sizeof(complex), symbols);
    grid.tags.set(tags::format, d_stamp);
    const float* const mask = d_mask.data();
    for (size_t antenna = 0; antenna < cells.ports; ++antenna) {
        complex* const data =
            std::copy_n(&d_preamble[antenna * known], known, grid.row<complex>(antenna));
        for (size_t row = 0; row < cells.length; ++row) {
            const float* in = cells.row<float>(antenna) + row * size;
            float* __restrict out = reinterpret_cast<float*>(data + row * size);
            for (size_t m = 0; m < size; ++m) {
                out[2 * m] = in[m] * mask[m];
                out[2 * m + 1] = 0;
            }
        }
    }
    return grid;
}

} // namespace gr::oqam
