# Every rank runs all of mpi_tests. It goes without the sanitizers, which Open MPI's own leaks would trip.
add_executable(mpi_tests world.cpp grids.cpp rows.cpp samples.cpp released_samples.cpp)
opsplit_extract_samples(${CMAKE_CURRENT_BINARY_DIR} no_programs ${PROJECT_SOURCE_DIR}/docs/mpi.md)
target_include_directories(mpi_tests PRIVATE . .. ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(mpi_tests PRIVATE opsplit_development opsplit::mpi opsplit_test_main opsplit_shadowing)
set_target_properties(mpi_tests PROPERTIES UNITY_BUILD ON)  # the files share most of their instantiations
add_executable(mpi_thread_level thread_level.cpp)
target_link_libraries(mpi_thread_level PRIVATE opsplit_development opsplit::mpi)
if(OPSPLIT_SANITIZE)
  return()
endif()

# Open MPI's settings for a test: as any user, on any number of cores, and on this machine alone.
set(environment
    OMPI_ALLOW_RUN_AS_ROOT=1
    OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
    OMPI_MCA_rmaps_base_oversubscribe=1
    OMPI_MCA_hwloc_base_binding_policy=none
    OMPI_MCA_mpi_yield_when_idle=1
    OMPI_MCA_plm=isolated
    OMPI_MCA_pml=ob1
    OMPI_MCA_btl=self,vader
    OMPI_MCA_btl_vader_single_copy_mechanism=none
    OMPI_MCA_oob_tcp_if_include=lo
    OMPI_MCA_odls_base_sigkill_timeout=0
    OMP_NUM_THREADS=2
    OMP_WAIT_POLICY=passive)

set(launch ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG})
foreach(ranks RANGE 1 4)
  add_test(NAME mpi/ranks_${ranks} COMMAND ${launch} ${ranks} $<TARGET_FILE:mpi_tests>)
endforeach()
add_test(NAME mpi/thread_level COMMAND ${launch} 1 $<TARGET_FILE:mpi_thread_level>)
if(TARGET denoise_volume)
  add_test(NAME mpi/denoise_volume
           COMMAND ${CMAKE_COMMAND} "-DLAUNCH=${launch}" -DPROGRAM=$<TARGET_FILE:denoise_volume>
                   -DSCRATCH=${CMAKE_CURRENT_BINARY_DIR}/volumes -P ${CMAKE_CURRENT_SOURCE_DIR}/denoise_volume.cmake)
endif()

# Alone, since ranks that wait for a busy core are slow, and launchers that start together can collide.
get_directory_property(tests TESTS)
set_tests_properties(${tests} PROPERTIES ENVIRONMENT "${environment}" TIMEOUT 300 LABELS mpi RUN_SERIAL ON)
