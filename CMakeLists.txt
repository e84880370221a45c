cmake_minimum_required(VERSION 3.20)

# The public header is the one home of the version.
file(STRINGS lib/include/ogrsim.h version REGEX "^#define OGRSIM_VERSION_(MAJOR|MINOR|PATCH) ")
list(TRANSFORM version REPLACE "^.* " "")
list(JOIN version "." version)

project(ogrsim VERSION ${version} LANGUAGES C CXX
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
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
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

include(GNUInstallDirs)
set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME main)

# What is installed in `folder` finds the library beside it, wherever the prefix is moved.
function(ogrsim_find_library_from target folder)
  cmake_path(ABSOLUTE_PATH folder BASE_DIRECTORY "${CMAKE_INSTALL_PREFIX}")
  file(RELATIVE_PATH way "${folder}" "${CMAKE_INSTALL_FULL_LIBDIR}")
  set_target_properties(${target} PROPERTIES INSTALL_RPATH "$ORIGIN/${way}")
endfunction()

# Hidden visibility does not reach the symbols of C++ templates or of static libraries.
function(ogrsim_export_only target pattern)
  set(script ${CMAKE_CURRENT_BINARY_DIR}/${target}.map)
  file(CONFIGURE OUTPUT ${script} CONTENT "{ global: ${pattern}; local: *; };\n")
  target_link_options(${target} PRIVATE LINKER:--version-script=${script})
endfunction()

add_subdirectory(lib)
add_subdirectory(utils)
add_subdirectory(ogr_driver)
if(BUILD_TESTING)
  enable_testing()
  add_subdirectory(tests)
endif()

file(GLOB pages CONFIGURE_DEPENDS man/*.[1-9])
foreach(page IN LISTS pages)
  string(REGEX MATCH ".$" section "${page}")
  if(NOT page MATCHES "/ogrsim-mpi\\.1$")
    install(FILES "${page}" DESTINATION ${CMAKE_INSTALL_MANDIR}/man${section})
  elseif(TARGET ogrsim-mpi)
    install(FILES "${page}" DESTINATION ${CMAKE_INSTALL_MANDIR}/man${section} COMPONENT mpi)
  endif()
endforeach()
install(FILES README.md DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR} RENAME copyright)
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR})

# Two Debian packages, so that only those who want ogrsim-mpi get MPI.
set(CPACK_GENERATOR DEB)
set(CPACK_VERBATIM_VARIABLES ON)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The ogrsim contributors")
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS_PRIVATE_DIRS ${PROJECT_BINARY_DIR}/lib)
set(CPACK_DEBIAN_MAIN_PACKAGE_NAME ogrsim)
set(CPACK_DEBIAN_MAIN_PACKAGE_RECOMMENDS gdal-bin)
set(CPACK_DEBIAN_MAIN_PACKAGE_SUGGESTS "libgdal-dev, qgis")
set(CPACK_DEBIAN_MAIN_DESCRIPTION "The tools, the C library with its header, and the GDAL driver.")
# CPack could write these two, but would take the plugin for a library that lacks its version.
file(CONFIGURE OUTPUT debian/shlibs CONTENT "libogrsim 0 ogrsim (>= ${PROJECT_VERSION})\n")
file(CONFIGURE OUTPUT debian/triggers CONTENT "activate-noawait ldconfig\n")
set(CPACK_DEBIAN_MAIN_PACKAGE_CONTROL_EXTRA
  ${PROJECT_BINARY_DIR}/debian/shlibs ${PROJECT_BINARY_DIR}/debian/triggers)
set(CPACK_DEBIAN_MPI_PACKAGE_DEPENDS "ogrsim (= ${PROJECT_VERSION})")
set(CPACK_DEBIAN_MPI_PACKAGE_RECOMMENDS mpi-default-bin)
set(CPACK_DEBIAN_MPI_DESCRIPTION "ogrsim-mpi, which builds and searches shards on a cluster.")
include(CPack)
