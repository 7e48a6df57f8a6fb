#pragma once

#include <pybind11/pybind11.h>

#include "varve/arrow_abi.h"

namespace varve::python {

/// Takes the struct over, as the Arrow PyCapsule interface hands it on.
template <typename Struct>
pybind11::capsule capsule_of(Struct* contents) {
  const char* name = std::is_same_v<Struct, ArrowSchema> ? "arrow_schema" : "arrow_array";
  const PyCapsule_Destructor drop = [](PyObject* capsule) {
    delete static_cast<ArrowOwner<Struct>*>(
        PyCapsule_GetPointer(capsule, PyCapsule_GetName(capsule)));
  };
  return pybind11::capsule(new ArrowOwner<Struct>(contents), name, drop);
}

}  // namespace varve::python
