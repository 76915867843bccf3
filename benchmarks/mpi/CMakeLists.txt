add_executable(benchmark_ranks ranks.cpp)
target_include_directories(benchmark_ranks PRIVATE ${PROJECT_SOURCE_DIR}/examples)  # for the phantom
target_link_libraries(benchmark_ranks PRIVATE opsplit_development opsplit::mpi)
set_target_properties(benchmark_ranks PROPERTIES OUTPUT_NAME ranks
                                                 RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/benchmarks)
