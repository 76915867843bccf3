# A user's project, driven by tests/structure/consumer.cmake.
cmake_minimum_required(VERSION 3.24)
project(consumer LANGUAGES CXX)

if(OPSPLIT_CHECKOUT)
  add_subdirectory(${OPSPLIT_CHECKOUT} opsplit)
elseif(WITH_THREADS)
  find_package(opsplit 0.1 REQUIRED COMPONENTS openmp)
else()
  find_package(opsplit 0.1 REQUIRED)
endif()

add_executable(consumer main.cpp)
target_link_libraries(consumer PRIVATE opsplit::opsplit)

if(WITH_THREADS)
  add_executable(threaded_consumer threaded.cpp)
  target_link_libraries(threaded_consumer PRIVATE opsplit::openmp)
endif()
