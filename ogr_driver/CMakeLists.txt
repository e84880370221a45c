file(GLOB sources CONFIGURE_DEPENDS *.c *.cpp)
add_library(ogr_SIM MODULE ${sources})
target_link_libraries(ogr_SIM PRIVATE ogrsim Threads::Threads)
# GDAL passes over a plugin whose name starts with "lib".
set_target_properties(ogr_SIM PROPERTIES PREFIX ""
  LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/gdalplugins)
ogrsim_export_only(ogr_SIM RegisterOGRSIM)

set(OGRSIM_PLUGIN_DIR "" CACHE STRING
  "Where the GDAL driver goes: absolute, or relative to the prefix. Default: GDAL's plugin folder")
set(folder "${OGRSIM_PLUGIN_DIR}")
if(NOT folder)
  get_target_property(gdal_library GDAL::GDAL LOCATION)
  cmake_path(REPLACE_FILENAME gdal_library gdalplugins OUTPUT_VARIABLE folder)
  # Where GDAL has a folder for its own version, it looks only there.
  string(REGEX MATCH "^[0-9]+\\.[0-9]+" gdal_release "${GDAL_VERSION}")
  if(IS_DIRECTORY "${folder}/${gdal_release}")
    string(APPEND folder "/${gdal_release}")
  endif()
endif()
install(TARGETS ogr_SIM DESTINATION "${folder}")

if(NOT IS_ABSOLUTE "${folder}")
  ogrsim_find_library_from(ogr_SIM "${folder}")
elseif(NOT CMAKE_SKIP_RPATH AND NOT CMAKE_SKIP_INSTALL_RPATH)
  # Outside the prefix, the plugin needs the library's full path, which `--prefix` and CPack decide
  # only as they install. A plugin that failed to load would trouble every GDAL program.
  string(REPEAT "/" 1024 room)
  set_target_properties(ogr_SIM PROPERTIES INSTALL_RPATH ${room})
  install(CODE "
    get_filename_component(prefix \"\${CMAKE_INSTALL_PREFIX}/\" ABSOLUTE)
    get_filename_component(libdir \"${CMAKE_INSTALL_LIBDIR}\" ABSOLUTE BASE_DIR \"\${prefix}\")
    set(searched \"${CMAKE_C_IMPLICIT_LINK_DIRECTORIES}\")
    list(REMOVE_ITEM libdir \${searched})
    file(RPATH_CHANGE FILE \"\$ENV{DESTDIR}${folder}/ogr_SIM.so\"
      OLD_RPATH ${room} NEW_RPATH \"\${libdir}\")")
endif()
