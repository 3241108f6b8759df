#pragma once

#include "kernel/common.h"
#include "kernel/link/format/header.h"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <set>

namespace py = pybind11;

namespace pybind11::detail {

/// In Python, a value of this enumeration is its name.
template <class Enum, const auto& names>
struct name_caster {
    PYBIND11_TYPE_CASTER(Enum, _("str"));

    bool load(handle given, bool) {
        if (!isinstance<str>(given))
            return false;
        const auto found = std::find(std::begin(names), std::end(names), given.cast<std::string>());
        value = Enum(found - std::begin(names));
        return found != std::end(names);
    }
    static handle cast(Enum kind, return_value_policy, handle) {
        return str(names[size_t(kind)]).release();
    }
};

template <>
struct type_caster<gr::oqam::link::modulation>
    : name_caster<gr::oqam::link::modulation, gr::oqam::link::modulation_names> {};
template <>
struct type_caster<gr::oqam::link::code_rate>
    : name_caster<gr::oqam::link::code_rate, gr::oqam::link::code_rate_names> {};

} // namespace pybind11::detail

namespace gr::oqam::bindings {

using namespace py::literals;
using kernel::matrix;
using kernel::require;

template <class T>
using array = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <class T>
std::vector<T> to_vector(const array<T>& values) {
    return {values.data(), values.data() + values.size()};
}

template <class T>
array<T> new_array(std::initializer_list<size_t> shape) {
    return array<T>(std::vector<py::ssize_t>(shape.begin(), shape.end()));
}

/// A pointer to each of the `count` rows that start at `data`.
template <class T>
std::vector<T*> row_pointers(T* data, size_t count, size_t length) {
    std::vector<T*> rows(count);
    for (size_t row = 0; row < count; ++row)
        rows[row] = data + row * length;
    return rows;
}

/// Rows of a matrix, or pointers to rows, as an array [row][column].
template <class T, class Rows>
array<T> to_array(const Rows& rows, size_t count, size_t length) {
    auto copy = new_array<T>({count, length});
    for (size_t row = 0; row < count; ++row)
        std::copy_n(rows[row], length, copy.mutable_data(row));
    return copy;
}

template <class T>
matrix<T> to_matrix(const array<T>& values, size_t count, size_t length) {
    require(size_t(values.size()) == count * length, "an array has the wrong shape");
    matrix<T> rows(count, length);
    for (size_t row = 0; row < count; ++row)
        std::copy_n(values.data() + row * length, length, rows[row]);
    return rows;
}

/// Releases the GIL, and keeps other Python threads out of a kernel's working memory meanwhile.
class exclusive {
public:
    explicit exclusive(const void* kernel) : d_claim(kernel) {}

private:
    struct claim {
        explicit claim(const void* kernel) : kernel(kernel) {
            if (!busy().insert(kernel).second)
                throw std::runtime_error("this object is in use, by another thread or a callback");
        }
        ~claim() { busy().erase(kernel); }
        // The GIL guards the set.
        static std::set<const void*>& busy() {
            static auto& kernels = *new std::set<const void*>;
            return kernels;
        }
        const void* kernel;
    } d_claim;
    py::gil_scoped_release d_released;
};

void bind_filter_banks(py::module_& module);
void bind_fading(py::module_& module);
void bind_estimation(py::module_& module);
void bind_detection(py::module_& module);
void bind_ldpc(py::module_& module);
void bind_link_designs(py::module_& module);
void bind_link(py::module_& module);
void bind_restorer(py::module_& module);

} // namespace gr::oqam::bindings
