# A compiler launcher: cmake -DCACHE=DIRECTORY -P compile_once.cmake -- COMPILER ARGUMENT... -o OBJECT ...
# Every route to the library preprocesses the consumer with its own flags and headers. Where that gives the same text
# as for an earlier route, the object is reused, since compiling a solve takes many times as long as all the rest.
cmake_minimum_required(VERSION 3.24)

math(EXPR last "${CMAKE_ARGC} - 1")
foreach(i RANGE 5 ${last})
  list(APPEND command "${CMAKE_ARGV${i}}")
endforeach()
list(FIND command -o position)
math(EXPR position "${position} + 1")
list(GET command ${position} object)

list(TRANSFORM command REPLACE "^-c$" -E OUTPUT_VARIABLE preprocess)
execute_process(COMMAND ${preprocess} -P COMMAND_ERROR_IS_FATAL ANY)
file(READ ${object} text)
string(REPLACE " " "" text "${text}")  # Macros from system headers expand with other spacing.
string(REPLACE "\n" "" text "${text}")
string(SHA256 key "${text}")

file(LOCK ${CACHE}/${key}.lock)
if(NOT EXISTS ${CACHE}/${key}.o)
  execute_process(COMMAND ${command} COMMAND_ERROR_IS_FATAL ANY)
  file(COPY_FILE ${object} ${CACHE}/${key}.o)
endif()
file(COPY_FILE ${CACHE}/${key}.o ${object})
