#pragma once

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <stdexcept>
#include <string>

namespace bench {

/// FOLDER/yardstick/fused_ic.cpp: an FB iteration that is fused by hand for the IC model, and runs on one thread.
class Yardstick {
 public:
  /// Compiles it, with the flags that suit it best, next to this program.
  Yardstick(const std::string& folder, const char* this_program)
      : program_(std::filesystem::absolute(this_program).replace_filename("fused_ic")) {
    run("g++ -std=c++20 -O3 -march=native -mprefer-vector-width=512 -fno-math-errno -fno-trapping-math -fopenmp-simd "
        "'" +
        folder + "/yardstick/fused_ic.cpp' -o '" + program_ + "'");
  }

  /// Of one iteration on three channels.
  double seconds(long side, long iterations, const std::string& precision) const {
    const std::string output = program_ + ".txt";
    run("'" + program_ + "' " + std::to_string(side) + " 3 " + std::to_string(iterations) + " " + precision + " > '" +
        output + "'");
    double checksum = 0;
    double milliseconds = 0;
    std::ifstream(output) >> checksum >> milliseconds;
    return milliseconds / 1e3;
  }

 private:
  static void run(const std::string& command) {
    if (std::system(command.c_str()) != 0) throw std::runtime_error("this failed: " + command);
  }

  std::string program_;
};

}  // namespace bench
