# Runs PROGRAM as a user would, with `LAUNCH <ranks>`, on files in SCRATCH.
cmake_minimum_required(VERSION 3.24)

file(REMOVE_RECURSE ${SCRATCH})
file(MAKE_DIRECTORY ${SCRATCH})

# Fails unless the run exits with `status` and prints something that matches `pattern`. Sets `report`.
function(expect status pattern ranks)
  execute_process(COMMAND ${LAUNCH} ${ranks} ${PROGRAM} ${ARGN} WORKING_DIRECTORY ${SCRATCH} TIMEOUT 30
                  RESULT_VARIABLE result OUTPUT_VARIABLE output ERROR_VARIABLE errors)
  if(NOT result EQUAL status OR NOT "${output}${errors}" MATCHES "${pattern}")
    message(SEND_ERROR "`${ARGN}` on ${ranks} ranks gave ${result}, not ${status} with `${pattern}`:\n${output}${errors}")
  endif()
  set(report "${output}" PARENT_SCOPE)
endfunction()

function(require_same_files first second)
  file(SHA256 ${SCRATCH}/${first} one)
  file(SHA256 ${SCRATCH}/${second} other)
  if(NOT one STREQUAL other)
    message(SEND_ERROR "${first} and ${second} differ")
  endif()
endfunction()

# The phantom, its noise and the result do not depend on the number of ranks, nor does a file's.
set(shape --shape 12,10,7)
foreach(ranks IN ITEMS 1 3)
  expect(0 "\"status\": \"converged\"" ${ranks} ${shape} --json -o phantom${ranks}.raw)
  string(JSON iterations_${ranks} GET "${report}" iterations)
  string(JSON isnr GET "${report}" isnr)
endforeach()
file(SIZE ${SCRATCH}/phantom3.raw bytes)
if(NOT iterations_1 EQUAL iterations_3 OR NOT bytes EQUAL 3360 OR NOT isnr GREATER 0)
  message(SEND_ERROR "${iterations_1} and ${iterations_3} iterations, ${bytes} bytes, ${isnr} dB")
endif()
require_same_files(phantom1.raw phantom3.raw)

# Without a regulariser a file comes back as it was: here from more ranks than slices, and over a longer file.
file(WRITE ${SCRATCH}/letters.raw "abc?def?ghi?jkl?mno?pqr?")
expect(0 "converged" 4 --shape 3,1,2 --model tv --alpha1 0 --tolerance 1e-12 letters.raw -o phantom1.raw)
require_same_files(letters.raw phantom1.raw)

expect(1 "iteration_limit" 2 ${shape} --model ic --method pdhg --max-iterations 3 phantom3.raw)
expect(2 "has 3360 bytes, but 512 floats take 2048" 2 --side 8 phantom3.raw)
expect(2 "cannot open missing/out.raw" 2 --side 8 -o missing/out.raw)
expect(2 "--side needs a whole number" 2 --side 0)
