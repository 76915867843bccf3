option(OPSPLIT_BUILD_FUZZER "Build denoise_fuzz, a fuzzer of the image readers (needs Clang)" OFF)

find_package(PNG REQUIRED)
find_package(JPEG REQUIRED)
find_package(TIFF 4.5 REQUIRED)
find_package(CLI11 REQUIRED)
find_package(pugixml 1.11 REQUIRED)
find_package(nlohmann_json REQUIRED)

file(GLOB denoise_sources CONFIGURE_DEPENDS denoise/*.cpp)
file(GLOB denoise_program_sources CONFIGURE_DEPENDS denoise/main.cpp denoise/restore*.cpp)
list(REMOVE_ITEM denoise_sources ${denoise_program_sources})

# Everything but main and the solve, so that the tests can link it.
add_library(denoise_support STATIC ${denoise_sources})
target_include_directories(denoise_support INTERFACE .)
target_link_libraries(denoise_support PUBLIC opsplit_development opsplit_sanitizers PNG::PNG JPEG::JPEG TIFF::TIFF
                                      PRIVATE CLI11::CLI11 pugixml::pugixml nlohmann_json::nlohmann_json)
set_target_properties(denoise_support PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
# Reading options and files takes little of a run, and -O2 on it a tenth of the build.
target_compile_options(denoise_support PRIVATE $<$<AND:$<CONFIG:Release>,$<CXX_COMPILER_ID:GNU,Clang,AppleClang>>:-O1>)
target_compile_definitions(denoise_support INTERFACE $<$<BOOL:${OPSPLIT_SANITIZE}>:DENOISE_SANITIZED>)

add_executable(denoise ${denoise_program_sources})
target_link_libraries(denoise PRIVATE denoise_support)
set_target_properties(denoise PROPERTIES UNITY_BUILD ON)

if(OPSPLIT_BUILD_FUZZER)
  target_compile_options(denoise_support PUBLIC -fsanitize=fuzzer-no-link)
  target_link_options(denoise_support PUBLIC -fsanitize=fuzzer-no-link)
  add_executable(denoise_fuzz ${PROJECT_SOURCE_DIR}/tests/denoise/fuzz.cpp)
  target_link_options(denoise_fuzz PRIVATE -fsanitize=fuzzer)
else()
  add_library(denoise_fuzz OBJECT EXCLUDE_FROM_ALL ${PROJECT_SOURCE_DIR}/tests/denoise/fuzz.cpp)  # For clang-tidy.
endif()
target_link_libraries(denoise_fuzz PRIVATE denoise_support)

# Each source file here is a program. The tests compile them all as one, so their build leaves these out.
file(GLOB example_sources CONFIGURE_DEPENDS *.cpp)
foreach(source IN LISTS example_sources)
  cmake_path(GET source STEM name)
  add_executable(example_${name} ${source})
  set_target_properties(example_${name} PROPERTIES OUTPUT_NAME ${name} EXCLUDE_FROM_ALL ${OPSPLIT_BUILD_TESTS})
  target_link_libraries(example_${name} PRIVATE opsplit_development opsplit_sanitizers)
endforeach()
