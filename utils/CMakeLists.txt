add_library(ogrsim_cli OBJECT cli.c help.c meter.c)
target_link_libraries(ogrsim_cli PUBLIC ogrsim)

foreach(tool IN ITEMS index search info)
  add_executable(ogrsim-${tool} ogrsim_${tool}.c)
  target_link_libraries(ogrsim-${tool} PRIVATE ogrsim_cli)
endforeach()
