find_package(Catch2 REQUIRED)

# Catch2 v2 compiles its whole implementation here, and gains nothing from being optimised.
add_library(opsplit_test_main STATIC support/main.cpp)
target_compile_features(opsplit_test_main PUBLIC cxx_std_20)
target_compile_options(opsplit_test_main PRIVATE $<$<CXX_COMPILER_ID:GNU,Clang,AppleClang>:-O0>)
target_link_libraries(opsplit_test_main PUBLIC Catch2::Catch2)

# Builds the sources into one program, and makes each of them a test of its own for CTest.
function(opsplit_add_test_program program)
  add_executable(${program} ${ARGN})
  target_include_directories(${program} PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
  target_compile_definitions(${program} PRIVATE OPSPLIT_FIXTURES="${CMAKE_CURRENT_SOURCE_DIR}/fixtures")
  target_link_libraries(${program} PRIVATE opsplit_development opsplit_test_main)
  foreach(source IN LISTS ARGN)
    cmake_path(GET source STEM stem)
    string(REGEX REPLACE "_test\\.cpp$" "" name ${source})
    add_test(NAME ${name} COMMAND ${program} --filenames-as-tags "[#${stem}]")
    set_tests_properties(${name} PROPERTIES FAIL_REGULAR_EXPRESSION "No tests ran")
  endforeach()
endfunction()

file(GLOB_RECURSE library_sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *_test.cpp)
file(GLOB denoise_sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} denoise/*_test.cpp)
file(GLOB allocation_source CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} allocation_test.cpp)
list(REMOVE_ITEM library_sources ${denoise_sources} ${allocation_source})

if(library_sources)
  opsplit_add_test_program(opsplit_tests ${library_sources})
  target_link_libraries(opsplit_tests PRIVATE opsplit_sanitizers)
  target_precompile_headers(opsplit_tests PRIVATE <Eigen/Core> <Eigen/SparseCore> support/catch.hpp)
endif()

# It replaces malloc, which must not affect the other tests and rules out the address sanitizer.
if(allocation_source)
  opsplit_add_test_program(allocation_test ${allocation_source})
endif()

if(OPSPLIT_BUILD_EXAMPLES)
  find_package(PNG REQUIRED)
  opsplit_add_test_program(denoise_tests ${denoise_sources})
  target_compile_definitions(denoise_tests PRIVATE DENOISE_PROGRAM="$<TARGET_FILE:denoise>")
  target_link_libraries(denoise_tests PRIVATE denoise_support PNG::PNG)
  target_precompile_headers(denoise_tests PRIVATE <Eigen/Core> <filesystem> support/catch.hpp)
  add_dependencies(denoise_tests denoise)
endif()

add_subdirectory(structure)
