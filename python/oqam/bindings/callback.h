#pragma once

#include "bindings.h"

namespace gr::oqam::bindings {

/// A Python callable that any thread may hold and let go of. Calling it needs the GIL.
class callback {
public:
    explicit callback(py::function function)
        : d_function(new py::function(std::move(function)), [](py::function* held) {
              py::gil_scoped_acquire gil;
              delete held;
          }) {}

    template <class Result, class... Arguments>
    Result call(Arguments&&... arguments) const {
        return (*d_function)(std::forward<Arguments>(arguments)...).template cast<Result>();
    }

private:
    std::shared_ptr<py::function> d_function;
};

} // namespace gr::oqam::bindings
