find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(OpenSSL REQUIRED)
pkg_check_modules(Httplib REQUIRED IMPORTED_TARGET cpp-httplib)
find_file(VARVE_CHART_JS chart.min.js PATHS /usr/share/javascript/chart.js REQUIRED)

# Only include/ is on the path of the library's headers, so the shell cannot reach the engine.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
add_executable(varve_shell ${sources})
target_include_directories(varve_shell PRIVATE . ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(varve_shell PRIVATE varve CLI11::CLI11 PkgConfig::Edit fmt::fmt
                                          PkgConfig::Httplib OpenSSL::SSL
                                          nlohmann_json::nlohmann_json)
# A sanitizer brings an allocator of its own.
pkg_check_modules(Jemalloc IMPORTED_TARGET jemalloc)
if(Jemalloc_FOUND AND NOT CMAKE_CXX_FLAGS MATCHES "-fsanitize")
  target_link_libraries(varve_shell PRIVATE PkgConfig::Jemalloc)
endif()

# The Python package holds the command too, but leaves the interpreter's allocator alone.
target_compile_options(varve_shell PRIVATE -fPIC)
get_target_property(libraries varve_shell LINK_LIBRARIES)
list(REMOVE_ITEM libraries PkgConfig::Jemalloc)
add_library(varve_shell_parts INTERFACE)
target_link_libraries(varve_shell_parts INTERFACE $<TARGET_OBJECTS:varve_shell> ${libraries})

set_target_properties(varve_shell PROPERTIES
  OUTPUT_NAME varve RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
varve_compile_options(varve_shell)

file(GLOB page CONFIGURE_DEPENDS
     explorer/page/*.html explorer/page/*.css explorer/page/*.js explorer/page/*.svg)
varve_embed(varve_shell explorer/assets.h varve::explorer::assets / ${page} ${VARVE_CHART_JS})
