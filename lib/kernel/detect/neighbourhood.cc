#include "neighbourhood.h"

#include <cmath>

namespace gr::oqam::kernel {

namespace {
/// One value for each of the cells that are solved side by side.
struct alignas(64) side_by_side {
    float of[neighbourhood::lanes];

    [[gnu::always_inline]] void add(float sign, const float* a, const float* b) {
        for (size_t lane = 0; lane < neighbourhood::lanes; ++lane)
            of[lane] += sign * a[lane] * b[lane];
    }
};

struct entry_place {
    int symbol, subcarrier, part;

    entry_place(const neighbourhood& around, size_t entry)
        : symbol(entry / around.parts / around.subcarriers),
          subcarrier(entry / around.parts % around.subcarriers), part(entry % around.parts) {}
};

[[gnu::always_inline]] inline const float* share_of(const neighbourhood& around, entry_place at,
                                                    size_t later, size_t higher, size_t cell) {
    const size_t source = (at.part * around.later + later) * around.higher + higher;
    return around.shares[at.symbol] + source * around.tx_antennas * around.columns() +
           at.subcarrier + cell;
}

/// An element of D D^T + N, for an entry `b` that is not after `a`.
[[gnu::always_inline]] inline side_by_side covariance(const neighbourhood& around, entry_place a,
                                                      entry_place b, size_t cell) {
    const int symbols = b.symbol - a.symbol, subcarriers = b.subcarrier - a.subcarrier;
    const size_t columns = around.columns();
    side_by_side sum{};
    if (a.part / 2 == b.part / 2) {
        const size_t row =
            (a.part != b.part) * (2 * around.symbols - 1) + around.symbols - 1 + symbols;
        const size_t place = row * (2 * around.subcarriers - 1) + around.subcarriers - 1;
        const float* noise = around.overlaps + (place + subcarriers) * columns + a.subcarrier;
        for (size_t lane = 0; lane < neighbourhood::lanes; ++lane)
            sum.of[lane] = (a.part < b.part ? -0.5f : 0.5f) * noise[cell + lane];
    }
    const int common = (int(around.higher) - std::abs(subcarriers)) * int(around.tx_antennas);
    for (int later = 0; common > 0 && later < int(around.later) + symbols; ++later) {
        const float* x = share_of(around, a, later, std::max(0, subcarriers), cell);
        const float* y = share_of(around, b, later - symbols, std::max(0, -subcarriers), cell);
        for (int source = 0; source < common; ++source)
            sum.add(1, x + source * columns, y + source * columns);
    }
    return sum;
}

/// An element of d.
[[gnu::always_inline]] inline side_by_side own_share(const neighbourhood& around, entry_place at,
                                                     size_t tx, size_t cell) {
    // One that would be negative wraps around, and is out of reach as well.
    const size_t later = around.later / 2 + around.symbols / 2 - at.symbol;
    const size_t higher = around.higher / 2 + around.subcarriers / 2 - at.subcarrier;
    side_by_side share{};
    if (later < around.later && higher < around.higher)
        std::copy_n(share_of(around, at, later, higher, cell) + tx * around.columns(),
                    neighbourhood::lanes, share.of);
    return share;
}
} // namespace

// Cholesky's L L^T = D D^T + N. With z = L^-1 d, the gain is z^T z, and w = L^-T z.
OQAM_VECTORIZED void neighbourhood::solve(float* weights, float* gains) const {
    const size_t size = entries();
    std::vector<entry_place> places;
    for (size_t i = 0; i < size; ++i)
        places.emplace_back(*this, i);
    // Row after row, with the inverses on the diagonal. z is solved as one more row.
    std::vector<side_by_side> lower((size + 1) * (size + 2) / 2);
    const auto row = [&](size_t i) { return &lower[i * (i + 1) / 2]; };
    const auto eliminate = [&](size_t i, size_t j, side_by_side rest)
        __attribute__((always_inline)) {
        const side_by_side *a = row(i), *b = row(j);
        for (size_t k = 0; k < j; ++k)
            rest.add(-1, a[k].of, b[k].of);
        return rest;
    };
    const auto divided = [&](side_by_side value, size_t j) __attribute__((always_inline)) {
        side_by_side result{};
        result.add(1, value.of, row(j)[j].of);
        return result;
    };

    for (size_t cell = 0; cell < cells; cell += lanes) {
        for (size_t i = 0; i < size; ++i) {
            for (size_t j = 0; j < i; ++j)
                row(i)[j] =
                    divided(eliminate(i, j, covariance(*this, places[i], places[j], cell)), j);
            const side_by_side power = covariance(*this, places[i], places[i], cell);
            side_by_side pivot = eliminate(i, i, power);
            for (size_t lane = 0; lane < lanes; ++lane)
                pivot.of[lane] =
                    1 / std::sqrt(larger(pivot.of[lane], 0) + loading * power.of[lane]);
            row(i)[i] = pivot;
        }
        side_by_side* z = row(size);
        for (size_t tx = 0; tx < tx_antennas; ++tx) {
            side_by_side gain{};
            for (size_t j = 0; j < size; ++j) {
                z[j] = divided(eliminate(size, j, own_share(*this, places[j], tx, cell)), j);
                gain.add(1, z[j].of, z[j].of);
            }
            std::copy_n(gain.of, lanes, gains + tx * cells + cell);
            for (size_t j = size; j-- > 0;) {
                side_by_side rest = z[j];
                for (size_t k = j + 1; k < size; ++k)
                    rest.add(-1, row(k)[j].of, z[k].of);
                z[j] = divided(rest, j);
                std::copy_n(z[j].of, lanes, weights + (tx * size + j) * cells + cell);
            }
        }
    }
}

} // namespace gr::oqam::kernel
