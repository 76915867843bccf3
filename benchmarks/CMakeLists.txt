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

# It reads the paper's image as `denoise` does.
set(examples ${PROJECT_SOURCE_DIR}/examples)
target_sources(benchmark_whole_solve PRIVATE ${examples}/denoise/files.cpp ${examples}/denoise/image.cpp
                                             ${examples}/denoise/pfm.cpp)
target_include_directories(benchmark_whole_solve PRIVATE ${examples})
