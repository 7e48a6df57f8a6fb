cmake_minimum_required(VERSION 3.25)
project(Varve VERSION 0.1.0 DESCRIPTION "A persistent deductive database" LANGUAGES CXX)

option(VARVE_BUILD_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(VARVE_WERROR "Treat compiler warnings as errors" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

include(cmake/Dependencies.cmake)
include(cmake/Layer.cmake)

# Bottom up: a layer includes only those before it.
add_subdirectory(storage)
add_subdirectory(migrations)
add_subdirectory(engine)
add_subdirectory(query)
add_subdirectory(api)
add_subdirectory(shell)

if(VARVE_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
