# One program for each component, in a directory of its own as in a larger project.
foreach(name IN LISTS COMPONENTS)
  add_executable(with_${name} ${name}.cpp)
  target_link_libraries(with_${name} PRIVATE opsplit::${name})
endforeach()
