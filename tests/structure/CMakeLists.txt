# Tests of the headers and the package, as opposed to what the code computes.
set(scripts ${CMAKE_CURRENT_SOURCE_DIR})

add_test(NAME structure/layers
         COMMAND ${CMAKE_COMMAND} -DROOT=${PROJECT_SOURCE_DIR}/include/opsplit -P ${scripts}/layers.cmake)

set_target_properties(opsplit PROPERTIES VERIFY_INTERFACE_HEADER_SETS ON)
add_test(NAME structure/headers_compile_alone
         COMMAND ${CMAKE_COMMAND} --build ${CMAKE_BINARY_DIR} --target opsplit_verify_interface_header_sets)
set_tests_properties(structure/headers_compile_alone PROPERTIES LABELS packaging RUN_SERIAL ON)

# A definition that lacks `inline` appears in both source files, and the build fails to link them.
list(TRANSFORM opsplit_headers REPLACE "^.*/include/(opsplit/.*)$" "#include <\\1>\n" OUTPUT_VARIABLE includes)
list(JOIN includes "" includes)
file(CONFIGURE OUTPUT all_headers.cpp CONTENT "${includes}")
file(CONFIGURE OUTPUT all_headers_main.cpp CONTENT "${includes}\nint main() {}\n")
add_executable(headers_link ${CMAKE_CURRENT_BINARY_DIR}/all_headers.cpp
                            ${CMAKE_CURRENT_BINARY_DIR}/all_headers_main.cpp)
target_link_libraries(headers_link PRIVATE opsplit_development)

file(GLOB refused_sources CONFIGURE_DEPENDS ../compile_fail/*.cpp)
foreach(source IN LISTS refused_sources)
  cmake_path(GET source STEM name)
  add_test(NAME compile_fail/${name}
           COMMAND ${CMAKE_COMMAND} -DCOMPILER=${CMAKE_CXX_COMPILER} -DSOURCE=${source}
                   "-DINCLUDES=$<TARGET_PROPERTY:headers_link,INCLUDE_DIRECTORIES>;${PROJECT_SOURCE_DIR}/tests"
                   -P ${scripts}/compile_fail.cmake)
endforeach()

set(routes add_subdirectory)
if(OPSPLIT_INSTALL)
  list(APPEND routes find_package)
endif()
foreach(route IN LISTS routes)
  add_test(NAME consumer/${route}
           COMMAND ${CMAKE_COMMAND} -DROUTE=${route} -DSOURCE_TREE=${PROJECT_SOURCE_DIR}
                   -DBUILD_TREE=${PROJECT_BINARY_DIR} -DSCRATCH=${CMAKE_CURRENT_BINARY_DIR}/${route}
                   -DCOMPILER=${CMAKE_CXX_COMPILER} -DGENERATOR=${CMAKE_GENERATOR} -DEIGEN=${Eigen3_DIR}
                   -DOPENMP=$<TARGET_EXISTS:opsplit_openmp> -P ${scripts}/consumer.cmake)
  set_tests_properties(consumer/${route} PROPERTIES LABELS packaging)
endforeach()
