cmake_minimum_required(VERSION 3.20)

# The public header is the one home of the version.
file(STRINGS lib/include/ogrsim.h version REGEX "^#define OGRSIM_VERSION_(MAJOR|MINOR|PATCH) ")
list(TRANSFORM version REPLACE "^.* " "")
list(JOIN version "." version)

project(ogrsim VERSION ${version} LANGUAGES C
  DESCRIPTION "Exact similarity search for vector geometry")

option(BUILD_TESTING "Build the tests and the benchmark" ON)
option(OGRSIM_WERROR "Treat compiler warnings as errors" OFF)
set(OGRSIM_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "The kind of build" FORCE)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

add_compile_definitions(_GNU_SOURCE)
# Without contraction, a score has the same bits on every processor and in every kernel.
add_compile_options(-ffp-contract=off -fno-math-errno
  -Wall -Wextra -Wpedantic -Wconversion -Wshadow -Wformat=2 -Wundef -Wvla -Wwrite-strings
  "$<$<COMPILE_LANGUAGE:C>:-Wstrict-prototypes;-Wmissing-prototypes>"
  $<$<BOOL:${OGRSIM_WERROR}>:-Werror>)
if(OGRSIM_SANITIZE)
  add_compile_options(-fsanitize=${OGRSIM_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${OGRSIM_SANITIZE})
endif()

# GDAL's own package file rejects any other minor version, so the version is tested afterwards.
find_package(GDAL CONFIG QUIET)
if(NOT GDAL_FOUND)
  find_package(GDAL MODULE REQUIRED)
endif()
if(GDAL_VERSION VERSION_LESS 3.4)
  message(FATAL_ERROR "ogrsim needs GDAL 3.4 or later, and found ${GDAL_VERSION}")
endif()
find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(PROJ REQUIRED IMPORTED_TARGET proj)
pkg_check_modules(CJSON REQUIRED IMPORTED_TARGET libcjson>=1.7.13)
pkg_check_modules(XXHASH REQUIRED IMPORTED_TARGET libxxhash>=0.8)

add_subdirectory(lib)
add_subdirectory(utils)
if(BUILD_TESTING)
  enable_testing()
  add_subdirectory(tests)
endif()
