# The programs of each release. Nothing in their folders may be edited. A folder has only those examples that no earlier
# one has unchanged.
set(compatibility ${CMAKE_CURRENT_LIST_DIR})

# Further arguments go to opsplit_add_test_program.
function(opsplit_add_release commit digest)
  set(release ${compatibility}/${commit})
  add_test(NAME compatibility/${commit}_unchanged
           COMMAND ${CMAKE_COMMAND} -DRELEASE=${release} -DINCLUDE=${PROJECT_SOURCE_DIR}/include -DDIGEST=${digest} -P
                   ${compatibility}/unchanged.cmake)

  set(program compatibility_${commit}_test)
  file(GLOB programs ${release}/examples/*.cpp ${release}/manual/README.cpp)
  opsplit_programs_as_cases(${program}.cpp ${programs} THEN ${release}/manual/samples_test.cpp)
  opsplit_add_test_program(${program} ${CMAKE_CURRENT_BINARY_DIR}/${program}.cpp ${ARGN})
  target_link_libraries(${program} PRIVATE opsplit_samples)
  set_tests_properties(compatibility_${commit} PROPERTIES LABELS unsanitized)
endfunction()

opsplit_add_release(6761d8e b8787fe78f561b6dcd90e516cb2ef00329d2babf31867fe11ea1dfb8be4d5740 HEADER_ONLY)
opsplit_add_release(1fab154 b40347c340808523bdafc70bb8d7090e66a45f1774116b0fd7fe83c937b24a4c)

# Takes those examples off the list that are still as they were released, and so are run above.
function(opsplit_drop_released list)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${${list}})
  foreach(example IN LISTS ${list})
    cmake_path(GET example FILENAME name)
    file(GLOB released ${compatibility}/*/examples/${name})
    foreach(copy IN LISTS released)
      execute_process(COMMAND ${CMAKE_COMMAND} -E compare_files ${example} ${copy} RESULT_VARIABLE differs)
      if(NOT differs)
        list(REMOVE_ITEM ${list} ${example})
      endif()
    endforeach()
  endforeach()
  set(${list} ${${list}} PARENT_SCOPE)
endfunction()
