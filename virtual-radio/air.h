// The air is a sparse file that all devices share. Each transmitter has a lane in it: a ring of
// samples, indexed by the tick, which is the monotonic clock times the sample rate.
#pragma once

#include "signals.h"

#include <array>
#include <fcntl.h>
#include <system_error>
#include <unistd.h>

namespace virtual_radio {

class air {
public:
    static constexpr long lanes = 8, ring = 1 << 24, cell_size = 1024;

    struct lane {
        double rate;
        long end;        ///< The tick after its last sample.
        long held_until; ///< Up to this tick more may follow at `end`, so listeners wait there.
    };
    struct cell {
        long number; ///< Its tick over `cell_size`, which tells it from an earlier lap's.
        double frequency, gain_db;
        std::array<sample, cell_size> samples;
    };

    explicit air(const std::string& path)
        : d_file(open(path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600)) {
        check(d_file, "cannot open the air " + path);
    }
    air(const air&) = delete;
    ~air() { close(d_file); }

    /// Held from reading the clock to using the lanes, so that nothing is sent into a past that
    /// has been heard.
    void lock() { check(lock_byte(lanes, F_OFD_SETLKW, F_WRLCK), "cannot lock the air"); }
    void unlock() { lock_byte(lanes, F_OFD_SETLK, F_UNLCK); }

    /// It is ours until this object or its process ends.
    long claim_lane() {
        for (long index = 0; index < lanes; ++index)
            if (lock_byte(index, F_OFD_SETLK, F_WRLCK) == 0)
                return index;
        throw std::runtime_error("the air has room for 8 transmitters");
    }

    std::array<lane, lanes> all_lanes() const { return load<std::array<lane, lanes>>(0); }
    void set_lane(long index, const lane& state) { store(index * sizeof(lane), state); }

    /// Calls `use(cell, samples, tick)` for each part of [from, to). What was not sent is 0.
    template <class Use>
    void read(long index, long from, long to, Use use) const {
        for (long count; from < to; from += count) {
            const long number = from / cell_size, offset = from % cell_size;
            count = std::min(to - from, cell_size - offset);
            auto part = load<cell>(place(index, number));
            if (part.number != number)
                part = {number, 0, 0, {}};
            use(part, std::span(part.samples).subspan(offset, count), from);
        }
    }

    void write(long index, long from, std::span<const sample> samples, double frequency,
               double gain_db) {
        read(index, from, from + samples.size(), [&](cell& part, auto target, long tick) {
            std::copy_n(&samples[tick - from], target.size(), target.begin());
            part.frequency = frequency;
            part.gain_db = gain_db;
            store(place(index, part.number), part);
        });
    }

private:
    static void check(long result, const std::string& what) {
        if (result < 0)
            throw std::system_error(errno, std::generic_category(), what);
    }
    static long place(long index, long number) {
        constexpr long cells = ring / cell_size;
        return lanes * sizeof(lane) + (index * cells + number % cells) * sizeof(cell);
    }
    int lock_byte(long byte, int command, short type) {
        struct flock range = {type, SEEK_SET, byte, 1, 0};
        return TEMP_FAILURE_RETRY(fcntl(d_file, command, &range));
    }
    template <class Value>
    Value load(long offset) const {
        Value value{};
        check(pread(d_file, &value, sizeof value, offset), "cannot read the air");
        return value;
    }
    template <class Value>
    void store(long offset, const Value& value) {
        check(pwrite(d_file, &value, sizeof value, offset), "cannot write the air");
    }

    const int d_file;
};

} // namespace virtual_radio
