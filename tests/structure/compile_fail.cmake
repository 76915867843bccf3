# Passes only if COMPILER refuses SOURCE with output that matches the first line of SOURCE, `// error: REGEX`.
# REGEX is in CMake's dialect, and has to hold for GCC and for Clang.
cmake_minimum_required(VERSION 3.24)

file(READ ${SOURCE} text)
if(NOT text MATCHES "^// error: ([^\r\n]+)")
  message(FATAL_ERROR "${SOURCE} must begin with `// error: REGEX`")
endif()
set(expected "${CMAKE_MATCH_1}")

set(ENV{LC_ALL} C)
list(TRANSFORM INCLUDES PREPEND -I)
execute_process(COMMAND ${COMPILER} -std=c++20 -fsyntax-only ${INCLUDES} ${SOURCE}
                RESULT_VARIABLE status OUTPUT_VARIABLE output ERROR_VARIABLE output)
if(status EQUAL 0)
  message(FATAL_ERROR "${SOURCE} compiled, but must not")
endif()

# The file's own name must not be what matches.
string(REPLACE "${SOURCE}" "" diagnostics "${output}")
if(NOT diagnostics MATCHES "${expected}")
  message(NOTICE "${output}")
  message(FATAL_ERROR "${SOURCE} was refused, but not with `${expected}`")
endif()
