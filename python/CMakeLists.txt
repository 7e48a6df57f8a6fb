find_package(Python3 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
set(PYBIND11_NOPYTHON ON)
find_package(pybind11 2.10 REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS native/*.cc)
Python3_add_library(varve_python MODULE WITH_SOABI ${sources})
target_include_directories(varve_python PRIVATE ${PROJECT_SOURCE_DIR})
varve_compile_options(varve_python)
target_compile_options(varve_python PRIVATE -Os)  # It only passes calls on, and is slow to build.

target_link_libraries(varve_python PRIVATE varve_shell_parts pybind11::headers)
add_dependencies(varve_python varve_shell)
target_link_options(varve_python PRIVATE LINKER:-Bsymbolic-functions)

# With build/python on PYTHONPATH, the package runs from the sources.
set(package ${CMAKE_CURRENT_BINARY_DIR}/varve)
set_target_properties(varve_python PROPERTIES OUTPUT_NAME _native CXX_VISIBILITY_PRESET hidden
  LIBRARY_OUTPUT_DIRECTORY ${package} INSTALL_RPATH $ORIGIN)
file(MAKE_DIRECTORY ${package})
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/varve varve/*.py)
foreach(entry IN LISTS entries ITEMS dask)
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/varve/${entry} ${package}/${entry} SYMBOLIC)
endforeach()

if(SKBUILD)
  # A wheel has no links, so the library goes in once, under the name by which plugins know it.
  get_target_property(version varve SOVERSION)
  set_target_properties(varve PROPERTIES VERSION ${version})
  install(TARGETS varve_python varve LIBRARY DESTINATION varve COMPONENT python NAMELINK_SKIP)
endif()

if(VARVE_BUILD_TESTS)
  set(tests ${CMAKE_CURRENT_SOURCE_DIR}/tests)
  set(path ${CMAKE_CURRENT_BINARY_DIR}:${PROJECT_SOURCE_DIR}/tests:${tests})
  file(GLOB modules CONFIGURE_DEPENDS ${tests}/test_*.py)
  foreach(module IN LISTS modules)
    cmake_path(GET module STEM stem)
    string(REPLACE test_ python_ name ${stem})
    add_test(NAME ${name} WORKING_DIRECTORY ${tests}
             COMMAND ${PROJECT_SOURCE_DIR}/build/python-tools/bin/python -B -m run_module ${stem})
    set_tests_properties(${name} PROPERTIES TIMEOUT 1500 SKIP_RETURN_CODE 77 ENVIRONMENT
      "VARVE=$<TARGET_FILE:varve_shell>;VARVE_AUDIT=1;PYTHONPATH=${path}")
  endforeach()
endif()
