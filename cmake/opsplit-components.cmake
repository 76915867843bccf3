# The optional parts of opsplit. They are defined in the user's build and not exported, because they depend on the
# user's compiler and libraries, not on the packager's.
#
# To add one, list its name and write opsplit_resolve_<name>. That sets `libraries`, `definitions` and `includes`, or
# `missing` to what it needs.
cmake_policy(VERSION 3.18...3.31)

if(CMAKE_CXX_COMPILER_ID STREQUAL "Clang" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 16)
  message(WARNING "opsplit needs Clang 16 or newer, or GCC 12 or newer, but this is Clang ${CMAKE_CXX_COMPILER_VERSION}")
endif()

set_property(GLOBAL PROPERTY opsplit_components compiled precompiled openmp fftw mpi)

# The run-time core, with the flags of the directory that asks for it. It reaches threads, transforms and ranks only
# through the program, so it goes with any of the other components.
macro(opsplit_resolve_compiled)
  get_property(headers GLOBAL PROPERTY opsplit_include_directory)
  add_library(opsplit_compiled STATIC EXCLUDE_FROM_ALL "${headers}/opsplit/detail/compiled/core.cpp")
  set_target_properties(opsplit_compiled PROPERTIES POSITION_INDEPENDENT_CODE ON CXX_SCAN_FOR_MODULES OFF)
  target_compile_definitions(opsplit_compiled PUBLIC OPSPLIT_COMPILED)
  target_link_libraries(opsplit_compiled PUBLIC opsplit::opsplit)
  # Or every call between its own functions would have to allow for their being replaced at run time.
  target_compile_options(opsplit_compiled PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fno-semantic-interposition>)
  set(libraries opsplit_compiled)
endmacro()

# The compiled core, and the umbrella header precompiled once for each target that links this.
macro(opsplit_resolve_precompiled)
  opsplit_find_component(compiled never_missing)
  add_library(opsplit_precompiled INTERFACE)
  target_precompile_headers(opsplit_precompiled INTERFACE "$<$<COMPILE_LANGUAGE:CXX>:<opsplit/opsplit.hpp$<ANGLE-R>>")
  set(libraries opsplit::compiled opsplit_precompiled)
endmacro()

macro(opsplit_resolve_openmp)
  find_package(OpenMP QUIET COMPONENTS CXX)
  set(libraries OpenMP::OpenMP_CXX)
  if(NOT OpenMP_CXX_FOUND)
    set(missing "a C++ compiler with OpenMP")
  endif()
endmacro()

# FFTW is under the GPL. Most of its packages come without a CMake configuration.
macro(opsplit_resolve_fftw)
  set(definitions OPSPLIT_FFTW)
  find_path(OPSPLIT_fftw3_INCLUDE_DIR fftw3.h)
  set(includes "${OPSPLIT_fftw3_INCLUDE_DIR}")
  foreach(library IN ITEMS fftw3f fftw3 fftw3l)
    find_library(OPSPLIT_${library}_LIBRARY ${library})
    list(APPEND libraries "${OPSPLIT_${library}_LIBRARY}")
    if(NOT OPSPLIT_${library}_LIBRARY OR NOT includes)
      set(missing "FFTW 3 for float, double and long double")
    endif()
  endforeach()
endmacro()

# Only MPI's C interface is used, so the C++ bindings are not asked for.
macro(opsplit_resolve_mpi)
  set(MPI_CXX_SKIP_MPICXX ON)
  find_package(MPI 3 QUIET COMPONENTS CXX)
  set(libraries MPI::MPI_CXX)
  if(NOT MPI_CXX_FOUND)
    set(missing "MPI 3 or newer")
  endif()
endmacro()

# Defines opsplit::<name> if it can. Sets the variable named by `error` to the reason if not, and otherwise clears it.
function(opsplit_find_component name error)
  get_property(known GLOBAL PROPERTY opsplit_components)
  foreach(variable IN ITEMS libraries definitions includes missing reason)
    set(${variable} "")
  endforeach()
  if(NOT name IN_LIST known)
    list(JOIN known ", " known)
    set(reason "opsplit has no component ${name}, only ${known}")
  elseif(NOT TARGET opsplit::${name})
    cmake_language(CALL opsplit_resolve_${name})
    if(missing)
      set(reason "the component ${name} of opsplit needs ${missing}")
    else()
      add_library(opsplit::${name} INTERFACE IMPORTED GLOBAL)
      target_link_libraries(opsplit::${name} INTERFACE opsplit::opsplit ${libraries})
      target_compile_definitions(opsplit::${name} INTERFACE ${definitions})
      target_include_directories(opsplit::${name} INTERFACE ${includes})
    endif()
  endif()
  set(${error} "${reason}" PARENT_SCOPE)
endfunction()
