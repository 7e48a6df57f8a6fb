find_package(CLI11 REQUIRED)

# Only include/ is on the path of the library's headers, so the shell cannot reach the engine.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
add_executable(varve_shell ${sources})
target_include_directories(varve_shell PRIVATE . ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(varve_shell PRIVATE varve CLI11::CLI11 PkgConfig::Edit fmt::fmt)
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
