# The project's own programs that need MPI.
opsplit_find_component(mpi why_no_mpi)
if(why_no_mpi)
  message(FATAL_ERROR "OPSPLIT_BUILD_MPI is on, but ${why_no_mpi}")
endif()
find_package(MPI REQUIRED COMPONENTS CXX)  # for the launcher

# A build with sanitizers only records how to compile them, for clang-tidy.
if(OPSPLIT_SANITIZE)
  set(on_request EXCLUDE_FROM_ALL)
endif()

# The binary directory must not be examples/denoise_volume, which is the program.
add_subdirectory(examples/denoise_volume mpi/example ${on_request})
if(OPSPLIT_BUILD_TESTS)
  add_subdirectory(tests/mpi mpi/tests ${on_request})
  add_subdirectory(benchmarks/mpi mpi/benchmark EXCLUDE_FROM_ALL)
else()
  add_subdirectory(benchmarks/mpi mpi/benchmark ${on_request})
endif()
