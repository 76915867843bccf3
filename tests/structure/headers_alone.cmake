# Fails unless every header under ROOT compiles with only what it includes itself, and without a warning.
#
# One compiler run per header would take minutes, so runs are shared in ways that hide nothing. If C includes B, and B
# includes A, then a file that includes A, B and C in this order reads each with just what that header would have
# brought. And Eigen/Core is precompiled, for the chains whose first header includes it anyway.
cmake_minimum_required(VERSION 3.24)

list(TRANSFORM EIGEN_INCLUDES PREPEND -isystem)
set(compile ${COMPILER} -std=c++20 -Wall -Wextra -Wpedantic -Wconversion -Wshadow -Werror -I${ROOT} ${EIGEN_INCLUDES})

# Sets the global property reach/<header> to everything that the header includes, directly or not.
function(find_reach header)
  get_property(known GLOBAL PROPERTY reach/${header} SET)
  if(known OR NOT header MATCHES "^opsplit/")
    return()
  endif()
  set_property(GLOBAL PROPERTY reach/${header} "")
  file(STRINGS ${ROOT}/${header} includes REGEX "^#include [<\"](opsplit|Eigen)/")
  list(TRANSFORM includes REPLACE "^#include .([^>\"]*).*" "\\1")
  set(reach ${includes})
  foreach(include IN LISTS includes)
    find_reach(${include})
    get_property(further GLOBAL PROPERTY reach/${include})
    list(APPEND reach ${further})
  endforeach()
  list(REMOVE_DUPLICATES reach)
  set_property(GLOBAL PROPERTY reach/${header} "${reach}")
endfunction()

# Takes from `waiting` its first header, and then each one that the header taken last includes. Headers with and
# without Eigen are not mixed.
function(take_chain)
  list(POP_FRONT waiting chain)
  get_property(reach GLOBAL PROPERTY reach/${chain})
  set(precompiled "")
  if(reach MATCHES "Eigen/")
    set(precompiled -include ${SCRATCH}/eigen.hpp)
  endif()
  foreach(header IN LISTS waiting)
    get_property(further GLOBAL PROPERTY reach/${header})
    if(header IN_LIST reach AND (further MATCHES "Eigen/" OR NOT precompiled))
      list(PREPEND chain ${header})
      set(reach "${further}")
    endif()
  endforeach()
  list(REMOVE_ITEM waiting ${chain})
  foreach(result IN ITEMS waiting chain precompiled)
    set(${result} "${${result}}" PARENT_SCOPE)
  endforeach()
endfunction()

file(GLOB_RECURSE headers RELATIVE ${ROOT} ${ROOT}/*.hpp)
list(FILTER headers EXCLUDE REGEX "/mpi[/.]")  # they need MPI
if(NOT headers)
  message(FATAL_ERROR "no headers under ${ROOT}")
endif()
foreach(header IN LISTS headers)
  find_reach(${header})
  get_property(reach GLOBAL PROPERTY reach/${header})
  list(LENGTH reach count)
  list(APPEND waiting "${count} ${header}")
endforeach()
list(SORT waiting COMPARE NATURAL ORDER DESCENDING)
list(TRANSFORM waiting REPLACE "^[0-9]+ " "")

file(WRITE ${SCRATCH}/eigen.hpp "#include <Eigen/Core>\n")
execute_process(COMMAND ${compile} -x c++-header ${SCRATCH}/eigen.hpp -o ${SCRATCH}/eigen.hpp.gch
                COMMAND_ERROR_IS_FATAL ANY)
while(waiting)
  take_chain()
  list(JOIN chain ">\n#include <" includes)
  file(WRITE ${SCRATCH}/chain.cpp "#include <${includes}>\n")
  execute_process(COMMAND ${compile} ${precompiled} -fsyntax-only ${SCRATCH}/chain.cpp RESULT_VARIABLE status)
  if(NOT status EQUAL 0)
    message(SEND_ERROR "one of these does not compile alone and cleanly: ${chain}")
  endif()
endwhile()
file(REMOVE_RECURSE ${SCRATCH})
