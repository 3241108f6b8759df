#pragma once

#include "blocks/tags.h"

#include <algorithm>
#include <memory>
#include <vector>

namespace gr::oqam {

/// The tags of one item, in their order.
class tag_list : public std::vector<std::pair<pmt::pmt_t, pmt::pmt_t>> {
public:
    /// Both give a null pointer if there is none.
    pmt::pmt_t find(const pmt::pmt_t& key) const {
        for (const auto& [known, value] : *this)
            if (pmt::eq(known, key))
                return value;
        return nullptr;
    }
    pmt::pmt_t take(const pmt::pmt_t& key) {
        const pmt::pmt_t value = find(key);
        const auto has_key = [&](const auto& tag) { return pmt::eq(tag.first, key); };
        erase(std::remove_if(begin(), end(), has_key), end());
        return value;
    }

    void set(const pmt::pmt_t& key, const pmt::pmt_t& value) {
        take(key);
        emplace_back(key, value);
    }
};

/// Equally many items from each port.
struct frame {
    frame(size_t ports, size_t item_size, size_t length)
        : ports(ports), length(length), row_bytes(length * item_size),
          bytes(new uint8_t[ports * row_bytes]) {}

    template <class Value = uint8_t>
    Value* row(size_t port) const {
        return reinterpret_cast<Value*>(bytes.get() + port * row_bytes);
    }

    /// A frame with other items, which takes this one's tags.
    frame successor(size_t new_ports, size_t item_size, size_t new_length) {
        frame next(new_ports, item_size, new_length);
        next.tags = std::move(tags);
        return next;
    }

    size_t ports, length, row_bytes;
    std::unique_ptr<uint8_t[]> bytes;
    tag_list tags;         ///< of the first item, but for the length
    tag_list closing_tags; ///< of the last item
};

/// A stage's work on one frame, with no Python in it. It throws if it cannot use the frame.
class native_stage {
public:
    virtual ~native_stage() = default;
    virtual frame transform(frame given) = 0;
};

} // namespace gr::oqam
