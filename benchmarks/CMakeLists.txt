find_package(benchmark REQUIRED)

# Each source file here is a program with its own main.
file(GLOB benchmark_sources CONFIGURE_DEPENDS *.cpp)
foreach(source IN LISTS benchmark_sources)
  cmake_path(GET source STEM name)
  add_executable(benchmark_${name} ${source})
  set_target_properties(benchmark_${name} PROPERTIES OUTPUT_NAME ${name})
  target_include_directories(benchmark_${name} PRIVATE ${PROJECT_SOURCE_DIR}/tests)  # for the seeded data
  target_link_libraries(benchmark_${name} PRIVATE opsplit_development benchmark::benchmark)
endforeach()

# For clang-tidy, which spends most of its time on the headers: all programs in one file, each in a namespace.
foreach(source IN LISTS benchmark_sources)
  cmake_path(GET source STEM name)
  file(STRINGS ${source} includes REGEX "^#include")
  list(JOIN includes "\n" includes)
  string(APPEND headers "${includes}\n")
  string(APPEND programs "namespace of_${name} {\n#include \"${source}\"\n}\n")
endforeach()
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${benchmark_sources})
# There each main is an ordinary function, which would have to return and to be static.
set(quiet "#pragma GCC diagnostic ignored \"-Wreturn-type\"\n")
file(CONFIGURE OUTPUT .clang-tidy CONTENT "InheritParentConfig: true\nChecks: -misc-use-internal-linkage\n")
file(CONFIGURE OUTPUT all_benchmarks.cpp CONTENT "// NOLINTBEGIN\n${headers}${quiet}${programs}// NOLINTEND\n")
add_library(all_benchmarks OBJECT EXCLUDE_FROM_ALL ${CMAKE_CURRENT_BINARY_DIR}/all_benchmarks.cpp)
target_include_directories(all_benchmarks PRIVATE . ${PROJECT_SOURCE_DIR}/tests ${PROJECT_SOURCE_DIR}/examples)
target_link_libraries(all_benchmarks PRIVATE opsplit_development benchmark::benchmark)

# They read the paper's image as `denoise` does.
set(examples ${PROJECT_SOURCE_DIR}/examples)
foreach(program IN ITEMS benchmark_spellings benchmark_whole_solve)
  target_sources(${program} PRIVATE ${examples}/denoise/files.cpp ${examples}/denoise/image.cpp
                                    ${examples}/denoise/pfm.cpp)
  target_include_directories(${program} PRIVATE ${examples})
endforeach()
