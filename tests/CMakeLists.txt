pkg_check_modules(GEOS REQUIRED IMPORTED_TARGET geos>=3.10)

add_library(test_geos OBJECT support/geos.c)
target_include_directories(test_geos PUBLIC .)
target_link_libraries(test_geos PUBLIC ogrsim_objects PkgConfig::GEOS)

file(GLOB bench_sources CONFIGURE_DEPENDS bench/*.c)
add_executable(ogrsim-bench ${bench_sources})
target_link_libraries(ogrsim-bench PRIVATE test_geos ogrsim_objects)
