# With OGRSIM_SANITIZE=...,fuzzer-no-link each harness is a libFuzzer program. Otherwise it only
# replays the files that it is given.
file(GLOB harnesses CONFIGURE_DEPENDS fuzz_*.c)
foreach(source IN LISTS harnesses)
    get_filename_component(name ${source} NAME_WE)
    string(REPLACE "fuzz_" "" topic ${name})
    add_executable(${name} ${source})
    target_link_libraries(${name} PRIVATE test_support)
    set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
    if(OGRSIM_SANITIZE MATCHES "fuzzer")
        target_link_options(${name} PRIVATE -fsanitize=fuzzer)
    else()
        target_sources(${name} PRIVATE replay.c)
    endif()
    file(GLOB corpus CONFIGURE_DEPENDS corpus/${topic}/*)
    add_test(NAME fuzz.${topic} COMMAND ${name} ${corpus})
    set_tests_properties(fuzz.${topic} PROPERTIES TIMEOUT 300)
endforeach()

target_sources(fuzz_connection PRIVATE ${PROJECT_SOURCE_DIR}/ogr_driver/connection.c)
target_include_directories(fuzz_connection PRIVATE ${PROJECT_SOURCE_DIR}/ogr_driver)

add_executable(fail_allocations fail_allocations.c allocator.c)
target_link_libraries(fail_allocations PRIVATE test_support)
target_link_options(fail_allocations PRIVATE
    "LINKER:--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=aligned_alloc,--wrap=strdup,--wrap=free")
set_target_properties(fail_allocations PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
add_test(NAME fuzz.allocations COMMAND fail_allocations)
set_tests_properties(fuzz.allocations PROPERTIES TIMEOUT 300)
