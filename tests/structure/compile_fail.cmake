# Passes only if COMPILER refuses SOURCE with a first error that matches the first line of SOURCE, `// error: REGEX`,
# within 25 lines.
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
string(REPEAT "[^\n]*\n" 25 lines)
if(diagnostics MATCHES "^(${lines})")
  set(diagnostics "${CMAKE_MATCH_1}")
endif()
string(FIND "${diagnostics}" "error: " first)
math(EXPR after_first "${first} + 1")
string(SUBSTRING "${diagnostics}" ${after_first} -1 diagnostics)
string(FIND "${diagnostics}" "error: " second)
string(SUBSTRING "${diagnostics}" 0 ${second} diagnostics)
if(first EQUAL -1 OR NOT diagnostics MATCHES "${expected}")
  message(NOTICE "${output}")
  message(FATAL_ERROR "${SOURCE} was refused, but not with `${expected}`")
endif()
