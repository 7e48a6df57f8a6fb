find_package(GTest REQUIRED)
include(GoogleTest)
find_package(Python3 3.11 REQUIRED COMPONENTS Interpreter)

# Each folder of tests/unit is one program, linked with the layer that it tests.
function(varve_unit_tests folder)
  file(GLOB sources CONFIGURE_DEPENDS unit/${folder}/*.cc)
  add_executable(${folder}_tests ${sources})
  target_include_directories(${folder}_tests PRIVATE ${PROJECT_SOURCE_DIR})
  target_link_libraries(${folder}_tests PRIVATE ${ARGN} GTest::gmock GTest::gtest_main)
  target_compile_definitions(${folder}_tests PRIVATE VARVE_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
  varve_compile_options(${folder}_tests)
  target_compile_options(${folder}_tests PRIVATE -O0)  # They take longer to build than to run.
  # Each case is a test of its own, so that ctest shows which are skipped.
  gtest_discover_tests(${folder}_tests TEST_PREFIX ${folder}: DISCOVERY_MODE PRE_TEST
                       DISCOVERY_TIMEOUT 120 PROPERTIES ENVIRONMENT VARVE_AUDIT=1)
endfunction()

varve_unit_tests(value varve_storage)
varve_unit_tests(ingest varve_storage)
target_link_libraries(ingest_tests PRIVATE SQLite::SQLite3 ZLIB::ZLIB PkgConfig::Zstd)
varve_unit_tests(table varve_storage)
varve_unit_tests(store varve_storage ${VARVE_ROCKSDB})
varve_unit_tests(language varve_engine)
varve_unit_tests(engine varve_migrations ${VARVE_ROCKSDB})
varve_unit_tests(sql varve SQLite::SQLite3 fmt::fmt)
varve_unit_tests(explain varve)
varve_unit_tests(api varve Boost::serialization)

set(plugins ${CMAKE_CURRENT_BINARY_DIR}/plugins)
foreach(kind good empty future throwing)
  string(TOUPPER ${kind} flag)
  add_library(${kind}_plugin MODULE unit/api/plugins/plugin.cc)
  target_compile_definitions(${kind}_plugin PRIVATE PLUGIN_${flag})
  target_compile_options(${kind}_plugin PRIVATE -O0)
  target_link_libraries(${kind}_plugin PRIVATE varve)
  set_target_properties(${kind}_plugin PROPERTIES PREFIX "" LIBRARY_OUTPUT_DIRECTORY ${plugins})
  add_dependencies(api_tests ${kind}_plugin)
endforeach()
add_library(geo_plugin MODULE ${PROJECT_SOURCE_DIR}/examples/cpp/geo/plugin.cc)
target_link_libraries(geo_plugin PRIVATE varve Boost::serialization)
set_target_properties(geo_plugin PROPERTIES PREFIX "" LIBRARY_OUTPUT_DIRECTORY ${plugins})
target_compile_definitions(api_tests PRIVATE VARVE_PLUGIN_DIR="${plugins}")

# Each Python module is one test, which runs the real program: FOLDER/test_NAME.py is FOLDER_NAME.
file(GLOB modules CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */test_*.py)
foreach(module IN LISTS modules)
  cmake_path(GET module PARENT_PATH folder)
  cmake_path(GET module STEM stem)
  string(REPLACE test_ ${folder}_ name ${stem})
  set(python Python3::Interpreter)
  if(name STREQUAL semantics_probabilities)  # python/install-tools puts ProbLog there.
    set(python ${PROJECT_SOURCE_DIR}/build/python-tools/bin/python)
  endif()
  add_test(NAME ${name} COMMAND ${python} -B -m run_module ${stem}
           WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}/${folder})
  set_tests_properties(${name} PROPERTIES TIMEOUT 1500 SKIP_RETURN_CODE 77 ENVIRONMENT
    "VARVE=$<TARGET_FILE:varve_shell>;VARVE_AUDIT=1;PYTHONPATH=${CMAKE_CURRENT_SOURCE_DIR}")
endforeach()

add_test(NAME package_install
         COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/package/check-install ${PROJECT_BINARY_DIR})
