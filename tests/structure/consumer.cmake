# Builds and runs tests/consumer as a user would. ROUTE is find_package or add_subdirectory.
cmake_minimum_required(VERSION 3.24)

function(run)
  execute_process(COMMAND ${ARGN} COMMAND_ERROR_IS_FATAL ANY)
endfunction()

# Installs, and then moves the installation to `prefix`.
function(install_and_move prefix)
  run(${CMAKE_COMMAND} --install ${BUILD_TREE} --prefix ${SCRATCH}/installed)
  file(RENAME ${SCRATCH}/installed ${prefix})
  file(GLOB_RECURSE package_files ${prefix}/*.cmake)
  foreach(package_file IN LISTS package_files)
    file(READ ${package_file} text)
    foreach(tree IN ITEMS ${SOURCE_TREE} ${BUILD_TREE})
      string(FIND "${text}" "${tree}/" position)
      if(position GREATER_EQUAL 0)
        message(FATAL_ERROR "${package_file} refers to ${tree}")
      endif()
    endforeach()
  endforeach()
endfunction()

# Linking opsplit::opsplit may add include directories and a language standard to main.cpp, and nothing else.
function(require_no_inherited_flags compile_commands)
  file(STRINGS ${compile_commands} command REGEX "\"command\":.*consumer/main\\.cpp")
  if(NOT command)
    message(FATAL_ERROR "${compile_commands} has no command for main.cpp")
  elseif(command MATCHES " -[DOWfgm][^ ]*")
    message(FATAL_ERROR "the consumer inherited${CMAKE_MATCH_0}")
  endif()
endfunction()

file(REMOVE_RECURSE ${SCRATCH})
if(ROUTE STREQUAL "find_package")
  install_and_move(${SCRATCH}/moved)
  set(location -DCMAKE_PREFIX_PATH=${SCRATCH}/moved)
else()
  set(location -DOPSPLIT_CHECKOUT=${SOURCE_TREE})
endif()

run(${CMAKE_COMMAND} -S ${SOURCE_TREE}/tests/consumer -B ${SCRATCH}/build -G ${GENERATOR} ${location}
    -DCMAKE_CXX_COMPILER=${COMPILER} -DCMAKE_CXX_FLAGS= -DCMAKE_BUILD_TYPE= -DCMAKE_EXPORT_COMPILE_COMMANDS=ON
    -DEigen3_DIR=${EIGEN} -DWITH_THREADS=${OPENMP})
require_no_inherited_flags(${SCRATCH}/build/compile_commands.json)
run(${CMAKE_COMMAND} --build ${SCRATCH}/build)
run(${SCRATCH}/build/consumer)
if(OPENMP)
  run(${SCRATCH}/build/threaded_consumer)
endif()
