# A project of its own, as any user of the library would write it.
cmake_minimum_required(VERSION 3.25)
project(VarveExamples LANGUAGES CXX)

set(VARVE_GIT_URL "" CACHE STRING "Build Varve from this repository instead of finding it")
set(VARVE_GIT_TAG main CACHE STRING "The branch, tag or commit to build")
if(VARVE_GIT_URL)
  include(FetchContent)
  FetchContent_Declare(Varve GIT_REPOSITORY ${VARVE_GIT_URL} GIT_TAG ${VARVE_GIT_TAG})
  FetchContent_MakeAvailable(Varve)
else()
  find_package(Varve 0.1 REQUIRED)
endif()
find_package(Boost REQUIRED)  # Only for host types, and only its headers.

add_executable(traffic_lights traffic_lights/main.cc)
target_link_libraries(traffic_lights PRIVATE Varve::varve)

add_executable(geo geo/main.cc)
target_link_libraries(geo PRIVATE Varve::varve Boost::headers)

add_library(geo_plugin MODULE geo/plugin.cc)
target_link_libraries(geo_plugin PRIVATE Varve::varve Boost::headers)
set_target_properties(geo_plugin PROPERTIES PREFIX "")
