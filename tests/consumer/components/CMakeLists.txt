# One program for each component, in a directory of its own as in a larger project.
foreach(name IN LISTS COMPONENTS)
  add_executable(with_${name} ${name}.cpp)
  target_link_libraries(with_${name} PRIVATE opsplit::${name})
endforeach()

if("compiled" IN_LIST COMPONENTS)
  # The core was built without the other components, and has to work beside them.
  list(REMOVE_ITEM COMPONENTS precompiled)
  foreach(name IN LISTS COMPONENTS)
    target_link_libraries(with_compiled PRIVATE opsplit::${name})
  endforeach()

  foreach(flag IN ITEMS EIGEN_MAX_ALIGN_BYTES=64 EIGEN_DEFAULT_TO_ROW_MAJOR)
    string(REGEX REPLACE "=.*" "" name ${flag})
    add_executable(with_${name} other_flags.cpp)
    target_link_libraries(with_${name} PRIVATE opsplit::compiled)
    target_compile_definitions(with_${name} PRIVATE ${flag})
  endforeach()
endif()
