#pragma once

#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <chrono>
#include <csignal>
#include <stdexcept>
#include <string>
#include <thread>

#include "denoise/files.hpp"
#include "denoise/scratch_directory.hpp"

struct ProgramRun {
  int exit_status = 0;  ///< -1 if a signal ended the program.
  std::string out;
  std::string err;
  double peak_bytes = 0;
};

enum class Interrupt { no, yes };

/// Runs `denoise` in `directory`, with `arguments` as a shell reads them.
inline ProgramRun run_program(const ScratchDirectory& directory, const std::string& arguments,
                              Interrupt interrupt = Interrupt::no) {
  const ScratchDirectory streams;
  const auto quote = [](const std::filesystem::path& path) { return "'" + path.string() + "'"; };
  const std::string command = "cd " + quote(directory / ".") + " && exec " + quote(DENOISE_PROGRAM) + " " + arguments +
                              " >" + quote(streams / "out") + " 2>" + quote(streams / "err");

  // The child inherits this, so interrupts are harmless until it has installed its own handler.
  const auto previous_handler = std::signal(SIGINT, SIG_IGN);
  const pid_t child = fork();
  if (child == 0) {
    execl("/bin/sh", "sh", "-c", command.c_str(), nullptr);
    _exit(127);
  }
  std::signal(SIGINT, previous_handler);
  if (child < 0) throw std::runtime_error("cannot start a process");

  int status = 0;
  rusage usage{};
  while (wait4(child, &status, interrupt == Interrupt::yes ? WNOHANG : 0, &usage) == 0) {
    std::this_thread::sleep_for(std::chrono::milliseconds(50));
    kill(child, SIGINT);
  }
  return {.exit_status = WIFEXITED(status) ? WEXITSTATUS(status) : -1,
          .out = denoise::read_file(streams / "out"),
          .err = denoise::read_file(streams / "err"),
          .peak_bytes = 1024.0 * static_cast<double>(usage.ru_maxrss)};
}
