file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)

add_library(ogrsim_objects OBJECT ${sources})
target_include_directories(ogrsim_objects PUBLIC include .)
target_compile_definitions(ogrsim_objects PRIVATE OGRSIM_VERSION_TEXT="${PROJECT_VERSION}")
target_link_libraries(ogrsim_objects PUBLIC
  GDAL::GDAL PkgConfig::PROJ PkgConfig::CJSON PkgConfig::XXHASH Threads::Threads ${CMAKE_DL_LIBS} m)

add_library(ogrsim SHARED)
add_library(ogrsim::ogrsim ALIAS ogrsim)
set_target_properties(ogrsim PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0)
target_include_directories(ogrsim PUBLIC
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(ogrsim PUBLIC GDAL::GDAL PRIVATE $<BUILD_INTERFACE:ogrsim_objects>)
ogrsim_export_only(ogrsim "ogrsim_*")

# Unit tests link this, to reach what the shared library hides.
add_library(ogrsim_internal STATIC EXCLUDE_FROM_ALL)
target_link_libraries(ogrsim_internal PUBLIC ogrsim_objects)

install(TARGETS ogrsim EXPORT ogrsim-targets)
install(FILES include/ogrsim.h TYPE INCLUDE)

include(CMakePackageConfigHelpers)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/ogrsim)
write_basic_package_version_file(ogrsim-config-version.cmake COMPATIBILITY SameMajorVersion)
install(EXPORT ogrsim-targets NAMESPACE ogrsim:: DESTINATION ${package_dir})
install(FILES ogrsim-config.cmake ${CMAKE_CURRENT_BINARY_DIR}/ogrsim-config-version.cmake
  DESTINATION ${package_dir})

# Its paths start from the file's own folder, so they hold under `cmake --install --prefix`.
file(RELATIVE_PATH pkgconfig_to_include
  "${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig" "${CMAKE_INSTALL_FULL_INCLUDEDIR}")
configure_file(ogrsim.pc.in ogrsim.pc @ONLY)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/ogrsim.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
