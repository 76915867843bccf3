find_package(Catch2 REQUIRED)

# Catch2 v2 compiles its whole implementation here, and gains nothing from being optimised.
add_library(opsplit_test_main STATIC support/main.cpp)
target_compile_features(opsplit_test_main PUBLIC cxx_std_20)
target_compile_options(opsplit_test_main PRIVATE $<$<CXX_COMPILER_ID:GNU,Clang,AppleClang>:-O0>)
target_link_libraries(opsplit_test_main PUBLIC Catch2::Catch2)

# For files that are compiled as one, and so see each other's names.
add_library(opsplit_shadowing INTERFACE)
target_compile_options(opsplit_shadowing INTERFACE $<$<CXX_COMPILER_ID:GNU,Clang,AppleClang>:-Wno-shadow>)

# For the manual's samples, which also declare what they never use.
add_library(opsplit_samples INTERFACE)
target_compile_options(opsplit_samples INTERFACE $<$<CXX_COMPILER_ID:GNU,Clang,AppleClang>:-Wno-shadow -Wno-unused>)

# Builds the sources into one program, and makes each of them a test of its own for CTest.
# It links the compiled core, unless it is HEADER_ONLY.
function(opsplit_add_test_program program)
  cmake_parse_arguments(PARSE_ARGV 1 given HEADER_ONLY "" "")
  add_executable(${program} ${given_UNPARSED_ARGUMENTS})
  target_include_directories(${program} PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
  target_compile_definitions(${program} PRIVATE OPSPLIT_FIXTURES="${CMAKE_CURRENT_SOURCE_DIR}/fixtures")
  target_link_libraries(${program} PRIVATE opsplit_test_main
                                           $<IF:$<BOOL:${given_HEADER_ONLY}>,opsplit_header_only,opsplit_development>)
  foreach(source IN LISTS given_UNPARSED_ARGUMENTS)
    cmake_path(GET source STEM stem)
    string(REGEX REPLACE "_test\\.cpp$" "" name ${source})
    string(REPLACE ${CMAKE_CURRENT_BINARY_DIR}/ "" name ${name})
    # A program of one source runs whole, since the cases of a file that it includes have that file's tag.
    if(source STREQUAL given_UNPARSED_ARGUMENTS)
      add_test(NAME ${name} COMMAND ${program})
    else()
      add_test(NAME ${name} COMMAND ${program} --filenames-as-tags "[#${stem}]")
    endif()
    set_tests_properties(${name} PROPERTIES FAIL_REGULAR_EXPRESSION "No tests ran")
  endforeach()
endfunction()

option(OPSPLIT_OPTIMIZED_TESTS "Build only the tests that depend on how the library is optimised" OFF)
if(OPSPLIT_OPTIMIZED_TESTS)
  include(optimized.cmake)
  return()
endif()

# Writes one source file in which each program is a test case, which passes if its main returns 0. The files after THEN
# have cases of their own, and are included as they are.
function(opsplit_programs_as_cases output)
  cmake_parse_arguments(PARSE_ARGV 1 given "" "" THEN)
  set(cases "#include <opsplit/opsplit.hpp>\n#include \"support/catch.hpp\"\n// NOLINTBEGIN\n")
  foreach(source IN LISTS given_UNPARSED_ARGUMENTS)
    cmake_path(GET source STEM name)
    string(APPEND cases "#define main run_${name}\n#include \"${source}\"\n#undef main\n"
                        "TEST_CASE(\"The program ${name}\") { CHECK(run_${name}() == 0); }\n")
  endforeach()
  foreach(source IN LISTS given_THEN)
    string(APPEND cases "#include \"${source}\"\n")
  endforeach()
  file(CONFIGURE OUTPUT ${output} CONTENT "${cases}// NOLINTEND\n")
endfunction()

include(compatibility/release.cmake)

file(GLOB_RECURSE library_sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *_test.cpp)
file(GLOB denoise_sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} denoise/*_test.cpp)
list(FILTER library_sources EXCLUDE REGEX "^(compatibility/|denoise/|docs/|mpi/|allocation_test|narrow_test)")
list(FILTER library_sources EXCLUDE REGEX "^solve/(planted|judge|false_status|magnitudes|choice)_test")

opsplit_add_test_program(opsplit_tests ${library_sources})
target_link_libraries(opsplit_tests PRIVATE opsplit_sanitizers opsplit_shadowing)
# The files of a folder are compiled as one, since most of the time goes into templates that they share.
set_target_properties(opsplit_tests PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
foreach(source IN LISTS library_sources)
  cmake_path(GET source PARENT_PATH folder)
  string(REGEX REPLACE "^(check|imaging|monotone|spaces)$" problem folder ${folder})  # too small to go alone
  string(REGEX REPLACE "^methods$" solve folder ${folder})  # they solve the same kinds of problem
  set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${folder})
endforeach()

# It replaces malloc, which must not affect the other tests and rules out the address sanitizer.
if(OPSPLIT_SANITIZE)
  set(without_sanitized_core HEADER_ONLY)
endif()
opsplit_add_test_program(allocation_test allocation_test.cpp ${without_sanitized_core})

opsplit_add_test_program(narrow_test narrow_test.cpp HEADER_ONLY)

# Their millions of iterations take longer unoptimised than it takes to optimise them.
opsplit_add_test_program(planted_test solve/planted_test.cpp)
target_compile_options(planted_test PRIVATE $<$<CXX_COMPILER_ID:GNU,Clang,AppleClang>:-O1>)

# Too many kinds of problem to be built again with the sanitizers.
opsplit_add_test_program(status_test solve/judge_test.cpp solve/false_status_test.cpp)
opsplit_add_test_program(defaults_test solve/magnitudes_test.cpp solve/choice_test.cpp)
foreach(program IN ITEMS planted_test status_test defaults_test)
  target_link_libraries(${program} PRIVATE opsplit_shadowing)
  set_target_properties(${program} PROPERTIES UNITY_BUILD ON)
endforeach()

include(docs/samples.cmake)
file(GLOB pages CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/README.md ${PROJECT_SOURCE_DIR}/docs/*.md)
list(FILTER pages EXCLUDE REGEX "/mpi\\.md$")  # mpi/ runs its samples
opsplit_extract_samples(${CMAKE_CURRENT_BINARY_DIR}/samples sample_programs ${pages})
opsplit_add_test_program(samples_test docs/samples_test.cpp)
target_include_directories(samples_test PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/samples)
target_link_libraries(samples_test PRIVATE opsplit_samples)
foreach(source IN LISTS sample_programs)
  cmake_path(GET source STEM name)
  add_executable(sample_${name} ${source})
  target_link_libraries(sample_${name} PRIVATE opsplit_development)
  add_test(NAME docs/${name} COMMAND sample_${name})
  set_tests_properties(docs/${name} PROPERTIES LABELS unsanitized)
endforeach()

set_tests_properties(allocation narrow solve/planted solve/judge solve/false_status solve/magnitudes solve/choice
                     docs/samples PROPERTIES LABELS unsanitized)
set_tests_properties(spaces/fast_path solve/lean PROPERTIES COST 100)  # The longest start first.

if(OPSPLIT_BUILD_EXAMPLES)
  find_package(PNG REQUIRED)
  opsplit_add_test_program(denoise_tests ${denoise_sources})
  target_compile_definitions(denoise_tests PRIVATE DENOISE_PROGRAM="$<TARGET_FILE:denoise>")
  target_link_libraries(denoise_tests PRIVATE denoise_support opsplit_shadowing PNG::PNG)
  set_target_properties(denoise_tests PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  add_dependencies(denoise_tests denoise)

  file(GLOB examples CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/examples/*.cpp)
  if(NOT OPSPLIT_SANITIZE)
    opsplit_drop_released(examples)
  endif()
  if(examples)
    opsplit_programs_as_cases(examples_test.cpp ${examples})
    opsplit_add_test_program(examples_test ${CMAKE_CURRENT_BINARY_DIR}/examples_test.cpp)
    target_link_libraries(examples_test PRIVATE opsplit_sanitizers)
  endif()
endif()

add_subdirectory(structure)
