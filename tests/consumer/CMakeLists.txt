# A user's project, driven by tests/structure/consumer.cmake.
cmake_minimum_required(VERSION 3.24)
project(consumer LANGUAGES CXX)
enable_testing()

if(CHECKOUT)
  add_subdirectory(${CHECKOUT} opsplit)
elseif(GIT_URL)
  include(FetchContent)
  FetchContent_Declare(opsplit GIT_REPOSITORY ${GIT_URL} GIT_TAG release)
  FetchContent_MakeAvailable(opsplit)
else()
  find_package(opsplit ${WANTED_VERSION} REQUIRED COMPONENTS ${COMPONENTS} OPTIONAL_COMPONENTS ${OPTIONAL})
endif()

add_executable(consumer main.cpp)
target_link_libraries(consumer PRIVATE opsplit::opsplit)

add_subdirectory(components)
