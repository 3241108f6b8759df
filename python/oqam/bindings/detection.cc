// The equalisers' kernels, and the levels of a cell.

#include "bindings.h"
#include "kernel/detect/neighbourhood.h"
#include "kernel/detect/one_tap.h"
#include "kernel/detect/pam.h"
#include "kernel/estimation/channel_state.h"

namespace gr::oqam::bindings {

namespace {
using namespace kernel;

// Cells go through the bit planes in runs that stay in the cache.
constexpr size_t run_cells = 1024;

/// Returns the grid as [tx][symbol][M], and its precision as [tx][M].
std::pair<array<complex>, array<float>> equalize(const array<complex>& grid, channel_state state,
                                                 one_tap::rule rule) {
    const size_t rx = state.rx_antennas, tx = state.tx_antennas, width = state.subcarriers;
    require(grid.ndim() == 3 && size_t(grid.shape(0)) == rx && size_t(grid.shape(2)) == width,
            "grid must be [rx][symbol][subcarrier]");
    const size_t symbols = grid.shape(1);
    one_tap equalizer(width, rx, tx, rule);
    auto result = new_array<complex>({tx, symbols, width});
    auto precision = new_array<float>({tx, width});
    {
        py::gil_scoped_release released;
        state.add_error_to_noise();
        equalizer.design(state.response, state.noise);
        auto received = row_pointers(grid.data(), rx, symbols * width);
        for (size_t symbol = 0; symbol < symbols; ++symbol) {
            for (size_t stream = 0; stream < tx; ++stream)
                equalizer.apply(received.data(), stream, result.mutable_data(stream, symbol));
            for (const complex*& row : received)
                row += width;
        }
        for (size_t stream = 0; stream < tx; ++stream)
            std::copy_n(equalizer.precision(stream), width, precision.mutable_data(stream));
    }
    return {result, precision};
}

/// Returns the weights and the gains. neighbourhood.h has all the shapes.
std::pair<array<float>, array<float>> neighbourhood_weights(const std::vector<array<float>>& shares,
                                                            const array<float>& overlaps,
                                                            float loading) {
    require(!shares.empty() && shares[0].ndim() == 5 && overlaps.ndim() == 4 &&
                overlaps.shape(0) == 2 && size_t(overlaps.shape(1)) == 2 * shares.size() - 1 &&
                overlaps.shape(2) % 2 && overlaps.shape(3) == shares[0].shape(4),
            "the shares and the overlaps do not fit together");
    neighbourhood around;
    around.symbols = shares.size();
    around.subcarriers = (overlaps.shape(2) + 1) / 2;
    around.parts = shares[0].shape(0);
    around.later = shares[0].shape(1);
    around.higher = shares[0].shape(2);
    around.tx_antennas = shares[0].shape(3);
    around.cells = shares[0].shape(4) + 1 - around.subcarriers;
    around.overlaps = overlaps.data();
    around.loading = loading;
    for (const auto& each : shares) {
        require(each.size() == shares[0].size(), "all symbols' shares must have one shape");
        around.shares.push_back(each.data());
    }
    require(around.cells % neighbourhood::lanes == 0, "the cells must fill whole lanes");
    auto weights = new_array<float>({around.tx_antennas, around.entries(), around.cells});
    auto gains = new_array<float>({around.tx_antennas, around.cells});
    {
        py::gil_scoped_release released;
        around.solve(weights.mutable_data(), gains.mutable_data());
    }
    return {weights, gains};
}

/// Takes the bits of each cell in turn, and returns the cells.
array<float> map_bits(const array<uint8_t>& bits, size_t bits_per_cell) {
    const pam levels(bits_per_cell);
    const size_t count = bits.size() / bits_per_cell;
    auto cells = new_array<float>({count});
    aligned_vector<float> signs(bits_per_cell * run_cells);
    for (size_t first = 0; first < count; first += run_cells) {
        const size_t now = std::min(run_cells, count - first);
        const uint8_t* in = bits.data() + first * bits_per_cell;
        for (size_t plane = 0; plane < bits_per_cell; ++plane)
            for (size_t i = 0; i < now; ++i)
                signs[plane * run_cells + i] = 1 - 2 * int(in[i * bits_per_cell + plane]);
        levels.map(signs.data(), run_cells, now, cells.mutable_data() + first);
    }
    return cells;
}

/// Returns the LLRs of each cell in turn, for a noise variance of 1.
array<float> demap_cells(const array<float>& cells, size_t bits_per_cell) {
    const pam levels(bits_per_cell);
    const size_t count = cells.size();
    auto soft_bits = new_array<float>({count * bits_per_cell});
    aligned_vector<complex> values(run_cells);
    aligned_vector<float> precision(run_cells, 1), planes(bits_per_cell * run_cells);
    for (size_t first = 0; first < count; first += run_cells) {
        const size_t now = std::min(run_cells, count - first);
        std::copy_n(cells.data() + first, now, values.begin());
        levels.demap(values.data(), precision.data(), run_cells, planes.data(), run_cells);
        float* out = soft_bits.mutable_data() + first * bits_per_cell;
        for (size_t plane = 0; plane < bits_per_cell; ++plane)
            for (size_t i = 0; i < now; ++i)
                out[i * bits_per_cell + plane] = planes[plane * run_cells + i];
    }
    return soft_bits;
}
} // namespace

void bind_detection(py::module_& module) {
    py::enum_<one_tap::rule>(module, "OneTapRule")
        .value("zero_forcing", one_tap::rule::zero_forcing)
        .value("mmse", one_tap::rule::mmse)
        .value("biased_mmse", one_tap::rule::biased_mmse);
    module.def("equalize", &equalize, "grid"_a, "state"_a, "rule"_a);
    module.attr("NEIGHBOURHOOD_LANES") = neighbourhood::lanes;
    module.def("neighbourhood_weights", &neighbourhood_weights, "shares"_a, "overlaps"_a,
               "loading"_a);
    module.def("map_bits", &map_bits, "bits"_a, "bits_per_cell"_a);
    module.def("demap_cells", &demap_cells, "cells"_a, "bits_per_cell"_a);
}

} // namespace gr::oqam::bindings
