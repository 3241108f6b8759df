#pragma once

#include "kernel/common.h"
#include "kernel/simd/dispatch.h"

namespace gr::oqam::kernel {

/// A sliding stretch of each antenna's stream, addressed by position in the whole stream.
class sample_buffer {
public:
    explicit sample_buffer(size_t antennas) : d_rows(antennas) {}

    size_t antennas() const { return d_rows.size(); }
    int64_t first() const { return d_first; }
    int64_t end() const { return d_first + int64_t(d_size); }
    const complex* at(size_t antenna, int64_t position) const {
        return d_rows[antenna].data() + (position - d_first);
    }

    /// Starts again at `position`, with so much silence before it.
    void restart(int64_t position, size_t silence) {
        d_first = position - int64_t(silence);
        d_size = 0;
        append(nullptr, 0, silence);
    }

    /// Unusable values become 0. So does everything, if `in` is null.
    void append(const complex* const* in, size_t offset, size_t count) {
        for (size_t antenna = 0; antenna < d_rows.size(); ++antenna) {
            auto& row = d_rows[antenna];
            row.resize(std::max(row.size(), d_size + count));
            if (in)
                simd::best().copy_usable(simd::floats(row.data() + d_size),
                                         simd::floats(in[antenna] + offset), 2 * count);
            else
                std::fill_n(row.data() + d_size, count, complex{});
        }
        d_size += count;
    }

    /// Becomes the part of `other` from `first` to `end`.
    void copy(const sample_buffer& other, int64_t first, int64_t end) {
        d_first = std::max(first, other.first());
        d_size = end - d_first;
        for (size_t antenna = 0; antenna < d_rows.size(); ++antenna)
            d_rows[antenna].assign(other.at(antenna, d_first), other.at(antenna, end));
    }

    /// May forget what lies before `position`. It waits until that is worth the move.
    void release(int64_t position) {
        const int64_t unused = std::min(position, end()) - d_first;
        if (unused < 8192 || 2 * unused < int64_t(d_size))
            return;
        for (auto& row : d_rows)
            std::copy(row.begin() + unused, row.begin() + d_size, row.begin());
        d_first += unused;
        d_size -= unused;
    }

private:
    std::vector<aligned_vector<complex>> d_rows;
    int64_t d_first = 0;
    size_t d_size = 0;
};

} // namespace gr::oqam::kernel
