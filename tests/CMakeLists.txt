find_package(GTest REQUIRED)

# Each folder of tests/unit is one program, linked with the layer that it tests.
function(varve_unit_tests folder layer)
  file(GLOB sources CONFIGURE_DEPENDS unit/${folder}/*.cc)
  add_executable(${folder}_tests ${sources})
  target_link_libraries(${folder}_tests PRIVATE ${layer} GTest::gmock GTest::gtest_main)
  target_compile_definitions(${folder}_tests PRIVATE VARVE_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
  varve_compile_options(${folder}_tests)
  add_test(NAME ${folder} COMMAND ${folder}_tests --gtest_brief=1)
endfunction()

varve_unit_tests(value varve_storage)
varve_unit_tests(table varve_storage)
varve_unit_tests(engine varve_engine)
