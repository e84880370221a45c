file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)


add_library(ogrsim_objects OBJECT ${sources})
target_include_directories(ogrsim_objects PUBLIC include .)
target_compile_definitions(ogrsim_objects PRIVATE OGRSIM_VERSION_TEXT="${PROJECT_VERSION}")
target_link_libraries(ogrsim_objects PUBLIC
  GDAL::GDAL PkgConfig::PROJ PkgConfig::CJSON PkgConfig::XXHASH Threads::Threads m)

add_library(ogrsim SHARED)
add_library(ogrsim::ogrsim ALIAS ogrsim)
set_target_properties(ogrsim PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0)
target_include_directories(ogrsim PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
target_link_libraries(ogrsim PUBLIC GDAL::GDAL PRIVATE $<BUILD_INTERFACE:ogrsim_objects>)

# Unit tests link this, to reach what the shared library hides.
add_library(ogrsim_internal STATIC EXCLUDE_FROM_ALL)
target_link_libraries(ogrsim_internal PUBLIC ogrsim_objects)
