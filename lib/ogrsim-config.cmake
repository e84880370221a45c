# find_package(ogrsim) gives the target ogrsim::ogrsim, which brings GDAL with it.
include(CMakeFindDependencyMacro)
if(NOT TARGET GDAL::GDAL)
  find_package(GDAL CONFIG QUIET)
endif()
if(NOT TARGET GDAL::GDAL)
  find_dependency(GDAL MODULE)
endif()
include("${CMAKE_CURRENT_LIST_DIR}/ogrsim-targets.cmake")
